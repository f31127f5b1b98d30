//! What an xlsx file says beside its values: hidden and grouped rows, merges and some formats.

use std::collections::{HashMap, HashSet};
use std::io::BufRead;

use anyhow::Context;

use super::loader::{PERCENT_FORMATS, is_percent};
use super::xml::{self, Archive, Node, Tag};
use crate::input::limits::{CellBudget, unwrap_message};
use crate::input::syntax::ClockForm;
use crate::input::table::{Position, RowStyle, Sheet};

pub(super) struct XlsxMarks<'a> {
    archive: Archive<'a>,
    /// The path in the archive of each sheet's XML, by the sheet's name.
    parts: HashMap<String, String>,
    formats: Vec<Format>,
    asks_to_calculate: bool,
}

#[derive(Clone, Copy, Default)]
struct Format {
    is_struck_out: bool,
    indent: u8,
    clock: Option<ClockForm>,
    is_percent: bool,
}

impl<'a> XlsxMarks<'a> {
    pub fn open(mut archive: Archive<'a>, budget: &CellBudget) -> anyhow::Result<Self> {
        for name in ["sharedStrings.xml", "styles.xml", "workbook.xml", "_rels/workbook.xml.rels"] {
            if let Ok(part) = xml::part(&mut archive, &format!("xl/{name}")) {
                pay_for(part, budget)?;
            }
        }
        let mut targets = HashMap::new();
        xml::walk(xml::part(&mut archive, "xl/_rels/workbook.xml.rels")?, |node| {
            if let Node::Open("Relationship", tag) = node {
                targets.extend(tag.get("Id").zip(tag.get("Target")));
            }
            Ok(())
        })?;
        let mut parts = HashMap::new();
        let mut asks_to_calculate = false;
        xml::walk(xml::part(&mut archive, "xl/workbook.xml")?, |node| {
            match node {
                Node::Open("calcPr", tag) => asks_to_calculate = tag.is_set("fullCalcOnLoad"),
                Node::Open("sheet", tag) => {
                    let target = tag.get("id").and_then(|id| targets.get(&id));
                    let path =
                        target.map(|it| it.trim_start_matches('/').trim_start_matches("xl/"));
                    parts.extend(tag.get("name").zip(path.map(|path| format!("xl/{path}"))));
                }
                _ => {}
            }
            Ok(())
        })?;
        let formats = xml::part(&mut archive, "xl/styles.xml").map_or(Ok(Vec::new()), formats)?;
        Ok(Self { archive, parts, formats, asks_to_calculate })
    }

    pub fn add_to(&mut self, sheet: &mut Sheet) -> anyhow::Result<()> {
        let part = self.parts.get(&sheet.name).context("it is damaged: a sheet is missing")?;
        sheet.asks_to_calculate = self.asks_to_calculate;
        let has_formats = self
            .formats
            .iter()
            .any(|it| it.is_struck_out || it.indent > 0 || it.clock.is_some() || it.is_percent);
        let (mut row, mut style) = (0_u32, RowStyle::default());
        xml::walk(xml::part(&mut self.archive, part)?, |node| {
            match node {
                Node::Open("row", tag) => {
                    row = tag.number("r").map_or(row, |number| number.saturating_sub(1));
                    let outline = tag.number("outlineLevel").unwrap_or(0) as u8;
                    let is_hidden = tag.is_set("hidden") || tag.number("ht") == Some(0);
                    style = RowStyle { is_hidden, outline, ..RowStyle::default() };
                }
                Node::Open("c", tag) if has_formats => {
                    let format = tag.number("s").and_then(|index| self.formats.get(index as usize));
                    let format = format.copied().unwrap_or_default();
                    style.is_struck_out |= format.is_struck_out;
                    style.indent = style.indent.max(format.indent);
                    let column = format.clock.and_then(|_| place(&tag.get("r")?));
                    sheet.clock_forms.extend(column.map(|(_, column)| column).zip(format.clock));
                    if format.is_percent
                        && let Some(position) = tag.get("r").and_then(|it| place(&it))
                    {
                        sheet.mark_percent(position)?;
                    }
                }
                Node::Close("row") => {
                    sheet.style(row, style)?;
                    row = row.saturating_add(1);
                }
                Node::Open("mergeCell", tag) if let Some((first, last)) = corners(tag) => {
                    sheet.merge(first, last)?
                }
                _ => {}
            }
            Ok(())
        })
    }
}

