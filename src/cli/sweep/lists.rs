//! Finds the flag that a sweep varies, and its values.

use clap::{ArgAction, ArgMatches, Command};

use crate::flags::values::{OrNone, shift_end_name};
use crate::flags::{BadInput, CalendarFlags, SpecFlags};
use crate::problem::{Rule, ShiftEnd};

/// The ids of the flags that a sweep can vary, apart from the rules.
const OTHER_LIST_FLAGS: [&str; 5] =
    ["machine_choice", "setup", "repeat_setup", "batch_cost", "batch_time"];
pub(super) const MACHINES: &str = "machines";
pub(super) const SHIFT_END: &str = "shift_end";
pub(super) const HOURS: &str = "working_hours";
pub(super) const CLOSED: &str = "closed_dates";
const ONE_LIST: &str = "a sweep varies one rule; give each of the others a single value";

/// A flag whose values hold commas, so that `|` separates them: its field, and its uses.
type TextFlag = (&'static str, fn(&mut CalendarFlags) -> &mut Vec<String>);

const TEXT_FLAGS: [TextFlag; 4] = [
    (HOURS, |flags| &mut flags.hours),
    (CLOSED, |flags| &mut flags.closed),
    ("extra_shifts", |flags| &mut flags.extra_shift),
    ("downtimes", |flags| &mut flags.down),
];

/// Lets each flag that a sweep can vary take a list, as in `--setup 0,5,10`.
pub(in crate::cli) fn with_lists(command: Command) -> Command {
    let ids = OTHER_LIST_FLAGS.into_iter().chain([SHIFT_END]).chain(Rule::all().map(Rule::name));
    let command = ids.fold(command, |command, id| {
        command.mut_arg(id, |flag| flag.value_delimiter(',').action(ArgAction::Append))
    });
    command.mut_arg("setup", |flag| flag.allow_hyphen_values(true))
}

/// The field of the spec that varies, and for each value, the flags that set the field to it.
pub(super) struct Sweep {
    pub field: &'static str,
    pub steps: Vec<SpecFlags>,
    /// Each value as it was typed, if the flag is one of the calendar's.
    pub texts: Vec<String>,
}

impl Sweep {
    pub fn of(matches: &ArgMatches, flags: &SpecFlags) -> Result<Self, BadInput> {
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
            Sweep { field, steps: steps.collect(), texts: Vec::new() }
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
        let texts = TEXT_FLAGS.into_iter().map(|flag| over_texts(&flags.calendar, flag));
        let texts = texts.collect::<Result<Vec<_>, _>>()?;
        // With no list the last of these is the one shown, so the calendar's flags come first.
        let all = texts.into_iter().chain([over_shift_ends(matches)]).chain(settings).chain(rules);
        let given = all.filter(|sweep| !sweep.steps.is_empty());
        let (mut lists, mut single): (Vec<_>, Vec<_>) =
            given.partition(|sweep| sweep.steps.len() > 1);
        match (lists.pop(), lists.pop()) {
            (Some(_), Some(_)) => Err(BadInput(ONE_LIST.to_owned())),
            (list, _) => list.or(single.pop()).ok_or_else(|| {
                BadInput("give one rule a list of values, as in --setup 0,5,10 or --max-batch-size 300,450,none".to_owned())
            }),
        }
    }

    /// The user's flags, with only the first value of a list that is separated by `|`.
    pub fn first_flags(&self, given: &SpecFlags) -> SpecFlags {
        let mut flags = given.clone();
        if let Some((_, list)) = TEXT_FLAGS.iter().find(|(field, _)| *field == self.field) {
            list(&mut flags.calendar).clone_from(list(&mut self.steps[0].calendar.clone()));
        }
        flags
    }
}

fn over_shift_ends(matches: &ArgMatches) -> Sweep {
    let ends = matches.get_many::<OrNone<ShiftEnd>>(SHIFT_END).into_iter().flatten();
    let mut sweep = Sweep { field: SHIFT_END, steps: Vec::new(), texts: Vec::new() };
    for end in ends {
        let calendar = CalendarFlags { shift_end: Some(*end), ..CalendarFlags::default() };
        sweep.steps.push(SpecFlags { calendar, ..SpecFlags::default() });
        sweep.texts.push(shift_end_name(end.0).to_owned());
    }
    sweep
}

/// One use of the flag may list values, as in `a|b`. Its other uses apply to every row.
fn over_texts(given: &CalendarFlags, (field, list): TextFlag) -> Result<Sweep, BadInput> {
    let uses = list(&mut given.clone()).clone();
    let (listed, fixed): (Vec<_>, Vec<_>) = uses.into_iter().partition(|text| text.contains('|'));
    let rows: Vec<Vec<String>> = match &*listed {
        [] if fixed.is_empty() => Vec::new(),
        [] => vec![fixed],
        [values] => {
            values.split('|').map(|it| [&*fixed, &[it.trim().to_owned()]].concat()).collect()
        }
        _ => return Err(BadInput(ONE_LIST.to_owned())),
    };
    let mut sweep = Sweep { field, steps: Vec::new(), texts: Vec::new() };
    for row in rows {
        let items =
            Vec::from_iter(row.iter().map(String::as_str).filter(|it| !matches!(*it, "" | "none")));
        sweep.texts.push(if items.is_empty() { "none".to_owned() } else { items.join("; ") });
        let mut flags = SpecFlags::default();
        *list(&mut flags.calendar) = row;
        sweep.steps.push(flags);
    }
    Ok(sweep)
}
