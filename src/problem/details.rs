//! Columns for people, such as the customer. They never change a plan.

use std::collections::HashSet;

use super::Invalid;
use super::limits::{MAX_DETAIL_BYTES, MAX_DETAIL_COLUMNS, MAX_DETAIL_HEADER_BYTES};
use super::text::quoted;

/// One text for each of some consecutive tasks.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DetailColumn {
    /// The same for all of a job's tasks, and in the same place among the columns.
    pub header: String,
    /// One for each task.
    pub values: Vec<String>,
}

impl DetailColumn {
    /// A column with this header and these values.
    pub fn new(header: impl Into<String>, values: Vec<String>) -> Self {
        Self { header: header.into(), values }
    }
}

/// Checks the details of `count` tasks, the first of which is at the position `first`. `headers`
/// are those of the earlier tasks.
pub(super) fn check_details<'a>(
    details: &[DetailColumn],
    headers: impl Iterator<Item = &'a str>,
    first: u64,
    count: usize,
) -> Result<(), Invalid> {
    let refuse = |cause: String| Err(Invalid::new("details", cause));
    if details.len() > MAX_DETAIL_COLUMNS {
        return refuse(format!(
            "there are {} columns; the limit is {MAX_DETAIL_COLUMNS}",
            details.len()
        ));
    }
    let mut seen = HashSet::new();
    for DetailColumn { header, values } in details {
        Invalid::unless_short("details", header, MAX_DETAIL_HEADER_BYTES)?;
        if !seen.insert(header) {
            return refuse(format!("two columns have the header {}", quoted(header)));
        }
        if values.len() != count {
            let (len, header) = (values.len(), quoted(header));
            return refuse(format!(
                "the chunk from task {first} has {count} durations but {len} values under {header}"
            ));
        }
    }
    if first > 0 && count > 0 && !headers.eq(details.iter().map(|column| column.header.as_str())) {
        return refuse(format!("the headers change at task {first}; give the same in every chunk"));
    }
    for row in (0..count).take_while(|_| !details.is_empty()) {
        let bytes: usize = details.iter().map(|column| column.values[row].len()).sum();
        if bytes > MAX_DETAIL_BYTES {
            let task = first + row as u64;
            return refuse(format!(
                "task {task} has {bytes} bytes of them; the limit is {MAX_DETAIL_BYTES}"
            ));
        }
    }
    Ok(())
}
