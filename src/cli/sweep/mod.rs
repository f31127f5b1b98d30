//! Plans a job or a file at several values of one rule.

mod lists;

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Write;
use std::mem;

use anyhow::ensure;
use clap::ArgMatches;
pub(super) use lists::with_lists;
use lists::{CLOSED, HOURS, MACHINES, SHIFT_END, Sweep};

use super::local::{self, JobOrFile};
use super::reading::{Reading, read_base_problem, read_machines, read_spec};
use super::remote::Remote;
use super::stderr::say;
use crate::flags::{
    MOST_TASKS_FOR_MACHINES, MachineChoice, SpecFlags, Tables, UnknownMachines,
    check_capacity_unit, counts_working_time, machine_effects, machine_names_in, mean_duration,
    rounds_work, shift_notes, unit_of,
};
use crate::input::{self, InputOptions, Notation, SizeUnit};
use crate::job::JobResult;
use crate::message::{Message, Phrase, Place, Setting, for_people};
use crate::output::{Value, facts, finish_change, rows};
use crate::problem::{Decimal, Decimals, Problem, Spec};

impl Sweep {
    /// In a given order the tasks settle their own machines, so another would stand idle.
    fn check_order_is_chosen(&self, reorder: bool) -> anyhow::Result<()> {
        let cause = "other machines can be tried only if the order and the machines are chosen";
        ensure!(
            reorder || self.field != MACHINES || self.steps.len() == 1,
            Message::new(cause).remedy(Setting::Reorder.choose())
        );
        Ok(())
    }

    /// Rows that count different hours as time would have costs that cannot be compared.
    fn check_rows_share_a_clock(&self, has_shifts: bool) -> Result<(), Message> {
        let lacks_shifts =
            |flags: &SpecFlags| flags.calendar.shift_end.is_some_and(|it| it.0.is_none());
        match self.field {
            _ if self.steps.len() == 1 => Ok(()),
            HOURS | CLOSED if !has_shifts => {
                let cause = "other hours can be compared only on the real clock, where nights and weekends count";
                Err(Message::new(cause).remedy(Setting::ShiftEnd.to("pause") + ", for example"))
            }
            SHIFT_END if self.steps.iter().any(lacks_shifts) => {
                let cause =
                    "none counts only working time, so its cost cannot be compared with the others";
                Err(Message::about(Setting::ShiftEnd, cause).remedy("leave it out"))
            }
            _ => Ok(()),
        }
    }

    /// Refuses a value that leaves out a machine with pinned batches in `job`. Any other fault is
    /// left for [`Self::specs`] to find, as is one in a file that can be read only once.
    fn check_pins_keep_their_machines(
        &self,
        job: &Spec,
        subject: &JobOrFile,
    ) -> Result<(), Message> {
        if self.field != MACHINES || job.pinned_batches.is_empty() {
            return Ok(());
        }
        for step in &self.steps {
            let mut tables = Tables::default();
            let value = match &step.machines {
                Some(MachineChoice::Alike(count)) => count.to_string(),
                Some(MachineChoice::Table(path)) => {
                    let file =
                        Some(path).filter(|it| it.is_file()).and_then(|it| File::open(it).ok());
                    let (sheet, notation) =
                        (subject.spec.machines_sheet.as_deref(), &subject.input.notation);
                    tables.machines =
                        file.and_then(|it| input::read_machines(it, sheet, notation).ok());
                    path.display().to_string()
                }
                _ => "none".to_owned(),
            };
            let flags = SpecFlags { machines: step.machines.clone(), ..subject.spec.clone() };
            if let Err(mut error) = flags.apply(job, &tables, unit_of(job), &mut Vec::new())
                && error.places == [Place::Setting(Setting::Machines)]
            {
                error.cause = Phrase::from(format!("the value {value} ")) + error.cause;
                error.remedies = vec!["leave that value out".into()];
                return Err(error);
            }
        }
        Ok(())
    }

