//! The text that the form's fields hold.

use std::collections::BTreeMap;

use jiff::civil::DateTime;

use super::fields::all_fields;
use crate::flags::settings_of;
use crate::message::Setting;
use crate::problem::Spec;

/// A browser sends nothing for a checkbox that is not ticked, so its setting is absent.
pub(in crate::server::web) type FormValues = BTreeMap<Setting, String>;

const LONGEST_VALUE: usize = 16 << 10;

/// What a rerun's form starts with. A setting that is left out gets no field, and stays as it is.
pub(in crate::server::web) fn values_of(spec: &Spec) -> FormValues {
    let mut settings = settings_of(spec);
    settings.extend(spec.labels.iter().map(|(key, it)| (Setting::Labels, format!("{key}={it}"))));
    settings.push((Setting::Name, spec.name.clone()));
    settings.extend(spec.reorder.then(|| (Setting::Reorder, "on".to_owned())));
    let mut values: FormValues = all_fields().map(|field| (field.setting, String::new())).collect();
    for (setting, mut value) in settings {
        let Some(text) = values.get_mut(&setting) else { continue };
        // The start is written as a browser sends it back, so that it does not seem to change.
        if setting == Setting::Start
            && let Ok(start) = value.parse::<DateTime>()
        {
            value = start.strftime(if start.second() == 0 { "%FT%R" } else { "%FT%T" }).to_string();
        }
        if !text.is_empty() {
            let takes_semicolons =
                [Setting::Hours, Setting::ExtraShifts, Setting::Downtimes].contains(&setting);
            *text += if takes_semicolons { "; " } else { ", " };
        }
        *text += &value.replace(['\r', '\n'], "");
    }
    // In a list such as `a=1, b=2`, a name's own separators could not be read back.
    if spec.labels.iter().any(|(key, value)| key.contains([',', '=']) || value.contains(',')) {
        values.remove(&Setting::Labels);
    }
    if spec.family_setup_times.keys().any(|family| family.contains('=')) {
        values.remove(&Setting::FamilySetups);
    }
    // The late factor went into the tasks' late weights, which a rerun shares.
    values.remove(&Setting::LateFactor);
    values.retain(|_, value| value.len() <= LONGEST_VALUE);
    values
}
