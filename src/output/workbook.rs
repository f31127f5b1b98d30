//! A plan as an Excel workbook: a summary, the batches, and the tasks in their own columns.

use std::io::{Cursor, Read};

use jiff::civil::DateTime;
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, Worksheet};

use super::{
    facts,
    loads::{Load, Member, each_load},
    solved::{Has, Solved},
    summary::summary,
    text::shortened,
    value::{Value, label},
    wall_clock::WallClock,
};
use crate::{
    input::{OwnCell, OwnRows},
    problem::{Decimal, Edge, Invalid, Spec},
};

/// One row goes to the header.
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
    Err(Invalid::new("--output", cause))
}

pub(crate) fn is_our_workbook(file: impl Read + std::io::Seek) -> bool {
    let properties = || {
        std::io::read_to_string(
            zip::ZipArchive::new(file).ok()?.by_name("docProps/core.xml").ok()?.take(1 << 16),
        )
        .ok()
    };
    properties().is_some_and(|xml| xml.contains(&format!("creator>{AUTHOR}<")))
}

/// With no `own` rows, the tasks have the columns that the job holds.
pub(crate) fn workbook(solved: &Solved<'_>, own: Option<&OwnRows>) -> anyhow::Result<Vec<u8>> {
    check_fits_a_sheet(solved.task_count)?;
    let (has, cells) = (Has::of(solved)?, Cells::new(solved.spec));
    let mut book = Workbook::new();
    book.set_properties(&DocProperties::new().set_author(AUTHOR));
    write_summary(book.add_worksheet(), solved, has, &cells)?;

    let mut placed = Vec::new();
    placed.resize_with(solved.task_count as usize, || None);
    let mut batches = Table::new(book.add_worksheet_with_constant_memory()?, "Batches", &cells)?;
    let mut place = 0;
    each_load(
        solved,
        has,
        0..solved.result.batch_count,
        |_| 0..u64::MAX,
        |mut load| {
            batches.push(batch_row(&load, has, &cells))?;
            for task in std::mem::take(&mut load.tasks) {
                place += 1;
                let slot = placed
                    .get_mut(task.position as usize)
                    .ok_or_else(|| anyhow::anyhow!("the plan has a task that the job lacks"))?;
                *slot = Some(Placed {
                    task,
                    family: load.family.clone(),
                    number: load.number,
                    batch: load.batch,
                    place,
                });
            }
            Ok(())
        },
    )?;
    batches.finish()?;

    let mut tasks = Table::new(book.add_worksheet_with_constant_memory()?, "Tasks", &cells)?;
    let mut added_headers = None;
    for (position, placed) in placed.into_iter().flatten().enumerate() {
        let mut row =
            own.map_or_else(|| stored_columns(&placed, &cells), |own| own_columns(own, position));
        let (headers, added): (Vec<_>, Vec<_>) =
            added_columns(&placed, has, &cells).into_iter().unzip();
        let headers = added_headers.get_or_insert_with(|| unlike_own(&headers, own));
        row.extend(headers.iter().map(String::as_str).zip(added));
        tasks.push(row)?;
    }
    tasks.finish()?;
    let mut bytes = Cursor::new(Vec::new());
    book.save_to_writer(&mut bytes)?;
    Ok(bytes.into_inner())
}

/// A file that is planned again has such columns already.
fn unlike_own(headers: &[&str], own: Option<&OwnRows>) -> Vec<String> {
    let is_taken = |header: &String| {
        own.is_some_and(|own| own.headers.iter().any(|it| it.eq_ignore_ascii_case(header)))
    };
    let mut renamed: Vec<_> = headers.iter().map(|header| header.to_string()).collect();
    while renamed.iter().any(is_taken) {
        renamed.iter_mut().for_each(|header| header.push_str(" (new)"));
    }
    renamed
}

struct Placed {
    task: Member,
    family: Option<String>,
    number: u64,
    batch: crate::problem::Batch,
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

fn nothing() -> OwnCell {
    OwnCell::Text(String::new())
}

fn batch_row<'a>(load: &Load, has: Has, cells: &Cells<'_>) -> Row<'a> {
    let (batch, spec) = (load.batch, cells.spec);
    let mut row = vec![
        ("Batch", count(load.number)),
        ("Start", cells.moment(batch.start_time, batch.start_edge())),
        ("Finish", cells.moment(batch.finish_time, Edge::Finish)),
    ];
    row.extend(load.family.clone().map(|family| ("Family", OwnCell::Text(family))));
    row.extend([
        ("Setup", cells.time(batch.setup_time)),
        ("Tasks", count(batch.task_count)),
        ("Weight", number(spec.weight(batch.weight))),
    ]);
    row.extend(load.size.map(|size| ("Size", cells.size(size))));
    row.extend(spec.rules.max_batch_size.map(|most| ("Capacity", cells.size(most))));
    row.extend(has.releases.then(|| ("Idle before", cells.time(load.idle_before))));
    row.extend(has.dues.then(|| ("Late tasks", count(load.late_count))));
    row
}

fn own_columns(own: &OwnRows, position: usize) -> Row<'_> {
    let cells = own.rows[position].iter().cloned().chain(std::iter::repeat_with(nothing));
    own.headers.iter().map(String::as_str).zip(cells).take(MAX_COLUMNS - 5).collect()
}

