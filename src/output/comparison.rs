//! How two jobs differ in spec and outcome.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::changes::{change_fields, write_changes};
use super::closures::ClosureList;
use super::facts;
use super::lengths::{clock_change, finish_change};
use super::machines::{self, Workloads};
use super::replanned;
use super::rows::{Format, Rows};
use super::value::{Field, Value, details, label, write_object};
use crate::explain::PlanChanges;
use crate::flags::counts_working_time;
use crate::job::Job;
use crate::problem::{Decimal, Spec};

/// A field's name, its value in each job, and the change if those are numbers or times.
type Row = [Value; 4];

const COLUMNS: [&str; 4] = ["field", "first", "second", "change"];

/// CSV has no place for what became of each task, so it never calls `changes`.
pub(crate) fn write_comparison(
    jobs: &[Job; 2],
    changes: impl FnOnce() -> anyhow::Result<PlanChanges>,
    format: Format,
    in_full: bool,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let specs = jobs.each_ref().map(|job| &job.spec);
    match format {
        Format::Csv => write_rows(format, &differences_in(format, jobs, true), out)?,
        Format::Json => {
            let rows = differences_in(format, jobs, true);
            write_json(&rows, &change_fields(&changes()?, specs), out)?;
        }
        Format::Table => {
            let changes = changes()?;
            write_rows(format, &differences(jobs, &changes), out)?;
            writeln!(out)?;
            write_changes(&changes, specs, in_full, out)?;
        }
    }
    Ok(())
}

fn write_rows(format: Format, rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    let mut writer = Rows::new(format, &COLUMNS, out)?;
    rows.iter().try_for_each(|row| writer.push(row))?;
    writer.finish()
}

/// Scripts rely on an array with one object for each difference. So the `more` keys go into the
/// object for the cost, which is always there.
fn write_json(rows: &[Row], more: &[Field], out: &mut dyn Write) -> io::Result<()> {
    for (index, row) in rows.iter().enumerate() {
        out.write_all(if index == 0 { b"[\n" } else { b",\n" })?;
        let more = if row[0].plain() == "total_cost" { more } else { &[] };
        let more = more.iter().map(|(name, value)| (*name, value));
        write_object(COLUMNS.into_iter().zip(row).chain(more), out)?;
    }
    writeln!(out, "\n]")
}

/// For people: finishes are compared on the clock, long lists are cut short, and costs that count
/// different things are not subtracted.
pub(crate) fn differences(jobs: &[Job; 2], changes: &PlanChanges) -> Vec<Row> {
    let have_same_tasks = match changes {
        Ok(changes) => changes.have_same_tasks(),
        Err(_) => jobs[0].task_count == jobs[1].task_count,
    };
    differences_in(Format::Table, jobs, have_same_tasks)
}

fn differences_in(format: Format, jobs: &[Job; 2], subtracts_costs: bool) -> Vec<Row> {
    let specs = jobs.each_ref().map(|job| &job.spec);
    let is_for_people = format == Format::Table;
    let records = jobs.each_ref().map(|job| {
        let about = vec![("id", job.id.as_str().into()), ("task_count", job.task_count.into())];
        let spec = facts::spec_in(format, &job.spec);
        let progress = if is_for_people {
            replanned::summary(&job.spec).into()
        } else {
            replanned::fields(&job.spec).into()
        };
        [about, spec, progress, facts::of_outcome(job)].concat()
    });
    let pair = records.each_ref().map(|record| Some(&record[..]));
    let times = is_for_people.then(|| TimeChanges::new(specs, pair));
    let unlike_times = unlike_times(specs).filter(|_| is_for_people);
    let mut rows = Vec::new();
    let [first, second] = records;
    for ((field, first), (_, second)) in first.into_iter().zip(second) {
        if field == "changeovers" {
            for ((from, to), [first, second]) in changeovers_of(jobs) {
                if first != second {
                    let field = format!("changeover {from} to {to}");
                    rows.push(difference(field, first.into(), second.into()));
                }
            }
        } else if field == "machines" {
            rows.extend(machine_differences(jobs));
        } else if let Some(list) = ClosureList::named(field).filter(|_| is_for_people) {
            let own = list.differences(specs);
            rows.extend(own.map(|[first, second]| difference(field.to_owned(), first, second)));
        } else if !(first.is_json_only() && second.is_json_only()) {
            let (first, second) = (first.shown(), second.shown());
            // The cost is what people compare, so it shows even if it is the same.
            if first != second || field == "total_cost" {
                let mut row = difference(field.to_owned(), first, second);
                if (unlike_times.is_some() || !subtracts_costs)
                    && matches!(row[3], Value::Cost(_))
                    && field != "batch_cost"
                {
                    row[3] = Value::Missing;
                }
                rows.extend(reworded(row, field, times.as_ref()));
            }
        }
    }
    if let Some([first, second]) = unlike_times {
        let why = "so the costs cannot be compared";
        rows.push(["cost_counts", first, second, why].map(Value::from));
    }
    if !subtracts_costs && jobs.iter().all(|job| job.result.is_some()) {
        let why = "so the costs cannot be compared";
        rows.push(["cost_covers", "its tasks", "other tasks", why].map(Value::from));
    }
    let workloads = jobs.each_ref().map(|job| Workloads::new(&job.spec, &job.machines).records());
    for (name, records) in paired_by_name(&workloads) {
        let times = is_for_people.then(|| TimeChanges::new(specs, records));
        rows.extend(field_differences(&name, records, times.as_ref()));
    }
    rows
}

