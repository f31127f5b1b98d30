//! Parses one number, date or unit as people write it, with no knowledge of files or tables.

pub(super) mod date;
pub(super) mod digits;
pub(super) mod names;
pub(super) mod number;
mod quantity;
mod time_unit;

pub(crate) use date::{DateOrder, Moment};
pub(crate) use number::{ClockForm, Mark};
pub(super) use quantity::{Quantity, split_quantity};
pub(crate) use time_unit::TimeUnit;
