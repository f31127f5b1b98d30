//! Why an attempt gives no plan, and waiting out the database's outages.

use std::time::Duration;

use crate::job::JobFailure;
use crate::solver::Control;
use crate::store::StoreError;

/// The pause before trying a database that has just failed.
pub(super) const RETRY: Duration = Duration::from_millis(500);

pub(super) enum AttemptError {
    Failed(JobFailure),
    /// The job was cancelled or deleted, its lease was lost, or the server is shutting down.
    Interrupted,
    /// The database is out of service, so the step can be tried again.
    Outage(StoreError),
}

pub(super) type Result<T, E = AttemptError> = std::result::Result<T, E>;

impl AttemptError {
    pub fn internal(message: impl ToString) -> Self {
        Self::Failed(JobFailure::new(JobFailure::INTERNAL, message))
    }

    pub fn if_cancelled(control: &Control) -> Result<(), Self> {
        if control.is_cancelled() { Err(Self::Interrupted) } else { Ok(()) }
    }
}

impl From<StoreError> for AttemptError {
    fn from(error: StoreError) -> Self {
        if error.is_damage() {
            Self::Failed(JobFailure::new(JobFailure::CORRUPT_DATA, error))
        } else if error.is_outage() {
            Self::Outage(error)
        } else if let StoreError::Database(_) = error {
            Self::internal(error)
        } else {
            Self::Interrupted
        }
    }
}

/// Repeats a step for as long as the database is out of service.
pub(super) async fn retry_in_outage<
    T,
    E: Into<AttemptError>,
    Step: Future<Output = Result<T, E>>,
>(
    control: &Control,
    mut step: impl FnMut() -> Step,
) -> Result<T> {
    let mut is_logged = false;
    loop {
        AttemptError::if_cancelled(control)?;
        match step().await.map_err(Into::into) {
            Err(AttemptError::Outage(error)) => {
                if !std::mem::replace(&mut is_logged, true) {
                    tracing::warn!(%error, "job is waiting for the database");
                }
                tokio::time::sleep(RETRY).await;
            }
            outcome => return outcome,
        }
    }
}
