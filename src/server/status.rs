//! The one mapping from errors to gRPC statuses.

use std::time::Duration;

use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::{problem::Invalid, store::StoreError};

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
            StoreError::DiskFull(_) => exhausted("disk", message),
            StoreError::Corrupt(_) => Self::data_loss(message),
            StoreError::Unavailable(_) => Self::unavailable(message),
        }
    }
}

/// A limit that waiting will not lift.
pub(super) fn exhausted(limit: &str, message: String) -> Status {
    let details = ErrorDetails::with_quota_failure_violation(limit, &message);
    Status::with_error_details(Code::ResourceExhausted, message, details)
}

/// A limit that others' work is using up, so a retry may pass.
pub(super) fn busy(limit: &str, message: String) -> Status {
    let mut details = ErrorDetails::with_quota_failure_violation(limit, &message);
    details.set_retry_info(Some(RETRY_AFTER));
    Status::with_error_details(Code::ResourceExhausted, message, details)
}

pub(super) fn shutting_down() -> Status {
    Status::unavailable("the server is shutting down")
}