/// The kind of time that each job's cost counts, if those differ.
fn unlike_times(specs: [&Spec; 2]) -> Option<[&'static str; 2]> {
    let [first, second] = specs.map(|spec| match &spec.calendar {
        Some(_) if counts_working_time(spec) => Some("working time"),
        calendar => calendar.as_ref().map(|_| "elapsed time"),
    });
    Some([first?, second?]).filter(|_| first != second)
}

/// How the finish of a job, or of one of its machines, has moved.
struct TimeChanges {
    /// The clock times then replace the numbers, which count from each job's own start.
    is_on_the_clock: bool,
    finish: Option<String>,
}

impl TimeChanges {
    fn new(specs: [&Spec; 2], records: RecordPair<'_>) -> Self {
        let values = |name: &str| {
            records.map(|record| Some(record?.iter().find(|field| field.0 == name)?.1.clone()))
        };
        let finish = match values("finish_time") {
            [Some(Value::Number(old)), Some(Value::Number(new))] => {
                finish_change(specs, [old, new])
            }
            _ => None,
        };
        let is_on_the_clock =
            matches!(values("finish_clock"), [Some(Value::Text(_)), Some(Value::Text(_))]);
        Self { is_on_the_clock, finish }
    }
}

/// Puts the change in a time into words, if there are `times`. `None` if another row says it better.
fn reworded(row: Row, field: &str, times: Option<&TimeChanges>) -> Option<Row> {
    let Some(times) = times else { return Some(row) };
    let [name, first, second, change] = row;
    let words = match field {
        "finish_time" if times.is_on_the_clock => return None,
        "finish_time" => times.finish.clone(),
        "finish_clock" if times.is_on_the_clock => times.finish.clone(),
        "calendar_start" | "now" => {
            let starts = first.plain().parse().ok().zip(second.plain().parse().ok());
            starts.and_then(|(old, new)| clock_change(old, new))
        }
        _ => None,
    };
    Some([name, first, second, words.map_or(change, Value::Text)])
}

/// The machines that only one job has, and the settings that differ on those that both have.
fn machine_differences(jobs: &[Job; 2]) -> Vec<Row> {
    let mut rows = Vec::new();
    let [first, second] = jobs.each_ref().map(|job| job.spec.machine_count() as u64);
    if first != second {
        rows.push(difference("machine_count".to_owned(), first.into(), second.into()));
    }
    let settings = jobs.each_ref().map(|Job { spec, .. }| {
        spec.machines.iter().map(|machine| machines::settings(spec, machine)).collect()
    });
    for (name, records) in paired_by_name(&settings) {
        if records.iter().all(Option::is_some) {
            rows.extend(field_differences(&name, records, None));
            continue;
        }
        let [first, second] = records.map(|record| match record.map(details) {
            None => Value::Missing,
            Some(details) if details.is_empty() => "listed".into(),
            Some(details) => details.into(),
        });
        rows.push(difference(format!("machine {name}"), first, second));
    }
    rows
}

/// One machine's fields in each job that has it.
type RecordPair<'a> = [Option<&'a [Field]>; 2];

/// In the first job's order, and then the second's.
fn paired_by_name(sides: &[Vec<Vec<Field>>; 2]) -> Vec<(String, RecordPair<'_>)> {
    let mut pairs: Vec<(String, RecordPair<'_>)> = Vec::new();
    for (side, records) in sides.iter().enumerate() {
        for record in records {
            let name = record[0].1.plain();
            let index = pairs.iter().position(|(known, _)| *known == name).unwrap_or(pairs.len());
            if index == pairs.len() {
                pairs.push((name.into_owned(), [None; 2]));
            }
            pairs[index].1[side] = Some(record);
        }
    }
    pairs
}

fn field_differences(
    machine: &str,
    records: RecordPair<'_>,
    times: Option<&TimeChanges>,
) -> Vec<Row> {
    let fields = records[0].or(records[1]).unwrap_or_default();
    let mut rows = Vec::new();
    for (index, (field, _)) in fields.iter().enumerate().skip(1) {
        let value = |record: &[Field]| record[index].1.clone().shown();
        let [first, second] = records.map(|record| record.map_or(Value::Missing, value));
        if first != second {
            let row = difference(format!("machine {machine} {}", label(field)), first, second);
            rows.extend(reworded(row, field, times));
        }
    }
    rows
}

/// Each job's time for every pair of families that either gives.
fn changeovers_of(jobs: &[Job; 2]) -> BTreeMap<(&str, &str), [Option<Decimal>; 2]> {
    let mut pairs = BTreeMap::<_, [_; 2]>::new();
    for (side, Job { spec, .. }) in jobs.iter().enumerate() {
        for (from, to, time) in spec.each_changeover() {
            pairs.entry((from, to)).or_default()[side] = Some(spec.time(time));
        }
    }
    pairs
}

fn difference(field: String, first: Value, second: Value) -> Row {
    let change = match (&first, &second) {
        (Value::Number(old), Value::Number(new)) => new.checked_sub(*old).map(Value::Number),
        (Value::Cost(old), Value::Cost(new)) => new.checked_sub(*old).map(Value::Cost),
        _ => None,
    };
    [field.into(), first, second, change.into()]
}
