//! Excel's formats. calamine gives the values; what it leaves out comes from `xlsx_marks.rs`, and
//! for xls from the row records here.

use std::io::{Cursor, Read};

use anyhow::anyhow;
use calamine::{
    Data, Dimensions, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsb, Xlsx,
    XlsxFormulaMetadata,
};

use super::{
    Loading,
    iso::{self, LONGEST_DAYS},
    sheet::{Allowance, Formula, Place, Sheet, Value},
    xlsx_marks::XlsxMarks,
};
use crate::input::row::RowStyle;

fn damaged(_: impl std::error::Error) -> anyhow::Error {
    anyhow!("it is not an xlsx, xls or ods spreadsheet, or it is damaged or has a password")
}

/// The sheets to read, each with its position.
fn wanted<R: Read + std::io::Seek>(
    book: &impl Reader<R>,
    loading: &mut Loading<'_>,
) -> Vec<(usize, String)> {
    let sheets = book.sheets_metadata().iter().enumerate().filter(|(_, sheet)| {
        let is_shown = sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible;
        loading.wants(&sheet.name, is_shown)
    });
    sheets.map(|(index, sheet)| (index, sheet.name.clone())).collect()
}

pub(super) fn load_xlsx(bytes: &[u8], loading: &mut Loading<'_>) -> anyhow::Result<()> {
    let mut marks = XlsxMarks::open(bytes, &mut loading.allowance)?;
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    for (_, name) in wanted(&book, loading) {
        let (mut sheet, allowance) = (Sheet::named(name.clone()), &mut loading.allowance);
        marks.add_to(&mut sheet, allowance)?;
        let (mut cells, mut shared) = (book.worksheet_cells_reader(&name)?, Vec::new());
        while let Some(cell) = cells.next_cell_with_formula_metadata()? {
            let formula = match &cell.formula {
                None => Formula::None,
                Some(XlsxFormulaMetadata::Normal { formula }) => Formula::of(formula, cell.pos.1),
                Some(XlsxFormulaMetadata::Shared { formula, shared_index, .. }) => {
                    let kind = Formula::of(formula, cell.pos.1);
                    shared.extend((kind == Formula::Sum).then_some(*shared_index));
                    kind
                }
                Some(copy) if shared.last().copied() == copy.shared_index() => Formula::Sum,
                Some(_) => Formula::Other,
            };
            push(&mut sheet, cell.pos, cell.value, formula, allowance)?;
        }
        loading.sheets.push(sheet.finish(marks.asks_to_calculate));
    }
    Ok(())
}

pub(super) fn load_xlsb(bytes: &[u8], loading: &mut Loading<'_>) -> anyhow::Result<()> {
    let mut book = Xlsb::new(Cursor::new(bytes)).map_err(damaged)?;
    for (_, name) in wanted(&book, loading) {
        let (mut sheet, allowance) = (Sheet::named(name.clone()), &mut loading.allowance);
        merge(&mut sheet, book.merge_cells_by_sheet_name(&name)?, allowance)?;
        let mut cells = book.worksheet_cells_reader(&name)?;
        while let Some(cell) = cells.next_cell()? {
            push(
                &mut sheet,
                cell.get_position(),
                cell.get_value().clone(),
                Formula::None,
                allowance,
            )?;
        }
        loading.sheets.push(sheet.finish(false));
    }
    Ok(())
}

