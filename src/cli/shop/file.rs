//! Reads a shop's file: TOML in which each key is a flag's name.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, ensure};
use clap::{Arg, ArgAction, Args, Command, FromArgMatches};
use toml::de::{DeTable, DeValue};

use super::definition::{SHOP, describes_a_job};
use super::layers::{Entry, Settings};
use super::source::{Source, Value};
use super::tables;
use crate::flags::{BadInput, MachineChoice, SpecFlags, Tables};
use crate::input::TimeUnit;
use crate::message::{Flags, Message, Setting};
use crate::output::text::printable;
use crate::problem::{Rule, Spec};

/// Far above the largest table of changeovers that a job can hold.
const MOST_BYTES: u64 = 64 << 20;

pub(super) fn read(path: &Path, definition: &Command) -> anyhow::Result<Settings> {
    let read = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(MOST_BYTES + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= MOST_BYTES, "it is larger than the limit of 64 MiB");
        let text = String::from_utf8(bytes).ok().context("it is not text in UTF-8")?;
        let folder = path.parent().unwrap_or(Path::new(""));
        Ok(parse(text.trim_start_matches('\u{feff}'), folder, definition)?)
    };
    read().with_context(|| BadInput(path.display().to_string()))
}

/// Checks every key, even one for another command. Paths in `text` start from `folder`.
pub(super) fn parse(text: &str, folder: &Path, definition: &Command) -> Result<Settings, Message> {
    let source = Source(text);
    let table = DeTable::parse(text).map_err(|error| {
        let cause = format!("this is not TOML: {}", printable(error.message()));
        source.fault(error.span().unwrap_or_default(), cause)
    })?;
    // Where commands differ, the first has the plainest form of a flag: a sweep's takes a list.
    let commands = definition.get_subcommands().filter(|command| describes_a_job(command));
    let flags = commands.flat_map(Command::get_arguments);
    let flags = Vec::from_iter(flags.filter_map(|flag| Some((flag.get_long()?, flag))));
    let mut settings = Settings::default();
    for (key, value) in table.get_ref() {
        let name: &str = key.get_ref();
        let known = flags.iter().filter(|(known, _)| *known != SHOP);
        let Some((_, flag)) = known.clone().find(|(known, _)| *known == name) else {
            return Err(source.unknown_key(key, known.map(|(known, _)| *known)));
        };
        let is_nested = matches!(value.get_ref(), DeValue::Table(_) | DeValue::Array(_));
        let mut entry = Entry::new(name, Vec::new());
        if name == Setting::Machines.flag() && is_nested {
            settings.tables.machines = Some(tables::machines(source, value)?);
        } else if name == Setting::Changeovers.flag() && is_nested {
            settings.tables.changeovers = Some(tables::changeovers(source, value)?);
        } else if !flag.get_action().takes_values() {
            let wrong = || source.fault(key.span(), format!("{name} takes true or false"));
            entry.is_on = value.get_ref().as_bool().ok_or_else(wrong)?;
        } else {
            for text in texts(source, flag, value)? {
                check(source, key.span(), flag, &text)?;
                let is_a_path = names_a_file(flag, &text);
                entry.values.push(if is_a_path { folder.join(text).into() } else { text.into() });
            }
        }
        settings.entries.push(entry);
    }
    Ok(settings)
}

/// The value for each use of the flag. A table such as `{ black = 5 }` gives `black=5`.
fn texts(source: Source<'_>, flag: &Arg, value: &Value<'_>) -> Result<Vec<String>, Message> {
    let may_repeat = matches!(flag.get_action(), ArgAction::Append);
    let takes_pairs = value_name(flag).contains('=') && !value_name(flag).starts_with('[');
    match value.get_ref() {
        DeValue::Array(items) if may_repeat => items.iter().map(|it| source.text(it)).collect(),
        DeValue::Table(table) if takes_pairs => {
            let pairs =
                table.iter().map(|(key, it)| Ok(format!("{}={}", key.get_ref(), source.text(it)?)));
            let pairs = pairs.collect::<Result<Vec<_>, Message>>()?;
            Ok(if may_repeat { pairs } else { vec![pairs.join(",")] })
        }
        _ => Ok(vec![source.text(value)?]),
    }
}

fn value_name(flag: &Arg) -> &str {
    flag.get_value_names().and_then(<[_]>::first).map_or("", |name| name.as_str())
}

fn names_a_file(flag: &Arg, text: &str) -> bool {
    let is_a_count = flag.get_long() == Some(Setting::Machines.flag())
        && !matches!(text.parse(), Ok(MachineChoice::Table(_)));
    value_name(flag).contains("FILE") && !is_a_count && !matches!(text, "none" | "-")
}

/// Tries the flag's own parser now, while the error can still name the line.
fn check(source: Source<'_>, at: Range<usize>, flag: &Arg, text: &str) -> Result<(), Message> {
    let alone = Arg::new("value")
        .long("value")
        .value_parser(flag.get_value_parser().clone())
        .value_delimiter(flag.get_value_delimiter());
    let parsed = Command::new("").arg(alone).try_get_matches_from(["", &format!("--value={text}")]);
    let name = flag.get_long().unwrap_or_default();
    let Err(error) = parsed else {
        let fault = out_of_range(name, text);
        return fault.map_or(Ok(()), |cause| Err(source.bad_value(at, name, text, &cause)));
    };
    let choices =
        Vec::from_iter(flag.get_possible_values().iter().map(|it| it.get_name().to_owned()));
    let cause = match std::error::Error::source(&error) {
        _ if !choices.is_empty() => format!("expected one of {}", choices.join(", ")),
        Some(cause) => cause.to_string(),
        None => "expected a value".to_owned(),
    };
    Err(source.bad_value(at, name, text, &cause))
}

/// Such as `it must be at least 0`, for a number that no job could have, whatever its other settings.
fn out_of_range(name: &str, text: &str) -> Option<String> {
    use Setting::*;
    let numbers = [Setup, FamilySetups, RepeatSetup, BatchCost, TimeLimit].into_iter();
    numbers.chain(Rule::all().map(Rule::setting)).find(|setting| setting.flag() == name)?;
    let alone = SpecFlags::augment_args(Command::new(""));
    let matches = alone.try_get_matches_from(["", &format!("--{name}={text}")]).ok()?;
    let (flags, unit) = (SpecFlags::from_arg_matches(&matches).ok()?, Some(TimeUnit::Seconds));
    let error = flags.apply(&Spec::default(), &Tables::default(), unit, &mut Vec::new()).err()?;
    let cause = error.cause.in_words(&Flags);
    Some(format!("it must be {}", cause.rsplit_once("must be ")?.1))
}
