//! The server's background work: solving queued jobs, and upkeep.

mod at_once;
mod attempt;
mod dispatch;
mod error;
mod janitor;
mod load;
mod record;
mod reordered;
mod scheduler;
#[cfg(test)]
mod tests;

pub(crate) use at_once::TinyPlan;
pub(crate) use attempt::Worker;
pub(crate) use dispatch::dispatch;
pub(crate) use janitor::Janitor;