pub(super) fn load_xls(bytes: &[u8], loading: &mut Loading<'_>) -> anyhow::Result<()> {
    // calamine holds each xls sheet as a full rectangle.
    let mut options = XlsOptions::default();
    options.max_cells = (loading.allowance.limit as usize) / (2 * size_of::<Data>());
    let mut book = Xls::new_with_options(Cursor::new(bytes), options).map_err(|error| match error {
        XlsError::CellLimitExceeded { requested, max } => anyhow!(
            "its sheets reach over {requested} cells, and the limit for xls is {max} (--max-unpacked); \
             delete any far-off cell, or save it as xlsx"
        ),
        other => damaged(other),
    })?;
    let records = xls_records(bytes).unwrap_or_default();
    for (index, name) in wanted(&book, loading) {
        let (mut sheet, allowance) = (Sheet::named(name.clone()), &mut loading.allowance);
        merge(&mut sheet, book.merge_cells_by_sheet_name(&name)?, allowance)?;
        for (row, style) in xls_row_styles(&records, index) {
            sheet.style(row, style, allowance)?;
        }
        let (values, formulas) = (book.worksheet_range(&name)?, book.worksheet_formula(&name)?);
        let (top, left) = values.start().unwrap_or_default();
        for (row, column, data) in values.used_cells() {
            let place = (top + row as u32, left + column as u32);
            let formula = formulas.get_value(place).filter(|formula| !formula.is_empty());
            let formula = formula.map_or(Formula::None, |formula| Formula::of(formula, place.1));
            push(&mut sheet, place, data.clone(), formula, allowance)?;
        }
        loading.sheets.push(sheet.finish(false));
    }
    Ok(())
}

fn merge(
    sheet: &mut Sheet,
    merges: Vec<Dimensions>,
    allowance: &mut Allowance,
) -> anyhow::Result<()> {
    merges.into_iter().try_for_each(|merge| sheet.merge(merge.start, merge.end, allowance))
}

fn push(
    sheet: &mut Sheet,
    place: Place,
    data: impl Into<Data>,
    formula: Formula,
    allowance: &mut Allowance,
) -> anyhow::Result<()> {
    let (data, text) = (data.into(), &mut String::new());
    let value = match &data {
        Data::Empty if formula == Formula::None => return Ok(()),
        Data::Empty => Value::Uncalculated,
        Data::String(text) => Value::Text(text.as_str()),
        Data::Int(number) => Value::Number(*number as f64),
        Data::Float(number) => Value::Number(*number),
        Data::DateTime(time) if time.is_duration() || time.as_f64().abs() < LONGEST_DAYS => {
            Value::Days(time.as_f64())
        }
        Data::DateTime(date) => {
            let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
            let time = format!(" {hour:02}:{minute:02}:{second:02}");
            *text = format!("{year}-{month:02}-{day:02}{}", time.trim_end_matches(" 00:00:00"));
            Value::Text(text.as_str())
        }
        Data::DateTimeIso(moment) => iso::moment(moment),
        other => {
            *text = other.to_string();
            Value::Text(text.as_str())
        }
    };
    sheet.push(place, value, formula, allowance)
}

fn xls_records(bytes: &[u8]) -> Option<Vec<u8>> {
    let (mut file, mut records) = (cfb::CompoundFile::open(Cursor::new(bytes)).ok()?, Vec::new());
    let stream = file.open_stream("Workbook").or_else(|_| file.open_stream("Book")).ok()?;
    stream.take(bytes.len() as u64).read_to_end(&mut records).ok()?;
    Some(records)
}

/// Each record's kind and content, from `start` to the end of its part.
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

fn xls_row_styles(records: &[u8], sheet: usize) -> impl Iterator<Item = (u32, RowStyle)> {
    const SHEET: u16 = 0x0085;
    const ROW: u16 = 0x0208;
    let entry = records_from(records, 0).filter(|(kind, _)| *kind == SHEET).nth(sheet);
    let start =
        entry.and_then(|(_, entry)| Some(u32::from_le_bytes(*entry.first_chunk()?) as usize));
    let rows =
        records_from(records, start.unwrap_or(records.len())).filter(|(kind, _)| *kind == ROW);
    rows.filter_map(|(_, row)| {
        let (number, flags) = (u16::from_le_bytes(*row.first_chunk()?), *row.get(12)?);
        Some((
            number.into(),
            RowStyle { is_hidden: flags & 0x20 != 0, outline: flags & 7, ..RowStyle::default() },
        ))
    })
}
