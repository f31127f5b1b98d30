//! Reads each row of a table as a task.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use anyhow::{bail, ensure};
use enum_map::EnumMap;

use super::collector::{Task, TaskCollector};
use super::details::DetailCollector;
use super::input::Input;
use super::own_rows::{self, OwnCell, OwnRows};
use super::warnings;
use crate::input::columns::{Layout, exported, is_mass};
use crate::input::machines::SizeUnit;
use crate::input::options::{InputOptions, RowKind};
use crate::input::rows::{MisalignedRows, Survey};
use crate::input::syntax::names;
use crate::input::table::{Cell, Row, RowList, at_row, may_be_label};
use crate::input::values::{Expected, PassResult, UNCALCULATED, ValueReader};
use crate::message::{Message, Phrase, Place, Setting};
use crate::problem::text::letters;
use crate::problem::{Column, Decimal, Edge, NumberColumn, TextColumn, Unit};

const DEFAULT_LATE_FACTOR: i64 = 100;

/// The state of one pass over the rows.
pub(super) struct RowReader<'a> {
    pub layout: &'a Layout,
    survey: Option<&'a Survey>,
    /// The rows still ahead that the survey has left out.
    left_out: &'a [usize],
    options: &'a InputOptions,
    pub values: ValueReader<'a>,
    pub tasks: TaskCollector,
    pub details: DetailCollector,
    /// Each task's values for the columns that the file lacks.
    pub defaults: EnumMap<NumberColumn, i64>,
    /// Set if there are due times but no late weights, which are then the weights times this.
    late_factor: Option<Decimal>,
    remedies: EnumMap<NumberColumn, Vec<Phrase>>,
    misaligned: MisalignedRows<'a>,
    merged_rows: RowList,
    own_rows: Vec<Vec<OwnCell>>,
    /// For merging families: the first spelling of each, by its letters alone.
    spellings: HashMap<String, String>,
    /// Each later spelling, and the first one that replaced it.
    respelled: BTreeMap<String, String>,
}

impl<'a> RowReader<'a> {
    pub fn new(
        layout: &'a Layout,
        survey: Option<&'a Survey>,
        options: &'a InputOptions,
        values: ValueReader<'a>,
    ) -> anyhow::Result<Self> {
        let late_factor = (layout.has(NumberColumn::Due) && !layout.has(NumberColumn::LateWeight))
            .then(|| options.late_factor.unwrap_or(Decimal::new(DEFAULT_LATE_FACTOR, 0)));
        let columns = NumberColumn::all().filter(|&column| {
            layout.has(column)
                || column.facts().if_absent.is_some()
                || (column == NumberColumn::LateWeight && late_factor.is_some())
        });
        let defaults = EnumMap::from_fn(|column: NumberColumn| {
            let facts = column.facts();
            facts.if_absent.unwrap_or(0) * 10_i64.pow(values.style().decimals.of(facts.unit))
        });
        Ok(Self {
            layout,
            survey,
            left_out: survey.map_or(&[], |survey| &survey.left_out),
            options,
            values,
            tasks: TaskCollector::new(columns.collect(), options.task_limit()),
            details: DetailCollector::new(layout, options)?,
            defaults,
            late_factor,
            remedies: EnumMap::from_fn(remedies),
            misaligned: MisalignedRows::new(layout),
            merged_rows: RowList::default(),
            own_rows: Vec::new(),
            spellings: HashMap::new(),
            respelled: BTreeMap::new(),
        })
    }

    /// Whether an option needs work on every row, which rules out the fast path.
    pub fn must_see_every_row(&self) -> bool {
        let mut texts = TextColumn::all().filter_map(|role| self.layout.column(Column::Text(role)));
        self.options.merge_families
            || self.options.weight_words.is_some()
            || self.options.own_rows.is_some()
            || self.late_factor.is_some()
            || (self.options.is_exported && texts.next().is_some())
            || (self.options.is_exported && !self.details.columns.is_empty())
            || self.details.columns.iter().any(|column| self.layout.role_of(*column).is_some())
    }

    /// The number of the next row that is left out, which the fast path must not take as a task.
    pub fn next_left_out(&self) -> usize {
        self.left_out.first().copied().unwrap_or(usize::MAX)
    }

