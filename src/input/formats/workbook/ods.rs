//! OpenDocument spreadsheets. calamine would unfold their repeated rows and columns in memory.

use std::collections::{HashMap, HashSet};
use std::io::BufRead;

use anyhow::ensure;

use super::iso;
use super::loader::{SheetLoader, append_to_cell};
use super::xml::{self, Node, Tag};
use crate::input::syntax::{ClockForm, number};
use crate::input::table::{CellValue, Formula, RowStyle, Sheet, at_row};

const MOST_ROWS: u32 = 1 << 24;
const MOST_STYLES: usize = 1 << 12;

/// A cell of the row being read.
struct OdsCell {
    column: u32,
    repeats: u32,
    /// How many rows and columns it is merged over.
    spans: (u32, u32),
    kind: Option<String>,
    value: Option<String>,
    formula: Option<String>,
    shown: String,
}

#[derive(Default)]
struct OdsParser {
    hidden_styles: HashSet<String>,
    indents: HashMap<String, u8>,
    style_name: String,
    sheet: Option<Sheet>,
    row: u32,
    row_repeats: u32,
    style: RowStyle,
    next_column: u32,
    cells: Vec<OdsCell>,
    cell: Option<OdsCell>,
    paragraphs: usize,
    in_paragraph: bool,
    in_comment: bool,
}

pub(super) fn load(content: impl BufRead, loader: &mut SheetLoader<'_>) -> anyhow::Result<()> {
    let mut walk = OdsParser::default();
    xml::walk(content, |node| walk.visit(node, loader))
}

impl OdsParser {
    fn visit(&mut self, node: Node<'_>, loader: &mut SheetLoader<'_>) -> anyhow::Result<()> {
        match node {
            Node::Open("style", tag) => self.style_name = tag.get("name").unwrap_or_default(),
            Node::Open("table-properties", tag)
                if tag.get("display").as_deref() == Some("false") =>
            {
                self.hidden_styles.insert(std::mem::take(&mut self.style_name));
            }
            Node::Open("paragraph-properties", tag) if self.indents.len() < MOST_STYLES => {
                let indent = tag.get("margin-left").and_then(|margin| indent(&margin));
                self.indents.extend(indent.map(|indent| (self.style_name.clone(), indent)));
            }
            Node::Open("table", tag) => {
                let name = tag.get("name").unwrap_or_default();
                let is_hidden =
                    tag.get("style-name").is_some_and(|style| self.hidden_styles.contains(&style));
                self.sheet = loader.start_sheet(&name, !is_hidden);
                self.row = 0;
            }
            Node::Close("table") => loader.sheets.extend(self.sheet.take()),
            _ if self.sheet.is_none() => {}
            Node::Open("table-row-group", _) => {
                self.style.outline = self.style.outline.saturating_add(1)
            }
            Node::Close("table-row-group") => {
                self.style.outline = self.style.outline.saturating_sub(1)
            }
            Node::Open("table-row", tag) => {
                self.row_repeats = tag.number("number-rows-repeated").unwrap_or(1);
                self.style.is_hidden = tag.get("visibility").is_some_and(|it| it != "visible");
                (self.next_column, self.style.indent) = (0, 0);
            }
            Node::Close("table-row") => self.end_row()?,
            Node::Open("table-cell" | "covered-table-cell", tag) => self.start_cell(tag),
            Node::Close("table-cell") => {
                if let Some(cell) = self.cell.take().filter(OdsCell::is_used) {
                    let row = self.row as usize + 1;
                    ensure!(cell.column < 1 << 16, at_row(row, "it has too many columns"));
                    self.cells.push(cell);
                }
            }
            Node::Open("annotation", _) => self.in_comment = true,
            Node::Close("annotation") => self.in_comment = false,
            _ if self.in_comment => {}
            Node::Open("p", _) => {
                self.in_paragraph = true;
                self.paragraphs += 1;
                self.show(if self.paragraphs > 1 { "\n" } else { "" })?;
            }
            Node::Close("p") => self.in_paragraph = false,
            Node::Open("s", tag) => {
                self.show(&" ".repeat(tag.number("c").unwrap_or(1).min(255) as usize))?
            }
            Node::Text(text) => self.show(text)?,
            _ => {}
        }
        Ok(())
    }

