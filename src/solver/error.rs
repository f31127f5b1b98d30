//! Why a solve gives no plan.

use crate::problem::limits::quoted;

/// Why [`solve`](crate::solve) returned no plan.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// No plan keeps the rules.
    #[error(transparent)]
    Infeasible(Infeasible),
    /// A search for an order ended with neither a plan nor a proof that there is none.
    #[error(
        "the search found no plan that keeps the rules, and no proof that there is none; give it a longer time limit, or loosen a rule"
    )]
    NoPlanFound,
    /// [`Control::cancel`](crate::Control::cancel) was called.
    #[error("the solve was cancelled")]
    Cancelled,
}

/// Why no plan keeps the rules.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Infeasible {
    pub(super) message: String,
    pub(super) task: Option<usize>,
}

impl Infeasible {
    /// The task that the message is about, if it is about one.
    pub fn task(&self) -> Option<usize> {
        self.task
    }

    /// Adds that task's name, which the solver does not know.
    pub(crate) fn with_task_name(mut self, name: Option<&str>) -> Self {
        if let (Some(task), Some(name)) = (self.task, name) {
            self.message += &format!(" (task {task} is {})", quoted(name));
        }
        self
    }
}
