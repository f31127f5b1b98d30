//! The totals of a job's tasks, as the JSON in its row's `task_summary` column.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::fence;
use crate::problem::{Column, Decimals, NumberColumn, Release, Totals};

/// The totals in the decimals of the upload. They do not record whether the tasks have names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TaskSummary {
    pub decimals: Decimals,
    pub totals: Totals,
}

#[derive(Serialize, Deserialize)]
struct SummaryJson {
    decimals: Decimals,
    totals: Format1Totals,
    /// The entry in [`Totals::extent`] of each column added after format 1, by its field's name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    later_columns: BTreeMap<String, u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    detail_columns: Option<u32>,
}

/// Release 0.1 needs every one of these fields.
#[derive(Serialize, Deserialize)]
struct Format1Totals {
    count: u64,
    duration: u64,
    weight: u64,
    size: u64,
    first_negative: Option<u64>,
    has_sizes: bool,
    has_families: bool,
    solver_bytes: u64,
}

fn later_columns() -> impl Iterator<Item = Column> {
    Column::all().filter(|column| column.facts().since > Release::V0_1)
}

impl TaskSummary {
    pub(super) fn to_json(self, format: i64) -> String {
        let Self { mut decimals, totals } = self;
        decimals.time += fence::for_decimals(format);
        let extent = |column| match column {
            Column::Number(column) => totals.extent[column],
            Column::Text(_) => 0,
        };
        let later = later_columns().filter(|column| totals.has[*column]);
        let extents = later.map(|column| (column.field().to_owned(), extent(column)));
        let stored = SummaryJson {
            decimals,
            later_columns: extents.collect(),
            detail_columns: Some(totals.detail_columns).filter(|count| *count > 0),
            totals: Format1Totals {
                count: totals.count,
                duration: totals.duration(),
                weight: totals.weight(),
                size: totals.extent[NumberColumn::Size],
                first_negative: totals.first_negative,
                has_sizes: totals.has[Column::Number(NumberColumn::Size)],
                has_families: totals.has_families(),
                solver_bytes: totals.solver_bytes,
            },
        };
        serde_json::to_string(&stored).expect("a summary is plain data")
    }

    pub(super) fn from_json(text: &str, format: i64) -> Option<Self> {
        let SummaryJson { mut decimals, totals: first, later_columns: later, detail_columns } =
            serde_json::from_str(text).ok()?;
        decimals.time = decimals.time.checked_sub(fence::for_decimals(format))?;
        let Format1Totals { count, first_negative, solver_bytes, .. } = first;
        let mut totals = Totals { count, first_negative, solver_bytes, ..Totals::default() };
        totals.detail_columns = detail_columns.unwrap_or(0);
        let first_columns = [
            (Column::DURATION, Some(first.duration)),
            (Column::Number(NumberColumn::Weight), Some(first.weight)),
            (Column::Number(NumberColumn::Size), first.has_sizes.then_some(first.size)),
            (Column::FAMILY, first.has_families.then_some(0)),
        ];
        let later = later_columns().map(|column| (column, later.get(column.field()).copied()));
        for (column, extent) in first_columns.into_iter().chain(later) {
            totals.has[column] = extent.is_some();
            if let Column::Number(column) = column {
                totals.extent[column] = extent.unwrap_or(0);
            }
        }
        Some(Self { decimals, totals })
    }
}
