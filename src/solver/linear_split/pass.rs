//! What one pass over the tasks finds.

use ethnum::I256;

/// The best plan at one price per batch.
#[derive(Debug, PartialEq)]
pub(super) struct Pass {
    /// Includes the price of its batches.
    pub cost: I256,
    pub ends: Vec<u32>,
}
