//! One row of a table, from text or from a spreadsheet.

use anyhow::bail;

use super::cell::Cell;
use crate::input::options::InputOptions;
use crate::message::{Message, Phrase, Place};

/// The header is searched for in this many non-empty rows, which are called the table's head.
pub(crate) const HEAD_ROWS: usize = 50;
/// The same limit as Excel's.
pub(crate) const MAX_COLUMNS: usize = 16_384;

static EMPTY: Cell<'static> = Cell::Text(std::borrow::Cow::Borrowed(""));

/// A table hands out only those rows that are not empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Row<'a> {
    /// The row's number as an editor or a spreadsheet shows it, from 1.
    pub number: usize,
    pub cells: Vec<Cell<'a>>,
    pub marks: RowMarks,
}

/// What the file says of a row beside its values.
#[derive(Clone, Debug, Default)]
pub(crate) struct RowMarks {
    pub style: RowStyle,
    /// Whether it comes from delimited text, where a stray separator shifts the later cells.
    pub is_delimited: bool,
    /// Whether one of its cells is merged over several columns.
    pub spans_columns: bool,
    /// The columns whose cell is merged with one in a row above, and repeats its value.
    pub inherited: Vec<usize>,
    /// The columns that hold a formula.
    pub formulas: Vec<usize>,
    /// The columns whose formula adds up other rows of that column.
    pub sums: Vec<usize>,
    /// If quotes make the row span lines: its first lines, split as if quotes meant nothing.
    pub lines: Vec<Row<'static>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct RowStyle {
    pub is_hidden: bool,
    pub is_struck_out: bool,
    /// How deeply it is nested in the spreadsheet's groups of rows.
    pub outline: u8,
    /// The largest indent of any of its texts, whether made by spaces or by a format.
    pub indent: u8,
}

impl RowStyle {
    pub fn note_indent_of(&mut self, text: &str) {
        let spaces = text.chars().take_while(|c| c.is_whitespace()).count();
        if spaces > 0 && text.contains(char::is_alphabetic) {
            self.indent = self.indent.max(spaces.try_into().unwrap_or(u8::MAX));
        }
    }
}

impl<'a> Row<'a> {
    /// The first of the rows that have the most cells filled.
    pub fn widest(rows: &[Self]) -> Option<&Self> {
        rows.iter().min_by_key(|row| std::cmp::Reverse(row.filled().count()))
    }

    pub fn cell(&self, column: usize) -> &Cell<'a> {
        self.cells.get(column).unwrap_or(&EMPTY)
    }

    /// The columns that are not empty.
    pub fn filled(&self) -> impl DoubleEndedIterator<Item = usize> + Clone {
        (0..self.cells.len()).filter(|column| !self.cells[*column].is_empty())
    }

    pub fn is_empty(&self) -> bool {
        self.cells.iter().all(Cell::is_empty)
    }

    pub fn first_text(&self) -> std::borrow::Cow<'_, str> {
        self.cell(self.filled().next().unwrap_or(0)).text()
    }

    pub fn texts(&self) -> Vec<String> {
        self.cells.iter().map(|cell| cell.text().into_owned()).collect()
    }

    pub fn has_a_number(&self) -> bool {
        self.cells.iter().any(Cell::looks_numeric)
    }

    /// Whether it is a line such as `---|---` under a Markdown header. A lone dash is a value.
    pub fn is_drawn_line(&self) -> bool {
        let is_drawn = |c: char| "-=_+*~:|` ".contains(c) || ('\u{2500}'..='\u{257f}').contains(&c);
        let texts = || self.filled().map(|column| self.cells[column].text());
        texts().all(|text| text.chars().all(is_drawn))
            && (texts().any(|text| text.chars().count() >= 2) || texts().count() >= 2)
    }

    pub fn may_be_header(&self, options: &InputOptions) -> bool {
        !self.is_drawn_line() && !options.skip_rows.has_row(self.number)
    }

    pub fn is_commented_out(&self) -> bool {
        matches!(self.cell(self.filled().next().unwrap_or(0)), cell @ Cell::Text(text)
            if (text.starts_with('#') && !cell.is_error()) || text.starts_with("//"))
    }

    pub fn to_owned(&self) -> Row<'static> {
        let cells = self.cells.iter().cloned().map(Cell::into_owned).collect();
        Row { number: self.number, cells, marks: self.marks.clone() }
    }
}

/// A message about the row with this number.
pub(crate) fn at_row(number: usize, cause: impl Into<Phrase>) -> Message {
    Message::new(cause).at(Place::Row(number, None))
}

pub(crate) fn check_width(row: usize, width: usize) -> anyhow::Result<()> {
    if width > MAX_COLUMNS {
        bail!(at_row(row, format!("it has more than the limit of {MAX_COLUMNS} columns")));
    }
    Ok(())
}
