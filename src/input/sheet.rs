//! Spreadsheets: xlsx, xls and ods.

use std::{
    io::Cursor,
    panic::{AssertUnwindSafe, catch_unwind},
};

use anyhow::{Context, anyhow, bail};
use calamine::{Data, Range, Reader, SheetType, SheetVisible};

use super::{
    Input, InputOptions,
    cell::Cell,
    header::{HEAD_ROWS, HeadRow, Layout, Start},
    number, table,
};
use crate::problem::{Decimal, limits::quoted};

/// Whether the file is a zip archive or a compound document, the containers of spreadsheets.
pub(super) fn is_workbook(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"\xd0\xcf\x11\xe0")
}

pub(super) fn read(bytes: &[u8], options: &InputOptions) -> anyhow::Result<Input> {
    let has_tasks = |range: &Range<Data>| Start::find(&head(range), options).is_some();
    let wanted =
        Sheet { name: options.sheet.as_deref(), flag: "--sheet", holds: "tasks", fits: &has_tasks };
    let (name, range) = wanted.find_in(bytes)?;
    let input = Layout::find(&head(&range), options).and_then(|layout| {
        table::read(&layout, options, false, |table| {
            rows(&range)
                .skip(layout.skipped)
                .try_for_each(|(number, cells)| table.row(number, &cells))
        })
    });
    let mut input = input.with_context(|| format!("sheet {}", quoted(&name)))?;
    input.notes.insert(0, format!("sheet {}", quoted(&name)));
    // Only an empty date passes for a value.
    if input.tasks.totals.has_dates() {
        input.notes.extend(unsaved_formula(bytes, &name, &range));
    }
    Ok(input)
}

/// A note on a formula that has never been worked out, as in a file that a script wrote.
pub(super) fn unsaved_formula(
    workbook: &[u8],
    sheet: &str,
    values: &Range<Data>,
) -> Option<String> {
    let read = || {
        calamine::open_workbook_auto_from_rs(Cursor::new(workbook))
            .ok()?
            .worksheet_formula(sheet)
            .ok()
    };
    let formulas = catch_unwind(read).ok()??;
    let (top, left) = formulas.start()?;
    let mut places =
        formulas.used_cells().map(|(row, column, _)| (top + row as u32, left + column as u32));
    let (row, column) =
        places.find(|place| values.get_value(*place).is_none_or(|value| *value == Data::Empty))?;
    Some(format!(
        "row {}, column {} has a formula with no saved value, and such cells are read as empty; open the file in a spreadsheet and save it",
        row + 1,
        column + 1
    ))
}

/// The sheet that a flag names, or else the only visible one that fits.
pub(super) struct Sheet<'a> {
    pub name: Option<&'a str>,
    pub flag: &'a str,
    pub holds: &'a str,
    pub fits: &'a dyn Fn(&Range<Data>) -> bool,
}

impl Sheet<'_> {
    pub fn find_in(&self, workbook: &[u8]) -> anyhow::Result<(String, Range<Data>)> {
        let chosen = catch_unwind(AssertUnwindSafe(|| choose(workbook, self)));
        chosen.unwrap_or_else(|_| bail!("the spreadsheet is damaged"))
    }
}

fn choose(bytes: &[u8], wanted: &Sheet<'_>) -> anyhow::Result<(String, Range<Data>)> {
    let Sheet { name, flag, holds, fits } = *wanted;
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|_| {
        anyhow!("it is not an xlsx, xls or ods spreadsheet, or it is damaged or has a password")
    })?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    let listed = |names: &mut dyn Iterator<Item = &String>| {
        names.map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
    };
    if let Some(wanted) = name {
        let by_name =
            sheets.iter().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
        let by_position =
            wanted.parse().ok().and_then(|position: usize| sheets.get(position.checked_sub(1)?));
        let Some(sheet) = by_name.or(by_position) else {
            bail!(
                "{flag} {} is none of {}",
                quoted(wanted),
                listed(&mut sheets.iter().map(|sheet| &sheet.name))
            );
        };
        sheets = vec![sheet.clone()];
    } else {
        sheets.retain(|sheet| {
            sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
        });
    }
    let mut found = Vec::new();
    for sheet in sheets {
        let range = workbook
            .worksheet_range(&sheet.name)
            .map_err(|error| anyhow!("sheet {}: {error}", quoted(&sheet.name)))?;
        found.extend((!range.is_empty()).then_some((sheet.name, range)));
    }
    if found.iter().any(|sheet| fits(&sheet.1)) {
        found.retain(|sheet| fits(&sheet.1));
    }
    if found.len() > 1 {
        bail!(
            "each of the sheets {} could hold the {holds}; choose one with {flag}",
            listed(&mut found.iter().map(|sheet| &sheet.0))
        );
    }
    found.pop().context("it is empty")
}

fn head(range: &Range<Data>) -> Vec<HeadRow> {
    owned_rows(range).take(HEAD_ROWS).collect()
}

pub(super) fn owned_rows(range: &Range<Data>) -> impl Iterator<Item = HeadRow> {
    rows(range).map(|(number, cells)| (number, cells.into_iter().map(Cell::into_owned).collect()))
}

/// The rows that are not empty, numbered as the spreadsheet does, with cells from column A on.
fn rows(range: &Range<Data>) -> impl Iterator<Item = (usize, Vec<Cell<'_>>)> {
    let (top, left) = range.start().unwrap_or_default();
    let cells = range.rows().map(move |row| {
        std::iter::repeat_n(Cell::of_text(""), left as usize)
            .chain(row.iter().map(cell))
            .collect::<Vec<_>>()
    });
    (top as usize + 1..).zip(cells).filter(|(_, cells)| !cells.iter().all(Cell::is_empty))
}

fn cell(data: &Data) -> Cell<'_> {
    let known = match data {
        Data::String(text) => Some(Cell::of_text(text)),
        Data::Int(value) => Some(Cell::Number(Decimal::new(*value, 0))),
        Data::Float(value) => number::from_float(*value).map(Cell::Number),
        // Times are fractions of a day, good to the millisecond. A day or more may be a date.
        Data::DateTime(time) if time.is_duration() || time.as_f64().abs() < 1.0 => {
            Some(Cell::Seconds(Decimal::new((time.as_f64() * 86_400_000.0).round() as i64, 3)))
        }
        Data::DateTime(date) => {
            let (year, month, day, ..) = date.to_ymd_hms_milli();
            Some(Cell::Text(format!("{year}-{month:02}-{day:02}").into()))
        }
        Data::DurationIso(text) => {
            let clock = text.replace("PT", "").replace(['H', 'M'], ":").replace('S', "");
            number::parse_clock(&clock, None).ok().map(Cell::Seconds)
        }
        _ => None,
    };
    known.unwrap_or_else(|| Cell::Text(data.to_string().into()))
}
