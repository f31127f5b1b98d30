//! The settings for reading a file. The comments on those that are flags are their help text.

mod column_words;
pub(crate) mod flag_value;
mod remembered;
mod row_choice;

use bytesize::ByteSize;
use clap::{Args, ValueEnum, value_parser};
pub(crate) use column_words::{ColumnFlags, column_words};
use flag_value::Pairs;
pub(crate) use row_choice::{RowChoice, RowKind};

pub(crate) use super::syntax::{ClockForm, DateOrder, Mark};
use super::timing::Timing;
use crate::message::Setting;
use crate::problem::limits::{DEFAULT_MAX_TASKS, MAX_DECIMALS, MAX_TASKS};
use crate::problem::{Column, Decimal};

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Reading the file")]
pub(crate) struct InputOptions {
    #[command(flatten)]
    pub columns: ColumnFlags,
    /// Keep only this other column for the load sheet, or none; may be repeated [default: all, up to 32 columns and 100,000 rows]
    #[arg(long = "keep-column", value_name = "COLUMN")]
    pub keep_columns: Vec<String>,
    /// With no late weights, a unit of time late costs this many times the weight [default: 100]
    #[arg(long, value_name = "N", requires = "due_times", conflicts_with = "late_weights", value_parser = factor, allow_negative_numbers = true)]
    pub late_factor: Option<Decimal>,
    /// What the words in the weights' column stand for, such as high=3,normal=2,low=1
    #[arg(long, value_name = "WORD=N,...", value_parser = weight_words)]
    pub weight_words: Option<Pairs<Decimal>>,
    /// Take families that differ only in case, spacing or punctuation as one
    #[arg(long)]
    pub merge_families: bool,
    /// The worksheet: a name, or a position from 1
    #[arg(long)]
    pub sheet: Option<String>,
    #[command(flatten)]
    pub notation: Notation,
    /// What to do with rows that look like totals or summaries
    #[arg(long, value_name = "ACTION")]
    pub totals_row: Option<TotalsRow>,
    /// Rows to leave out: numbers such as 4,7-9,20-, or hidden, struck, comments, headings, zeros, negative
    #[arg(long, value_name = "ROWS", default_value = "", hide_default_value = true)]
    pub skip_rows: RowChoice,
    /// Rows that are tasks whatever they look like, by number
    #[arg(long, value_name = "ROWS", default_value = "", hide_default_value = true, value_parser = RowChoice::numbers)]
    pub keep_rows: RowChoice,
    /// What separates the cells: one character, tab, or space for aligned columns
    #[arg(long, value_name = "CHARACTER", value_parser = delimiter)]
    pub delimiter: Option<u8>,
    /// The kind of text file [default: told from its content]
    #[arg(long, value_name = "KIND")]
    pub input_format: Option<InputFormat>,
    /// Refuse a file with more tasks [default: 100000000]
    #[arg(long, env = "BATCHPLAN_MAX_TASKS", value_name = "N", value_parser = value_parser!(u64).range(1..=MAX_TASKS))]
    pub max_tasks: Option<u64>,
    /// Whether a rule needs the sizes. If none does, a faulty size column is left out, not refused.
    #[arg(skip)]
    pub needs_sizes: bool,
    /// The sheet that the machines were read from, if it is in the same workbook.
    #[arg(skip)]
    pub sheet_of_machines: Option<String>,
    /// Whether `batchplan tasks` wrote the table.
    #[arg(skip)]
    pub is_exported: bool,
    #[arg(skip)]
    pub timing: Timing,
    /// If set, up to this many rows are also kept whole, to be copied into an output workbook.
    #[arg(skip)]
    pub own_rows: Option<usize>,
    /// The settings that come from how a job's own file was read, and that nobody has typed now.
    #[arg(skip)]
    pub remembered: Vec<Setting>,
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
    /// Which comes first in a date such as 03/04/2027
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
    /// The text's encoding, such as windows-1251
    #[arg(long)]
    pub encoding: Option<String>,
    /// The most that a packed file, or a workbook's cells, may unpack to [default: 256MiB]
    #[arg(long, value_name = "SIZE")]
    pub max_unpacked: Option<ByteSize>,
}

impl Notation {
    pub(super) fn unpacked_limit(&self) -> u64 {
        self.max_unpacked.map_or(256 << 20, |size| size.as_u64())
    }
}

impl InputOptions {
    /// The user's choice of column for `role`: a header, a position or `none`.
    pub(super) fn column(&self, role: Column) -> Option<&str> {
        self.columns.0[role].as_deref()
    }

    /// For a command that shows no details, and so need not read them.
    pub fn drop_details(&mut self) {
        self.keep_columns = vec!["none".to_owned()];
    }

    pub(super) fn task_limit(&self) -> u64 {
        self.max_tasks.unwrap_or(DEFAULT_MAX_TASKS)
    }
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

pub(crate) fn factor(text: &str) -> Result<Decimal, String> {
    match flag_value::number(text) {
        Ok(factor) if factor.is_negative() => Err("it must be at least 0".to_owned()),
        parsed => parsed,
    }
}

pub(crate) fn weight_words(text: &str) -> Result<Pairs<Decimal>, String> {
    flag_value::pairs(text, factor)
}

pub(crate) fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        [byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(byte) => Ok(*byte),
        _ => Err("expected tab, space, or one character such as ;"),
    }
}