    /// Makes every value's spec first, so that an invalid value is refused before any planning.
    fn specs(
        &self,
        base: &Spec,
        notation: &Notation,
        size_unit: Option<&SizeUnit>,
    ) -> anyhow::Result<Vec<Spec>> {
        self.check_rows_share_a_clock(base.shifts.is_some())?;
        // The first value was among the flags that made `base`, and its file may be a pipe.
        let mut specs = vec![Spec { request_id: String::new(), ..base.clone() }];
        let mut said = BTreeSet::from_iter(shift_notes(base)?.iter().map(Message::to_string));
        for flags in &self.steps[1..] {
            let tables = Tables { machines: read_machines(flags, notation)?, changeovers: None };
            check_capacity_unit(tables.machines.as_ref(), size_unit)?.iter().for_each(say);
            let mut notes = Vec::new();
            specs.push(flags.apply(base, &tables, unit_of(base), &mut notes)?);
            notes.iter().filter(|note| said.insert(note.to_string())).for_each(say);
        }
        // Rows can be compared only if they round their work to the same step.
        if specs.iter().any(rounds_work) {
            let time = specs.iter().map(|spec| spec.decimals.time).fold(0, u32::max);
            for spec in &mut specs {
                let shift = spec.decimals.shift_to(Decimals { time, ..spec.decimals })?;
                *spec = mem::take(spec).shifted(shift);
            }
        }
        if self.steps[0].machines_file().is_some() {
            let note = self.steps.iter().find_map(|flags| flags.on_replacing_machines(base));
            note.iter().for_each(say);
        }
        let varies_setup = self.field == "setup_time";
        if varies_setup && !base.family_setup_times.is_empty() {
            say("families with their own setup time keep it");
        }
        if varies_setup && (!base.changeovers.is_empty() || base.repeat_setup_time.is_some()) {
            say("the changeovers and the repeat setup stay as they are");
        }
        Ok(specs)
    }

    fn print(
        &self,
        steps: Vec<SweepStep>,
        reference: Option<(Spec, JobResult)>,
        format: rows::Format,
        out: &mut dyn Write,
    ) -> anyhow::Result<()> {
        let record = |(row, SweepStep { spec, id, outcome }): (usize, SweepStep)| {
            let field = facts::of_spec(&spec).into_iter().find(|(name, _)| *name == self.field);
            let value = match field.map_or(Value::Missing, |(_, value)| value.shown()) {
                _ if !self.texts.is_empty() => self.texts[row].as_str().into(),
                _ if self.field == MACHINES => match &self.steps[row].machines {
                    Some(MachineChoice::Table(path)) => path.display().to_string().into(),
                    _ => (spec.machine_count() as u64).into(),
                },
                Value::Missing if self.field == "batch_cost" => Value::Cost(Decimal::default()),
                Value::Missing if format == rows::Format::Table => "none".into(),
                value => value,
            };
            let result = outcome.as_ref().ok().copied();
            let change =
                result.and_then(|new| new.total_cost.checked_sub(reference.as_ref()?.1.total_cost));
            let mut fields = vec![(self.field, value)];
            fields.extend(facts::of_result(&spec, result, format == rows::Format::Table));
            fields.insert(2, ("change", facts::cost(change)));
            if format == rows::Format::Table && spec.calendar.is_some() {
                let moved = reference.as_ref().zip(result).and_then(|((old_spec, old), new)| {
                    let finishes = [old_spec.time(old.finish_time), spec.time(new.finish_time)];
                    finish_change([old_spec, &spec], finishes)
                });
                fields.push(("finish_change", moved.into()));
            }
            let is_table = format == rows::Format::Table;
            let failure = outcome.err().map(|why| if is_table { for_people(&why) } else { why });
            fields.extend([("id", id.into()), ("failure", failure.into())]);
            fields
        };
        Ok(rows::records(format, steps.into_iter().enumerate().map(record).collect(), out)?)
    }
}

/// Says each effect once, however many rows have it.
fn say_machine_effects(specs: &[Spec], mean_duration: Option<f64>) {
    let mut said = BTreeSet::new();
    let effects = specs.iter().flat_map(|spec| machine_effects(spec, mean_duration));
    effects.filter(|effect| said.insert(effect.to_string())).for_each(say);
}

/// Warns of the first row that lacks machines which the tasks name, unless that is the first row
/// of all, which was checked as the base.
fn say_first_lack(warnings: impl Iterator<Item = Option<Message>>) {
    let first = warnings.enumerate().find_map(|(row, warning)| Some((row, warning?)));
    if let Some((1.., warning)) = first {
        say(warning);
    }
}

fn warn_of_unknown_machines(remote: &Remote, id: &str, specs: &[Spec]) -> anyhow::Result<()> {
    let mut rows: Vec<_> = specs.iter().map(UnknownMachines::of).collect();
    let mut count = 0;
    for piece in remote.blocking_pieces(remote.client.tasks(id, 0)) {
        let piece = piece?;
        let lists: BTreeSet<_> = piece.machines.iter().collect();
        rows.iter_mut().for_each(|row| row.see(lists.iter().flat_map(|list| list.split(','))));
        count += piece.len();
        if lists.is_empty() || count >= MOST_TASKS_FOR_MACHINES {
            break;
        }
    }
    say_first_lack(rows.iter().map(UnknownMachines::warning_for_job));
    Ok(())
}

struct SweepStep {
    spec: Spec,
    id: Option<String>,
    outcome: Result<JobResult, String>,
}

