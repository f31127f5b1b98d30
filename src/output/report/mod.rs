//! A plan in HTML: its figures, a load sheet that lists each batch, a timeline and the rules.

mod details;
mod figures;
mod formatter;
mod load_sheet;
mod machines;
mod page;
mod scale;
mod shading;
mod timeline;

pub(crate) use details::detail_bytes;
pub(crate) use figures::definitions;
pub(crate) use formatter::user_text;
pub(crate) use page::{Extent, PageContext, STYLE, WHOLE_TASKS, render, standalone};
