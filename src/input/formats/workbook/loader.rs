//! What the parsers of all the workbook formats share.

use anyhow::ensure;

use crate::input::limits::{CellBudget, MAX_LINE_BYTES};
use crate::input::table::Sheet;

const MOST_SHEETS: usize = 10_000;
pub(super) const CELL_TOO_LONG: &str = "a cell is longer than the limit of 1 MiB";

/// Tells a parser which sheets to read, and collects them.
pub(super) struct SheetLoader<'a> {
    /// The name or position that the user chose. With none, every visible sheet is read.
    pub wanted: Option<&'a str>,
    /// The name of every sheet so far, whether or not it was read.
    pub names: Vec<String>,
    pub sheets: Vec<Sheet>,
    pub budget: CellBudget,
}

impl SheetLoader<'_> {
    /// Records the next sheet's name, and returns an empty sheet to fill if it is to be read.
    pub fn start_sheet(&mut self, name: &str, is_shown: bool) -> Option<Sheet> {
        if self.names.len() == MOST_SHEETS {
            return None;
        }
        self.names.push(name.to_owned());
        let is_wanted = self.wanted.map_or(is_shown, |wanted| {
            wanted.to_lowercase() == name.to_lowercase() || wanted.parse() == Ok(self.names.len())
        });
        is_wanted.then(|| Sheet::new(name, self.budget.clone()))
    }
}

pub(super) fn append_to_cell(cell: &mut String, text: &str) -> anyhow::Result<()> {
    ensure!(cell.len() + text.len() <= MAX_LINE_BYTES, CELL_TOO_LONG);
    cell.push_str(text);
    Ok(())
}

/// The ids of the built-in number formats of Excel that show a percentage.
pub(super) const PERCENT_FORMATS: [u16; 2] = [9, 10];

/// Whether a number format shows 0.7 as 70%. A percent sign in quotes or after a backslash is only
/// text, and does not scale the number.
pub(super) fn is_percent(code: &str) -> bool {
    code.replace("\\%", "").split('"').step_by(2).any(|unquoted| unquoted.contains('%'))
}
