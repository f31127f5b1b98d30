//! A spreadsheet's sheet in any format. Only the cells in use are stored.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::RangeInclusive;

use super::cell::{Cell, trimmed};
use super::row::{MAX_COLUMNS, Row, RowStyle, check_width};
use crate::input::limits::CellBudget;
use crate::input::syntax::{ClockForm, number};
use crate::problem::Decimal;
use crate::problem::text::quoted;

/// A row and a column, both counted from 0.
pub(crate) type Position = (u32, u32);

#[derive(Clone, Copy)]
pub(crate) enum CellValue<Text> {
    Text(Text),
    Number(f64),
    /// A length of time, which spreadsheets count in days.
    Days(f64),
    Uncalculated,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Formula {
    None,
    /// It adds up other rows of its own column.
    Sum,
    Other,
}

#[derive(Clone, Copy)]
struct StoredCell {
    row: u32,
    column: u16,
    formula: Formula,
    /// A text is stored as its start and end in the sheet's `text`.
    value: CellValue<(u32, u32)>,
}

struct Merge {
    rows: RangeInclusive<u32>,
    columns: RangeInclusive<u32>,
}

#[derive(Default)]
pub(crate) struct Sheet {
    pub name: String,
    cells: Vec<StoredCell>,
    text: String,
    styles: BTreeMap<u32, RowStyle>,
    merges: Vec<Merge>,
    /// The time format of each column that shows its times in two parts.
    pub clock_forms: HashMap<u32, ClockForm>,
    percentages: HashSet<Position>,
    budget: CellBudget,
    /// Whether the file asks to have its formulas calculated when it is next opened.
    pub asks_to_calculate: bool,
}

impl Sheet {
    pub fn new(name: &str, budget: CellBudget) -> Self {
        Self { name: name.to_owned(), budget, ..Self::default() }
    }

    pub fn describe(&self) -> String {
        format!("sheet {}", quoted(&self.name))
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// Adds a cell. Storage grows by an eighth, since doubling could waste half of a memory limit.
    pub fn push(
        &mut self,
        (row, column): Position,
        value: CellValue<&str>,
        formula: Formula,
    ) -> anyhow::Result<()> {
        let value = match value {
            CellValue::Text(text) if trimmed(text).is_empty() && formula == Formula::None => {
                return Ok(());
            }
            CellValue::Text(text) => {
                self.budget.spend(text.len())?;
                let start = self.text.len();
                if self.text.capacity() - start < text.len() {
                    self.text.try_reserve_exact(text.len() + start / 8)?;
                }
                self.text.push_str(text);
                CellValue::Text((start.try_into()?, self.text.len().try_into()?))
            }
            CellValue::Number(number) => CellValue::Number(number),
            CellValue::Days(days) => CellValue::Days(days),
            CellValue::Uncalculated => CellValue::Uncalculated,
        };
        check_width(row as usize + 1, column as usize + 1)?;
        self.budget.spend(size_of::<StoredCell>())?;
        if self.cells.len() == self.cells.capacity() {
            self.cells.try_reserve_exact(16 + self.cells.len() / 8)?;
        }
        self.cells.push(StoredCell { row, column: column as u16, formula, value });
        Ok(())
    }

    pub fn style(&mut self, row: u32, style: RowStyle) -> anyhow::Result<()> {
        if style != RowStyle::default() {
            self.budget.spend(24)?;
            self.styles.insert(row, style);
        }
        Ok(())
    }

    /// Records that a cell shows a percentage. Only a table of machines asks, and that is short.
    pub fn mark_percent(&mut self, position: Position) -> anyhow::Result<()> {
        const MOST_MARKED: usize = 4096;
        if self.percentages.len() < MOST_MARKED && self.percentages.insert(position) {
            self.budget.spend(2 * size_of::<Position>())?;
        }
        Ok(())
    }

    pub fn shows_percent(&self, position: Position) -> bool {
        self.percentages.contains(&position)
    }

    pub fn merge(&mut self, first: Position, last: Position) -> anyhow::Result<()> {
        if first != last {
            self.budget.spend(2 * size_of::<Merge>())?;
            self.merges.push(Merge { rows: first.0..=last.0, columns: first.1..=last.1 });
        }
        Ok(())
    }

    /// Sorts the cells, and marks uncalculated formulas, for which scripts store 0 or nothing.
    pub fn finish(&mut self) {
        self.cells.sort_unstable_by_key(|cell| (cell.row, cell.column));
        self.merges.sort_unstable_by_key(|merge| *merge.rows.start());
        let is_nothing = |cell: &StoredCell| match cell.value {
            CellValue::Number(number) | CellValue::Days(number) => number == 0.0,
            CellValue::Text((start, end)) => start == end,
            CellValue::Uncalculated => true,
        };
        let formulas = self.cells.iter().filter(|cell| cell.formula != Formula::None);
        let calculated: HashSet<_> =
            formulas.filter(|cell| !is_nothing(cell)).map(|cell| cell.column).collect();
        let mut has_numbers = vec![false; MAX_COLUMNS];
        for cell in self.cells.iter().filter(|cell| !matches!(cell.value, CellValue::Text(_))) {
            has_numbers[usize::from(cell.column)] |= !is_nothing(cell);
        }
        for cell in self.cells.iter_mut().filter(|cell| cell.formula != Formula::None) {
            let is_all_nothing = calculated.is_empty() && !has_numbers[usize::from(cell.column)];
            if is_all_nothing || (self.asks_to_calculate && !calculated.contains(&cell.column)) {
                cell.value = CellValue::Uncalculated;
            }
        }
    }

    /// The rows that are not empty. A merged cell's value is repeated in every row that it covers.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let (mut coming, mut open) = (self.merges.iter().peekable(), Vec::<&Merge>::new());
        let rows = self.cells.chunk_by(|one, other| one.row == other.row).map(move |stored| {
            let at = stored[0].row;
            let mut row = self.row(stored);
            open.extend(std::iter::from_fn(|| coming.next_if(|merge| *merge.rows.start() <= at)));
            open.retain(|merge| *merge.rows.end() >= at);
            if !row.is_empty() {
                open.iter().for_each(|merge| self.spread(merge, &mut row));
            }
            row
        });
        rows.filter(|row| !row.is_empty())
    }

