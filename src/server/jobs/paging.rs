//! Page sizes and page tokens.

use twox_hash::XxHash3_64;

use crate::job::{JobFilter, is_id};
use crate::problem::Invalid;
use crate::store::Cursor;

pub(in crate::server) struct ResultPage<T> {
    pub items: Vec<T>,
    /// Empty on the last page.
    pub next_token: String,
}

pub(super) fn page_size(requested: i32, default: usize, limit: usize) -> Result<usize, Invalid> {
    match usize::try_from(requested) {
        Ok(0) => Ok(default),
        Ok(size) => Ok(size.min(limit)),
        Err(_) => Err(Invalid::new("page_size", format!("is {requested}; it must be at least 0"))),
    }
}

/// A token is a position and a checksum of it and its query, so it is refused with any other query.
fn to_token(query: &str, position: &str) -> String {
    let checksum = XxHash3_64::oneshot(format!("{query}\n{position}").as_bytes()) as u32;
    format!("{position}-{checksum:08x}")
}

fn from_token<T>(
    query: &str,
    token: &str,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Result<Option<T>, Invalid> {
    if token.is_empty() {
        return Ok(None);
    }
    let position = token.rsplit_once('-').map(|(position, _)| position);
    let parsed = position.filter(|position| to_token(query, position) == token).and_then(parse);
    parsed.map(Some).ok_or_else(|| {
        Invalid::new("page_token", "is not from an earlier page of the same request")
    })
}

fn query_of(filter: &JobFilter) -> String {
    let JobFilter { states, labels, name_contains, created_from, created_before, id_prefix } =
        filter;
    let states: std::collections::BTreeSet<_> = states.iter().map(|state| state.name()).collect();
    serde_json::json!([states, labels, name_contains, created_from, created_before]).to_string()
        + id_prefix
}

pub(super) fn jobs_token(filter: &JobFilter, cursor: &Cursor) -> String {
    to_token(&query_of(filter), &format!("{}-{}", cursor.created_at, cursor.id))
}

pub(super) fn jobs_cursor(filter: &JobFilter, token: &str) -> Result<Option<Cursor>, Invalid> {
    from_token(&query_of(filter), token, |position| {
        let (created_at, id) = position.split_once('-').filter(|(_, id)| is_id(id))?;
        Some(Cursor { created_at: created_at.parse().ok()?, id: id.to_owned() })
    })
}

pub(super) fn plan_token(job_id: &str, batch: u64) -> String {
    to_token(job_id, &batch.to_string())
}

pub(super) fn plan_position(job_id: &str, token: &str) -> Result<u64, Invalid> {
    Ok(from_token(job_id, token, |position| position.parse().ok())?.unwrap_or(0))
}
