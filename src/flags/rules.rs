//! One flag for each rule.

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use enum_map::EnumMap;

use super::values::{self, OrNone};
use crate::input::flag_value::Amount;
use crate::problem::Rule;

#[derive(Clone, Default)]
pub(crate) struct RuleFlags(pub EnumMap<Rule, Option<OrNone<Amount>>>);

fn flag(rule: Rule) -> Arg {
    let (value_name, help) = match rule {
        Rule::MinBatchTasks => ("N", "Fewest tasks in a batch"),
        Rule::MaxBatchTasks => ("N", "Most tasks in a batch"),
        Rule::MaxBatchSize => ("SIZE", "Most that a batch's sizes may add up to"),
        Rule::MaxBatchDuration => ("TIME", "Longest a batch may take, setup included"),
        Rule::MaxBatches => ("N", "Most batches in the plan"),
    };
    Arg::new(rule.name())
        .long(rule.setting().flag())
        .value_name(value_name)
        .help(help)
        .allow_negative_numbers(true)
        .value_parser(move |text: &str| values::limit(rule, text))
}

impl Args for RuleFlags {
    fn augment_args(command: Command) -> Command {
        command.args(Rule::all().map(flag))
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