    pub fn row(&mut self, row: &Row<'_>) -> PassResult<()> {
        if row.number == self.next_left_out() {
            self.left_out = &self.left_out[1..];
            return Ok(());
        }
        if row.number <= self.layout.last_header_row {
            return Ok(());
        }
        let is_label = |cell: &Cell<'_>| matches!(cell, Cell::Text(it) if may_be_label(it));
        if self.survey.is_none() && (row.cells.iter().any(is_label) || row.is_commented_out()) {
            return Err(at_row(row.number, "it needs a survey").into());
        }
        self.misaligned.check(row, self.options.keep_rows.has_row(row.number))?;
        if row.marks.inherited.iter().any(|column| self.layout.role_of(*column).is_some()) {
            self.merged_rows.push(row.number);
        }
        let numbers = self.numbers(row)?;
        if self.options.own_rows.is_some_and(|most| self.own_rows.len() < most) {
            self.own_rows.push(own_rows::cells(row, self.layout, self.values.style()));
        }
        let mut texts = EnumMap::default();
        for role in TextColumn::all() {
            texts[role] = self.text(row, role)?;
        }
        let texts = EnumMap::from_fn(|role: TextColumn| texts[role].as_deref());
        self.details.push_row(row).map_err(anyhow::Error::from)?;
        Ok(self.tasks.push(row.number, &Task { numbers, texts })?)
    }

    fn numbers(&mut self, row: &Row<'_>) -> PassResult<EnumMap<NumberColumn, i64>> {
        let (layout, options) = (self.layout, self.options);
        let mut numbers = self.defaults;
        let find = |role| layout.column(Column::Number(role));
        let due = find(NumberColumn::Due).filter(|column| !row.cell(*column).is_empty());
        for role in NumberColumn::all() {
            let facts = role.facts();
            let factor = self.late_factor.filter(|_| role == NumberColumn::LateWeight);
            let source = match role {
                NumberColumn::LateWeight if due.is_none() || factor.is_some() => due,
                _ => find(role).filter(|column| !(facts.is_date && row.cell(*column).is_empty())),
            };
            let Some(column) = source else { continue };
            let words = options.weight_words.as_ref().filter(|_| facts.unit == Unit::Weight);
            let edge = if role == NumberColumn::Due { Edge::Finish } else { Edge::Start };
            let expected = Expected {
                noun: facts.column.noun,
                unit: facts.unit,
                may_be_negative: facts.may_be_negative,
                dates: facts.is_date.then_some((&options.timing, edge)),
                words: words.map_or(&[], |words| &words.0),
                remedies: &self.remedies[role],
                locate: &|fault| layout.refusal(row, column, fault),
            };
            let weight = numbers[NumberColumn::Weight];
            numbers[role] = match factor {
                Some(factor) => {
                    late_weight(&mut self.values, row.number, weight, factor, expected)?
                }
                None => self.values.read(row.cell(column), &expected)?,
            };
        }
        Ok(numbers)
    }

