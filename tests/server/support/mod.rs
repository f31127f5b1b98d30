//! A real server on port 0, its database, and calls to it.

mod calls;
mod database;
mod http;
mod link;
mod process;

use std::time::{Duration, Instant};

pub use calls::*;
pub use database::*;
pub use http::*;
pub use link::*;
pub use process::*;

#[allow(clippy::large_enum_variant)]
pub mod v1 {
    tonic::include_proto!("batchplan.v1");
}

/// Polls a condition. The deadline only turns a hang into a failure.
pub async fn until(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !holds().await {
        assert!(Instant::now() < deadline, "timed out waiting until {what}");
        tokio::time::sleep(Duration::from_millis(3)).await;
    }
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

#[track_caller]
pub fn assert_refused<T>(
    outcome: Result<T, tonic::Status>,
    code: tonic::Code,
    part: &str,
) -> tonic::Status {
    let status = outcome.err().unwrap_or_else(|| panic!("expected {code:?}: {part}"));
    assert_eq!(status.code(), code, "{status}");
    assert_contains(status.message(), part);
    status
}

/// Joins the lines that a terminal wraps, and checks that each fits one.
pub fn unwrapped(table: &str) -> String {
    assert!(table.lines().all(|line| line.len() <= 80), "{table}");
    table.split_whitespace().collect::<Vec<_>>().join(" ")
}

pub fn parsed(text: &str) -> serde_json::Value {
    serde_json::from_str(text).unwrap()
}
