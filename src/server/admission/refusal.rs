//! Why a call is not admitted.

#[derive(Debug, thiserror::Error)]
pub(in crate::server) enum Refusal {
    /// Other calls are using up the limit, so a retry may succeed.
    #[error("{message}")]
    Busy { limit: &'static str, message: String },
    /// The call exceeds the limit by itself, so a retry will fail too.
    #[error("{message}")]
    TooLarge { limit: &'static str, message: String },
}

impl Refusal {
    pub(super) fn out_of_memory(what: &str) -> Self {
        let message = format!("the server's memory for {what} is in use (--memory)");
        Self::Busy { limit: "memory", message }
    }
}
