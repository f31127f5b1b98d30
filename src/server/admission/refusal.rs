//! Why a call is not admitted.

#[derive(Debug, thiserror::Error)]
pub(in crate::server) enum Refusal {
    /// Past a limit that others' work is using up, so a retry may pass.
    #[error("{message}")]
    Busy { limit: &'static str, message: String },
    /// Past a limit that waiting will not lift.
    #[error("{message}")]
    TooLarge { limit: &'static str, message: String },
}

impl Refusal {
    pub(super) fn out_of_memory(what: &str) -> Self {
        let message = format!("the server's memory for {what} is in use (--memory)");
        Self::Busy { limit: "memory", message }
    }
}