    fn text<'r>(
        &mut self,
        row: &'r Row<'_>,
        role: TextColumn,
    ) -> anyhow::Result<Option<Cow<'r, str>>> {
        let Some(column) = self.layout.column(Column::Text(role)) else { return Ok(None) };
        let cell = row.cell(column);
        let refuse = |cause: &str| self.layout.refusal(row, column, Message::new(cause));
        let text = cell.text();
        let text = if self.options.is_exported { exported::read(&text).into() } else { text };
        let limit = role.facts().max_bytes;
        ensure!(text.len() <= limit, refuse(&format!("is longer than the limit of {limit} bytes")));
        if !role.facts().groups {
            return Ok(Some(text));
        }
        ensure!(!matches!(cell, Cell::Uncalculated), refuse(UNCALCULATED));
        if role == TextColumn::Machine {
            if self.options.is_exported {
                return Ok(Some(text));
            }
            ensure!(!cell.is_error(), refuse("is a spreadsheet's error").remedy("correct it"));
            return Ok(Some(names::machine_list(&text).into_owned().into()));
        }
        if cell.is_empty() {
            let leave_out = Column::Text(role).setting().to("none");
            bail!(refuse("is empty").remedy("fill it in").remedy(leave_out));
        }
        if !self.options.merge_families {
            return Ok(Some(text));
        }
        let first = self.spellings.entry(letters(&text)).or_insert_with(|| text.to_string());
        if *first != text {
            self.respelled.entry(text.into_owned()).or_insert_with(|| first.clone());
        }
        Ok(Some(first.clone().into()))
    }

    pub fn finish(mut self) -> anyhow::Result<Input> {
        let (layout, options) = (self.layout, self.options);
        let assumed = self.values.finish()?;
        let (tasks, rows, negative_rows) = self.tasks.finish()?;
        let surveyed = self.survey.map_or(&[][..], |survey| &survey.notes);
        if tasks.totals.count == 0 {
            let cause = Phrase::from("it has a header but no tasks");
            bail!(Message::new(
                surveyed.iter().fold(cause, |all, note| all + "; " + note.phrase())
            ));
        }
        let tasks = self.details.join(tasks, layout)?;
        let decimals = self.values.style().decimals;
        let time_unit = self.values.time_unit();
        let headers = layout.headers.clone();
        let own_rows = options.own_rows.map(|_| OwnRows { headers, rows: self.own_rows });
        let size = Column::Number(NumberColumn::Size);
        let in_cells = self.values.units_named.get(size.facts().noun);
        let size_unit = layout.header(size).and_then(|header| SizeUnit::of(header, in_cells));
        let mut input = Input {
            tasks,
            decimals,
            setup: None,
            time_unit,
            size_unit,
            own_rows,
            rows,
            date_order: self.values.style().date_order,
            read_with: Vec::new(),
            notes: Vec::new(),
        };

        let weight = Column::Number(NumberColumn::Weight);
        let weight_unit = self.values.units_named.get(weight.facts().noun);
        let weighs_mass = layout.header(weight).is_some_and(is_mass)
            || weight_unit.is_some_and(|unit| is_mass(&format!("in {unit}")));
        let has_clock_times = self.values.has_clock_times();
        let mut notes = layout.notes(options, weighs_mass, &self.details.columns);
        notes.extend(self.details.notes);
        notes.extend_from_slice(surveyed);
        notes.extend(self.misaligned.notes().into_iter().flatten());
        if let Some(rows) = self.merged_rows.if_any() {
            let note = format!("a merged cell counts for each of its rows, so also for {rows}");
            notes.push(Message::new(note));
        }
        let negative = "with a negative duration, as when end minus start crosses midnight";
        notes.extend(negative_rows.note_doubt(negative, RowKind::Negative.name()));
        if options.late_factor.is_none() {
            notes.extend(self.late_factor.map(warnings::on_default_late_factor));
        }
        notes.extend(assumed);
        notes.extend(has_clock_times.then(warnings::on_seconds));
        notes.extend(warnings::on_look_alikes(&input.tasks));
        notes.extend(warnings::on_merges(&self.respelled));
        if weighs_mass && options.column(weight).is_none() {
            notes.extend(warnings::on_mass(layout));
        }
        notes.extend(warnings::on_time_of_day(&input, layout, has_clock_times));
        input.notes = notes;
        Ok(input)
    }
}

/// What to suggest for a cell of this column that holds no number, besides correcting the cell.
fn remedies(column: NumberColumn) -> Vec<Phrase> {
    let another = Phrase::from("choose another column with ") + Column::Number(column).setting();
    let skip = Phrase::from("leave the row out with ") + Setting::SkipRows;
    let words = Setting::WeightWords.to("high=3,low=1") + " or the like to number the words";
    match column {
        NumberColumn::Duration => vec![another, skip + " and its number or headings"],
        NumberColumn::Weight | NumberColumn::LateWeight => {
            vec![words, another + " (or none)", skip]
        }
        NumberColumn::Size => vec![another + " (or none)"],
        NumberColumn::Release | NumberColumn::Due => vec![another],
    }
}

fn late_weight(
    values: &mut ValueReader<'_>,
    row: usize,
    weight: i64,
    factor: Decimal,
    expected: Expected<'_>,
) -> PassResult<i64> {
    let weight = Decimal::new(weight, values.style().decimals.weight);
    let locate = |fault: Message| {
        let product = Phrase::from(format!("the weight {weight} times ")) + Setting::LateFactor;
        let cause = product + format!(" {factor} ") + fault.cause;
        Message { cause, ..fault }.at(Place::Row(row, None))
    };
    let expected = Expected { locate: &locate, ..expected };
    let product = weight.checked_mul(factor);
    values.scaled(product.ok_or_else(|| expected.refuse("is past the limit of 10^18"))?, &expected)
}
