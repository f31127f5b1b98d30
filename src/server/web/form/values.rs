//! What the fields hold, and the flags that it comes to.

use std::{collections::BTreeMap, error::Error};

use clap::{Parser, error::ContextKind};
use jiff::civil::DateTime;

use super::fields::{Control, FIELDS, Field, Section, field};
use crate::{
    flags::{SpecFlags, flags_of},
    input::InputOptions,
    problem::Spec,
};

/// By flag. A box that is not ticked is absent.
pub(in crate::server::web) type Values = BTreeMap<String, String>;
/// What is wrong with a field, by its flag. A fault of none has the empty key.
pub(super) type Faults = BTreeMap<String, String>;

/// Set if the bundled files stand in for the user's own.
pub(in crate::server::web) const EXAMPLE: &str = "example";
/// A longer value is left out of a rerun's form, and so stays as it is.
const LONGEST_VALUE: usize = 16 << 10;

#[derive(Parser)]
#[command(no_binary_name = true)]
pub(super) struct Flags {
    #[command(flatten)]
    pub spec: SpecFlags,
    #[command(flatten)]
    pub input: InputOptions,
}

/// What a rerun's form starts with.
pub(in crate::server::web) fn values_of(spec: &Spec) -> Values {
    let mut values: Values =
        FIELDS.iter().map(|field| (field.flag.clone(), String::new())).collect();
    let labels =
        spec.labels.iter().map(|(key, value)| ("label".to_owned(), format!("{key}={value}")));
    let others = [("name", &*spec.name), ("reorder", if spec.reorder { "on" } else { "" })];
    for (flag, value) in flags_of(spec)
        .into_iter()
        .chain(labels)
        .chain(others.map(|(flag, value)| (flag.to_owned(), value.to_owned())))
    {
        let Some(held) = values.get_mut(&flag) else { continue };
        let joint = if held.is_empty() {
            ""
        } else if flag == "hours" {
            "; "
        } else {
            ", "
        };
        // As a browser gives it back.
        let moment = value.parse::<DateTime>().ok().filter(|_| flag == "start");
        let moment = moment
            .map(|it| it.strftime(if it.second() == 0 { "%FT%R" } else { "%FT%T" }).to_string());
        *held += joint;
        *held += &moment.unwrap_or(value).replace(['\r', '\n'], "");
    }
    // The field could not tell such a comma from those between labels.
    if spec.labels.iter().any(|(key, value)| key.contains([',', '=']) || value.contains(',')) {
        values.remove("label");
    }
    // The late factor went into the tasks, which a rerun shares.
    values.retain(|flag, value| value.len() <= LONGEST_VALUE && flag != "late-factor");
    values
}

/// Dates are stored in working time, so under another calendar they would be other dates.
pub(in crate::server::web) fn keep_the_calendar(values: &mut Values) {
    values.retain(|flag, _| field(flag).is_none_or(|field| field.section != Section::Calendar));
}

/// The fields that say something, with what they say. For a rerun, those that differ from `before`.
pub(super) fn given<'a>(
    values: &'a Values,
    before: Option<&Values>,
) -> Vec<(&'static Field, &'a str)> {
    let changed = |field: &'static Field| {
        let value = values.get(&field.flag).map(|value| value.trim());
        let value = value.or((field.control == Control::Tick).then_some(""))?;
        let earlier =
            before.map_or(Some(""), |before| before.get(&field.flag).map(|value| value.trim()))?;
        (value != earlier && field.control != Control::File).then_some((field, value))
    };
    FIELDS.iter().filter_map(changed).collect()
}

/// An empty value undoes what a rerun's job had.
fn arguments(field: &Field, value: &str) -> Vec<String> {
    let set = |value: &str| format!("--{}={value}", field.flag);
    match (&*field.flag, value) {
        ("reorder", "") => vec!["--keep-order".to_owned()],
        ("no-changeovers", _) => Vec::new(),
        _ if field.control == Control::Tick => vec![format!("--{}", field.flag)],
        ("family-setup" | "label", "") => Vec::new(),
        ("label", _) => value.split(',').map(|label| set(label.trim())).collect(),
        ("batch-time", "") => vec![set("sum")],
        ("unit", "") => Vec::new(),
        ("name" | "setup", _) => vec![set(value)],
        (_, "") => vec![set("none")],
        _ => vec![set(value)],
    }
}

/// The flags of the fields that are sound. The others' faults go in `faults`.
pub(super) fn parse(mut given: Vec<(&'static Field, &str)>, faults: &mut Faults) -> Flags {
    // It stands for the file, which the sheet's flag needs.
    let file = "--changeovers=none".to_owned();
    if given.iter().any(|(field, _)| field.flag == "late-factor") {
        given.retain(|(field, value)| (&*field.flag, *value) != ("late-weight-column", "none"));
    }
    loop {
        let all = given.iter().flat_map(|(field, value)| arguments(field, value));
        let error = match Flags::try_parse_from(all.chain([file.clone()])) {
            Ok(flags) => return flags,
            Err(error) => error,
        };
        let named = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
        let named = named.trim_start_matches('-').split(' ').next().and_then(field);
        // Only the late factor depends on other fields.
        let (flag, cause) = match (named, error.source()) {
            (Some(field), Some(cause)) => (&*field.flag, cause.to_string()),
            (Some(field), None) if matches!(field.control, Control::Choice(_)) => {
                (&*field.flag, "choose one of these".to_owned())
            }
            _ => (
                "late-factor",
                "it needs a column for --due-column, and none for --late-weight-column".to_owned(),
            ),
        };
        faults.insert(
            flag.to_owned(),
            cause.replace("invalid digit found in string", "expected a whole number"),
        );
        let count = given.len();
        given.retain(|(field, _)| field.flag != flag);
        if given.len() == count {
            given.clear();
        }
    }
}

#[test]
fn every_field_is_a_flag() {
    use clap::CommandFactory;
    let command = Flags::command();
    let is_flag =
        |field: &&Field| command.get_arguments().any(|flag| flag.get_long() == Some(&field.flag));
    let others: Vec<_> =
        FIELDS.iter().filter(|field| !is_flag(field)).map(|field| &field.flag).collect();
    assert_eq!(others, ["no-changeovers"]);
}
