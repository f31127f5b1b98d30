//! What changed between two plans. It knows no client and no store.

mod changes;
mod roster;

pub(crate) use changes::{Change, Changes, PlanChanges, changes_between};
pub(crate) use roster::{Entry, NoList, Roster};
