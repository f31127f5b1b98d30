//! Turns a table's rows into tasks.

use std::{
    borrow::Cow,
    collections::{BTreeMap, HashMap},
};

use anyhow::{anyhow, ensure};
use enum_map::EnumMap;

use super::{
    Input, InputOptions, OwnCell, OwnRows, Preview, TimeUnit,
    cell::Cell,
    collector::{Collector, Task},
    exported,
    grid::Grid,
    layout::{Layout, is_mass},
    own_rows, remarks,
    row::{Row, RowList},
    shifts::Shifts,
    survey::{Survey, may_be_label, survey},
    values::{self, Context, Stop, UNCALCULATED, Values, Wanted},
};
use crate::message::Message;
use crate::problem::{Column, Decimal, Edge, NumberColumn, TextColumn, Unit, limits::letters};

const DEFAULT_LATE_FACTOR: i64 = 100;
/// Longer text is first read in the hope that every row is a plain task.
const ALWAYS_SURVEYED_BYTES: usize = 2 << 20;
const SIZE: Column = Column::Number(NumberColumn::Size);

pub(super) fn read(
    grid: Grid<'_>,
    options: &InputOptions,
    preview: &mut Preview,
) -> anyhow::Result<Input> {
    let head = grid.head(options);
    let as_exported = exported::options(&head, options);
    let options = as_exported.as_ref().unwrap_or(options);
    if head.len() < 2 {
        // A bad row ends the head, and says more than its lack would.
        grid.each_row(|_| anyhow::Ok(()))?;
    }
    let layout = Layout::find(&head, options);
    preview.take(&head, layout.as_ref().ok(), options);
    let mut layout = layout?;
    let has = |column| layout.column(Column::Number(column)).is_some();
    ensure!(
        has(NumberColumn::Due) || !has(NumberColumn::LateWeight),
        "--late-weight-column needs --due-column"
    );
    let is_long = matches!(grid, Grid::Text(text) if text.text.len() > ALWAYS_SURVEYED_BYTES);
    if is_long
        && options.skip_rows.is_empty()
        && let Ok(mut input) = read_tasks(grid, &layout, None, options)
        && !may_end_in_no_task(&input)
    {
        if layout.column(Column::Text(TextColumn::Name)).is_some() {
            let note = "it is too long to search for subtotals with no label, so any such row is read as a task";
            input.notes.push(Message::new(note));
        }
        return Ok(input);
    }
    let survey = survey(grid, &layout, &head, options)?;
    match read_tasks(grid, &layout, Some(&survey), options).map_err(anyhow::Error::downcast) {
        Ok(input) => Ok(input),
        Err(Err(error)) => Err(error),
        Err(Ok(UnneededSize(fault))) => {
            let mut options = options.clone();
            options.columns.0[SIZE] = Some("none".to_owned());
            layout.drop_column(SIZE);
            let mut input = read_tasks(grid, &layout, Some(&survey), &options)?;
            input.notes.push(Message::new(format!(
                "no rule needs the sizes, so they are left out, since {fault}"
            )));
            Ok(input)
        }
    }
}

/// A fault in a column that nobody has asked for.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct UnneededSize(String);

/// Whether the last row is as small as a spare one, or as large as a total.
fn may_end_in_no_task(input: &Input) -> bool {
    let tasks = &input.tasks;
    let last = tasks.chunks.last().map_or(0, |chunk| chunk.durations().get(chunk.len() - 1));
    last == 0 || last.unsigned_abs() > tasks.totals.duration() / 4
}

/// With no survey, it fails at any row that needs one.
fn read_tasks(
    grid: Grid<'_>,
    layout: &Layout,
    survey: Option<&Survey>,
    options: &InputOptions,
) -> anyhow::Result<Input> {
    let header = layout.header(Column::DURATION).unwrap_or_default();
    let is_plainly_one_column =
        !header.is_empty() && header.split_once([')', ']']).is_none_or(|(_, rest)| rest.is_empty());
    let context = Context {
        comma_separated: grid.is_comma_separated(),
        may_be_space_separated: matches!(grid, Grid::Text(_))
            && layout.headers.len() == 1
            && options.delimiter.is_none()
            && !(is_plainly_one_column
                && (options.column(Column::DURATION).is_none() || !header.contains(' '))),
        headed_unit: layout
            .time_unit(NumberColumn::Duration)
            .or(options.timing.unit.and_then(TimeUnit::lasting)),
    };
    values::settle(&options.notation, context, |values| {
        let mut table = Table::new(layout, survey, options, values);
        match grid {
            Grid::Text(text) => text.feed(&mut table)?,
            Grid::Sheet(_) => grid.each_row(|row| table.row(row))?,
        }
        Ok(table.finish()?)
    })
}

