//! A plan as an Excel workbook: a summary, the batches, the tasks, and any machines.

use std::io::{self, Read, Seek};

use anyhow::Context;
use jiff::civil::DateTime;
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, Worksheet};

use super::batch_details::{BatchDetails, TaskDetails, for_each_batch};
use super::batch_state::BatchState;
use super::facts;
use super::lengths::Lengths;
use super::machines::{Workloads, machine_of, rules_for};
use super::real_clock::RealClock;
use super::summary::summary;
use super::tasks::{OptionalColumns, distinct_from};
use super::text::shortened;
use super::value::{Value, label};
use super::wall_clock::WallClock;
use crate::input::{OwnCell, OwnRows};
use crate::job::Solved;
use crate::message::Flags;
use crate::problem::{Batch, Decimal, Edge, Invalid, ShiftEnd, Spec};

/// Excel's limit on rows, less one for the header.
pub(crate) const MAX_SHEET_TASKS: usize = 1_048_575;
const MAX_COLUMNS: usize = 16_384;
const MAX_TEXT_CHARS: usize = 16_000;
const AUTHOR: &str = "batchplan";

pub(crate) fn check_fits_a_sheet(task_count: u64) -> Result<(), Invalid> {
    if task_count <= MAX_SHEET_TASKS as u64 {
        return Ok(());
    }
    let cause = format!(
        "Excel's limit is {MAX_SHEET_TASKS} rows under a header, and there are {task_count} tasks; write a .csv file instead"
    );
    Err(Invalid::new("the workbook", cause))
}

/// Whether the file is a workbook that names this program as its author.
pub(crate) fn is_our_workbook(file: impl Read + Seek) -> bool {
    let Ok(mut archive) = zip::ZipArchive::new(file) else { return false };
    let Ok(properties) = archive.by_name("docProps/core.xml") else { return false };
    io::read_to_string(properties.take(1 << 16))
        .is_ok_and(|xml| xml.contains(&format!("creator>{AUTHOR}<")))
}

/// The sheet of tasks repeats the rows of the user's `own` file, with the plan's columns added.
/// Without those rows, it starts with the columns that the job stores, and its details.
pub(crate) fn workbook(solved: &Solved<'_>, own: Option<&OwnRows>) -> anyhow::Result<Vec<u8>> {
    check_fits_a_sheet(solved.task_count)?;
    let (has, detail_headers) = OptionalColumns::of(solved)?;
    let cells = CellFormats::new(solved.spec, has);
    let mut book = Workbook::new();
    book.set_properties(&DocProperties::new().set_author(AUTHOR));
    write_summary(book.add_worksheet(), solved, &cells)?;

    // The batches give the tasks in the plan's order, but their sheet is in the submitted order.
    let mut submitted = Vec::new();
    submitted.resize_with(solved.task_count as usize, || None);
    let mut batches = TableSheet::new(&mut book, "Batches", &cells)?;
    let mut place = 0;
    let every_task = |_| 0..u64::MAX;
    let detail_bytes = if own.is_some() { 0 } else { usize::MAX };
    let clock = cells.real_clock.as_ref();
    for_each_batch(
        solved,
        has,
        clock,
        0..solved.result.batch_count,
        every_task,
        detail_bytes,
        |details| {
            batches.push(batch_row(&details, &cells))?;
            let BatchDetails { number, state, batch, family, tasks, .. } = details;
            for task in tasks {
                place += 1;
                let slot = submitted.get_mut(task.position as usize);
                *slot.context("the plan has a task that the job lacks")? =
                    Some(PlannedTask { task, family: family.clone(), number, state, batch, place });
            }
            Ok(())
        },
    )?;
    batches.finish()?;

    let mut tasks = TableSheet::new(&mut book, "Tasks", &cells)?;
    let (mut added_headers, mut distinct_details) = (None, None);
    for (position, task) in submitted.into_iter().flatten().enumerate() {
        let mut row =
            own.map_or_else(|| stored_columns(&task, &cells), |own| own_columns(own, position));
        let added = added_columns(&task, &cells);
        if let Some(details) = task.task.details.as_ref().filter(|_| own.is_none()) {
            let headers = distinct_details.get_or_insert_with(|| {
                let ours = Vec::from_iter(row.iter().chain(&added).map(|(header, _)| *header));
                distinct_from(&ours, &detail_headers)
            });
            let texts = details.iter().map(|text| OwnCell::Text(text.to_owned()));
            row.extend(headers.iter().map(String::as_str).zip(texts));
        }
        let headers = added_headers.get_or_insert_with(|| distinct_headers(&added, own));
        row.truncate(MAX_COLUMNS - added.len());
        row.extend(headers.iter().zip(added).map(|(header, (_, cell))| (header.as_str(), cell)));
        tasks.push(row)?;
    }
    tasks.finish()?;
    if !solved.machines.is_empty() {
        write_machines(TableSheet::new(&mut book, "Machines", &cells)?, solved)?;
    }
    Ok(book.save_to_buffer()?)
}

