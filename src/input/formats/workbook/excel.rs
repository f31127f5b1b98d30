//! Excel's xlsx, xlsb and xls. calamine reads the values, but not which rows are hidden or grouped.
//! For xlsx that comes from `xlsx_marks.rs`, and for xls from the BIFF records parsed here.

use std::collections::HashSet;
use std::io::{Cursor, Read};

use anyhow::{anyhow, bail};
use calamine::{
    Data, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsb, Xlsx,
    XlsxFormulaMetadata,
};

use super::iso::{self, LONGEST_DAYS};
use super::loader::{PERCENT_FORMATS, SheetLoader, is_percent};
use super::xlsx_marks::XlsxMarks;
use super::xml::Archive;
use crate::input::table::{CellValue, Formula, Position, RowStyle, Sheet};
use crate::message::{Message, Phrase, Setting};

fn damaged(_: impl std::error::Error) -> anyhow::Error {
    anyhow!("it is not an xlsx, xls or ods spreadsheet, or it is damaged or has a password")
}

/// An empty sheet for each one that is to be read, with its position in the workbook.
fn start_sheets(all: &[calamine::Sheet], loader: &mut SheetLoader<'_>) -> Vec<(usize, Sheet)> {
    let sheets = all.iter().enumerate().filter_map(|(index, sheet)| {
        let is_shown = sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible;
        Some((index, loader.start_sheet(&sheet.name, is_shown)?))
    });
    sheets.collect()
}

pub(super) fn load_xlsx(
    bytes: &[u8],
    archive: Archive<'_>,
    loader: &mut SheetLoader<'_>,
) -> anyhow::Result<()> {
    let mut marks = XlsxMarks::open(archive, &loader.budget)?;
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    for (_, mut sheet) in start_sheets(book.sheets_metadata(), loader) {
        marks.add_to(&mut sheet)?;
        let mut cells = book.worksheet_cells_reader(&sheet.name)?;
        let mut last_shared_sum = None;
        while let Some(cell) = cells.next_cell_with_formula_metadata()? {
            let formula = match &cell.formula {
                None => Formula::None,
                Some(XlsxFormulaMetadata::Normal { formula }) => Formula::of(formula, cell.pos.1),
                Some(XlsxFormulaMetadata::Shared { formula, shared_index, .. }) => {
                    let kind = Formula::of(formula, cell.pos.1);
                    if kind == Formula::Sum {
                        last_shared_sum = Some(*shared_index);
                    }
                    kind
                }
                Some(copy) if last_shared_sum == copy.shared_index() => Formula::Sum,
                Some(_) => Formula::Other,
            };
            push(&mut sheet, cell.pos, &cell.value.into(), formula)?;
        }
        loader.sheets.push(sheet);
    }
    Ok(())
}

pub(super) fn load_xlsb(bytes: &[u8], loader: &mut SheetLoader<'_>) -> anyhow::Result<()> {
    let mut book = Xlsb::new(Cursor::new(bytes)).map_err(damaged)?;
    for (_, mut sheet) in start_sheets(book.sheets_metadata(), loader) {
        for merge in book.merge_cells_by_sheet_name(&sheet.name)? {
            sheet.merge(merge.start, merge.end)?;
        }
        let mut cells = book.worksheet_cells_reader(&sheet.name)?;
        while let Some(cell) = cells.next_cell()? {
            push(&mut sheet, cell.get_position(), &cell.get_value().clone().into(), Formula::None)?;
        }
        loader.sheets.push(sheet);
    }
    Ok(())
}

pub(super) fn load_xls(bytes: &[u8], loader: &mut SheetLoader<'_>) -> anyhow::Result<()> {
    // calamine holds each xls sheet as a full rectangle.
    let mut options = XlsOptions::default();
    options.max_cells = (loader.budget.limit as usize) / (2 * size_of::<Data>());
    let mut book = match Xls::new_with_options(Cursor::new(bytes), options) {
        Err(XlsError::CellLimitExceeded { requested, max }) => {
            let reach = Phrase::from(format!("its sheets reach over {requested} cells"));
            let limit = format!(", and the limit for xls is {max} (");
            let error = Message::new(reach + limit + Setting::MaxUnpacked + ")");
            bail!(error.remedy("delete any far-off cell").remedy("save it as xlsx"));
        }
        opened => opened.map_err(damaged)?,
    };
    let records = xls_records(bytes).unwrap_or_default();
    for (index, mut sheet) in start_sheets(book.sheets_metadata(), loader) {
        for merge in book.merge_cells_by_sheet_name(&sheet.name)? {
            sheet.merge(merge.start, merge.end)?;
        }
        for (row, style) in xls_row_styles(&records, index) {
            sheet.style(row, style)?;
        }
        for position in xls_percent_cells(&records, index) {
            sheet.mark_percent(position)?;
        }
        let values = book.worksheet_range(&sheet.name)?;
        let formulas = book.worksheet_formula(&sheet.name)?;
        let (top, left) = values.start().unwrap_or_default();
        for (row, column, data) in values.used_cells() {
            let place = (top + row as u32, left + column as u32);
            let formula = formulas.get_value(place).filter(|formula| !formula.is_empty());
            let formula = formula.map_or(Formula::None, |formula| Formula::of(formula, place.1));
            push(&mut sheet, place, data, formula)?;
        }
        loader.sheets.push(sheet);
    }
    Ok(())
}

