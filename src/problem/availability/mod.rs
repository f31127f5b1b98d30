//! When a machine can run a batch: shifts, the end of a shift, and downtime.
//!
//! [`shift_table`] answers questions about the shifts, which [`layout`] has put on the job's clock.
//! [`placement`] builds on that to place a batch, and [`pace`] sums it up for the lower bounds.

mod cycle;
mod first_fit;
mod layout;
mod pace;
mod placement;
mod room;
mod shift_table;
#[cfg(test)]
pub(crate) mod slow_clock;
#[cfg(test)]
mod tests;

pub(crate) use pace::Pace;
pub(crate) use placement::{Availability, Placement};
pub(crate) use shift_table::ShiftTable;
