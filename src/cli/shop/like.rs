//! The settings that `--like` takes from an earlier job.

use std::path::Path;

use anyhow::Context;

use super::file;
use super::layers::{Entry, Layers, Settings};
use super::writing::shop_file;
use crate::cli::stderr::say;
use crate::flags::BadInput;
use crate::job::Job;
use crate::message::Setting;
use crate::output::text::printable;
use crate::problem::{Rule, Spec};

fn settings_of(model: &Job, layers: &Layers) -> anyhow::Result<Settings> {
    let text = shop_file(model)?;
    // The lines of a text that nobody has seen would be no help.
    let settings = file::parse(&text, Path::new(""), &layers.definition).map_err(|mut error| {
        error.places.clear();
        error
    });
    settings.with_context(|| BadInput(format!("job {}", model.id)))
}

pub(super) fn for_a_file(model: &Job, layers: &Layers) -> anyhow::Result<Settings> {
    let mut settings = settings_of(model, layers)?;
    let (id, flags) = (&model.id, layers.flags());
    let given = |setting: Setting| layers.given(&flags, setting.flag());
    let Some(start) = given(Setting::Start) else {
        if let Some(start) = model.spec.shown_start() {
            let start = printable(start).replace('T', " ");
            say(format_args!("the plan starts at {start}, as job {id} does; --start changes that"));
        }
        return Ok(settings);
    };
    // A downtime with dates stays on them, and is left out later if it is over by the new start.
    // One in plain times counts from the old start.
    if let Some(down) = settings.entries.iter_mut().find(|entry| entry.is(Setting::Downtimes))
        && given(Setting::Downtimes).is_none()
    {
        let count = down.values.len();
        down.values.retain(|value| {
            let has_dates =
                value.to_string_lossy().rsplit('=').next().is_some_and(|it| it.contains(':'));
            has_dates != (start == ["none"])
        });
        if let left_out @ 1.. = count - down.values.len() {
            say(format_args!(
                "{left_out} downtime(s) of job {id} go with its start, so they are left out"
            ));
        }
    }
    Ok(settings)
}

/// The stored job keeps its own start, downtimes and extra shifts, which belong to its dates. Any
/// other setting that the model lacks is lifted.
pub(super) fn for_a_job(model: &Job, stored: &Spec, layers: &Layers) -> anyhow::Result<Settings> {
    use Setting::*;
    let mut settings = settings_of(model, layers)?;
    let entries = &mut settings.entries;
    entries.retain(|entry| ![Start, Downtimes, ExtraShifts].into_iter().any(|it| entry.is(it)));
    let mut lifted = vec![Machines, Changeovers, RepeatSetup, InitialFamily, BatchCost, TimeLimit];
    lifted.extend(Rule::all().map(Rule::setting));
    if stored.calendar.is_some() && model.spec.calendar.is_some() {
        lifted.extend([Hours, Closed, ShiftEnd]);
    }
    let lifted = lifted.into_iter().map(|setting| (setting, "none"));
    for (setting, value) in lifted.chain([(BatchTime, "sum"), (Seed, "0")]) {
        if !entries.iter().any(|entry| entry.is(setting)) {
            entries.push(Entry::new(setting.flag(), vec![value.into()]));
        }
    }
    if !model.spec.reorder {
        entries.push(Entry::new(Reorder.flag(), Vec::new()));
    }
    let families = stored.family_setup_times.keys();
    let lifted = families.filter(|family| !model.spec.family_setup_times.contains_key(*family));
    let lifted = lifted.map(|family| format!("{family}=none").into());
    entries.push(Entry::new(FamilySetups.flag(), lifted.collect()));
    Ok(settings)
}
