//! The interface through which a listing writes its rows, cell by cell.

use std::io;

use super::value::Value;
use crate::problem::{Decimal, DetailColumn};

/// A column's name in CSV and JSON, and what becomes of it in a terminal's table, which has less room.
#[derive(Clone, Copy)]
pub(super) enum Heading {
    Always(&'static str),
    /// A table leaves it out if the flag is set.
    DroppedIf(&'static str, bool),
    /// A date and time, which a table shows in place of the number in the column named second.
    Replacing(&'static str, &'static str),
}

impl Heading {
    pub fn name(self) -> &'static str {
        let (Self::Always(name) | Self::DroppedIf(name, _) | Self::Replacing(name, _)) = self;
        name
    }
}

/// Each cell comes with its heading, so that a column is defined in one place.
pub(super) trait CellWriter {
    /// Each number is given as its units and its decimal places: 25 and 1 make 2.5.
    fn numbers<const N: usize>(&mut self, cells: [(Heading, i64, u32); N]);

    /// `None` is a missing value.
    fn text(&mut self, heading: Heading, text: Option<&str>);

    /// One task's details, which end its row. Their headers are the user's, so they have no headings.
    fn details(&mut self, columns: &[DetailColumn], row: usize);

    fn end_row(&mut self) -> io::Result<()>;
}

/// Collects a row's headings, and ignores its values.
impl CellWriter for Vec<Heading> {
    fn numbers<const N: usize>(&mut self, cells: [(Heading, i64, u32); N]) {
        self.extend(cells.map(|(heading, ..)| heading));
    }

    fn text(&mut self, heading: Heading, _: Option<&str>) {
        self.push(heading);
    }

    fn details(&mut self, _: &[DetailColumn], _: usize) {}

    fn end_row(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Collects each row as [`Value`]s, and hands it to a function.
pub(super) struct ValueWriter<Take> {
    row: Vec<Value>,
    take: Take,
}

impl<Take: FnMut(Vec<Value>) -> io::Result<()>> ValueWriter<Take> {
    pub fn new(take: Take) -> Self {
        Self { row: Vec::new(), take }
    }
}

impl<Take: FnMut(Vec<Value>) -> io::Result<()>> CellWriter for ValueWriter<Take> {
    fn numbers<const N: usize>(&mut self, cells: [(Heading, i64, u32); N]) {
        self.row.extend(cells.map(|(_, units, places)| Decimal::new(units, places).into()));
    }

    fn text(&mut self, _: Heading, text: Option<&str>) {
        self.row.push(text.into());
    }

    fn details(&mut self, columns: &[DetailColumn], row: usize) {
        self.row.extend(columns.iter().map(|column| column.values[row].as_str().into()));
    }

    fn end_row(&mut self) -> io::Result<()> {
        (self.take)(std::mem::take(&mut self.row))
    }
}
