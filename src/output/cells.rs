//! Where a listing's cells go.

use std::io;

use super::value::Value;
use crate::problem::Decimal;

pub(super) trait Cells {
    /// Each is some units with the point moved so many places to the left.
    fn numbers<const N: usize>(&mut self, numbers: [(i64, u32); N]);

    fn text(&mut self, text: &str);

    fn missing(&mut self);

    fn end_row(&mut self) -> io::Result<()>;

    fn number(&mut self, units: i64, places: u32) {
        self.numbers([(units, places)]);
    }

    fn text_or_missing(&mut self, text: Option<String>) {
        match text {
            Some(text) => self.text(&text),
            None => self.missing(),
        }
    }
}

/// Hands each row to a function.
pub(super) struct AsValues<Take> {
    row: Vec<Value>,
    take: Take,
}

impl<Take: FnMut(Vec<Value>) -> io::Result<()>> AsValues<Take> {
    pub fn new(take: Take) -> Self {
        Self { row: Vec::new(), take }
    }
}

impl<Take: FnMut(Vec<Value>) -> io::Result<()>> Cells for AsValues<Take> {
    fn numbers<const N: usize>(&mut self, numbers: [(i64, u32); N]) {
        self.row.extend(numbers.map(|(units, places)| Decimal::new(units, places).into()));
    }

    fn text(&mut self, text: &str) {
        self.row.push(text.into());
    }

    fn missing(&mut self) {
        self.row.push(Value::Missing);
    }

    fn end_row(&mut self) -> io::Result<()> {
        (self.take)(std::mem::take(&mut self.row))
    }
}
