//! The flags that make or change a spec, in the user's own units.

use std::{collections::BTreeMap, fmt::Display, str::FromStr};

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use enum_map::EnumMap;

use crate::problem::{
    Decimal, Invalid, Rule, Spec, Unit,
    limits::{MAX_DECIMALS, MAX_TOTAL},
};

#[derive(Args, Default)]
#[command(next_help_heading = "The job (none lifts a rule)")]
pub(super) struct SpecFlags {
    /// Time spent before each batch, in the durations' unit
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    pub setup: Option<Decimal>,
    /// One family's own setup time; may be repeated
    #[arg(long, value_name = "FAMILY=TIME", value_parser = key_value::<OrNone<Decimal>>)]
    pub family_setup: Vec<(String, OrNone<Decimal>)>,
    /// Added to the cost once per batch
    #[arg(long, value_name = "COST", allow_negative_numbers = true)]
    pub batch_cost: Option<OrNone<Decimal>>,
    #[command(flatten)]
    pub rules: RuleFlags,
    /// A name for the job
    #[arg(long)]
    pub name: Option<String>,
    /// A label to find the job by; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_value::<String>)]
    pub label: Vec<(String, String)>,
    /// Makes repeating the command safe: the same id gives the same job
    #[arg(long, value_name = "ID")]
    pub request_id: Option<String>,
}

/// A value, or the word `none`.
#[derive(Clone, Copy)]
pub(super) struct OrNone<T>(pub Option<T>);

impl<T: FromStr> FromStr for OrNone<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        (text != "none").then(|| text.parse()).transpose().map(Self)
    }
}

pub(super) fn key_value<T: FromStr<Err: Display>>(text: &str) -> Result<(String, T), String> {
    let (key, value) = text.split_once('=').ok_or("expected a name, then =, then a value")?;
    Ok((key.to_owned(), value.parse().map_err(|error: T::Err| error.to_string())?))
}

/// One flag for each rule.
#[derive(Default)]
pub(super) struct RuleFlags(EnumMap<Rule, Option<OrNone<Decimal>>>);

impl Args for RuleFlags {
    fn augment_args(command: Command) -> Command {
        let count = |text: &str| {
            text.parse()
                .map(|OrNone::<i64>(count)| OrNone(count.map(|count| Decimal::new(count, 0))))
        };
        command.args(Rule::all().map(|rule| {
            let flag = Arg::new(rule.name())
                .long(flag_of(rule))
                .help(rule.facts().help)
                .allow_negative_numbers(true);
            match rule.facts().unit {
                Some(unit) => flag
                    .value_name(format!("{unit:?}").to_uppercase())
                    .value_parser(OrNone::<Decimal>::from_str),
                None => flag.value_name("N").value_parser(count),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for RuleFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(EnumMap::from_fn(|rule: Rule| matches.get_one(rule.name()).copied())))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

fn flag_of(rule: Rule) -> String {
    rule.name().replace('_', "-")
}

impl SpecFlags {
    /// `base` with these flags applied, and with more decimals if they need them.
    pub fn apply(&self, base: &Spec) -> Result<Spec, Invalid> {
        let setup = self.setup.unwrap_or(base.time(base.setup_time));
        let mut setups: BTreeMap<_, _> = base
            .family_setup_times
            .iter()
            .map(|(family, time)| (family, base.time(*time)))
            .collect();
        for (family, OrNone(time)) in &self.family_setup {
            match time {
                Some(time) => setups.insert(family, *time),
                None => setups.remove(family),
            };
        }
        let limits = EnumMap::from_fn(|rule: Rule| match self.rules.0[rule] {
            Some(OrNone(given)) => given,
            None => {
                base.rules.limit(rule).map(|limit| base.decimals.value(limit, rule.facts().unit))
            }
        });

        let mut decimals = base.decimals;
        let times = setups.values().chain([&setup]).map(|time| (Unit::Time, *time));
        let measures = limits.iter().filter_map(|(rule, limit)| rule.facts().unit.zip(*limit));
        for (unit, value) in times.chain(measures) {
            *decimals.of_mut(unit) = decimals.of(unit).max(value.places()).min(MAX_DECIMALS);
        }

        let mut spec = Spec { decimals, ..base.clone() };
        spec.setup_time = scaled("--setup", setup, decimals.time)?;
        spec.family_setup_times.clear();
        for (family, time) in setups {
            spec.family_setup_times
                .insert(family.clone(), scaled("--family-setup", time, decimals.time)?);
        }
        for (rule, limit) in limits {
            *spec.rules.limit_mut(rule) = match (limit, rule.facts().unit) {
                (Some(limit), Some(unit)) => {
                    Some(scaled(&format!("--{}", flag_of(rule)), limit, decimals.of(unit))?)
                }
                (count, _) => count.and_then(|count| count.units_at(0)).map(|count| count as i64),
            };
        }
        if let Some(OrNone(cost)) = self.batch_cost {
            spec.batch_cost = cost.map(|cost| cost.to_string()).unwrap_or_default();
        }
        spec.name = self.name.clone().unwrap_or(spec.name);
        spec.labels.extend(self.label.iter().cloned());
        spec.request_id = self.request_id.clone().unwrap_or_default();
        spec.check().map(|()| spec)
    }
}

fn scaled(flag: &str, value: Decimal, places: u32) -> Result<i64, Invalid> {
    let units =
        value.units_at(places).filter(|units| units.unsigned_abs() <= u128::from(MAX_TOTAL));
    let cause =
        || format!("is {value}; the limits are 9 decimals, and 10^18 with the point removed");
    units.map(|units| units as i64).ok_or_else(|| Invalid::new(flag, cause()))
}
