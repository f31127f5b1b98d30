//! Why an operation on jobs is refused, in terms that any front can put in its own.

use crate::{problem::Invalid, store::StoreError};

pub(in crate::server) type Result<T, E = JobsError> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub(in crate::server) enum JobsError {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Store(#[from] StoreError),
    /// Past a limit that others' work is using up, so a retry may pass.
    #[error("{message}")]
    Busy { limit: &'static str, message: String },
    /// Past a limit that waiting will not lift.
    #[error("{message}")]
    TooLarge { limit: &'static str, message: String },
    #[error("{0}")]
    NoPlan(String),
    #[error("the server is shutting down")]
    ShuttingDown,
    #[error("{0}")]
    Internal(&'static str),
}
