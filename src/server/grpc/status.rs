//! The one mapping from errors to gRPC statuses.

use std::time::Duration;

use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::problem::Invalid;
use crate::server::admission::Refusal;
use crate::server::jobs::JobsError;
use crate::store::{DatabaseError, StoreError};

const RETRY_AFTER: Duration = Duration::from_secs(1);

impl From<Invalid> for Status {
    fn from(invalid: Invalid) -> Self {
        let details = ErrorDetails::with_bad_request_violation(&invalid.field, &invalid.cause);
        Self::with_error_details(Code::InvalidArgument, invalid.to_string(), details)
    }
}

impl From<StoreError> for Status {
    fn from(error: StoreError) -> Self {
        let message = error.to_string();
        match error {
            StoreError::NotFound(_) => Self::not_found(message),
            StoreError::RequestIdReused(_) => Self::already_exists(message),
            StoreError::QueueFull(_) => busy("max-queued", message),
            StoreError::Database(DatabaseError::DiskFull(_)) => exhausted("disk", message),
            StoreError::Database(DatabaseError::Rejected(_)) => {
                tracing::error!(%error, "a call failed");
                Self::internal(message)
            }
            StoreError::Damaged(_) | StoreError::Database(DatabaseError::Corrupt(_)) => {
                Self::data_loss(message)
            }
            StoreError::LaterFormat(_)
            | StoreError::Overtaken(_)
            | StoreError::Database(DatabaseError::Unavailable(_)) => Self::unavailable(message),
        }
    }
}

impl From<Refusal> for Status {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Busy { limit, message } => busy(limit, message),
            Refusal::TooLarge { limit, message } => exhausted(limit, message),
        }
    }
}

impl From<JobsError> for Status {
    fn from(error: JobsError) -> Self {
        match error {
            JobsError::Invalid(invalid) => invalid.into(),
            JobsError::Store(error) => error.into(),
            JobsError::Refused(refusal) => refusal.into(),
            JobsError::NoPlan(message) => Self::failed_precondition(message),
            JobsError::ShuttingDown => Self::unavailable(error.to_string()),
            JobsError::Internal(message) => Self::internal(message),
        }
    }
}

/// A request that passes the named limit, and would pass it again if it were retried.
fn exhausted(limit: &str, message: String) -> Status {
    let details = ErrorDetails::with_quota_failure_violation(limit, &message);
    Status::with_error_details(Code::ResourceExhausted, message, details)
}

/// A request that may fit later. Its `RetryInfo` is what tells a client to try again.
fn busy(limit: &str, message: String) -> Status {
    let mut details = ErrorDetails::with_quota_failure_violation(limit, &message);
    details.set_retry_info(Some(RETRY_AFTER));
    Status::with_error_details(Code::ResourceExhausted, message, details)
}
