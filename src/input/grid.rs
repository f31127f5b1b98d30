//! A table's rows, from text or from a sheet. They can be gone through any number of times.

use super::{InputOptions, row::Row, text::Delimited, workbook::Sheet};

#[derive(Clone, Copy)]
pub(super) enum Grid<'a> {
    Text(Delimited<'a>),
    Sheet(&'a Sheet),
}

impl Grid<'_> {
    /// The rows in which to look for the header.
    pub fn head(self, options: &InputOptions) -> Vec<Row<'static>> {
        let is_wanted = |row: &Row<'_>| !row.is_rule() && !options.skip_rows.has_row(row.number);
        match self {
            Self::Text(text) => text.head(is_wanted),
            Self::Sheet(sheet) => sheet.head(is_wanted),
        }
    }

    pub fn each_row<E: From<anyhow::Error>>(
        self,
        mut visit: impl FnMut(&Row<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        match self {
            Self::Text(text) => text.each_row(visit),
            Self::Sheet(sheet) => sheet.rows().try_for_each(|row| visit(&row)),
        }
    }

    /// All the rows of a table of changeovers.
    pub fn few_rows(self) -> anyhow::Result<Vec<Row<'static>>> {
        /// Well above what would fit a job, with each row counted as some cells more.
        const MOST_CELLS: usize = 3_500_000;
        let (mut rows, mut cells) = (Vec::new(), 0);
        self.each_row(|row| {
            cells += 5 + row.cells.len();
            anyhow::ensure!(
                cells <= MOST_CELLS,
                "by row {}: it has far more changeovers than a job can hold",
                row.number
            );
            rows.push(row.to_owned());
            Ok(())
        })?;
        Ok(rows)
    }

    pub fn is_comma_separated(self) -> bool {
        matches!(self, Self::Text(text) if text.delimiter == b',')
    }
}
