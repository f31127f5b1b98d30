//! What changed between two plans, and why a task is late. It knows no client and no store.

mod alone;
mod changes;
mod floor;
mod overload;
mod roster;
#[cfg(test)]
mod tests;
mod trial;
mod whole_plan;
mod why;

pub(crate) use alone::{Alone, Obstacle};
pub(crate) use changes::{Change, Changes, PlanChanges, changes_between};
pub(crate) use overload::Overload;
pub(crate) use roster::{Attribute, Entry, NoList, Roster};
pub(crate) use trial::{Alternative, MAX_SEARCHED_TASKS, Trial};
pub(crate) use whole_plan::WholePlan;
pub(crate) use why::{Answer, why};
