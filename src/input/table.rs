//! Turns a table's rows into tasks.

use std::collections::HashMap;

use anyhow::{Context, anyhow, bail, ensure};
use enum_map::EnumMap;

use super::{
    Input, InputOptions,
    cell::Cell,
    collector::{Collector, Task},
    header::Layout,
    options::TotalsRow,
    totals_row::{TOTALS_FLAG, is_total_label},
    values::{self, Stop, Values, Wanted},
};
use crate::problem::{
    Column, Decimal, NumberColumn, TaskList, TextColumn,
    limits::{letters, quoted},
};

const DEFAULT_LATE_FACTOR: i64 = 100;

/// Has `feed` give every row to a [`Table`], as often as it takes to settle how numbers are written.
pub(super) fn read(
    layout: &Layout,
    options: &InputOptions,
    comma_separated: bool,
    mut feed: impl FnMut(&mut Table<'_>) -> Result<(), Stop>,
) -> anyhow::Result<Input> {
    let has = |column| layout.column(Column::Number(column)).is_some();
    ensure!(
        has(NumberColumn::Due) || !has(NumberColumn::LateWeight),
        "--late-weight-column needs --due-column"
    );
    values::settle(&options.notation, comma_separated, |values| {
        let mut table = Table::new(layout, options, values);
        feed(&mut table)?;
        Ok(table.finish()?)
    })
}

pub(super) struct Table<'a> {
    pub layout: &'a Layout,
    options: &'a InputOptions,
    pub values: Values<'a>,
    pub tasks: Collector,
    /// Each task's values for the columns that the file lacks.
    pub defaults: EnumMap<NumberColumn, i64>,
    /// Set if the late weights are so many times the weights.
    pub late_factor: Option<Decimal>,
    /// What to suggest when a column's cell holds something else.
    remedies: EnumMap<NumberColumn, String>,
    skipped_totals: bool,
}

impl<'a> Table<'a> {
    fn new(layout: &'a Layout, options: &'a InputOptions, values: Values<'a>) -> Self {
        let has = |column| layout.column(Column::Number(column)).is_some();
        let late_factor = (has(NumberColumn::Due) && !has(NumberColumn::LateWeight))
            .then(|| options.late_factor.unwrap_or(Decimal::new(DEFAULT_LATE_FACTOR, 0)));
        let is_given = |&column: &NumberColumn| {
            has(column)
                || column.facts().if_absent.is_some()
                || (column == NumberColumn::LateWeight && late_factor.is_some())
        };
        let defaults = EnumMap::from_fn(|column: NumberColumn| {
            let facts = column.facts();
            facts.if_absent.unwrap_or(0) * 10_i64.pow(values.style.decimals.of(facts.unit))
        });
        Self {
            layout,
            options,
            values,
            tasks: Collector::new(
                NumberColumn::all().filter(is_given).collect(),
                options.task_limit(),
            ),
            defaults,
            late_factor,
            remedies: EnumMap::from_fn(|column: NumberColumn| {
                let unit =
                    if column.facts().is_date { " to a number in the durations' unit" } else { "" };
                format!("{unit}, or choose another column with --{}", Column::Number(column).flag())
            }),
            skipped_totals: false,
        }
    }

