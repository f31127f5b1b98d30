//! Notifications of committed writes, from this server or another.

use serde::{Deserialize, Serialize};

/// A hint to read the database again. Other releases parse its JSON, so that must not change.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::store) enum Change {
    /// A job joined the queue.
    Queued,
    /// This job went back to the queue.
    Requeued(String),
    /// This job started or made progress.
    #[serde(rename = "Moved")]
    Progressed(String),
    /// This job ended, was deleted, or was asked to stop.
    Ended(String),
    /// There are chunks to remove.
    #[serde(rename = "Litter")]
    Garbage,
}

pub(in crate::store) trait ChangeListener: Send + Sync {
    fn announce(&self, changes: &[Change]);

    /// Notifications may have been missed, so anything may have changed.
    fn announce_unknown(&self);
}
