//! Word of committed writes, from this server or another.

use serde::{Deserialize, Serialize};

/// A hint to look at the database again. It never carries the data.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::store) enum Change {
    /// A job joined the queue.
    Queued,
    /// This job went back to the queue.
    Requeued(String),
    /// This job started or made progress.
    Moved(String),
    /// This job ended or was deleted.
    Ended(String),
    /// There are chunks to remove.
    Litter,
}

pub(in crate::store) trait Listener: Send + Sync {
    fn announce(&self, changes: &[Change]);

    /// Anything may have changed.
    fn announce_unknown(&self);
}
