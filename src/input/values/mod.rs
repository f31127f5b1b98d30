//! Reads a table's cells as exact numbers, and refuses any that could be read in two ways.

mod clock;
mod expected;
mod reader;
mod style;

pub(super) use expected::{Expected, UNCALCULATED};
pub(super) use reader::{ValueReader, read_until_settled};
pub(super) use style::{NumberStyle, PassEnd, PassResult, TableHints};
