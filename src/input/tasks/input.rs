//! The result of reading a file of tasks.

use super::own_rows::OwnRows;
use super::task_rows::TaskRows;
use crate::input::machines::SizeUnit;
use crate::input::options::DateOrder;
use crate::input::syntax::TimeUnit;
use crate::message::Message;
use crate::problem::{Decimal, Decimals, TaskList};

#[derive(Debug, PartialEq)]
pub(crate) struct Input {
    pub tasks: TaskList,
    pub decimals: Decimals,
    /// Only the judge format has one.
    pub setup: Option<Decimal>,
    /// The durations' unit, if their header or their cells say.
    pub time_unit: Option<TimeUnit>,
    /// The sizes' unit, if their header or their cells say.
    pub size_unit: Option<SizeUnit>,
    /// The table's whole rows, if the options asked for them.
    pub own_rows: Option<OwnRows>,
    pub rows: TaskRows,
    /// The order of day and month, if it was given or the dates showed it.
    pub date_order: Option<DateOrder>,
    /// The flags that read the next export in the same way.
    pub read_with: Vec<String>,
    /// How the file was understood, for the user to check.
    pub notes: Vec<Message>,
}
