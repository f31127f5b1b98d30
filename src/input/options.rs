//! The flags that settle how a file is read.

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, ValueEnum, value_parser};
use enum_map::EnumMap;

use crate::problem::{
    Column, Decimal,
    limits::{DEFAULT_MAX_TASKS, MAX_DECIMALS, MAX_TASKS},
};

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Reading the file")]
pub(crate) struct InputOptions {
    #[command(flatten)]
    pub columns: ColumnFlags,
    /// With no late weights, a unit of time late costs this many times the weight [default: 100]
    #[arg(long, value_name = "N", requires = "due_times", conflicts_with = "late_weights", value_parser = factor, allow_negative_numbers = true)]
    pub late_factor: Option<Decimal>,
    /// The worksheet: a name, or a position from 1
    #[arg(long)]
    pub sheet: Option<String>,
    #[command(flatten)]
    pub notation: Notation,
    /// What to do with a row that looks like a total
    #[arg(long, value_name = "ACTION")]
    pub totals_row: Option<TotalsRow>,
    /// What separates the cells: one character, or tab
    #[arg(long, value_name = "CHARACTER", value_parser = delimiter)]
    pub delimiter: Option<u8>,
    /// The kind of text file [default: told from its content]
    #[arg(long, value_name = "KIND")]
    pub input_format: Option<InputFormat>,
    /// Refuse a file with more tasks [default: 100000000]
    #[arg(long, env = "BATCHPLAN_MAX_TASKS", value_name = "N", value_parser = value_parser!(u64).range(1..=MAX_TASKS))]
    pub max_tasks: Option<u64>,
}

/// How a file writes its numbers and text.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Reading the file")]
pub(crate) struct Notation {
    /// What separates a number's decimals
    #[arg(long, value_name = "MARK")]
    pub decimal_mark: Option<Mark>,
    /// Round numbers to this many decimals, halves away from zero
    #[arg(long, value_name = "PLACES", value_parser = value_parser!(u32).range(..=i64::from(MAX_DECIMALS)))]
    pub round: Option<u32>,
    /// What a duration such as 1:30 means
    #[arg(long)]
    pub clock: Option<ClockForm>,
    /// The text's encoding, such as windows-1251
    #[arg(long)]
    pub encoding: Option<String>,
}

impl InputOptions {
    /// What the flag for a task column says.
    pub(super) fn column(&self, role: Column) -> Option<&str> {
        self.columns.0[role].as_deref()
    }

    pub(super) fn task_limit(&self) -> u64 {
        self.max_tasks.unwrap_or(DEFAULT_MAX_TASKS)
    }
}

/// One flag for each task column.
#[derive(Clone, Debug, Default)]
pub(crate) struct ColumnFlags(pub EnumMap<Column, Option<String>>);

impl Args for ColumnFlags {
    fn augment_args(command: Command) -> Command {
        command.args(Column::all().map(|column| {
            Arg::new(column.field())
                .long(column.flag())
                .value_name("COLUMN")
                .help(column.facts().help)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for ColumnFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(EnumMap::from_fn(|column: Column| matches.get_one(column.field()).cloned())))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

#[derive(ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    Point,
    Comma,
}

#[derive(ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClockForm {
    #[value(name = "h:mm")]
    HoursMinutes,
    #[value(name = "m:ss")]
    MinutesSeconds,
}

#[derive(ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TotalsRow {
    Skip,
    Keep,
}

#[derive(ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InputFormat {
    Judge,
    Table,
}

fn factor(text: &str) -> Result<Decimal, String> {
    match text.parse::<Decimal>() {
        Ok(factor) if factor.is_negative() => Err("it must be at least 0".to_owned()),
        parsed => parsed.map_err(|error| error.to_string()),
    }
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        [byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(byte) => Ok(*byte),
        _ => Err("expected tab, or one character such as ;"),
    }
}
