//! An error that is worded for flags already.

/// Marks an error as the fault of the named file or flag.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct BadInput(pub String);
