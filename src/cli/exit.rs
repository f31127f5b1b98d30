//! Errors as the user sees them: one message, and an exit code.

use std::{io, process::ExitCode};

use tonic::Code;

use super::stderr::say;
use crate::{
    client::ClientError,
    flags::{BadInput, in_flags, offer_to_reorder},
    job::{Job, JobFailure},
    problem::Invalid,
    solver::SolveError,
};

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct NoPlan(pub String);

impl NoPlan {
    pub fn of(job: &Job) -> Self {
        let id = &job.id;
        Self(match &job.failure {
            Some(failure) if failure.reason == JobFailure::INFEASIBLE => {
                format!("job {id} failed: {failure}{}", offer_to_reorder(&job.spec))
            }
            Some(failure) => format!("job {id} failed: {failure}"),
            None if job.state.is_final() => format!("job {id} was {}", job.state),
            None => format!("job {id} is still {}; `batchplan watch {id}` waits for it", job.state),
        })
    }
}

pub(super) fn report(error: &anyhow::Error) -> ExitCode {
    // Whoever was reading, such as `head`, has all that they want.
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    let (code, hint) = match error.downcast_ref() {
        Some(ClientError::Unreachable { .. }) => (
            4,
            "If none is running, start one with `batchplan serve`, or name another with --server or BATCHPLAN_SERVER.",
        ),
        Some(ClientError::Refused { code, .. }) => match Code::from(*code) {
            Code::InvalidArgument | Code::AlreadyExists => (2, ""),
            Code::FailedPrecondition => (3, ""),
            Code::Unavailable => (4, ""),
            Code::NotFound => (5, ""),
            Code::Unauthenticated => (1, "Set BATCHPLAN_TOKEN, or give --token-file."),
            _ => (1, ""),
        },
        Some(ClientError::Settings(_) | ClientError::ServerTooOld { .. }) => (2, ""),
        _ if error.is::<BadInput>() || error.is::<Invalid>() => (2, ""),
        _ if error.is::<NoPlan>() || error.is::<SolveError>() => (3, ""),
        _ => (1, ""),
    };
    // A file's fault is worded for flags already, and starts with the file's own name.
    let message = format!("{error:#}");
    let names_fields = !error.is::<BadInput>() && matches!(code, 2 | 3);
    say(format_args!("error: {}", if names_fields { in_flags(&message) } else { message }));
    if !hint.is_empty() {
        say(hint);
    }
    ExitCode::from(code)
}
