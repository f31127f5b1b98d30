//! Decides which of the rows below the header are tasks.
//!
//! The *survey* is a pass over the whole table before any task is read. It leaves a row out without
//! asking only if the row cannot be a task. A doubtful row is either refused, naming the setting
//! that settles the doubt, or read with a note.

mod checks;
mod depth;
mod figures;
mod misaligned;
mod outline;
mod profile;
mod sums;
mod survey;
mod totals;
mod verdict;

pub(super) use misaligned::{MisalignedRows, SHORT_ROWS, stray_quote, too_many_cells};
pub(super) use survey::{Survey, survey};
