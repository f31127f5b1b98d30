//! Plans a job or a file at several values of one rule.

use std::io::Write;

use clap::{ArgAction, ArgMatches, Command};

use super::{
    args::Subject,
    planning::result_of,
    reading::{read_problem, read_spec},
    remote::Remote,
    stderr::say,
};
use crate::{
    flags::{BadInput, SpecFlags, unit_of},
    input::InputOptions,
    job::JobResult,
    output::{Value, facts, rows},
    problem::{Decimal, Problem, Rule, Spec},
};

/// The flags beside the rules' that take a list, by their ids.
const SETTINGS: [&str; 4] = ["setup", "repeat_setup", "batch_cost", "batch_time"];

pub(super) fn with_lists(command: Command) -> Command {
    let ids = SETTINGS.into_iter().chain(Rule::all().map(Rule::name));
    let command = ids.fold(command, |command, id| {
        command.mut_arg(id, |flag| flag.value_delimiter(',').action(ArgAction::Append))
    });
    command.mut_arg("setup", |flag| flag.allow_hyphen_values(true))
}

/// One field of the spec, and flags that give it each of its values.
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
        let [setup, repeat_setup, batch_cost, batch_time] = SETTINGS;
        let settings = [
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

    /// All of them, so that a value that no tasks could allow is refused before any planning.
    fn specs(&self, base: &Spec) -> anyhow::Result<Vec<Spec>> {
        let specs = self.steps.iter().map(|flags| flags.apply(base, None, unit_of(base)));
        let specs = specs.collect::<Result<_, _>>()?;
        if self.field == "setup_time" && !base.family_setup_times.is_empty() {
            say("families with their own setup time keep it");
        }
        if self.field == "setup_time"
            && (!base.changeovers.is_empty() || base.repeat_setup_time.is_some())
        {
            say("the changeovers and the repeat setup stay as they are");
        }
        Ok(specs)
    }

    fn value(&self, spec: &Spec) -> Value {
        let field = facts::of_spec(spec).into_iter().find(|(name, _)| *name == self.field);
        field.map(|(_, value)| value.shown()).into()
    }

    fn print(
        &self,
        steps: Vec<Step>,
        reference: Option<JobResult>,
        format: rows::Format,
        out: &mut dyn Write,
    ) -> anyhow::Result<()> {
        let record = |Step { spec, id, outcome }: Step| {
            let value = match self.value(&spec) {
                Value::Missing if self.field == "batch_cost" => Value::Cost(Decimal::default()),
                Value::Missing if format == rows::Format::Table => "none".into(),
                value => value,
            };
            let result = outcome.as_ref().ok().copied();
            let change = result
                .zip(reference)
                .and_then(|(new, old)| new.total_cost.checked_sub(old.total_cost));
            let mut fields = vec![(self.field, value)];
            fields.extend(facts::of_result(&spec, result));
            let crowds_a_table = |name| {
                name == "submitted_order_cost" || (name == "finish_time" && spec.calendar.is_some())
            };
            fields.retain(|(name, _)| format != rows::Format::Table || !crowds_a_table(*name));
            fields.insert(2, ("change", change.map(Value::Cost).into()));
            fields.extend([("id", id.into()), ("failure", outcome.err().into())]);
            fields
        };
        Ok(rows::records(format, steps.into_iter().map(record).collect(), out)?)
    }
}

struct Step {
    spec: Spec,
    id: Option<String>,
    outcome: Result<JobResult, String>,
}

pub(super) fn job(
    remote: &Remote,
    subject: &Subject,
    matches: &ArgMatches,
    format: rows::Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let (sweep, job) = (Sweep::of(matches)?, remote.job(&subject.source)?);
    let base = read_spec(&subject.spec, &subject.input.notation, &job.spec)?;
    let specs = sweep.specs(&base)?;
    remote.warn_of_unseen_families(&job.id, &base)?;
    let specs = specs.into_iter().enumerate().map(|(index, mut spec)| {
        spec.provenance.variation = facts::variation(&job.spec, &spec, Some(sweep.field));
        if !base.request_id.is_empty() {
            spec.request_id = format!("{}/{index}", base.request_id);
        }
        spec
    });
    let reruns = remote.rerun_all(&job.id, specs.collect())?;
    let steps = remote.wait_for_all(reruns)?.into_iter().map(|rerun| {
        let why_not =
            || rerun.failure.map_or(rerun.state.to_string(), |failure| failure.to_string());
        Step { outcome: rerun.result.ok_or_else(why_not), id: Some(rerun.id), spec: rerun.spec }
    });
    sweep.print(steps.collect(), job.result, format, out)
}

/// The changes are from the first value that has a plan.
pub(super) fn file(
    subject: &Subject,
    matches: &ArgMatches,
    format: rows::Format,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let sweep = Sweep::of(matches)?;
    let options = InputOptions {
        needs_sizes: sweep.steps.iter().any(SpecFlags::limits_sizes),
        ..subject.input.clone()
    };
    let (base, _) = read_problem(subject.source.as_ref(), &subject.spec, &options)?;
    let steps = sweep.specs(&base.spec)?.into_iter().map(|spec| {
        let tasks = base.tasks.clone().shifted(base.spec.decimals.shift_to(spec.decimals)?)?;
        let problem = Problem::from_list(spec, tasks)?;
        anyhow::Ok(Step { outcome: result_of(&problem), id: None, spec: problem.spec })
    });
    let steps = steps.collect::<Result<Vec<_>, _>>()?;
    let first = steps.iter().find_map(|step| step.outcome.as_ref().ok().copied());
    sweep.print(steps, first, format, out)
}
