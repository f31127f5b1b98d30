//! Renders jobs and plans as tables, CSV, JSON and HTML. It knows no client, store or flag.

pub(crate) mod facts;
mod listing;
mod plan;
mod reordering;
mod report;
pub(crate) mod rows;
mod solved;
mod summary;
pub(crate) mod text;
mod value;

pub(crate) use plan::{PlanView, write_plan};
pub(crate) use report::report;
pub(crate) use solved::{InMemory, Pieces, Solved, Source};
pub(crate) use value::Value;
