//! Why an operation on jobs failed. gRPC and the web page each turn this into their own reply.

use crate::problem::Invalid;
use crate::server::admission::Refusal;
use crate::store::StoreError;

pub(in crate::server) type Result<T, E = JobsError> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub(in crate::server) enum JobsError {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("{0}")]
    NoPlan(String),
    #[error("the server is shutting down")]
    ShuttingDown,
    #[error("{0}")]
    Internal(&'static str),
}
