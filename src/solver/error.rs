//! Why a solve gives no plan.

use crate::message::{Fields, Message, Phrase, Setting};
use crate::problem::text::quoted;

const NO_PLAN_FOUND: &str =
    "the search found no plan that keeps the rules, and no proof that there is none";

/// Why [`solve`](crate::solve) returned no plan.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// No plan keeps the rules.
    #[error(transparent)]
    Infeasible(Infeasible),
    /// A search for an order ended with neither a plan nor a proof that there is none.
    #[error("{NO_PLAN_FOUND}; give it a longer time limit, or loosen a rule")]
    NoPlanFound,
    /// [`Control::cancel`](crate::Control::cancel) was called.
    #[error("the solve was cancelled")]
    Cancelled,
}

impl SolveError {
    /// The error with its settings still as values, for a front end to put into its own words.
    pub(crate) fn message(&self) -> Message {
        match self {
            Self::Infeasible(infeasible) => Message::new(infeasible.cause.clone()),
            Self::NoPlanFound => Message::new(NO_PLAN_FOUND)
                .remedy(Setting::TimeLimit.choose() + " to search for longer")
                .remedy("loosen a rule"),
            Self::Cancelled => Message::new(self.to_string()),
        }
    }
}

/// Why no plan keeps the rules.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .cause.in_words(&Fields))]
pub struct Infeasible {
    pub(super) cause: Phrase,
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
            self.cause = self.cause.ending_with_name(task as u64, &quoted(name));
        }
        self
    }
}