/// A workbook that is planned again has a "Batch" column already, so ours becomes "Batch (new)".
fn distinct_headers(added: &Row<'_>, own: Option<&OwnRows>) -> Vec<String> {
    let is_taken = |header: &String| {
        own.is_some_and(|own| own.headers.iter().any(|it| it.eq_ignore_ascii_case(header)))
    };
    let mut headers: Vec<_> = added.iter().map(|(header, _)| header.to_string()).collect();
    while headers.iter().any(is_taken) {
        headers.iter_mut().for_each(|header| header.push_str(" (new)"));
    }
    headers
}

struct PlannedTask {
    task: TaskDetails,
    family: Option<String>,
    /// Its batch's number, from 1 within its machine.
    number: u64,
    state: Option<BatchState>,
    batch: Batch,
    /// In the plan's order, from 1.
    place: u64,
}

/// Each cell with its header.
type Row<'a> = Vec<(&'a str, OwnCell)>;

fn count(count: u64) -> OwnCell {
    OwnCell::Number(count as f64)
}

/// A spreadsheet keeps 15 digits, so a longer number stays text rather than change.
fn number(value: Decimal) -> OwnCell {
    let text = value.to_string();
    let digits = text.trim_matches(['-', '0', '.']).replace('.', "").len();
    if digits > 15 {
        OwnCell::Text(text)
    } else {
        OwnCell::Number(text.parse().unwrap_or_default())
    }
}

fn blank() -> OwnCell {
    OwnCell::Text(String::new())
}

/// The columns that say which batch a row is about, on the sheets of both batches and tasks.
fn batch_columns<'a>(
    number: u64,
    state: Option<BatchState>,
    batch: &Batch,
    cells: &CellFormats<'_>,
) -> Row<'a> {
    let machine = machine_of(cells.spec, batch);
    let mut row = Row::from_iter(machine.map(|it| ("Machine", OwnCell::Text(it.name.clone()))));
    row.push(("Batch", count(number)));
    if !cells.spec.pinned_batches.is_empty() {
        row.push(("State", state.map_or_else(blank, |state| OwnCell::Text(state.name().into()))));
    }
    row.extend([
        ("Start", cells.moment(batch.start_time, batch.start_edge())),
        ("Finish", cells.moment(batch.finish_time, Edge::Finish)),
    ]);
    row
}

fn batch_row<'a>(details: &BatchDetails, cells: &CellFormats<'_>) -> Row<'a> {
    let (batch, spec) = (details.batch, cells.spec);
    let mut row = batch_columns(details.number, details.state, &batch, cells);
    row.extend(details.family.clone().map(|family| ("Family", OwnCell::Text(family))));
    row.extend([
        ("Setup", cells.time(batch.setup_time)),
        ("Tasks", count(batch.task_count)),
        ("Weight", number(spec.weight(batch.weight))),
    ]);
    row.extend(details.size.map(|size| ("Size", cells.size(size))));
    if cells.has_capacities {
        let capacity = rules_for(spec, &batch).max_batch_size;
        row.push(("Capacity", capacity.map_or_else(blank, |most| cells.size(most))));
    }
    row.extend(cells.has.releases.then(|| ("Idle before", cells.time(details.idle_before))));
    row.extend(cells.has.dues.then(|| ("Late tasks", count(details.late_count))));
    if let Some(clock) = &cells.real_clock {
        if clock.shift_end == ShiftEnd::RunOn {
            let end = cells.moment(details.timing.work_end, Edge::Finish);
            row.push(("Cycle ends", if details.has_started() { blank() } else { end }));
        }
        row.push(("Note", details.note(clock).map_or_else(blank, OwnCell::Text)));
    }
    row
}

fn own_columns(own: &OwnRows, position: usize) -> Row<'_> {
    let cells = own.rows[position].iter().cloned().chain(std::iter::repeat_with(blank));
    own.headers.iter().map(String::as_str).zip(cells).collect()
}

fn stored_columns<'a>(planned: &PlannedTask, cells: &CellFormats<'_>) -> Row<'a> {
    let PlannedTask { task, family, .. } = planned;
    let mut row = vec![
        ("Task", task.name.clone().map_or(count(task.position + 1), OwnCell::Text)),
        ("Duration", cells.time(task.duration)),
        ("Weight", number(cells.spec.weight(task.weight))),
    ];
    row.extend(task.size.map(|size| ("Size", cells.size(size))));
    row.extend(family.clone().map(|family| ("Family", OwnCell::Text(family))));
    row.extend(task.machines.as_deref().map(|it| ("Allowed machines", OwnCell::Text(it.into()))));
    row.extend(task.release.map(|time| ("Release", cells.moment(time, Edge::Start))));
    if let Some(weight) = task.late_weight {
        row.push(("Due", task.due.map_or_else(blank, |time| cells.moment(time, Edge::Finish))));
        row.push(("Late weight", number(cells.spec.weight(weight))));
    }
    row
}

