//! Reads tasks, changeovers and machines from files, whose format is told from their content.
//!
//! Data flows one way through the folders:
//!
//! | folder | job |
//! | --- | --- |
//! | `formats` | unpacks and decodes a file, and parses spreadsheets and the judge format |
//! | `table` | holds the cells and rows, whatever format they came from |
//! | `columns` | finds the header, and which column holds what |
//! | `rows` | decides which rows are tasks, and which are totals, headings or footers |
//! | `values` | reads cells as exact numbers |
//! | `tasks`, `changeovers`, `machines` | run those steps and collect the result |
//!
//! All of them use `options`, the user's settings, and `syntax`, which parses one number or date.
//! `timing` places a date in the job's time.

mod changeovers;
mod columns;
mod formats;
mod limits;
mod machines;
pub(crate) mod options;
mod rows;
mod syntax;
mod table;
mod tasks;
#[cfg(test)]
mod tests;
mod timing;
mod values;

pub(crate) use changeovers::{Changeovers, read_changeovers};
pub(crate) use columns::exported;
pub(crate) use formats::HEAD_BYTES;
pub(crate) use machines::{MachineRow, MachineTable, SizeUnit, read_machines};
pub(crate) use options::{InputOptions, Notation, flag_value};
pub(crate) use syntax::TimeUnit;
pub(crate) use tasks::{
    Input, OwnCell, OwnRows, Preview, TaskRows, on_merges, on_two_spellings, read,
    read_with_preview, starts_like_tasks,
};
pub(crate) use timing::{TimeScale, Timing, WorkingDays};
