//! A table's rows, from text or from a sheet. They can be gone through any number of times.

use super::delimited::{Delimited, RowParser};
use super::row::{HEAD_ROWS, Row};
use super::sheet::Sheet;
use crate::input::options::InputOptions;

#[derive(Clone, Copy)]
pub(crate) enum Grid<'a> {
    Text(Delimited<'a>),
    Sheet(&'a Sheet),
}

impl Grid<'_> {
    /// The first rows, in which to look for the header, without drawn lines and skipped rows.
    pub fn head(self, options: &InputOptions) -> Vec<Row<'static>> {
        self.first_rows(|row| row.may_be_header(options))
    }

    /// Stops quietly at a faulty row, which a full pass will report.
    pub fn first_rows(self, is_wanted: impl Fn(&Row<'_>) -> bool) -> Vec<Row<'static>> {
        let mut rows = Vec::new();
        let _: Result<(), Option<anyhow::Error>> = self.each_row(|row| {
            rows.extend(is_wanted(row).then(|| row.to_owned()));
            if rows.len() < HEAD_ROWS { Ok(()) } else { Err(None) }
        });
        rows
    }

    /// Visits each row that is not empty, until `visit` returns an error.
    pub fn each_row<E: From<anyhow::Error>>(
        self,
        mut visit: impl FnMut(&Row<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut rows = match self {
            Self::Sheet(sheet) => return sheet.rows().try_for_each(|row| visit(&row)),
            Self::Text(text) => RowParser::new(text),
        };
        while let Some(row) = rows.next()? {
            if !row.is_empty() {
                visit(&row)?;
            }
        }
        Ok(())
    }

    /// Whether a cell's number is known to be shown as a percentage, as 0.7 is as `70%`.
    pub fn shows_percent(self, row: &Row<'_>, column: usize) -> bool {
        let position = (row.number as u32 - 1, column as u32);
        matches!(self, Self::Sheet(sheet) if sheet.shows_percent(position))
    }

    pub fn is_comma_separated(self) -> bool {
        matches!(self, Self::Text(text) if text.delimiter == b',')
    }
}
