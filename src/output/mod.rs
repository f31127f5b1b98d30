//! Formats jobs and plans as tables, CSV, JSON, HTML and workbooks. It knows no client and no store.

mod batch_details;
mod batch_timing;
mod cells;
mod changes;
mod closures;
mod comparison;
mod digits;
mod encoder;
mod export;
pub(crate) mod facts;
mod lengths;
mod listing;
mod machines;
mod plan;
mod real_clock;
pub(crate) mod report;
pub(crate) mod rows;
mod summary;
mod table;
mod tasks;
pub(crate) mod text;
mod times;
mod value;
mod wall_clock;
mod workbook;

pub(crate) use changes::{ChangeList, write_changes};
pub(crate) use comparison::{differences, write_comparison};
pub(crate) use encoder::BufferWrite;
pub(crate) use export::{write_changeovers, write_machines, write_tasks};
pub(crate) use lengths::finish_change;
pub(crate) use machines::Workloads;
pub(crate) use plan::{PlanView, write_plan};
pub(crate) use value::{Value, label};
pub(crate) use workbook::{MAX_SHEET_TASKS, check_fits_a_sheet, is_our_workbook, workbook};
