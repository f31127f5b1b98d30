//! Catches rows whose cells are not under their headers: by a stray separator, or a stray quote.

use anyhow::{bail, ensure};

use super::{
    layout::Layout,
    row::{Row, RowList},
};
use crate::problem::{Column, NumberColumn, TextColumn};

const QUOTE_IT: &str = "put quotes round cells that contain the separator, or give --delimiter";

pub(super) struct Shifts<'a> {
    layout: &'a Layout,
    /// The last column that no task may leave empty, and whether it holds numbers.
    last_needed: (usize, bool),
    short_rows: RowList,
    rows_past_the_table: RowList,
}

impl<'a> Shifts<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        let is_needed = |role: &Column| match role {
            Column::Number(column) => {
                !column.facts().is_date && *column != NumberColumn::LateWeight
            }
            Column::Text(column) => *column != TextColumn::Name,
        };
        let needed = Column::all()
            .filter(is_needed)
            .filter_map(|role| Some((layout.column(role)?, matches!(role, Column::Number(_)))));
        Self {
            layout,
            last_needed: needed.max().unwrap_or_default(),
            short_rows: RowList::default(),
            rows_past_the_table: RowList::default(),
        }
    }

    /// A row that `is_kept` is taken as it stands, unless it has a value under no header.
    pub fn check(&mut self, row: &Row<'_>, is_kept: bool) -> anyhow::Result<()> {
        let (layout, number, width) = (self.layout, row.number, self.layout.headers.len());
        let beyond = row.filled().find(|column| *column >= width);
        if !row.marks.can_shift {
            beyond.inspect(|_| self.rows_past_the_table.push(number));
            return Ok(());
        }
        if let Some(column) = beyond {
            let cause = format!("is beyond the header's last column; {QUOTE_IT}");
            bail!(layout.refusal(number, column, row.cell(column), &cause));
        }
        if is_kept {
            return Ok(());
        }
        let is_task = |line: &&Row<'_>| {
            line.cells.len().abs_diff(width) <= 1
                && line.cell(layout.duration_column()).looks_numeric()
        };
        ensure!(
            row.marks.lines.iter().filter(is_task).count() < 2,
            "row {number}: a quote joins it to the lines after it, which look like tasks; remove the stray quote, or give --keep-rows {number} if it is one cell"
        );
        // With an empty last cell, one separator too many pushes nothing past the header.
        let ((needed, is_number), extra) =
            (self.last_needed, row.cells.len().saturating_sub(layout.usual_width));
        let mut pushed = (needed + 1..=needed + extra).map(|column| row.cell(column));
        ensure!(
            !pushed.any(|cell| !cell.is_empty() && (cell.looks_numeric() || !is_number)),
            "row {number} has {} cells where the others have {}, so its columns may be shifted; {QUOTE_IT}; --keep-rows {number} takes it as it stands",
            row.cells.len(),
            layout.usual_width
        );
        if row.cells.len() < width {
            self.short_rows.push(number);
        }
        Ok(())
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let short = self.short_rows.if_any().map(|rows| {
            format!("fewer cells than the header has, taken to lack the last ones: {rows}")
        });
        let past = self.rows_past_the_table.if_any().map(|rows| {
            format!("cells to the right of the header's last column are not used, in {rows}")
        });
        let (width, usual) = (self.layout.headers.len(), self.layout.usual_width);
        let wide = (usual > width && self.last_needed.0 + 1 < width).then(|| {
            format!("its rows have {usual} cells and its header {width}; check that no number has the separator in it")
        });
        [short, past, wide].into_iter().flatten()
    }
}
