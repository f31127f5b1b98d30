//! Spreadsheets, and the HTML and XML that pass for them.

mod excel;
mod excel_xml;
mod html;
mod iso;
mod ods;
mod sheet;
mod xlsx_marks;
mod xml;

use std::{
    io::Cursor,
    panic::{AssertUnwindSafe, catch_unwind},
};

use anyhow::{Context, bail, ensure};
pub(super) use sheet::{Allowance, Formula, Sheet, Value};
use xml::Archive;

use super::source::MAX_LINE_BYTES;
use crate::problem::limits::quoted;

/// A workbook's XML may be this many times the limit on its cells, since it is never held.
const XML_PER_CELL_BYTE: u64 = 4;
const MOST_SHEETS: usize = 10_000;

pub(super) enum Workbook {
    Xlsx(Vec<u8>),
    Xlsb(Vec<u8>),
    Xls(Vec<u8>),
    Ods(Vec<u8>),
    FlatOds(String),
    ExcelXml(String),
    Html(String),
}

/// Makes a workbook of one kind from its content.
type Kind<Content> = fn(Content) -> Workbook;

/// The sheet that a flag names, or else the only visible one that fits.
pub(super) struct Wanted<'a> {
    pub name: Option<&'a str>,
    pub flag: &'a str,
    pub holds: &'a str,
    pub fits: &'a dyn Fn(&Sheet) -> bool,
}

/// The sheets that have been met, and those of them that have been read.
struct Loading<'a> {
    wanted: Option<&'a str>,
    names: Vec<String>,
    sheets: Vec<Sheet>,
    allowance: Allowance,
}

impl Loading<'_> {
    /// Meets the next sheet, and says whether to read it.
    fn wants(&mut self, name: &str, is_shown: bool) -> bool {
        if self.names.len() == MOST_SHEETS {
            return false;
        }
        self.names.push(name.to_owned());
        self.wanted.map_or(is_shown, |wanted| {
            wanted.to_lowercase() == name.to_lowercase() || wanted.parse() == Ok(self.names.len())
        })
    }

    fn append(&self, cell: &mut String, text: &str) -> anyhow::Result<()> {
        ensure!(
            cell.len() + text.len() <= MAX_LINE_BYTES,
            "a cell is longer than the limit of 1 MiB"
        );
        cell.push_str(text);
        Ok(())
    }
}

impl Workbook {
    pub fn kind_of(archive: &Archive<'_>) -> Option<Kind<Vec<u8>>> {
        archive.file_names().flatten().find_map(|name| {
            match &*name.to_lowercase().replace('\\', "/") {
                "xl/workbook.xml" => Some(Self::Xlsx as fn(_) -> _),
                "xl/workbook.bin" => Some(Self::Xlsb),
                "content.xml" => Some(Self::Ods),
                _ => None,
            }
        })
    }

    pub fn kind_of_markup(head: &str) -> anyhow::Result<Option<Kind<String>>> {
        let head = head.trim_start().to_lowercase();
        let has = |marks: &[&str]| marks.iter().any(|mark| head.contains(mark));
        Ok(match () {
            () if !head.starts_with('<') => None,
            () if has(&["<office:document"]) => Some(Self::FlatOds),
            () if has(&["<html", "<!doctype html"]) => Some(Self::Html),
            () if has(&["<workbook", ":workbook"]) => Some(Self::ExcelXml),
            () if has(&["<table", "<meta", "<style"]) => Some(Self::Html),
            () if head.starts_with("<?xml") => {
                bail!("it is XML, but not a spreadsheet; export the table as CSV or xlsx")
            }
            () => None,
        })
    }

    /// Leaves every sheet's name in `met`.
    pub fn find(
        &self,
        wanted: &Wanted<'_>,
        unpacked_limit: u64,
        met: &mut Vec<String>,
    ) -> anyhow::Result<Sheet> {
        let Wanted { name, flag, holds, fits } = *wanted;
        let allowance = Allowance::new(unpacked_limit);
        let mut loading =
            Loading { wanted: name, names: Vec::new(), sheets: Vec::new(), allowance };
        catch_unwind(AssertUnwindSafe(|| self.load(&mut loading)))
            .unwrap_or_else(|_| bail!("the spreadsheet is damaged"))?;
        let Loading { names, mut sheets, .. } = loading;
        met.clone_from(&names);
        if let Some(name) = name {
            let by_name =
                sheets.iter().position(|sheet| sheet.name.to_lowercase() == name.to_lowercase());
            let sheet = sheets.into_iter().nth(by_name.unwrap_or(0));
            return sheet
                .with_context(|| format!("{flag} {} is none of {}", quoted(name), listed(&names)));
        }
        sheets.retain(|sheet| !sheet.is_empty());
        if sheets.iter().any(fits) {
            sheets.retain(fits);
        }
        if sheets.len() > 1 {
            let names = listed(sheets.iter().map(|sheet| &sheet.name));
            bail!("each of the sheets {names} could hold the {holds}; choose one with {flag}");
        }
        sheets.pop().context("it is empty")
    }

    fn load(&self, loading: &mut Loading<'_>) -> anyhow::Result<()> {
        let limit = loading.allowance.limit;
        match self {
            Self::Xlsx(bytes) => archive(bytes, XML_PER_CELL_BYTE * limit)
                .and_then(|_| excel::load_xlsx(bytes, loading)),
            Self::Xlsb(bytes) => {
                archive(bytes, limit).and_then(|_| excel::load_xlsb(bytes, loading))
            }
            Self::Xls(bytes) => excel::load_xls(bytes, loading),
            Self::Ods(bytes) => ods::load(
                xml::part(&mut archive(bytes, XML_PER_CELL_BYTE * limit)?, "content.xml")?,
                loading,
            ),
            Self::FlatOds(text) => ods::load(undeclared(text).as_bytes(), loading),
            Self::ExcelXml(text) => excel_xml::load(undeclared(text), loading),
            Self::Html(text) => html::load(text, loading),
        }
    }
}

/// Refuses at once an archive that says it is too large.
fn archive(bytes: &[u8], limit: u64) -> anyhow::Result<Archive<'_>> {
    let mut archive = Archive::new(Cursor::new(bytes))?;
    let sizes =
        (0..archive.len()).filter_map(|index| Some(archive.by_index_raw(index).ok()?.size()));
    ensure!(
        sizes.fold(0, u64::saturating_add) <= limit,
        super::source::too_large("workbook", limit)
    );
    Ok(archive)
}

/// The text has been decoded, so the encoding that it declares no longer holds.
fn undeclared(xml: &str) -> &str {
    let declared = xml.trim_start().strip_prefix("<?xml").and_then(|rest| rest.split_once("?>"));
    declared.map_or(xml, |(_, rest)| rest)
}

fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    names.into_iter().take(30).map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
}