pub(super) fn job(
    remote: &Remote,
    subject: &JobOrFile,
    matches: &ArgMatches,
    format: rows::Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let sweep = Sweep::of(matches, &subject.spec)?;
    let job = remote.job(&subject.source)?;
    let flags = sweep.first_flags(&subject.spec);
    // A refusal comes before the notes on what the first value would change.
    let shift_end = flags.calendar.shift_end;
    sweep.check_rows_share_a_clock(
        shift_end.map_or(job.spec.shifts.is_some(), |it| it.0.is_some()),
    )?;
    sweep.check_pins_keep_their_machines(&job.spec, subject)?;
    let mut base = read_spec(&flags, &subject.input.notation, &job.spec)?;
    sweep.check_order_is_chosen(base.reorder)?;
    let dates = remote.kept_dates(&job, &base)?;
    if let Some(dates) = &dates {
        base = dates.fitted(base);
    }
    let specs = sweep.specs(&base, &subject.input.notation, None)?;
    say_machine_effects(&specs, None);
    remote.warn_of_unseen_families(&job.id, &base)?;
    if sweep.field == MACHINES {
        warn_of_unknown_machines(remote, &job.id, &specs)?;
    }
    let mut specs = specs.into_iter().enumerate().map(|(index, mut spec)| {
        spec.provenance.variation = facts::variation(&job.spec, &spec, Some(sweep.field));
        if !base.request_id.is_empty() {
            spec.request_id = format!("{}/{index}", base.request_id);
        }
        spec
    });
    // Converted tasks are submitted once, with the first value, and the other rows share them.
    let mut reruns = Vec::new();
    if let Some(dates) = &dates
        && let Some(first) = specs.next()
    {
        reruns.push(remote.resubmit(&job.id, dates, first)?);
    }
    let others = remote.rerun_all(&reruns.first().unwrap_or(&job).id, specs.collect())?;
    reruns.extend(others);
    let steps = remote.wait_for_all(reruns)?.into_iter().map(|rerun| {
        let why_not = rerun.failure.map_or(rerun.state.to_string(), |it| it.to_string());
        SweepStep { outcome: rerun.result.ok_or(why_not), id: Some(rerun.id), spec: rerun.spec }
    });
    let steps: Vec<_> = steps.collect();
    let mut reference = job.result.map(|result| (job.spec.clone(), result));
    if job.spec.shifts.is_some() != base.shifts.is_some()
        && (counts_working_time(&job.spec) || counts_working_time(&base))
    {
        say(
            "the job's own cost counts other hours, so each change is from the first row with a plan",
        );
        reference = first_result(&steps);
    }
    sweep.print(steps, reference, format, out)
}

fn first_result(steps: &[SweepStep]) -> Option<(Spec, JobResult)> {
    steps.iter().find_map(|step| Some((step.spec.clone(), *step.outcome.as_ref().ok()?)))
}

/// A file has no earlier result, so the `change` column compares with the first value that has a plan.
pub(super) fn file(
    subject: &JobOrFile,
    matches: &ArgMatches,
    format: rows::Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let sweep = Sweep::of(matches, &subject.spec)?;
    sweep.check_order_is_chosen(subject.spec.reorder)?;
    let options = InputOptions {
        needs_sizes: sweep.steps.iter().any(SpecFlags::limits_sizes),
        ..subject.input.clone()
    };
    let Reading { problem, size_unit, .. } =
        read_base_problem(subject.source.as_ref(), &sweep.first_flags(&subject.spec), &options)?;
    let specs = sweep.specs(&problem.spec, &subject.input.notation, size_unit.as_ref())?;
    say_machine_effects(&specs, Some(mean_duration(&problem)));
    let Problem { spec: base, mut tasks, .. } = problem;
    if sweep.field == MACHINES {
        say_first_lack(specs.iter().map(|spec| {
            let mut unknown = UnknownMachines::of(spec);
            unknown.see(machine_names_in(&tasks));
            unknown.warning_for_file()
        }));
    }
    let mut steps = Vec::new();
    for spec in specs {
        // Each step takes the tasks and gives them back. Only a value with more decimal places,
        // such as a setup of 0.5 with whole durations, needs a rescaled copy.
        let needs_copy = spec.decimals != base.decimals;
        let own_tasks = if needs_copy {
            tasks.clone().shifted(base.decimals.shift_to(spec.decimals)?)?
        } else {
            mem::take(&mut tasks)
        };
        let problem = Problem::from_list(spec, own_tasks)?;
        steps.push(SweepStep { outcome: local::outcome(&problem)?, id: None, spec: problem.spec });
        if !needs_copy {
            tasks = problem.tasks;
        }
    }
    let first = first_result(&steps);
    sweep.print(steps, first, format, out)
}
