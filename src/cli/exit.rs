//! Errors as the user sees them: one message, and an exit code.

use std::io;
use std::process::ExitCode;

use tonic::Code;

use super::stderr::say;
use crate::client::ClientError;
use crate::flags::{BadInput, reordering_remedy};
use crate::input::TaskRows;
use crate::job::{Job, JobFailure};
use crate::message::{Message, Phrase};
use crate::problem::Invalid;
use crate::solver::SolveError;

/// Why a job has no plan.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct NoPlan(pub Message);

impl NoPlan {
    pub fn of(job: &Job) -> Self {
        let id = &job.id;
        let mut message = Message::new(match &job.failure {
            Some(failure) => Phrase::from_server_text(&format!("job {id} failed: {failure}")),
            None if job.state.is_final() => format!("job {id} was {}", job.state).into(),
            None => format!("job {id} is still {}; `batchplan watch {id}` waits for it", job.state)
                .into(),
        });
        if job.failure.as_ref().is_some_and(|failure| failure.reason == JobFailure::INFEASIBLE) {
            message.remedies.extend(reordering_remedy(&job.spec));
        }
        Self(message)
    }
}

/// Says in which row of the file each task is, if `error` is about tasks that leave no plan.
pub(super) fn with_rows(mut error: anyhow::Error, rows: &TaskRows) -> anyhow::Error {
    if let Some(NoPlan(message)) = error.downcast_mut() {
        message.cause.tasks_mut().for_each(|task| rows.place(task));
    }
    error
}

/// Prints the error, and returns the exit code for it.
pub(super) fn report(error: &anyhow::Error) -> ExitCode {
    // Whoever was reading, such as `head`, has all that they want.
    if error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) {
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
        _ if error.is::<NoPlan>() || error.is::<SolveError>() => (3, ""),
        _ if error.is::<BadInput>() || error.is::<Invalid>() || error.is::<Message>() => (2, ""),
        _ => (1, ""),
    };
    say(format_args!("error: {}", message_of(error, code)));
    if !hint.is_empty() {
        say(hint);
    }
    ExitCode::from(code)
}

/// The error as a value, which displays with flags in place of the contract's fields.
fn message_of(error: &anyhow::Error, exit_code: u8) -> Message {
    let root = error.root_cause();
    let is_bad_file = error.is::<BadInput>();
    let inner = if let Some(invalid) = root.downcast_ref::<Invalid>().filter(|_| !is_bad_file) {
        invalid.clone().into()
    } else if let Some(failure) = root.downcast_ref::<SolveError>() {
        failure.message()
    } else if root.is::<ClientError>() && matches!(exit_code, 2 | 3) {
        Message::new(Phrase::from_server_text(&root.to_string()))
    } else {
        return Message::of(error);
    };
    inner.in_contexts_of(error)
}