pub(super) struct Table<'a> {
    pub layout: &'a Layout,
    survey: Option<&'a Survey>,
    /// Those of the survey's that are still to come.
    left_out: &'a [usize],
    options: &'a InputOptions,
    pub values: Values<'a>,
    pub tasks: Collector,
    /// Each task's values for the columns that the file lacks.
    pub defaults: EnumMap<NumberColumn, i64>,
    /// Set if the late weights are so many times the weights.
    pub late_factor: Option<Decimal>,
    /// What to suggest when a column's cell holds something else.
    remedies: EnumMap<NumberColumn, String>,
    shifts: Shifts<'a>,
    merged_rows: RowList,
    /// The first spelling of each family, by its letters.
    spellings: HashMap<String, String>,
    own_rows: Vec<Vec<OwnCell>>,
    respelled: BTreeMap<String, String>,
}

impl<'a> Table<'a> {
    fn new(
        layout: &'a Layout,
        survey: Option<&'a Survey>,
        options: &'a InputOptions,
        values: Values<'a>,
    ) -> Self {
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
            survey,
            left_out: survey.map_or(&[], |survey| &survey.left_out),
            options,
            values,
            tasks: Collector::new(
                NumberColumn::all().filter(is_given).collect(),
                options.task_limit(),
            ),
            defaults,
            late_factor,
            remedies: EnumMap::from_fn(remedy),
            shifts: Shifts::new(layout),
            merged_rows: RowList::default(),
            spellings: HashMap::new(),
            own_rows: Vec::new(),
            respelled: BTreeMap::new(),
        }
    }

    pub fn may_take_plain_rows(&self) -> bool {
        let InputOptions { merge_families, weight_words, own_rows, is_exported, .. } = self.options;
        let has_texts =
            TextColumn::all().any(|role| self.layout.column(Column::Text(role)).is_some());
        !(*merge_families
            || weight_words.is_some()
            || own_rows.is_some()
            || (*is_exported && has_texts))
    }

    /// The number of the next row that must come to [`Self::row`], though it may look plain.
    pub fn next_left_out(&self) -> usize {
        self.left_out.first().copied().unwrap_or(usize::MAX)
    }

    pub fn row(&mut self, row: &Row<'_>) -> Result<(), Stop> {
        if row.number == self.next_left_out() {
            self.left_out = &self.left_out[1..];
            return Ok(());
        }
        if row.number <= self.layout.last_header_row {
            return Ok(());
        }
        let has_label =
            || row.cells.iter().any(|cell| matches!(cell, Cell::Text(text) if may_be_label(text)));
        if self.survey.is_none() && (has_label() || row.is_commented_out()) {
            return Err(anyhow!("row {} needs a survey", row.number).into());
        }
        self.shifts.check(row, self.options.keep_rows.has_row(row.number))?;
        if row.marks.inherited.iter().any(|column| self.layout.role_of(*column).is_some()) {
            self.merged_rows.push(row.number);
        }
        let numbers = self.numbers(row)?;
        if self.options.own_rows.is_some_and(|most| self.own_rows.len() < most) {
            self.own_rows.push(own_rows::cells(row, self.layout, self.values.style));
        }
        let mut texts = EnumMap::default();
        for role in TextColumn::all() {
            texts[role] = self.text(row, role)?;
        }
        let texts = EnumMap::from_fn(|role: TextColumn| texts[role].as_deref());
        Ok(self.tasks.push(row.number, &Task { numbers, texts })?)
    }

    fn numbers(&mut self, row: &Row<'_>) -> Result<EnumMap<NumberColumn, i64>, Stop> {
        let (layout, options, mut numbers) = (self.layout, self.options, self.defaults);
        let find =
            |role| layout.column(Column::Number(role)).map(|column| (column, row.cell(column)));
        let due = find(NumberColumn::Due).filter(|(_, cell)| !cell.is_empty());
        for role in NumberColumn::all() {
            let factor = self.late_factor.filter(|_| role == NumberColumn::LateWeight);
            let source = match role {
                NumberColumn::LateWeight if due.is_none() => None,
                NumberColumn::LateWeight if factor.is_some() => due,
                _ => find(role).filter(|(_, cell)| !(role.facts().is_date && cell.is_empty())),
            };
            let Some((column, cell)) = source else { continue };
            let is_unneeded = role == NumberColumn::Size
                && !options.needs_sizes
                && options.column(SIZE).is_none();
            let words = options.weight_words.as_ref().filter(|_| role.facts().unit == Unit::Weight);
            let wanted = Wanted {
                noun: role.facts().column.noun,
                unit: role.facts().unit,
                may_be_negative: role.facts().may_be_negative,
                follows_unit: role.facts().is_date,
                dates: role.facts().is_date.then_some((
                    &options.timing,
                    if role == NumberColumn::Due { Edge::Finish } else { Edge::Start },
                )),
                words: words.map_or(&[], |words| &words.0),
                remedy: if is_unneeded { "" } else { &self.remedies[role] },
                refuse: &|cause| match layout.refusal(row.number, column, cell, cause) {
                    fault if is_unneeded => UnneededSize(
                        fault.to_string().split("; ").next().unwrap_or_default().to_owned(),
                    )
                    .into(),
                    fault => fault,
                },
            };
            numbers[role] = match factor {
                Some(factor) => late_weight(
                    &mut self.values,
                    row.number,
                    numbers[NumberColumn::Weight],
                    factor,
                    wanted,
                )?,
                None => self.values.read(cell, &wanted)?,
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
        let (cell, facts) = (row.cell(column), role.facts());
        let (text, refuse) =
            (cell.text(), |cause: &str| self.layout.refusal(row.number, column, cell, cause));
        let text = if self.options.is_exported { exported::read(&text).into() } else { text };
        ensure!(
            text.len() <= facts.max_bytes,
            refuse(&format!("is longer than the limit of {} bytes", facts.max_bytes))
        );
        if !facts.groups {
            return Ok(Some(text));
        }
        ensure!(!matches!(cell, Cell::Uncalculated), refuse(UNCALCULATED));
        ensure!(
            !cell.is_empty(),
            refuse(&format!("is empty; fill it in, or give --{} none", Column::Text(role).flag()))
        );
        if !self.options.merge_families {
            return Ok(Some(text));
        }
        let first = self.spellings.entry(letters(&text)).or_insert_with(|| text.to_string());
        if *first != text {
            self.respelled.entry(text.into_owned()).or_insert_with(|| first.clone());
        }
        Ok(Some(first.clone().into()))
    }

    fn finish(mut self) -> anyhow::Result<Input> {
        let (layout, options) = (self.layout, self.options);
        let assumed = self.values.finish()?;
        let (tasks, negative_rows) = self.tasks.finish()?;
        let surveyed = self.survey.map_or(&[][..], |survey| &survey.notes);
        ensure!(
            tasks.totals.count > 0,
            "it has a header but no tasks{}",
            surveyed.iter().map(|note| format!("; {note}")).collect::<String>()
        );
        let decimals = self.values.style.decimals;
        let own_rows = options
            .own_rows
            .map(|_| OwnRows { headers: layout.headers.clone(), rows: self.own_rows });
        let time_unit = self.values.time_unit();
        let mut input =
            Input { tasks, decimals, setup: None, time_unit, own_rows, notes: Vec::new() };

        let weight = Column::Number(NumberColumn::Weight);
        let weight_unit =
            self.values.units_named.get(weight.facts().noun).map(|unit| format!("in {unit}"));
        let weighs_mass =
            layout.header(weight).into_iter().chain(weight_unit.as_deref()).any(is_mass);
        let in_seconds = self.values.in_seconds == Some(true);
        let mut notes = layout.notes(options, weighs_mass);
        notes.extend_from_slice(surveyed);
        notes.extend(self.shifts.notes());
        notes.extend(
            self.merged_rows.if_any().map(|rows| {
                format!("a merged cell counts for each of its rows, so also for {rows}")
            }),
        );
        notes.extend(negative_rows.if_any().map(|rows| {
            format!("read as tasks, though with a negative duration, as when end minus start crosses midnight: {rows}; --skip-rows negative leaves them out")
        }));
        notes.extend(self.late_factor.filter(|_| options.late_factor.is_none()).map(|factor| {
            format!("each unit of time late costs {factor} times the task's weight; --late-factor changes that")
        }));
        notes.extend(assumed);
        notes.extend(in_seconds.then(|| {
            "the durations are times, so they, --setup and all other times are in seconds"
                .to_owned()
        }));
        notes.extend(remarks::on_look_alikes(&input.tasks));
        notes.extend(remarks::on_merges(&self.respelled));
        notes.extend(
            remarks::on_mass(layout).filter(|_| weighs_mass && options.column(weight).is_none()),
        );
        notes.extend(remarks::on_time_of_day(&input, layout, in_seconds));
        input.notes = notes.into_iter().map(Message::new).collect();
        Ok(input)
    }
}

/// To follow "correct it" or "fill it in".
fn remedy(column: NumberColumn) -> String {
    let flag = Column::Number(column).flag();
    match column {
        NumberColumn::Duration => {
            format!(
                ", choose another column with --{flag}, or leave the row out with --skip-rows and its number or headings"
            )
        }
        NumberColumn::Weight | NumberColumn::LateWeight => {
            format!(
                ", give words their numbers as in --weight-words high=3,low=1, give --{flag} another column or none, or leave the row out with --skip-rows"
            )
        }
        NumberColumn::Size => format!(", or give --{flag} another column or none"),
        NumberColumn::Release | NumberColumn::Due => {
            format!(
                " to a date, or a number in the durations' unit, or choose another column with --{flag}"
            )
        }
    }
}

fn late_weight(
    values: &mut Values<'_>,
    row: usize,
    weight: i64,
    factor: Decimal,
    wanted: Wanted<'_>,
) -> Result<i64, Stop> {
    let weight = Decimal::new(weight, values.style.decimals.weight);
    let refuse = |cause: &str| {
        anyhow!("row {row}: the weight {weight} times --late-factor {factor} {cause}")
    };
    let product = weight.checked_mul(factor).ok_or_else(|| refuse("is past the limit of 10^18"))?;
    values.scaled(product, &Wanted { refuse: &refuse, ..wanted })
}
