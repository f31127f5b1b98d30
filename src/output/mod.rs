//! Renders jobs and plans as tables, CSV, JSON, HTML and workbooks. It knows no client and no store.

mod cells;
mod comparison;
mod digits;
mod encoder;
mod export;
pub(crate) mod facts;
mod listing;
mod loads;
mod plan;
mod reordering;
pub(crate) mod report;
pub(crate) mod rows;
mod solved;
mod summary;
mod table;
pub(crate) mod text;
mod value;
mod wall_clock;
mod workbook;

pub(crate) use comparison::differences;
pub(crate) use export::{write_changeovers, write_tasks};
pub(crate) use plan::{PlanView, write_plan};
pub(crate) use reordering::SAMPLE_TASKS;
pub(crate) use solved::{InMemory, Pieces, Solved, Source};
pub(crate) use value::{Value, label};
pub(crate) use workbook::{MAX_SHEET_TASKS, check_fits_a_sheet, is_our_workbook, workbook};