fn stored_columns<'a>(Placed { task, family, .. }: &Placed, cells: &Cells<'_>) -> Row<'a> {
    let mut row = vec![("Task", task.name.clone().map_or(count(task.position + 1), OwnCell::Text))];
    row.extend([
        ("Duration", cells.time(task.duration)),
        ("Weight", number(cells.spec.weight(task.weight))),
    ]);
    row.extend(task.size.map(|size| ("Size", cells.size(size))));
    row.extend(family.clone().map(|family| ("Family", OwnCell::Text(family))));
    row.extend(task.release.map(|time| ("Release", cells.moment(time, Edge::Start))));
    if let Some(weight) = task.late_weight {
        row.push(("Due", task.due.map_or_else(nothing, |time| cells.moment(time, Edge::Finish))));
        row.push(("Late weight", number(cells.spec.weight(weight))));
    }
    row
}

fn added_columns<'a>(placed: &Placed, has: Has, cells: &Cells<'_>) -> Row<'a> {
    let mut row = vec![
        ("Batch", count(placed.number)),
        ("Start", cells.moment(placed.batch.start_time, placed.batch.start_edge())),
        ("Finish", cells.moment(placed.batch.finish_time, Edge::Finish)),
    ];
    row.extend(has.dues.then(|| ("Lateness", cells.time(placed.task.lateness))));
    row.extend(cells.spec.reorder.then(|| ("Place in plan", count(placed.place))));
    row
}

fn write_summary(
    sheet: &mut Worksheet,
    solved: &Solved<'_>,
    has: Has,
    cells: &Cells<'_>,
) -> anyhow::Result<()> {
    sheet.set_name("Summary")?.set_column_width(0, 24)?.set_column_width(1, 70)?;
    let (spec, left) = (solved.spec, Format::new().set_align(rust_xlsxwriter::FormatAlign::Left));
    sheet.set_column_format(1, &left)?;
    let mut fields = vec![("name", spec.name.as_str().into()), ("job", solved.id.into())];
    fields.extend(facts::of_provenance(spec));
    fields.extend([
        ("planned", facts::moment(solved.made)),
        ("task_count", solved.task_count.into()),
    ]);
    let result = summary(solved, has)?
        .into_iter()
        .map(|(name, value)| (name, if name == "proved" { value.shown() } else { value }));
    let fields = fields.into_iter().chain(result).chain(facts::of_rules(spec));
    for (row, (name, value)) in (0..).zip(fields.filter(|(_, value)| !value.plain().is_empty())) {
        let cell = match value {
            _ if name == "finish_clock" => cells.moment(solved.result.finish_time, Edge::Finish),
            Value::Number(value) | Value::Cost(value) => number(value),
            other => OwnCell::Text(other.plain().into_owned()),
        };
        sheet.write_string_with_format(row, 0, label(name), &cells.bold)?;
        cells.write(sheet, row, 1, &cell)?;
    }
    Ok(())
}

/// Makes a job's values into cells, and writes cells.
struct Cells<'a> {
    spec: &'a Spec,
    clock: Option<WallClock>,
    bold: Format,
    date: Format,
    date_and_time: Format,
    length_of_time: Format,
}

impl<'a> Cells<'a> {
    fn new(spec: &'a Spec) -> Self {
        let (clock, format) = (WallClock::of(spec), |code| Format::new().set_num_format(code));
        let shows_seconds = clock.as_ref().is_some_and(|clock| clock.shows_seconds);
        Self {
            spec,
            clock,
            bold: Format::new().set_bold(),
            date: format("yyyy-mm-dd"),
            date_and_time: format(if shows_seconds {
                "yyyy-mm-dd hh:mm:ss"
            } else {
                "yyyy-mm-dd hh:mm"
            }),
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
        let (moment, format) = match cell {
            OwnCell::Text(text) => {
                return Ok(sheet
                    .write_string(row, column, shortened(text, MAX_TEXT_CHARS))
                    .map(drop)?);
            }
            OwnCell::Number(value) => {
                return Ok(sheet.write_number(row, column, *value).map(drop)?);
            }
            OwnCell::Seconds(seconds) => {
                return Ok(sheet
                    .write_number_with_format(row, column, seconds / 86_400.0, &self.length_of_time)
                    .map(drop)?);
            }
            OwnCell::Date(moment) => (moment, &self.date),
            OwnCell::DateAndTime(moment) => (moment, &self.date_and_time),
        };
        match excel_date(*moment) {
            Some(date) => sheet.write_datetime_with_format(row, column, date, format)?,
            None => sheet.write_string(row, column, moment.to_string())?,
        };
        Ok(())
    }
}

/// Excel has none before 1900.
fn excel_date(moment: DateTime) -> Option<ExcelDateTime> {
    let date = ExcelDateTime::from_ymd(
        moment.year().try_into().ok()?,
        moment.month() as u8,
        moment.day() as u8,
    )
    .ok()?;
    date.and_hms(moment.hour() as u16, moment.minute() as u8, moment.second()).ok()
}

/// A sheet whose first row gives its headers.
struct Table<'a> {
    sheet: &'a mut Worksheet,
    cells: &'a Cells<'a>,
    rows: u32,
    widths: Vec<usize>,
}

impl<'a> Table<'a> {
    fn new(sheet: &'a mut Worksheet, name: &str, cells: &'a Cells<'a>) -> anyhow::Result<Self> {
        sheet
            .set_name(name)?
            .set_freeze_panes(1, 0)?
            .set_repeat_rows(0, 0)?
            .set_landscape()
            .set_print_fit_to_pages(1, 0);
        Ok(Self { sheet, cells, rows: 0, widths: Vec::new() })
    }

    fn push(&mut self, row: Row<'_>) -> anyhow::Result<()> {
        if self.rows == 0 {
            for (column, (header, _)) in (0..).zip(&row) {
                self.sheet.write_string_with_format(
                    0,
                    column,
                    shortened(header, MAX_TEXT_CHARS),
                    &self.cells.bold,
                )?;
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
