//! The error for a misused flag or a faulty file.

/// Makes the command exit with code 2. It holds the whole message or, as context, the file's name.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct BadInput(pub String);
