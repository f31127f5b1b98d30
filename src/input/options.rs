//! The flags that settle how a file is read.

use clap::{Args, ValueEnum, value_parser};

use crate::problem::limits::{DEFAULT_MAX_TASKS, MAX_DECIMALS, MAX_TASKS};

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Reading the file")]
pub(crate) struct InputOptions {
    /// The durations' column: a header, or a position from 1
    #[arg(long, value_name = "COLUMN")]
    pub duration_column: Option<String>,
    /// The weights' column, or none
    #[arg(long, value_name = "COLUMN")]
    pub weight_column: Option<String>,
    /// The sizes' column, or none
    #[arg(long, value_name = "COLUMN")]
    pub size_column: Option<String>,
    /// The task names' column, or none
    #[arg(long, value_name = "COLUMN")]
    pub name_column: Option<String>,
    /// The families' column, or none
    #[arg(long, value_name = "COLUMN")]
    pub family_column: Option<String>,
    /// The worksheet: a name, or a position from 1
    #[arg(long)]
    pub sheet: Option<String>,
    /// What separates a number's decimals
    #[arg(long, value_name = "MARK")]
    pub decimal_mark: Option<Mark>,
    /// Round numbers to this many decimals, halves away from zero
    #[arg(long, value_name = "PLACES", value_parser = value_parser!(u32).range(..=i64::from(MAX_DECIMALS)))]
    pub round: Option<u32>,
    /// What a duration such as 1:30 means
    #[arg(long)]
    pub clock: Option<ClockForm>,
    /// What to do with a row that looks like a total
    #[arg(long, value_name = "ACTION")]
    pub totals_row: Option<TotalsRow>,
    /// What separates the cells: one character, or tab
    #[arg(long, value_name = "CHARACTER", value_parser = delimiter)]
    pub delimiter: Option<u8>,
    /// The text's encoding, such as windows-1251
    #[arg(long)]
    pub encoding: Option<String>,
    /// The kind of text file [default: told from its content]
    #[arg(long, value_name = "KIND")]
    pub input_format: Option<InputFormat>,
    /// Refuse a file with more tasks [default: 100000000]
    #[arg(long, env = "BATCHPLAN_MAX_TASKS", value_name = "N", value_parser = value_parser!(u64).range(1..=MAX_TASKS))]
    pub max_tasks: Option<u64>,
}

impl InputOptions {
    /// In the order of [`Role::ALL`](super::header::Role::ALL).
    pub(super) fn columns(&self) -> [Option<&str>; 5] {
        [
            &self.duration_column,
            &self.weight_column,
            &self.size_column,
            &self.name_column,
            &self.family_column,
        ]
        .map(Option::as_deref)
    }

    pub(super) fn task_limit(&self) -> u64 {
        self.max_tasks.unwrap_or(DEFAULT_MAX_TASKS)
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

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        [byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(byte) => Ok(*byte),
        _ => Err("expected tab, or one character such as ;"),
    }
}
