//! A sheet, held as its cells in use, whatever the format.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    ops::RangeInclusive,
};

use anyhow::ensure;

use crate::{
    input::{
        cell::{Cell, trimmed},
        number,
        options::ClockForm,
        row::{HEAD_ROWS, MAX_COLUMNS, Row, RowStyle},
        source::too_large,
    },
    problem::Decimal,
};

/// Rows and columns count from 0.
pub(in crate::input) type Place = (u32, u32);

#[derive(Clone, Copy)]
pub(in crate::input) enum Value<Text> {
    Text(Text),
    Number(f64),
    Days(f64),
    Uncalculated,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::input) enum Formula {
    None,
    /// It adds up other rows of its own column.
    Sum,
    Other,
}

#[derive(Clone, Copy)]
struct Stored {
    row: u32,
    column: u16,
    formula: Formula,
    /// A text is a stretch of the sheet's.
    value: Value<(u32, u32)>,
}

#[derive(Clone)]
pub(super) struct Merge {
    pub rows: RangeInclusive<u32>,
    pub columns: RangeInclusive<u32>,
}

/// What is left of the memory for one workbook's cells.
pub(in crate::input) struct Allowance {
    pub limit: u64,
    used: u64,
}

impl Allowance {
    pub fn new(limit: u64) -> Self {
        Self { limit, used: 0 }
    }

    pub fn spend(&mut self, bytes: usize) -> anyhow::Result<()> {
        self.used += bytes as u64;
        ensure!(self.used <= self.limit, too_large("workbook", self.limit));
        Ok(())
    }
}

#[derive(Default)]
pub(in crate::input) struct Sheet {
    pub name: String,
    cells: Vec<Stored>,
    text: String,
    styles: BTreeMap<u32, RowStyle>,
    merges: Vec<Merge>,
    /// By column.
    pub(super) clock_forms: HashMap<u32, ClockForm>,
}

