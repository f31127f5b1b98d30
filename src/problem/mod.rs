//! Checked tasks, rules, plans and exact costs. Nothing here does any input or output.

mod checks;
mod chunk;
mod chunker;
mod clock;
mod columns;
mod decimal;
pub(crate) mod limits;
mod order;
pub(crate) mod packed;
mod plan;
mod release;
mod rules;
mod spec;
mod totals;
mod units;

pub(crate) use checks::{CostUnit, check_labels};
pub(crate) use chunk::{Chunk, TaskList};
pub(crate) use chunker::Chunker;
pub use clock::Batch;
pub(crate) use clock::{Clock, Filling, Price, Split};
pub use columns::Tasks;
pub(crate) use columns::{Column, NumberColumn, TextColumn, with_task_fields};
pub use decimal::{Decimal, ParseDecimalError};
pub use limits::Invalid;
pub(crate) use order::{GATHERED_TASKS, checked_order, pack_gathered};
pub use plan::{Ending, Plan, Problem};
pub(crate) use release::{Feature, Release};
pub use rules::Rules;
pub(crate) use rules::{Load, Rule, with_rule_fields};
pub use spec::{BatchTime, Search, Spec};
pub(crate) use totals::Totals;
pub use units::Decimals;
pub(crate) use units::Unit;
