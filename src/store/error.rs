//! What can go wrong in the store.

use super::database::DatabaseError;
use crate::problem::text::quoted;

pub(crate) type Result<T, E = StoreError> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum StoreError {
    #[error("no job has the id {}", quoted(.0))]
    NotFound(String),
    #[error("this request_id belongs to job {0}, which has other content")]
    RequestIdReused(String),
    #[error("the queue is at its limit of {0} jobs (--max-queued)")]
    QueueFull(u64),
    /// A row or a chunk does not read back as it was written.
    #[error("the stored data is damaged: {0}")]
    Damaged(String),
    /// Another server or call got in the way of a write.
    #[error("the database is unavailable: {0}")]
    Overtaken(&'static str),
    #[error("job {0} was stored by a later release of batchplan; ask an upgraded server")]
    LaterFormat(String),
    #[error(transparent)]
    Database(#[from] DatabaseError),
}

impl StoreError {
    pub(super) const LEASE_LOST: Self =
        Self::Overtaken("this server lost its lease during the write");

    pub(super) fn damaged(job_id: &str, what: impl std::fmt::Display) -> Self {
        Self::Damaged(format!("job {job_id}: {what}"))
    }

    /// Whether the same call may succeed later, once the database has recovered.
    pub fn is_outage(&self) -> bool {
        use DatabaseError::{DiskFull, Unavailable};
        matches!(self, Self::Overtaken(_) | Self::Database(DiskFull(_) | Unavailable(_)))
    }

    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Damaged(_) | Self::Database(DatabaseError::Corrupt(_)))
    }
}