/// Charges for a part that calamine will hold in memory: its text, and some more for each tag.
fn pay_for(mut part: impl BufRead, budget: &CellBudget) -> anyhow::Result<()> {
    const BYTES_PER_TAG: usize = 16;
    while let bytes @ [_, ..] = part.fill_buf().map_err(unwrap_message)? {
        let (count, tags) = (bytes.len(), bytes.iter().filter(|byte| **byte == b'<').count());
        budget.spend(count + BYTES_PER_TAG * tags)?;
        part.consume(count);
    }
    Ok(())
}

fn formats(styles: impl BufRead) -> anyhow::Result<Vec<Format>> {
    use ClockForm::{HoursMinutes, MinutesSeconds};
    // Excel's built-in number formats, by id. The file's own are added to them.
    let mut clocks =
        HashMap::from([(20, HoursMinutes), (45, MinutesSeconds), (47, MinutesSeconds)]);
    let mut percents = HashSet::from(PERCENT_FORMATS.map(u32::from));
    let (mut struck_fonts, mut formats, mut section) = (Vec::new(), Vec::<Format>::new(), "");
    xml::walk(styles, |node| {
        match (node, section) {
            (Node::Open("fonts", _), _) => section = "fonts",
            (Node::Open("cellXfs", _), _) => section = "cells",
            (Node::Close("fonts" | "cellXfs"), _) => section = "",
            (Node::Open("numFmt", tag), _) => {
                let form = tag.get("formatCode").and_then(|code| clock_form(&code));
                clocks.extend(tag.number("numFmtId").zip(form));
                let is_percent = tag.get("formatCode").is_some_and(|code| is_percent(&code));
                percents.extend(tag.number("numFmtId").filter(|_| is_percent));
            }
            (Node::Open("font", _), "fonts") => struck_fonts.push(false),
            (Node::Open("strike", tag), "fonts")
                if let Some(is_struck) = struck_fonts.last_mut() =>
            {
                *is_struck = tag.get("val").is_none() || tag.is_set("val");
            }
            (Node::Open("xf", tag), "cells") => formats.push(Format {
                is_struck_out: tag
                    .number("fontId")
                    .is_some_and(|font| struck_fonts.get(font as usize) == Some(&true)),
                clock: tag.number("numFmtId").and_then(|id| clocks.get(&id).copied()),
                is_percent: tag.number("numFmtId").is_some_and(|id| percents.contains(&id)),
                indent: 0,
            }),
            (Node::Open("alignment", tag), "cells") if let Some(format) = formats.last_mut() => {
                format.indent = tag.number("indent").unwrap_or(0) as u8;
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(formats)
}

fn clock_form(code: &str) -> Option<ClockForm> {
    let code = code.to_lowercase().replace(['[', ']'], "");
    match code.split(';').next()?.trim_end_matches(['0', '.']) {
        "h:mm" | "hh:mm" | "h:m" => Some(ClockForm::HoursMinutes),
        "m:ss" | "mm:ss" => Some(ClockForm::MinutesSeconds),
        _ => None,
    }
}

fn corners(merge: Tag<'_>) -> Option<(Position, Position)> {
    let range = merge.get("ref")?;
    let (first, last) = range.split_once(':')?;
    place(first).zip(place(last))
}

/// Parses a reference such as `B12`.
fn place(reference: &str) -> Option<Position> {
    let (letters, row) = reference.split_at(reference.find(|c: char| c.is_ascii_digit())?);
    let push = |sum: u32, c: char| sum.checked_mul(26)?.checked_add(c.to_digit(36)? - 9);
    let column = letters.chars().try_fold(0, push)?;
    Some((row.parse::<u32>().ok()?.checked_sub(1)?, column.checked_sub(1)?))
}
