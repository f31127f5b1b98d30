//! Writes a job's settings as a shop's file.

use crate::flags::{machine_count_of, settings_of, unit_of};
use crate::input::InputOptions;
use crate::job::Job;
use crate::message::{Message, Setting};
use crate::output::text::printable;
use crate::problem::{Decimal, MachineSpec, Spec};

/// It leaves out what belongs to the one job: its name, labels and request id, its `now`, its pins
/// and the plan that it started from.
pub(in crate::cli) fn shop_file(job: &Job) -> Result<String, Message> {
    let spec = &job.spec;
    let mut settings =
        Vec::from_iter(settings_of(spec).into_iter().map(|(it, text)| (it, Some(text))));
    if spec.calendar.is_none() {
        let length = spec.provenance.time_unit.strip_prefix("units of ").map(str::to_owned);
        let unit = unit_of(spec).map(|unit| unit.to_string()).or(length);
        settings.extend(unit.map(|unit| (Setting::Unit, Some(unit))));
    }
    if spec.reorder {
        settings.push((Setting::Reorder, None));
    }
    let reading = InputOptions::default().as_read_for(spec)?.lasting_settings();
    if spec.machines.is_empty() && reading.iter().any(|(it, _)| *it == Setting::MachineColumn) {
        // The job ignores the column, whose names would otherwise become the machines.
        settings.push((Setting::Machines, Some("none".to_owned())));
    }
    let mut sections =
        vec![format!("# The settings of job {}.\n", printable(&job.id)) + &lines(&settings)];
    if !reading.is_empty() {
        sections.push("# How its file was read.\n".to_owned() + &lines(&reading));
    }
    if !spec.changeovers.is_empty() {
        sections.push(changeovers(spec));
    }
    if machine_count_of(spec).is_none() {
        sections.extend(spec.machines.iter().map(|it| machine(it, spec)));
    }
    Ok(sections.join("\n"))
}

/// The uses of one flag are next to each other, and become a list.
fn lines(settings: &[(Setting, Option<String>)]) -> String {
    let line = |uses: &[(Setting, Option<String>)]| {
        let values = uses.iter().map(|(_, text)| text.as_deref().map_or("true".to_owned(), value));
        let (name, values) = (uses[0].0.flag(), Vec::from_iter(values));
        match &*values {
            [only] => format!("{name} = {only}\n"),
            _ => format!("{name} = [\n    {},\n]\n", values.join(",\n    ")),
        }
    };
    settings.chunk_by(|one, next| one.0 == next.0).map(line).collect()
}

fn changeovers(spec: &Spec) -> String {
    let rows = spec.changeovers.iter().map(|(from, row)| {
        let time = |units: &i64| value(&spec.time(*units).to_string());
        let cells =
            Vec::from_iter(row.iter().map(|(to, it)| format!("{} = {}", key(to), time(it))));
        format!("{} = {{ {} }}\n", key(from), cells.join(", "))
    });
    "[changeovers]\n".to_owned() + &String::from_iter(rows)
}

fn machine(machine: &MachineSpec, spec: &Spec) -> String {
    let MachineSpec {
        name,
        max_batch_tasks,
        max_batch_size,
        families,
        initial_family,
        speed_percent,
    } = machine;
    let capacity = max_batch_size.map(|units| Decimal::new(units, spec.decimals.size));
    let list = Vec::from_iter(families.iter().map(|family| string(family))).join(", ");
    let fields = [
        ("name", Some(string(name))),
        ("capacity", capacity.map(|capacity| value(&capacity.to_string()))),
        ("most-tasks", max_batch_tasks.map(|most| most.to_string())),
        ("speed-percent", (*speed_percent > 0).then(|| speed_percent.to_string())),
        ("families", (!families.is_empty()).then(|| format!("[{list}]"))),
        ("initial-family", initial_family.as_deref().map(string)),
    ];
    let lines = fields.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}\n", value?)));
    "[[machines]]\n".to_owned() + &String::from_iter(lines)
}

/// A number goes bare if any reader of TOML would get the same digits back.
fn value(text: &str) -> String {
    let is_a_number =
        text.len() <= 15 && text.parse::<Decimal>().is_ok_and(|it| it.to_string() == text);
    if is_a_number { text.to_owned() } else { string(text) }
}

fn key(name: &str) -> String {
    let is_bare = name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_'));
    if is_bare && !name.is_empty() { name.to_owned() } else { string(name) }
}

/// The file may go to a terminal, so whatever that would act on is escaped too.
fn string(text: &str) -> String {
    let escaped = text.chars().map(|c| match c.to_string() {
        plain if matches!(c, '"' | '\\') => format!("\\{plain}"),
        plain if !c.is_control() && printable(&plain) == plain => plain,
        _ => format!("\\U{:08X}", u32::from(c)),
    });
    format!("\"{}\"", String::from_iter(escaped))
}
