//! Plans a job or a file at several values of one rule.

use std::collections::BTreeSet;
use std::io::Write;
use std::mem;

use anyhow::ensure;
use clap::{ArgAction, ArgMatches, Command};

use super::local::{self, JobOrFile};
use super::reading::{Reading, read_base_problem, read_machines, read_spec};
use super::remote::Remote;
use super::stderr::say;
use crate::flags::{
    BadInput, MOST_TASKS_FOR_MACHINES, MachineChoice, SpecFlags, Tables, UnknownMachines,
    check_capacity_unit, machine_effects, machine_names_in, mean_duration, rounds_work, unit_of,
};
use crate::input::{InputOptions, Notation, SizeUnit};
use crate::job::JobResult;
use crate::message::{Message, Setting};
use crate::output::{Value, facts, rows};
use crate::problem::{Decimal, Decimals, Problem, Rule, Spec};

/// The ids of the flags that a sweep can vary, apart from the rules.
const OTHER_LIST_FLAGS: [&str; 5] =
    ["machine_choice", "setup", "repeat_setup", "batch_cost", "batch_time"];
const MACHINES: &str = "machines";

/// Lets each flag that a sweep can vary take a list, as in `--setup 0,5,10`.
pub(super) fn with_lists(command: Command) -> Command {
    let ids = OTHER_LIST_FLAGS.into_iter().chain(Rule::all().map(Rule::name));
    let command = ids.fold(command, |command, id| {
        command.mut_arg(id, |flag| flag.value_delimiter(',').action(ArgAction::Append))
    });
    command.mut_arg("setup", |flag| flag.allow_hyphen_values(true))
}

/// The field of the spec that varies, and for each value, the flags that set the field to it.
struct Sweep {
    field: &'static str,
    steps: Vec<SpecFlags>,
}

