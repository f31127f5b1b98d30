//! Spreadsheets, and the HTML and XML that pass for them.

mod excel;
mod excel_xml;
mod html;
mod iso;
mod loader;
mod ods;
mod xlsx_marks;
mod xml;

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Context, bail, ensure};
use loader::SheetLoader;
use xml::Archive;

use crate::input::limits::{CellBudget, too_large};
use crate::input::table::Sheet;
use crate::message::{Message, Phrase, Setting};
use crate::problem::text::quoted;

/// A workbook's XML is streamed, not held, so it may be this many times the limit on its cells.
const XML_PER_CELL_BYTE: u64 = 4;

pub(crate) enum Workbook {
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

/// Which sheet to read: the one that the user names, or else the visible one that fits best.
pub(crate) struct SheetChoice<'a> {
    pub name: Option<&'a str>,
    /// For messages: the setting that names a sheet, and what the sheet should hold.
    pub setting: Setting,
    pub holds: &'a str,
    /// How well a sheet fits; more is better.
    pub fit: &'a dyn Fn(&Sheet) -> u8,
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

    /// Reads the chosen sheet. Every sheet's name is left in `all_names`, even if none is chosen.
    pub fn find(
        &self,
        choice: &SheetChoice<'_>,
        unpacked_limit: u64,
        all_names: &mut Vec<String>,
    ) -> anyhow::Result<Sheet> {
        let SheetChoice { name, setting, holds, fit } = *choice;
        let budget = CellBudget::new(unpacked_limit);
        let mut loader = SheetLoader { wanted: name, names: vec![], sheets: vec![], budget };
        catch_unwind(AssertUnwindSafe(|| self.load(&mut loader)))
            .unwrap_or_else(|_| bail!("the spreadsheet is damaged"))?;
        let SheetLoader { names, mut sheets, .. } = loader;
        sheets.iter_mut().for_each(Sheet::finish);
        all_names.clone_from(&names);
        if let Some(name) = name {
            let by_name =
                sheets.iter().position(|sheet| sheet.name.to_lowercase() == name.to_lowercase());
            let sheet = sheets.into_iter().nth(by_name.unwrap_or(0));
            let cause = format!(" {} is none of {}", quoted(name), listed(&names));
            return Ok(sheet.ok_or(Message::new(Phrase::from(setting) + cause))?);
        }
        sheets.retain(|sheet| !sheet.is_empty());
        let best = sheets.iter().map(fit).max();
        sheets.retain(|sheet| Some(fit(sheet)) == best);
        if sheets.len() > 1 {
            let names = listed(sheets.iter().map(|sheet| &sheet.name));
            let doubt = Message::new(format!("each of the sheets {names} could hold the {holds}"));
            bail!(doubt.remedy(Phrase::from("choose one with ") + setting));
        }
        sheets.pop().context("it is empty")
    }

    fn load(&self, loader: &mut SheetLoader<'_>) -> anyhow::Result<()> {
        let limit = loader.budget.limit;
        let zip = |bytes| archive(bytes, XML_PER_CELL_BYTE * limit);
        match self {
            Self::Xlsx(bytes) => excel::load_xlsx(bytes, zip(bytes)?, loader),
            Self::Xlsb(bytes) => {
                archive(bytes, limit).and_then(|_| excel::load_xlsb(bytes, loader))
            }
            Self::Xls(bytes) => excel::load_xls(bytes, loader),
            Self::Ods(bytes) => ods::load(xml::part(&mut zip(bytes)?, "content.xml")?, loader),
            Self::FlatOds(text) => ods::load(undeclared(text).as_bytes(), loader),
            Self::ExcelXml(text) => excel_xml::load(undeclared(text), loader),
            Self::Html(text) => html::load(text, loader),
        }
    }
}

/// Opens a zip archive, unless the sizes that it declares already exceed `limit`.
fn archive(bytes: &[u8], limit: u64) -> anyhow::Result<Archive<'_>> {
    let mut archive = Archive::new(Cursor::new(bytes))?;
    let sizes =
        (0..archive.len()).filter_map(|index| Some(archive.by_index_raw(index).ok()?.size()));
    ensure!(sizes.fold(0, u64::saturating_add) <= limit, too_large("workbook", limit));
    Ok(archive)
}

/// Drops the XML declaration. The text is decoded already, so the encoding named there is wrong.
fn undeclared(xml: &str) -> &str {
    let declared = xml.trim_start().strip_prefix("<?xml").and_then(|rest| rest.split_once("?>"));
    declared.map_or(xml, |(_, rest)| rest)
}

fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    names.into_iter().take(30).map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
}
