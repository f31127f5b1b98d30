//! Catches rows whose cells are not under their headers, because of a stray separator or quote.

use anyhow::bail;

use super::profile::may_be_empty;
use crate::input::columns::Layout;
use crate::input::table::{Row, RowList, at_row};
use crate::message::{Message, Setting};
use crate::problem::{Column, TextColumn};

pub(crate) const SHORT_ROWS: &str = "fewer cells than the header has, taken to lack the last ones";
const QUOTE_IT: &str = "put quotes round cells that contain the separator";

pub(crate) fn stray_quote(row: &Row<'_>) -> Message {
    let cause = "a quote joins it to the lines after it, which look like rows of their own";
    at_row(row.number, cause).remedy("remove the stray quote")
}

pub(crate) fn too_many_cells(row: &Row<'_>, usual: usize) -> Message {
    let count = row.cells.len();
    let cause = format!("it has {count} cells where the others have {usual}");
    at_row(row.number, cause + ", so its columns may be shifted").remedy(QUOTE_IT)
}

pub(crate) struct MisalignedRows<'a> {
    layout: &'a Layout,
    /// The last column that no task may leave empty, and whether it holds numbers.
    last_needed: (usize, bool),
    short_rows: RowList,
    rows_past_the_table: RowList,
}

impl<'a> MisalignedRows<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        let is_needed = |role: &Column| match role {
            Column::Number(column) => !may_be_empty(*column),
            Column::Text(column) => *column == TextColumn::Family,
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

    /// A row that the user keeps by number is refused only for a value beyond the last header.
    pub fn check(&mut self, row: &Row<'_>, is_kept: bool) -> anyhow::Result<()> {
        let (layout, number) = (self.layout, row.number);
        let width = layout.headers.len();
        let beyond = row.filled().find(|column| *column >= width);
        if !row.marks.is_delimited {
            if beyond.is_some() {
                self.rows_past_the_table.push(number);
            }
            return Ok(());
        }
        if let Some(column) = beyond {
            let fault = Message::new("is beyond the header's last column").remedy(QUOTE_IT);
            bail!(layout.refusal(row, column, fault.remedy(Setting::Delimiter.choose())));
        }
        if is_kept {
            return Ok(());
        }
        let is_task = |line: &&Row<'_>| {
            line.cells.len().abs_diff(width) <= 1
                && line.cell(layout.duration_column()).looks_numeric()
        };
        let keep = || Setting::KeepRows.to(number);
        if row.marks.lines.iter().filter(is_task).count() >= 2 {
            bail!(stray_quote(row).remedy(keep() + " if it is one cell"));
        }
        // If the last cell is empty, a stray separator pushes no value past the header. So look for
        // the last needed value in the cells to which it would have moved.
        let (needed, is_number) = self.last_needed;
        let extra = row.cells.len().saturating_sub(layout.usual_width);
        let mut pushed = (needed + 1..=needed + extra).map(|column| row.cell(column));
        let is_pushed = pushed.any(|cell| !cell.is_empty() && (cell.looks_numeric() || !is_number));
        // A list such as `A,B` with no quotes would lose all its machines but the first.
        let machines = layout.column(Column::Text(TextColumn::Machine));
        let splits_a_list = extra > 0 && machines.is_some_and(|it| !row.cell(it + 1).is_empty());
        if is_pushed || splits_a_list {
            let error = too_many_cells(row, layout.usual_width).remedy(Setting::Delimiter.choose());
            bail!(error.remedy(keep() + " to take it as it stands"));
        }
        if row.cells.len() < width {
            self.short_rows.push(number);
        }
        Ok(())
    }

    pub fn notes(&self) -> [Option<Message>; 3] {
        let past = "cells to the right of the header's last column are not used";
        let (width, usual) = (self.layout.headers.len(), self.layout.usual_width);
        let wide = (usual > width && self.last_needed.0 + 1 < width).then(|| {
            Message::new(format!("its rows have {usual} cells and its header {width}"))
                .remedy("check that no number has the separator in it")
        });
        [self.short_rows.note(SHORT_ROWS), self.rows_past_the_table.note(past), wide]
    }
}