impl Sweep {
    fn of(matches: &ArgMatches) -> Result<Self, BadInput> {
        fn over<T: Clone + Send + Sync + 'static>(
            matches: &ArgMatches,
            id: &str,
            field: &'static str,
            set: impl Fn(&mut SpecFlags, Option<T>),
        ) -> Sweep {
            let steps = matches.get_many::<T>(id).into_iter().flatten().map(|value| {
                let mut flags = SpecFlags::default();
                set(&mut flags, Some(value.clone()));
                flags
            });
            Sweep { field, steps: steps.collect() }
        }
        let [machines, setup, repeat_setup, batch_cost, batch_time] = OTHER_LIST_FLAGS;
        let settings = [
            over(matches, machines, MACHINES, |flags, value| flags.machines = value),
            over(matches, setup, "setup_time", |flags, value| flags.setup = value),
            over(matches, repeat_setup, "repeat_setup_time", |flags, value| {
                flags.repeat_setup = value
            }),
            over(matches, batch_cost, batch_cost, |flags, value| flags.batch_cost = value),
            over(matches, batch_time, batch_time, |flags, value| flags.batch_time = value),
        ];
        let rules = Rule::all().map(|rule| {
            over(matches, rule.name(), rule.name(), |flags, value| flags.rules.0[rule] = value)
        });
        let given = settings.into_iter().chain(rules).filter(|sweep| !sweep.steps.is_empty());
        let (mut lists, mut single): (Vec<_>, Vec<_>) =
            given.partition(|sweep| sweep.steps.len() > 1);
        match (lists.pop(), lists.pop()) {
            (Some(_), Some(_)) => Err(BadInput("a sweep varies one rule; give each of the others a single value".to_owned())),
            (list, _) => list.or(single.pop()).ok_or_else(|| {
                BadInput("give one rule a list of values, as in --setup 0,5,10 or --max-batch-size 300,450,none".to_owned())
            }),
        }
    }

    /// In a given order the tasks settle their own machines, so another would stand idle.
    fn check_order_is_chosen(&self, reorder: bool) -> anyhow::Result<()> {
        let cause = "other machines can be tried only if the order and the machines are chosen";
        ensure!(
            reorder || self.field != MACHINES || self.steps.len() == 1,
            Message::new(cause).remedy(Setting::Reorder.choose())
        );
        Ok(())
    }

    /// Makes every value's spec first, so that an invalid value is refused before any planning.
    fn specs(
        &self,
        base: &Spec,
        notation: &Notation,
        size_unit: Option<&SizeUnit>,
    ) -> anyhow::Result<Vec<Spec>> {
        // The first value was among the flags that made `base`, and its file may be a pipe.
        let mut specs = vec![Spec { request_id: String::new(), ..base.clone() }];
        for flags in &self.steps[1..] {
            let tables = Tables { machines: read_machines(flags, notation)?, changeovers: None };
            check_capacity_unit(tables.machines.as_ref(), size_unit)?.iter().for_each(say);
            specs.push(flags.apply(base, &tables, unit_of(base))?);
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
        reference: Option<JobResult>,
        format: rows::Format,
        out: &mut dyn Write,
    ) -> anyhow::Result<()> {
        let record = |(SweepStep { spec, id, outcome }, flags): (SweepStep, &SpecFlags)| {
            let field = facts::of_spec(&spec).into_iter().find(|(name, _)| *name == self.field);
            let value = match field.map_or(Value::Missing, |(_, value)| value.shown()) {
                _ if self.field == MACHINES => match &flags.machines {
                    Some(MachineChoice::Table(path)) => path.display().to_string().into(),
                    _ => (spec.machine_count() as u64).into(),
                },
                Value::Missing if self.field == "batch_cost" => Value::Cost(Decimal::default()),
                Value::Missing if format == rows::Format::Table => "none".into(),
                value => value,
            };
            let result = outcome.as_ref().ok().copied();
            let change = result.and_then(|new| new.total_cost.checked_sub(reference?.total_cost));
            let mut fields = vec![(self.field, value)];
            fields.extend(facts::of_result(&spec, result, format == rows::Format::Table));
            fields.insert(2, ("change", facts::cost(change)));
            fields.extend([("id", id.into()), ("failure", outcome.err().into())]);
            fields
        };
        Ok(rows::records(format, steps.into_iter().zip(&self.steps).map(record).collect(), out)?)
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
    let sweep = Sweep::of(matches)?;
    let job = remote.job(&subject.source)?;
    let base = read_spec(&subject.spec, &subject.input.notation, &job.spec)?;
    sweep.check_order_is_chosen(base.reorder)?;
    let specs = sweep.specs(&base, &subject.input.notation, None)?;
    say_machine_effects(&specs, None);
    remote.warn_of_unseen_families(&job.id, &base)?;
    if sweep.field == MACHINES {
        warn_of_unknown_machines(remote, &job.id, &specs)?;
    }
    let specs = specs.into_iter().enumerate().map(|(index, mut spec)| {
        spec.provenance.variation = facts::variation(&job.spec, &spec, Some(sweep.field));
        if !base.request_id.is_empty() {
            spec.request_id = format!("{}/{index}", base.request_id);
        }
        spec
    });
    let reruns = remote.rerun_all(&job.id, specs.collect())?;
    let steps = remote.wait_for_all(reruns)?.into_iter().map(|rerun| {
        let why_not = rerun.failure.map_or(rerun.state.to_string(), |it| it.to_string());
        SweepStep { outcome: rerun.result.ok_or(why_not), id: Some(rerun.id), spec: rerun.spec }
    });
    sweep.print(steps.collect(), job.result, format, out)
}

/// A file has no earlier result, so the `change` column compares with the first value that has a plan.
pub(super) fn file(
    subject: &JobOrFile,
    matches: &ArgMatches,
    format: rows::Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let sweep = Sweep::of(matches)?;
    sweep.check_order_is_chosen(subject.spec.reorder)?;
    let options = InputOptions {
        needs_sizes: sweep.steps.iter().any(SpecFlags::limits_sizes),
        ..subject.input.clone()
    };
    let Reading { problem, size_unit, .. } =
        read_base_problem(subject.source.as_ref(), &subject.spec, &options)?;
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
    let first = steps.iter().find_map(|step| step.outcome.as_ref().ok().copied());
    sweep.print(steps, first, format, out)
}