impl Sheet {
    pub fn named(name: String) -> Self {
        Self { name, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    pub fn push(
        &mut self,
        (row, column): Place,
        value: Value<&str>,
        formula: Formula,
        allowance: &mut Allowance,
    ) -> anyhow::Result<()> {
        let value = match value {
            Value::Text(text) if trimmed(text).is_empty() && formula == Formula::None => {
                return Ok(());
            }
            Value::Text(text) => {
                allowance.spend(text.len())?;
                let start = self.text.len();
                reserve_an_eighth(&mut self.text, text.len())?;
                self.text.push_str(text);
                Value::Text((start.try_into()?, self.text.len().try_into()?))
            }
            Value::Number(number) => Value::Number(number),
            Value::Days(days) => Value::Days(days),
            Value::Uncalculated => Value::Uncalculated,
        };
        ensure!(
            (column as usize) < MAX_COLUMNS,
            "row {} has more than {MAX_COLUMNS} columns",
            u64::from(row) + 1
        );
        allowance.spend(size_of::<Stored>())?;
        if self.cells.len() == self.cells.capacity() {
            self.cells.try_reserve_exact(16 + self.cells.len() / 8)?;
        }
        self.cells.push(Stored { row, column: column as u16, formula, value });
        Ok(())
    }

    pub(super) fn style(
        &mut self,
        row: u32,
        style: RowStyle,
        allowance: &mut Allowance,
    ) -> anyhow::Result<()> {
        if style != RowStyle::default() {
            allowance.spend(24)?;
            self.styles.insert(row, style);
        }
        Ok(())
    }

    pub(super) fn merge(
        &mut self,
        first: Place,
        last: Place,
        allowance: &mut Allowance,
    ) -> anyhow::Result<()> {
        if first != last {
            allowance.spend(2 * size_of::<Merge>())?;
            self.merges.push(Merge { rows: first.0..=last.0, columns: first.1..=last.1 });
        }
        Ok(())
    }

    /// `asks_to_calculate` is the mark of a script that stores 0 for each formula.
    pub fn finish(mut self, asks_to_calculate: bool) -> Self {
        self.cells.sort_unstable_by_key(|cell| (cell.row, cell.column));
        self.merges.sort_unstable_by_key(|merge| *merge.rows.start());
        let is_nothing = |cell: &Stored| match cell.value {
            Value::Number(number) | Value::Days(number) => number == 0.0,
            Value::Text((start, end)) => start == end,
            Value::Uncalculated => true,
        };
        let formulas = self.cells.iter().filter(|cell| cell.formula != Formula::None);
        let calculated: HashSet<_> =
            formulas.filter(|cell| !is_nothing(cell)).map(|cell| cell.column).collect();
        let numbers = self
            .cells
            .iter()
            .filter(|cell| !matches!(cell.value, Value::Text(_)) && !is_nothing(cell));
        let mut has_numbers = vec![false; MAX_COLUMNS];
        numbers.for_each(|cell| has_numbers[usize::from(cell.column)] = true);
        for cell in self.cells.iter_mut().filter(|cell| cell.formula != Formula::None) {
            let is_all_nothing = calculated.is_empty() && !has_numbers[usize::from(cell.column)];
            if is_all_nothing || (asks_to_calculate && !calculated.contains(&cell.column)) {
                cell.value = Value::Uncalculated;
            }
        }
        self
    }

    pub fn head(&self, is_wanted: impl Fn(&Row<'_>) -> bool) -> Vec<Row<'static>> {
        self.rows().filter(is_wanted).take(HEAD_ROWS).map(|row| row.to_owned()).collect()
    }

    /// Each has its cells from the first column on. A merged cell shows in every row that it covers.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let (mut coming, mut open) = (self.merges.iter().peekable(), Vec::<&Merge>::new());
        let rows = self.cells.chunk_by(|one, other| one.row == other.row).map(move |stored| {
            let at = stored[0].row;
            let mut row = self.row(stored);
            open.extend(std::iter::from_fn(|| coming.next_if(|merge| *merge.rows.start() <= at)));
            open.retain(|merge| *merge.rows.end() >= at);
            if row.filled().next().is_some() {
                open.iter().for_each(|merge| self.spread(merge, &mut row));
            }
            row
        });
        rows.filter(|row| row.filled().next().is_some())
    }

    fn row(&self, stored: &[Stored]) -> Row<'_> {
        let mut row = Row { number: stored[0].row as usize + 1, ..Row::default() };
        row.marks.style = self.styles.get(&stored[0].row).copied().unwrap_or_default();
        for cell in stored {
            let column = usize::from(cell.column);
            if let Value::Text((start, end)) = cell.value {
                row.marks.style.note_indent_of(&self.text[start as usize..end as usize]);
            }
            row.marks.formulas.extend((cell.formula != Formula::None).then_some(column));
            row.marks.sums.extend((cell.formula == Formula::Sum).then_some(column));
            put(&mut row, column, self.cell(cell));
        }
        row
    }

    fn spread<'a>(&'a self, merge: &Merge, row: &mut Row<'a>) {
        let (top, left) = (*merge.rows.start(), *merge.columns.start());
        let place_of = |cell: &Stored| (cell.row, u32::from(cell.column));
        let Ok(first) = self.cells.binary_search_by_key(&(top, left), place_of) else { return };
        row.marks.spans_columns |= *merge.columns.end() > left;
        if row.cell(left as usize).is_empty() {
            put(row, left as usize, self.cell(&self.cells[first]));
            row.marks.inherited.push(left as usize);
        }
    }

    fn cell(&self, stored: &Stored) -> Cell<'_> {
        match stored.value {
            Value::Text((start, end)) => Cell::of_text(&self.text[start as usize..end as usize]),
            Value::Number(value) => number::from_float(value)
                .map_or_else(|| Cell::Text(value.to_string().into()), Cell::Number),
            // Fractions of a day are good to the millisecond.
            Value::Days(days) => Cell::Seconds(
                Decimal::new((days * 86_400_000.0).round() as i64, 3),
                self.clock_forms.get(&stored.column.into()).copied(),
            ),
            Value::Uncalculated => Cell::Uncalculated,
        }
    }
}

fn reserve_an_eighth(text: &mut String, needed: usize) -> anyhow::Result<()> {
    if text.capacity() - text.len() < needed {
        text.try_reserve_exact(needed + text.len() / 8)?;
    }
    Ok(())
}

fn put<'a>(row: &mut Row<'a>, column: usize, cell: Cell<'a>) {
    if row.cells.len() <= column {
        row.cells.resize(column + 1, Cell::of_text(""));
    }
    row.cells[column] = cell;
}

impl Formula {
    /// From a formula in A1, OpenDocument or R1C1 notation.
    pub(super) fn of(formula: &str, column: u32) -> Self {
        let formula = formula.to_uppercase().replace(['$', '.'], "");
        let adds_up = ["SUM(", "SUBTOTAL(", "AGGREGATE("].iter().any(|name| formula.contains(name));
        let letters = column_letters(column);
        let is_own_range = |(before, after): (&str, &str)| {
            let start =
                before.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix(&letters);
            let starts_here = start.is_some_and(|start| start.ends_with(['(', ',', ';', '[']));
            let ends_here = after
                .strip_prefix(&letters)
                .is_some_and(|end| end.starts_with(|c: char| c.is_ascii_digit()));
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