fn push(sheet: &mut Sheet, place: Position, data: &Data, formula: Formula) -> anyhow::Result<()> {
    let text;
    let value = match data {
        Data::Empty if formula == Formula::None => return Ok(()),
        Data::Empty => CellValue::Uncalculated,
        Data::String(text) => CellValue::Text(text.as_str()),
        Data::Int(number) => CellValue::Number(*number as f64),
        Data::Float(number) => CellValue::Number(*number),
        Data::DateTime(time) if time.is_duration() || time.as_f64().abs() < LONGEST_DAYS => {
            CellValue::Days(time.as_f64())
        }
        Data::DateTime(date) => {
            let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
            let time = format!(" {hour:02}:{minute:02}:{second:02}");
            text = format!("{year}-{month:02}-{day:02}{}", time.trim_end_matches(" 00:00:00"));
            CellValue::Text(text.as_str())
        }
        Data::DateTimeIso(moment) => iso::moment(moment),
        other => {
            text = other.to_string();
            CellValue::Text(text.as_str())
        }
    };
    sheet.push(place, value, formula)
}

fn xls_records(bytes: &[u8]) -> Option<Vec<u8>> {
    let (mut file, mut records) = (cfb::CompoundFile::open(Cursor::new(bytes)).ok()?, Vec::new());
    let stream = file.open_stream("Workbook").or_else(|_| file.open_stream("Book")).ok()?;
    stream.take(bytes.len() as u64).read_to_end(&mut records).ok()?;
    Some(records)
}

/// Each BIFF record's type and content, from offset `start` to the next end-of-file record.
fn records_from(records: &[u8], start: usize) -> impl Iterator<Item = (u16, &[u8])> {
    const END: u16 = 0x000a;
    let mut rest = records.get(start..).unwrap_or_default();
    let all = std::iter::from_fn(move || {
        let [kind, length] =
            [(); 2].map(|()| Some(u16::from_le_bytes(rest.split_off(..2)?.try_into().ok()?)));
        Some((kind?, rest.split_off(..usize::from(length?))?))
    });
    all.take_while(|(kind, _)| *kind != END)
}

fn records_of_sheet(records: &[u8], sheet: usize) -> impl Iterator<Item = (u16, &[u8])> {
    const SHEET: u16 = 0x0085;
    let entry = records_from(records, 0).filter(|(kind, _)| *kind == SHEET).nth(sheet);
    let start = entry.and_then(|(_, entry)| entry.first_chunk().copied()).map(u32::from_le_bytes);
    records_from(records, start.map_or(records.len(), |start| start as usize))
}

fn xls_row_styles(records: &[u8], sheet: usize) -> impl Iterator<Item = (u32, RowStyle)> {
    const ROW: u16 = 0x0208;
    records_of_sheet(records, sheet).filter(|(kind, _)| *kind == ROW).filter_map(|(_, row)| {
        let (number, flags) = (u16::from_le_bytes(*row.first_chunk()?), *row.get(12)?);
        let (is_hidden, outline) = (flags & 0x20 != 0, flags & 7);
        Some((number.into(), RowStyle { is_hidden, outline, ..RowStyle::default() }))
    })
}

fn u16_at(record: &[u8], offset: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*record.get(offset..)?.first_chunk()?))
}

/// For each cell style of the workbook, whether it shows a percentage.
fn xls_percent_styles(records: &[u8]) -> Vec<bool> {
    const NUMBER_FORMAT: u16 = 0x041e;
    const STYLE: u16 = 0x00e0;
    let mut percents = HashSet::from(PERCENT_FORMATS);
    let mut styles = Vec::new();
    for (kind, record) in records_from(records, 0) {
        if kind == NUMBER_FORMAT {
            // The code may be in UTF-16. Without its zero bytes, its ASCII signs read the same.
            let code = String::from_utf8_lossy(record.get(5..).unwrap_or_default());
            percents.extend(u16_at(record, 0).filter(|_| is_percent(&code.replace('\0', ""))));
        } else if kind == STYLE {
            styles.push(u16_at(record, 2).is_some_and(|format| percents.contains(&format)));
        }
    }
    styles
}

fn xls_percent_cells(records: &[u8], sheet: usize) -> impl Iterator<Item = Position> {
    const ONE_NUMBER: [u16; 3] = [0x0203, 0x027e, 0x0006];
    const SEVERAL_NUMBERS: u16 = 0x00bd;
    let styles = xls_percent_styles(records);
    // Each record has its row and first column, and then each cell's style before its value.
    let cells = records_of_sheet(records, sheet).flat_map(|(kind, record)| {
        let count = match kind {
            SEVERAL_NUMBERS => record.len().saturating_sub(6) / 6,
            _ => usize::from(ONE_NUMBER.contains(&kind)),
        };
        (0..count).filter_map(move |cell| {
            let position = (u16_at(record, 0)?.into(), u32::from(u16_at(record, 2)?) + cell as u32);
            Some((position, usize::from(u16_at(record, 4 + 6 * cell)?)))
        })
    });
    cells.filter(move |(_, style)| styles.get(*style) == Some(&true)).map(|(position, _)| position)
}