fn added_columns<'a>(planned: &PlannedTask, cells: &CellFormats<'_>) -> Row<'a> {
    let mut row = batch_columns(planned.number, planned.state, &planned.batch, cells);
    let lateness = planned.task.lateness;
    row.extend(cells.has.dues.then(|| ("Lateness", cells.time(lateness))));
    // The number stays beside the words, to sort and add up.
    if let Some(lengths) = cells.lengths.filter(|_| cells.has.dues) {
        let words = (lateness > 0).then(|| lengths.say(cells.spec.time(lateness)));
        row.push(("Late by", words.map_or_else(blank, OwnCell::Text)));
    }
    row.extend(cells.spec.has_own_order().then(|| ("Place in plan", count(planned.place))));
    row
}

/// Each machine's limits are those in force on it, whether its own or the job's.
fn write_machines(mut sheet: TableSheet<'_>, solved: &Solved<'_>) -> anyhow::Result<()> {
    let (spec, cells) = (solved.spec, sheet.cells);
    let workloads = Workloads::new(spec, solved.machines);
    for (machine, result, busy_percent) in workloads.iter() {
        let rules = machine.rules(spec.rules);
        let initial_family = machine.initial_family.as_ref().or(spec.initial_family.as_ref());
        let finish = match result.batch_count {
            0 => OwnCell::Text("not used".to_owned()),
            _ => cells.moment(result.finish_time, Edge::Finish),
        };
        sheet.push(vec![
            ("Machine", OwnCell::Text(machine.name.clone())),
            ("Batches", count(result.batch_count)),
            ("Finish", finish),
            ("Busy time", cells.time(result.busy_time)),
            ("Busy (%)", number(busy_percent)),
            ("Capacity", rules.max_batch_size.map_or_else(blank, |most| cells.size(most))),
            ("Most tasks", rules.max_batch_tasks.map_or_else(blank, |most| count(most as u64))),
            ("Speed (%)", count(machine.speed().into())),
            ("Families", OwnCell::Text(machine.families.join(", "))),
            ("Initial family", OwnCell::Text(initial_family.cloned().unwrap_or_default())),
        ])?;
    }
    sheet.finish()
}

fn write_summary(
    sheet: &mut Worksheet,
    solved: &Solved<'_>,
    cells: &CellFormats<'_>,
) -> anyhow::Result<()> {
    sheet.set_name("Summary")?.set_column_width(0, 24)?.set_column_width(1, 70)?;
    sheet.set_column_format(1, &Format::new().set_align(rust_xlsxwriter::FormatAlign::Left))?;
    let spec = solved.spec;
    let mut fields = vec![("name", spec.name.as_str().into()), ("job", solved.id.into())];
    fields.extend(facts::of_provenance(spec));
    fields.push(("planned", facts::moment(solved.plan_time)));
    fields.push(("task_count", solved.task_count.into()));
    let result = summary(solved, cells.has, &Flags)?
        .into_iter()
        .map(|(name, value)| (name, if name == "proved" { value.shown() } else { value }));
    let fields = fields.into_iter().chain(result).chain(facts::of_rules(spec));
    for (row, (name, value)) in (0..).zip(fields.filter(|(_, value)| !value.plain().is_empty())) {
        let cell = match value {
            _ if name == "finish_clock" => cells.moment(solved.result.finish_time, Edge::Finish),
            _ if name == "now" => cells.moment(spec.now, Edge::Start),
            // They have a sheet of their own.
            Value::Records(machines) => count(machines.len() as u64),
            Value::Number(value) | Value::Cost(value) => number(value),
            other => OwnCell::Text(other.plain().into_owned()),
        };
        sheet.write_string_with_format(row, 0, label(name), &cells.bold)?;
        cells.write(sheet, row, 1, &cell)?;
    }
    Ok(())
}

/// Turns a job's values into cells, and writes each cell in its number format.
struct CellFormats<'a> {
    spec: &'a Spec,
    has: OptionalColumns,
    /// Whether any machine has a capacity. Every batch's row then needs the column.
    has_capacities: bool,
    clock: Option<WallClock>,
    real_clock: Option<RealClock>,
    lengths: Option<Lengths>,
    bold: Format,
    date: Format,
    date_and_time: Format,
    length_of_time: Format,
}

