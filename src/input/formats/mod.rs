//! File formats. Each yields a table or text to split into one, except `judge`, which yields tasks.

pub(super) mod aligned;
pub(super) mod encoding;
pub(super) mod judge;
mod source;
mod workbook;

pub(super) use aligned::Gap;
pub(crate) use source::HEAD_BYTES;
pub(super) use source::{Opener, Source, TextStream, is_workbook_or_packed};
pub(super) use workbook::{SheetChoice, Workbook};
