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
    let chosen = catch_unwind(AssertUnwindSafe(|| choose(bytes, options)));
    let (name, range) = chosen.map_err(|_| anyhow!("the spreadsheet is damaged"))??;
    let input = Layout::find(&head(&range), options).and_then(|layout| {
        table::read(&layout, options, false, |table| {
            rows(&range)
                .skip(layout.skipped)
                .try_for_each(|(number, cells)| table.row(number, &cells))
        })
    });
    let mut input = input.with_context(|| format!("sheet {}", quoted(&name)))?;
    input.notes.insert(0, format!("sheet {}", quoted(&name)));
    Ok(input)
}

/// The sheet that `--sheet` names, or else the only visible one that holds a table of tasks.
fn choose(bytes: &[u8], options: &InputOptions) -> anyhow::Result<(String, Range<Data>)> {
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|_| {
        anyhow!("it is not an xlsx, xls or ods spreadsheet, or it is damaged or has a password")
    })?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    let listed = |names: &mut dyn Iterator<Item = &String>| {
        names.map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
    };
    if let Some(wanted) = &options.sheet {
        let by_name =
            sheets.iter().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
        let by_position =
            wanted.parse().ok().and_then(|position: usize| sheets.get(position.checked_sub(1)?));
        let Some(sheet) = by_name.or(by_position) else {
            bail!(
                "--sheet {} is none of {}",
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
    let has_tasks = |sheet: &(String, Range<Data>)| Start::find(&head(&sheet.1), options).is_some();
    if found.iter().any(has_tasks) {
        found.retain(has_tasks);
    }
    if found.len() > 1 {
        bail!(
            "each of the sheets {} could hold the tasks; choose one with --sheet",
            listed(&mut found.iter().map(|sheet| &sheet.0))
        );
    }
    found.pop().context("it is empty")
}

fn head(range: &Range<Data>) -> Vec<HeadRow> {
    rows(range)
        .take(HEAD_ROWS)
        .map(|(number, cells)| (number, cells.into_iter().map(Cell::into_owned).collect()))
        .collect()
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
