//! A table's first rows and its columns' roles, to show even if it cannot be read.

use crate::input::columns::{Layout, Roles, likely_columns};
use crate::input::options::InputOptions;
use crate::input::table::{Cell, Row};
use crate::problem::Column;

const ROWS: usize = 6;
const COLUMNS: usize = 100;

#[derive(Default)]
pub(crate) struct Preview {
    /// Asks the reader to stop, with an error, as soon as it has found the columns.
    pub stops_at_columns: bool,
    /// The names of a workbook's sheets.
    pub sheets: Vec<String>,
    /// Empty strings if there is no header.
    pub headers: Vec<String>,
    /// Each with its number in the file.
    pub rows: Vec<(usize, Vec<String>)>,
    /// The columns in use, and the likely ones for the roles that the user has not set.
    pub columns: Roles,
}

impl Preview {
    /// With no `layout`, the widest row stands in for the header, unless it has numbers.
    pub fn fill(&mut self, head: &[Row<'_>], layout: Option<&Layout>, options: &InputOptions) {
        let last_header_row;
        (self.headers, last_header_row) = match (layout, Row::widest(head)) {
            (Some(layout), _) => (layout.headers.clone(), layout.last_header_row),
            (None, Some(row)) if row.has_a_number() => (vec![String::new(); row.cells.len()], 0),
            (None, Some(row)) => (row.texts(), row.number),
            (None, None) => return,
        };
        self.columns = match layout {
            Some(layout) => layout.with_likely_columns(options),
            None => likely_columns(&self.headers, Column::all(), (0..self.headers.len()).collect()),
        };
        self.headers.truncate(COLUMNS);
        let rows = head.iter().filter(|row| row.number > last_header_row).take(ROWS);
        let cells =
            |row: &Row<'_>| (0..self.headers.len()).map(|column| shown(row.cell(column))).collect();
        self.rows = rows.map(|row| (row.number, cells(row))).collect();
    }

    /// The setting's value that chooses `column`: its header if unambiguous, or else its position.
    pub fn flag_value(&self, column: usize) -> String {
        let header = self.headers.get(column).map_or("", String::as_str);
        let alike =
            self.headers.iter().filter(|other| other.to_lowercase() == header.to_lowercase());
        let is_plain = (1..200).contains(&header.len())
            && header != "none"
            && header.parse::<usize>().is_err()
            && !header.contains(char::is_control);
        if is_plain && alike.count() == 1 { header.to_owned() } else { (column + 1).to_string() }
    }
}

fn shown(cell: &Cell<'_>) -> String {
    match cell {
        Cell::Seconds(seconds, _) => {
            let seconds = seconds.approximate().round() as i64;
            format!("{}:{:02}:{:02}", seconds / 3600, seconds.abs() / 60 % 60, seconds.abs() % 60)
        }
        cell => cell.text().chars().take(60).collect(),
    }
}
