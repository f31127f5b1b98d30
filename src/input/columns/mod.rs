//! Finds a table's header and its columns. A column's *role* is the task column that it supplies,
//! such as the durations.

mod advice;
pub(crate) mod exported;
mod headers;
mod layout;
pub(super) mod separators;
mod start;

pub(super) use advice::{Roles, likely_columns};
pub(super) use headers::{columns_named, header_key, header_unit, header_words, is_mass};
pub(super) use layout::{ABOVE_THE_HEADER, Layout};
pub(super) use start::{TableStart, choose_a_table, duration_header, skip_or_keep};