impl<'a> CellFormats<'a> {
    fn new(spec: &'a Spec, has: OptionalColumns) -> Self {
        let clock = WallClock::of(spec);
        let format = |code: &str| Format::new().set_num_format(code);
        let shows_seconds = clock.as_ref().is_some_and(|clock| clock.shows_seconds);
        let seconds = if shows_seconds { ":ss" } else { "" };
        Self {
            spec,
            has,
            has_capacities: spec.rules.max_batch_size.is_some()
                || spec.machines.iter().any(|machine| machine.max_batch_size.is_some()),
            clock,
            real_clock: RealClock::of(spec),
            lengths: Lengths::of(spec),
            bold: Format::new().set_bold(),
            date: format("yyyy-mm-dd"),
            date_and_time: format(&format!("yyyy-mm-dd hh:mm{seconds}")),
            length_of_time: format("[h]:mm:ss"),
        }
    }

    fn time(&self, units: i64) -> OwnCell {
        number(self.spec.time(units))
    }

    fn size(&self, units: i64) -> OwnCell {
        number(Decimal::new(units, self.spec.decimals.size))
    }

    fn moment(&self, time: i64, edge: Edge) -> OwnCell {
        let moment = self.clock.as_ref().and_then(|clock| clock.moment(time, edge));
        moment.map_or_else(|| self.time(time), OwnCell::DateAndTime)
    }

    /// Text is written as a string, which a spreadsheet never runs.
    fn write(
        &self,
        sheet: &mut Worksheet,
        row: u32,
        column: u16,
        cell: &OwnCell,
    ) -> anyhow::Result<()> {
        match cell {
            OwnCell::Text(text) => sheet.write_string(row, column, shortened(text, MAX_TEXT_CHARS)),
            OwnCell::Number(value) => sheet.write_number(row, column, *value),
            OwnCell::Seconds(seconds) => {
                sheet.write_with_format(row, column, seconds / 86_400.0, &self.length_of_time)
            }
            OwnCell::Date(moment) | OwnCell::DateAndTime(moment) => {
                let is_date = matches!(cell, OwnCell::Date(_));
                let format = if is_date { &self.date } else { &self.date_and_time };
                match excel_date(*moment) {
                    Some(date) => sheet.write_datetime_with_format(row, column, date, format),
                    None => sheet.write_string(row, column, moment.to_string()),
                }
            }
        }?;
        Ok(())
    }
}

/// `None` before 1900, which is where Excel's dates start.
fn excel_date(moment: DateTime) -> Option<ExcelDateTime> {
    let year = moment.year().try_into().ok()?;
    let date = ExcelDateTime::from_ymd(year, moment.month() as u8, moment.day() as u8).ok()?;
    date.and_hms(moment.hour() as u16, moment.minute() as u8, moment.second()).ok()
}

/// A sheet whose first row gives its headers.
struct TableSheet<'a> {
    sheet: &'a mut Worksheet,
    cells: &'a CellFormats<'a>,
    rows: u32,
    widths: Vec<usize>,
}

impl<'a> TableSheet<'a> {
    fn new(book: &'a mut Workbook, name: &str, cells: &'a CellFormats<'a>) -> anyhow::Result<Self> {
        let sheet = book.add_worksheet_with_constant_memory()?;
        sheet.set_name(name)?.set_freeze_panes(1, 0)?;
        sheet.set_repeat_rows(0, 0)?.set_landscape().set_print_fit_to_pages(1, 0);
        Ok(Self { sheet, cells, rows: 0, widths: Vec::new() })
    }

    fn push(&mut self, row: Row<'_>) -> anyhow::Result<()> {
        if self.rows == 0 {
            for (column, (header, _)) in (0..).zip(&row) {
                let text = shortened(header, MAX_TEXT_CHARS);
                self.sheet.write_string_with_format(0, column, text, &self.cells.bold)?;
                // The filter's button takes some room.
                self.widths.push(header.chars().count() + 3);
            }
        }
        self.rows += 1;
        for ((column, (_, cell)), width) in (0..).zip(&row).zip(&mut self.widths) {
            self.cells.write(self.sheet, self.rows, column, cell)?;
            *width = (*width).max(match cell {
                OwnCell::Text(text) => text.chars().count(),
                OwnCell::DateAndTime(_) => 18,
                _ => 10,
            });
        }
        Ok(())
    }

    fn finish(self) -> anyhow::Result<()> {
        for (column, width) in (0..).zip(&self.widths) {
            self.sheet.set_column_width(column, (*width).min(50) as f64 + 1.0)?;
        }
        self.sheet.autofilter(0, 0, self.rows, self.widths.len() as u16 - 1)?;
        Ok(())
    }
}
