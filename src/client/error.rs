//! What a call can fail with.

use std::error::Error;

use tonic::{Code, Status};
use tonic_types::StatusExt;

use crate::problem::Invalid;

/// Why a [`Client`](super::Client) call failed, after any retries.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClientError {
    /// The address or the credentials cannot be used.
    #[error("{0}")]
    Settings(String),
    /// No connection could be made or kept.
    #[error("cannot reach a server at {url}: {cause}")]
    #[non_exhaustive]
    Unreachable {
        /// The server's address.
        url: String,
        /// The underlying error.
        cause: String,
    },
    /// The server answered with an error.
    #[error("{message}")]
    #[non_exhaustive]
    Refused {
        /// The gRPC status code.
        code: i32,
        /// The server's explanation.
        message: String,
    },
    /// The job uses something that the server would ignore, so it was not sent.
    #[error("the server is version {version}, and would ignore {}; upgrade it to {needed} or later", fields.join(", "))]
    #[non_exhaustive]
    ServerTooOld {
        /// The server's version.
        version: String,
        /// The earliest version that would do.
        needed: String,
        /// What it would ignore, as the wire contract names it.
        fields: Vec<String>,
    },
    /// The input, or the server's reply, breaks the contract.
    #[error(transparent)]
    Invalid(#[from] Invalid),
}

impl ClientError {
    pub(super) fn from_status(url: &str, status: &Status) -> Self {
        match status.source() {
            Some(source) => Self::Unreachable { url: url.to_owned(), cause: root_cause(source) },
            None => {
                Self::Refused { code: status.code().into(), message: status.message().to_owned() }
            }
        }
    }
}

pub(super) fn root_cause(error: &dyn Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}

/// Whether the same call may well succeed later. A status has a source only if the connection failed.
pub(super) fn is_passing(status: &Status) -> bool {
    status.source().is_some()
        || status.code() == Code::Unavailable
        || status.get_details_retry_info().is_some()
}
