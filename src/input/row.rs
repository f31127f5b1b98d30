//! One row of a table, from text or from a spreadsheet.

use std::fmt;

use super::cell::Cell;

/// How many rows that are not empty are searched for the header.
pub(super) const HEAD_ROWS: usize = 50;
/// As many as a spreadsheet has.
pub(super) const MAX_COLUMNS: usize = 16_384;

static EMPTY: Cell<'static> = Cell::Text(std::borrow::Cow::Borrowed(""));

/// A row with at least one cell that is not empty.
#[derive(Clone, Debug, Default)]
pub(super) struct Row<'a> {
    /// As an editor or a spreadsheet shows it, from 1.
    pub number: usize,
    pub cells: Vec<Cell<'a>>,
    pub marks: Marks,
}

/// What the file says of a row beside its values.
#[derive(Clone, Debug, Default)]
pub(super) struct Marks {
    pub style: RowStyle,
    /// Whether its cells are told apart by counting separators, so that one too many shifts them.
    pub can_shift: bool,
    /// Whether one of its cells is merged over several columns.
    pub spans_columns: bool,
    /// The columns whose cell is part of one that is merged from a row above.
    pub inherited: Vec<usize>,
    pub formulas: Vec<usize>,
    /// The columns whose formula adds up other rows of that column.
    pub sums: Vec<usize>,
    /// If a quote makes it span lines: each line, as a row of its own.
    pub lines: Vec<Row<'static>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct RowStyle {
    pub is_hidden: bool,
    pub is_struck_out: bool,
    /// How deep it is in the spreadsheet's groups of rows.
    pub outline: u8,
    /// The most that one of its texts is indented, by spaces or by its format.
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
    /// The first of those with the most cells filled.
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

    pub fn first_text(&self) -> std::borrow::Cow<'_, str> {
        self.cell(self.filled().next().unwrap_or(0)).text()
    }

    pub fn texts(&self) -> Vec<String> {
        self.cells.iter().map(|cell| cell.text().into_owned()).collect()
    }

    pub fn has_a_number(&self) -> bool {
        self.cells.iter().any(Cell::looks_numeric)
    }

    /// A line drawn across the table, as under a Markdown header. A lone dash is a value.
    pub fn is_rule(&self) -> bool {
        let is_drawn = |c: char| "-=_+*~:|` ".contains(c) || ('\u{2500}'..='\u{257f}').contains(&c);
        let texts = || self.filled().map(|column| self.cells[column].text());
        texts().all(|text| text.chars().all(is_drawn))
            && (texts().any(|text| text.chars().count() >= 2) || texts().count() >= 2)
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

/// Row numbers, given in order, that print as `rows 2, 5-9`.
#[derive(Clone, Debug, Default)]
pub(super) struct RowList {
    runs: Vec<(usize, usize)>,
    more: usize,
}

impl RowList {
    pub fn push(&mut self, number: usize) {
        const MOST_RUNS: usize = 100;
        let is_full = self.runs.len() == MOST_RUNS;
        match self.runs.last_mut() {
            Some((_, last)) if *last + 1 == number => *last = number,
            _ if is_full => self.more += 1,
            _ => self.runs.push((number, number)),
        }
    }

    /// `None` if it has no rows.
    pub fn if_any(&self) -> Option<&Self> {
        (!self.runs.is_empty()).then_some(self)
    }
}

impl FromIterator<usize> for RowList {
    fn from_iter<T: IntoIterator<Item = usize>>(numbers: T) -> Self {
        let mut list = Self::default();
        numbers.into_iter().for_each(|number| list.push(number));
        list
    }
}

impl fmt::Display for RowList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let noun =
            if matches!(*self.runs, [(first, last)] if first == last) { "row" } else { "rows" };
        let runs = self.runs.iter().map(|&(first, last)| {
            if first == last { first.to_string() } else { format!("{first}-{last}") }
        });
        write!(f, "{noun} {}", runs.collect::<Vec<_>>().join(", "))?;
        if self.more > 0 { write!(f, " and {} more", self.more) } else { Ok(()) }
    }
}