    fn row(&self, stored: &[StoredCell]) -> Row<'_> {
        let mut row = Row { number: stored[0].row as usize + 1, ..Row::default() };
        row.marks.style = self.styles.get(&stored[0].row).copied().unwrap_or_default();
        for cell in stored {
            let column = usize::from(cell.column);
            if let CellValue::Text((start, end)) = cell.value {
                row.marks.style.note_indent_of(&self.text[start as usize..end as usize]);
            }
            row.marks.formulas.extend((cell.formula != Formula::None).then_some(column));
            row.marks.sums.extend((cell.formula == Formula::Sum).then_some(column));
            put(&mut row, column, self.cell(cell));
        }
        row
    }

    /// Copies a merged cell's value into `row`, one of the rows that it covers.
    fn spread<'a>(&'a self, merge: &Merge, row: &mut Row<'a>) {
        let (top, left) = (*merge.rows.start(), *merge.columns.start());
        let place_of = |cell: &StoredCell| (cell.row, u32::from(cell.column));
        let Ok(first) = self.cells.binary_search_by_key(&(top, left), place_of) else { return };
        row.marks.spans_columns |= *merge.columns.end() > left;
        if row.cell(left as usize).is_empty() {
            put(row, left as usize, self.cell(&self.cells[first]));
            row.marks.inherited.push(left as usize);
        }
    }

    fn cell(&self, stored: &StoredCell) -> Cell<'_> {
        match stored.value {
            CellValue::Text((start, end)) => {
                Cell::of_text(&self.text[start as usize..end as usize])
            }
            CellValue::Number(value) => number::from_float(value)
                .map_or_else(|| Cell::Text(value.to_string().into()), Cell::Number),
            // A fraction of a day is accurate to about a millisecond.
            CellValue::Days(days) => Cell::Seconds(
                Decimal::new((days * 86_400_000.0).round() as i64, 3),
                self.clock_forms.get(&stored.column.into()).copied(),
            ),
            CellValue::Uncalculated => Cell::Uncalculated,
        }
    }
}

fn put<'a>(row: &mut Row<'a>, column: usize, cell: Cell<'a>) {
    if row.cells.len() <= column {
        row.cells.resize(column + 1, Cell::of_text(""));
    }
    row.cells[column] = cell;
}

impl Formula {
    /// Classifies a formula in `column`, written in A1, OpenDocument or R1C1 notation.
    pub fn of(formula: &str, column: u32) -> Self {
        let formula = formula.to_uppercase().replace(['$', '.'], "");
        let adds_up = ["SUM(", "SUBTOTAL(", "AGGREGATE("].iter().any(|name| formula.contains(name));
        let letters = column_letters(column);
        let is_own_range = |(before, after): (&str, &str)| {
            let start =
                before.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix(&letters);
            let starts_here = start.is_some_and(|start| start.ends_with(['(', ',', ';', '[']));
            let end = after.strip_prefix(&letters).unwrap_or_default();
            let ends_here = end.starts_with(|c: char| c.is_ascii_digit());
            (starts_here && ends_here) || (before.ends_with("]C") && after.starts_with("R["))
        };
        let mut ranges =
            formula.match_indices(':').map(|(at, _)| (&formula[..at], &formula[at + 1..]));
        let is_sum = adds_up && (ranges.any(is_own_range) || formula.starts_with("SUBTOTAL(10"));
        if is_sum { Self::Sum } else { Self::Other }
    }
}

fn column_letters(column: u32) -> String {
    let before = (column / 26).checked_sub(1).map(column_letters).unwrap_or_default();
    format!("{before}{}", char::from(b'A' + (column % 26) as u8))
}
