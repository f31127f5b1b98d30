//! A task list's count and sums, which are kept so that it can be checked without being read.

use enum_map::EnumMap;

use super::limits::MAX_TOTAL;
use super::packed::Packed;
use super::{Column, Decimals, Invalid, NumberColumn};
use crate::message::Phrase;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Totals {
    pub count: u64,
    pub has: EnumMap<Column, bool>,
    /// The sum of each column's absolute values, or for a column of dates the largest of them.
    pub extent: EnumMap<NumberColumn, u64>,
    /// The first task with a negative duration.
    pub first_negative: Option<u64>,
    /// The memory that the columns take without the names, or a bound on it.
    pub solver_bytes: u64,
    /// How many columns of details the tasks have.
    pub detail_columns: u32,
}

impl Totals {
    pub fn duration(&self) -> u64 {
        self.extent[NumberColumn::Duration]
    }

    pub fn weight(&self) -> u64 {
        self.extent[NumberColumn::Weight]
    }

    pub fn has_families(&self) -> bool {
        self.has[Column::FAMILY]
    }

    pub fn has_dates(&self) -> bool {
        NumberColumn::all().any(|column| column.facts().is_date && self.has[Column::Number(column)])
    }

    /// The totals of the same tasks with more decimals.
    pub fn shifted(mut self, shift: Decimals) -> Result<Self, Invalid> {
        for column in NumberColumn::all().filter(|column| self.has[Column::Number(*column)]) {
            let (facts, field) = (column.facts(), column.field());
            let places = shift.of(facts.unit);
            self.extent[column] = self.extent[column].saturating_mul(10_u64.pow(places));
            if self.extent[column] > MAX_TOTAL {
                let absolute = if facts.may_be_negative { "absolute " } else { "" };
                let pass = if facts.is_date { "pass" } else { "add up to more than" };
                let cause = format!(
                    "with {places} more decimals, the {absolute}{field} {pass} the limit of 10^18"
                );
                return Err(Invalid::new(facts.unit.field(), cause));
            }
            if places > 0 {
                self.solver_bytes += 8 * self.count;
            }
        }
        Ok(self)
    }

    /// Adds one column of the next tasks, and refuses a value that is out of its range or passes a
    /// limit. The caller raises `count` once it has added every column.
    pub(super) fn add(&mut self, column: NumberColumn, values: &[i64]) -> Result<(), Invalid> {
        // This loop is vectorised. `bits` is at least the largest value, and huge if any value is
        // negative, so every doubtful column takes the slow path.
        let (sum, bits) = values.iter().fold((0_u64, 0), |(sum, bits), &value| {
            (sum.wrapping_add(value as u64), bits | value as u64)
        });
        if are_small(bits.into(), values.len()) && self.add_sum(column, sum) {
            return Ok(());
        }
        self.add_each(column, values)
    }

    /// [`Self::add`] for a column that is packed already.
    pub(super) fn add_packed(
        &mut self,
        column: NumberColumn,
        values: &Packed,
    ) -> Result<(), Invalid> {
        if values.base >= 0
            && are_small(values.ceiling(), values.len())
            && self.add_sum(column, values.sum(0..values.len()) as u64)
        {
            return Ok(());
        }
        self.add_each(column, &values.unpack())
    }

    /// The fast path. It adds nothing and returns false for dates, or if the sum passes the limit.
    fn add_sum(&mut self, column: NumberColumn, sum: u64) -> bool {
        let fits = !column.facts().is_date && self.extent[column] + sum <= MAX_TOTAL;
        if fits {
            self.extent[column] += sum;
        }
        fits
    }

    /// The slow path, which can name the task at fault.
    fn add_each(&mut self, column: NumberColumn, values: &[i64]) -> Result<(), Invalid> {
        let mut tasks = (self.count..).zip(values);
        let (total, is_date) = (&mut self.extent[column], column.facts().is_date);
        for (task, value) in tasks.clone() {
            let size = value.unsigned_abs();
            *total = if is_date { size.max(*total) } else { size + *total };
            if *total > MAX_TOTAL {
                let effect = format!(", which takes the absolute total to {total}");
                let effect = if is_date { "" } else { &effect };
                let cause =
                    Phrase::task(task) + format!(" has {value}{effect}; the limit is 10^18");
                return Err(Invalid::new(column.field(), cause));
            }
        }
        let Some((task, value)) = tasks.find(|(_, value)| **value < 0) else { return Ok(()) };
        if !column.facts().may_be_negative {
            let cause = Phrase::task(task) + format!(" has {value}; it must be at least 0");
            return Err(Invalid::new(column.field(), cause));
        }
        if column == NumberColumn::Duration {
            self.first_negative.get_or_insert(task);
        }
        Ok(())
    }
}

/// Whether `len` values of at most `ceiling` are sure to add up to no more than the limit.
fn are_small(ceiling: i128, len: usize) -> bool {
    ceiling * len as i128 <= i128::from(MAX_TOTAL)
}