    fn show(&mut self, text: &str) -> anyhow::Result<()> {
        if let Some(cell) = self.cell.as_mut().filter(|_| self.in_paragraph) {
            append_to_cell(&mut cell.shown, text)?;
        }
        Ok(())
    }

    fn start_cell(&mut self, tag: Tag<'_>) {
        let count = |name| tag.number(name).unwrap_or(1).max(1);
        let value_names = ["value", "time-value", "date-value", "string-value"];
        let cell = OdsCell {
            column: self.next_column,
            repeats: count("number-columns-repeated"),
            spans: (count("number-rows-spanned"), count("number-columns-spanned")),
            kind: tag.get("value-type"),
            value: value_names.into_iter().find_map(|name| tag.get(name)),
            formula: tag.get("formula"),
            shown: String::new(),
        };
        let indent = tag.get("style-name").and_then(|style| self.indents.get(&style).copied());
        if cell.kind.as_deref() == Some("string") {
            self.style.indent = self.style.indent.max(indent.unwrap_or(0));
        }
        self.next_column = self.next_column.saturating_add(cell.repeats);
        (self.cell, self.paragraphs) = (Some(cell), 0);
    }

    fn end_row(&mut self) -> anyhow::Result<()> {
        let cells = std::mem::take(&mut self.cells);
        let first = self.row;
        self.row = first.saturating_add(self.row_repeats).min(MOST_ROWS);
        let Some(sheet) = self.sheet.as_mut().filter(|_| !cells.is_empty()) else {
            return Ok(());
        };
        for row in first..self.row {
            sheet.style(row, self.style)?;
            for cell in &cells {
                let formula = cell.formula.as_ref();
                let formula = formula.map_or(Formula::None, |it| Formula::of(it, cell.column));
                let value = cell.value();
                sheet.clock_forms.extend(cell.clock_form(value).map(|form| (cell.column, form)));
                let last_row = row.saturating_add(cell.spans.0 - 1);
                let end = cell.column.saturating_add(cell.repeats).min(1 << 16);
                for column in cell.column..end {
                    sheet.push((row, column), value, formula)?;
                    if cell.kind.as_deref() == Some("percentage") {
                        sheet.mark_percent((row, column))?;
                    }
                    let last_column = column.saturating_add(cell.spans.1 - 1);
                    sheet.merge((row, column), (last_row, last_column))?;
                }
            }
        }
        Ok(())
    }
}

/// A margin such as `0.29in`, in millimetres.
fn indent(margin: &str) -> Option<u8> {
    let units = [("in", 25.4), ("cm", 10.0), ("mm", 1.0), ("pt", 0.35)];
    let (number, scale) =
        units.iter().find_map(|(unit, scale)| Some((margin.strip_suffix(unit)?, scale)))?;
    Some((number.parse::<f64>().ok()? * scale) as u8)
}

impl OdsCell {
    fn is_used(&self) -> bool {
        self.value.is_some() || self.formula.is_some() || !self.shown.is_empty()
    }

    fn value(&self) -> CellValue<&str> {
        let (shown, is_formula) = (self.shown.as_str(), self.formula.is_some());
        match (self.kind.as_deref(), self.value.as_deref()) {
            _ if is_formula && shown.starts_with('#') => CellValue::Text(shown),
            (Some("float" | "percentage" | "currency"), Some(value)) => {
                value.parse().map_or(CellValue::Text(value), CellValue::Number)
            }
            (Some("time"), Some(value)) => iso::duration(value),
            (Some("date"), Some(value)) => iso::moment_from("1899-12-30", value),
            (Some("float"), None) if is_formula && shown.is_empty() => CellValue::Uncalculated,
            (_, Some(text)) if shown.is_empty() => CellValue::Text(text),
            _ => CellValue::Text(shown),
        }
    }

    /// Whether a time that is shown as `1:30` means h:mm or m:ss, judging by its stored value.
    fn clock_form(&self, value: CellValue<&str>) -> Option<ClockForm> {
        let CellValue::Days(days @ f64::MIN_POSITIVE..) = value else { return None };
        let gives_it = |form: &ClockForm| {
            number::parse_clock(&self.shown, Some(*form))
                .is_ok_and(|it| (it.approximate() - days * 86_400.0).abs() < 1.0)
        };
        let form = [ClockForm::HoursMinutes, ClockForm::MinutesSeconds].into_iter().find(gives_it);
        form.filter(|_| self.shown.matches(':').count() == 1)
    }
}
