//! A job's machines as named values: how each is set up, and how much of the plan it runs.

use std::io::{self, Write};

use super::real_clock::Downtimes;
use super::rows::{self, Format};
use super::text::shortened;
use super::value::{Field, Value};
use super::wall_clock::WallClock;
use crate::problem::{Batch, Decimal, Edge, MachineResult, MachineSpec, Rules, Spec};

/// A shortened table lists no more machines than this.
const TABLE_MACHINES: usize = 20;

/// `None` if the job lists no machines.
#[inline(always)]
pub(super) fn machine_of<'a>(spec: &'a Spec, batch: &Batch) -> Option<&'a MachineSpec> {
    spec.machines.get(batch.machine as usize)
}

/// The rules as they apply on a batch's machine.
pub(super) fn rules_for(spec: &Spec, batch: &Batch) -> Rules {
    machine_of(spec, batch).map_or(spec.rules, |machine| machine.rules(spec.rules))
}

/// A machine's name, and then what sets it apart from the job's own settings.
pub(super) fn settings(spec: &Spec, machine: &MachineSpec) -> Vec<Field> {
    let capacity = machine.max_batch_size.map(|size| Decimal::new(size, spec.decimals.size));
    let speed = Value::from(u64::from(machine.speed()));
    vec![
        ("name", machine.name.as_str().into()),
        ("max_batch_tasks", machine.max_batch_tasks.map(|most| Decimal::new(most, 0)).into()),
        ("max_batch_size", capacity.into()),
        ("speed_percent", speed.json_only_if(machine.speed() == 100)),
        ("families", Value::List(machine.families.clone())),
        ("initial_family", machine.initial_family.as_deref().into()),
    ]
}

/// How much of a plan each machine runs.
pub(crate) struct Workloads<'a> {
    spec: &'a Spec,
    results: &'a [MachineResult],
    /// How long each machine is open and not down, until the last of them finishes.
    open_times: Vec<i64>,
}

impl<'a> Workloads<'a> {
    /// `results` is empty if the job lists no machines, or has no plan.
    pub fn new(spec: &'a Spec, results: &'a [MachineResult]) -> Self {
        let Some(length) = results.iter().map(|result| result.finish_time).max() else {
            return Self { spec, results, open_times: Vec::new() };
        };
        let (shifts, downtimes) = (spec.shift_table(), Downtimes::of(spec));
        let open_by = |time| shifts.as_ref().map_or(time, |shifts| shifts.worked_by(time));
        let open_time = |machine: &MachineSpec| {
            let down = downtimes.within(&machine.name, 0..length);
            open_by(length) - down.iter().map(|it| open_by(it.end) - open_by(it.start)).sum::<i64>()
        };
        Self { spec, results, open_times: spec.machines.iter().map(open_time).collect() }
    }

    /// Each machine with its result, and its busy time as a percentage of its open time, to the
    /// nearest 0.1. Work that runs on after a shift can take that past 100.
    pub(super) fn iter(
        &self,
    ) -> impl Iterator<Item = (&'a MachineSpec, &'a MachineResult, Decimal)> {
        let machines = self.spec.machines.iter().zip(self.results).zip(&self.open_times);
        machines.map(|((machine, result), open_time)| {
            let open_time = i128::from(*open_time).max(1);
            let tenths = (2000 * i128::from(result.busy_time) + open_time) / (2 * open_time);
            (machine, result, Decimal::new(tenths, 1))
        })
    }

    /// Each machine's name and figures. One that is not used has no finish.
    pub(super) fn records(&self) -> Vec<Vec<Field>> {
        let clock = WallClock::of(self.spec);
        let record = |(machine, result, busy_percent): (&MachineSpec, &MachineResult, Decimal)| {
            let finish = (result.batch_count > 0).then_some(result.finish_time);
            let finish_clock = finish.and_then(|time| clock.as_ref()?.text(time, Edge::Finish));
            vec![
                ("name", machine.name.as_str().into()),
                ("batch_count", result.batch_count.into()),
                ("finish_time", finish.map(|time| self.spec.time(time)).into()),
                ("finish_clock", finish_clock.into()),
                ("busy_time", self.spec.time(result.busy_time).into()),
                ("busy_percent", busy_percent.into()),
            ]
        };
        self.iter().map(record).collect()
    }

    pub(super) fn field(&self) -> Field {
        let records = Value::Records(self.records());
        ("machine_results", records.json_only_if(self.spec.machines.is_empty()))
    }

    /// Writes a record with the machines' figures: as one more field, or as a table below it.
    pub fn write_with(
        self,
        format: Format,
        mut fields: Vec<Field>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        if format == Format::Table {
            rows::record(format, &fields, out)?;
            return self.write_table(true, out);
        }
        fields.push(self.field());
        rows::record(format, &fields, out)
    }

    /// Writes a blank line and a table for a terminal, or nothing if there are no machines.
    pub(super) fn write_table(&self, in_full: bool, out: &mut dyn Write) -> io::Result<()> {
        let mut records = self.records();
        if records.is_empty() {
            return Ok(());
        }
        let left_out = if in_full { 0 } else { records.len().saturating_sub(TABLE_MACHINES) };
        records.truncate(records.len() - left_out);
        for record in &mut records {
            let most_chars = if in_full { usize::MAX } else { rows::TABLE_TEXT_CHARS };
            let name = shortened(&record[0].1.plain(), most_chars).into_owned();
            record[0] = ("machine", name.into());
        }
        writeln!(out)?;
        rows::records(Format::Table, records, out)?;
        if left_out > 0 {
            writeln!(out, "and {left_out} more; --all or --format json gives every machine.")?;
        }
        Ok(())
    }
}
