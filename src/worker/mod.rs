//! The server's background work: solving queued jobs, and upkeep.

mod at_once;
mod attempt;
mod dispatch;
mod janitor;
mod lanes;
mod load;
mod record;
mod reordered;
mod setback;
#[cfg(test)]
mod tests;

pub(crate) use attempt::Worker;
pub(crate) use dispatch::Workers;
pub(crate) use janitor::Janitor;