    /// Takes a row below the header that is not empty.
    pub fn row(&mut self, row: usize, cells: &[Cell<'_>]) -> Result<(), Stop> {
        if self.is_labelled_total(row, cells)? {
            self.skipped_totals = true;
            return Ok(());
        }
        let mut beyond = self.layout.headers.len()..cells.len();
        if let Some(column) = beyond.find(|column| !cells[*column].is_empty()) {
            let cause = "is beyond the header's last column; put quotes round cells that contain \
                         the separator, or give --delimiter";
            return Err(self.layout.refusal(row, column, &cells[column], cause).into());
        }

        let (layout, empty) = (self.layout, Cell::of_text(""));
        let find =
            |role| layout.column(role).map(|column| (column, cells.get(column).unwrap_or(&empty)));
        let mut task = Task { numbers: self.defaults, ..Task::default() };
        let due = find(Column::Number(NumberColumn::Due)).filter(|(_, cell)| !cell.is_empty());
        for role in NumberColumn::all() {
            let factor = self.late_factor.filter(|_| role == NumberColumn::LateWeight);
            let source = match role {
                NumberColumn::LateWeight if due.is_none() => None,
                NumberColumn::LateWeight if factor.is_some() => due,
                _ => find(Column::Number(role))
                    .filter(|(_, cell)| !(role.facts().is_date && cell.is_empty())),
            };
            let Some((column, cell)) = source else { continue };
            let wanted = Wanted {
                noun: role.facts().column.noun,
                unit: role.facts().unit,
                may_be_negative: role.facts().may_be_negative,
                follows_unit: role.facts().is_date,
                remedy: &self.remedies[role],
                refuse: &|cause| layout.refusal(row, column, cell, cause),
            };
            task.numbers[role] = match factor {
                Some(factor) => late_weight(&mut self.values, row, &task, factor, wanted)?,
                None => self.values.read(cell, &wanted)?,
            };
        }
        let mut texts = EnumMap::default();
        for role in TextColumn::all() {
            let Some((column, cell)) = find(Column::Text(role)) else { continue };
            if let Some(cause) = self.fault_in_text(role, cell, &task) {
                return Err(layout.refusal(row, column, cell, &cause).into());
            }
            texts[role] = Some(cell.text());
        }
        let texts = EnumMap::from_fn(|role: TextColumn| texts[role].as_deref());
        Ok(self.tasks.push(row, &Task { numbers: task.numbers, texts })?)
    }

    /// Whether the row is to be left out for its label.
    fn is_labelled_total(&self, row: usize, cells: &[Cell<'_>]) -> anyhow::Result<bool> {
        let label =
            cells.iter().position(|cell| matches!(cell, Cell::Text(text) if is_total_label(text)));
        match (label, self.options.totals_row) {
            (None, _) | (_, Some(TotalsRow::Keep)) => Ok(false),
            (Some(_), Some(TotalsRow::Skip)) => Ok(true),
            (Some(column), None) => {
                let cause = format!("marks a totals row; {TOTALS_FLAG}");
                Err(self.layout.refusal(row, column, &cells[column], &cause))
            }
        }
    }

    fn fault_in_text(&self, role: TextColumn, cell: &Cell<'_>, task: &Task<'_>) -> Option<String> {
        let limit = role.facts().max_bytes;
        if cell.text().len() > limit {
            return Some(format!("is longer than the limit of {limit} bytes"));
        }
        // A totals row has no family, and is dealt with at the end.
        let is_sum = || self.tasks.count() >= 2 && self.is_sum(task, 1);
        (cell.is_empty() && role.facts().groups && !is_sum())
            .then(|| format!("is empty; fill it in, or give --{} none", Column::Text(role).flag()))
    }

    /// Whether the tasks so far add up to `times` times `task`, in each column of the file.
    fn is_sum(&self, task: &Task<'_>, times: i128) -> bool {
        let mut columns = NumberColumn::all()
            .filter(|column| self.layout.column(Column::Number(*column)).is_some())
            .filter(|column| !column.facts().is_date && *column != NumberColumn::LateWeight);
        task.numbers[NumberColumn::Duration] != 0
            && columns
                .all(|column| self.tasks.sum(column) == times * i128::from(task.numbers[column]))
    }

    /// Catches a totals row that has no label, or one in a language that we do not know.
    fn check_last_row(&mut self) -> anyhow::Result<()> {
        let last = self.tasks.last().context("it has a header but no tasks")?;
        // Among very few tasks, one is often the sum of the others by chance.
        let is_unlabelled = last.texts.values().flatten().any(|text| text.is_empty());
        let fewest_above = if is_unlabelled { 2 } else { 3 };
        if self.tasks.count() <= fewest_above || !self.is_sum(&last, 2) {
            return Ok(());
        }
        match self.options.totals_row {
            Some(TotalsRow::Keep) => {}
            Some(TotalsRow::Skip) => {
                self.tasks.drop_last();
                self.skipped_totals = true;
            }
            None => bail!(
                "row {}, {}: {} is the sum of the rows above, so this looks like a totals row; {TOTALS_FLAG}",
                self.tasks.last_row,
                self.layout.describe(self.layout.column(Column::DURATION).unwrap_or(0)),
                Decimal::new(last.numbers[NumberColumn::Duration], self.values.style.decimals.time),
            ),
        }
        Ok(())
    }

    fn finish(mut self) -> anyhow::Result<Input> {
        let assumed = self.values.finish()?;
        self.check_last_row()?;
        let tasks = self.tasks.finish()?;
        let mut notes = self.layout.notes(self.options);
        notes.extend(self.skipped_totals.then(|| "totals rows were left out".to_owned()));
        notes.extend(self.late_factor.filter(|_| self.options.late_factor.is_none()).map(|factor| {
            format!("each unit of time late costs {factor} times the task's weight; --late-factor changes that")
        }));
        notes.extend(assumed);
        let in_seconds = self.values.in_seconds == Some(true);
        notes.extend(in_seconds.then(|| {
            "the durations are times, so they, --setup and all other times are in seconds"
                .to_owned()
        }));
        notes.extend(look_alike_families(&tasks));
        Ok(Input {
            tasks,
            decimals: self.values.style.decimals,
            setup: None,
            in_seconds,
            time_unit: self.layout.time_unit(NumberColumn::Duration),
            notes,
        })
    }
}

fn late_weight(
    values: &mut Values<'_>,
    row: usize,
    task: &Task<'_>,
    factor: Decimal,
    wanted: Wanted<'_>,
) -> Result<i64, Stop> {
    let weight = Decimal::new(task.numbers[NumberColumn::Weight], values.style.decimals.weight);
    let refuse = |cause: &str| {
        anyhow!("row {row}: the weight {weight} times --late-factor {factor} {cause}")
    };
    let product = weight.checked_mul(factor).ok_or_else(|| refuse("is past the limit of 10^18"))?;
    values.scaled(product, &Wanted { refuse: &refuse, ..wanted })
}

/// A note on two families that may be one, typed in two ways.
fn look_alike_families(tasks: &TaskList) -> Option<String> {
    let mut seen = HashMap::new();
    tasks.families().find_map(|family| {
        let first = *seen.entry(letters(family)).or_insert(family);
        (first != family).then(|| {
            format!("{} and {} count as different families", quoted(first), quoted(family))
        })
    })
}
