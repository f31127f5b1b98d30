//! OpenDocument spreadsheets. calamine would unfold their repeated rows and columns in memory.

use std::{
    collections::{HashMap, HashSet},
    io::BufRead,
};

use super::{
    Loading, iso,
    sheet::{Formula, Sheet, Value},
    xml::{self, Node, Tag},
};
use crate::input::{number, options::ClockForm, row::RowStyle};

const MOST_ROWS: u32 = 1 << 24;
const MOST_STYLES: usize = 1 << 12;

/// A cell of the row being read.
#[derive(Default)]
struct Entry {
    column: u32,
    repeats: u32,
    /// Rows and columns.
    spans: (u32, u32),
    kind: Option<String>,
    value: Option<String>,
    formula: Option<String>,
    shown: String,
}

#[derive(Default)]
struct Walk {
    hidden_styles: HashSet<String>,
    indents: HashMap<String, u8>,
    style_name: String,
    sheet: Option<Sheet>,
    row: u32,
    row_repeats: u32,
    style: RowStyle,
    next_column: u32,
    entries: Vec<Entry>,
    entry: Option<Entry>,
    paragraphs: usize,
    in_paragraph: bool,
    in_comment: bool,
}

pub(super) fn load(content: impl BufRead, loading: &mut Loading<'_>) -> anyhow::Result<()> {
    let mut walk = Walk::default();
    xml::walk(content, |node| walk.visit(node, loading))
}

impl Walk {
    fn visit(&mut self, node: Node<'_>, loading: &mut Loading<'_>) -> anyhow::Result<()> {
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
                self.sheet = loading.wants(&name, !is_hidden).then(|| Sheet::named(name));
                self.row = 0;
            }
            Node::Close("table") => {
                loading.sheets.extend(self.sheet.take().map(|sheet| sheet.finish(false)))
            }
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
            Node::Close("table-row") => self.end_row(loading)?,
            Node::Open("table-cell" | "covered-table-cell", tag) => self.start_cell(tag),
            Node::Close("table-cell") => {
                let is_used =
                    |it: &Entry| it.value.is_some() || it.formula.is_some() || !it.shown.is_empty();
                if let Some(entry) = self.entry.take().filter(is_used) {
                    anyhow::ensure!(
                        entry.column < 1 << 16,
                        "row {} has too many columns",
                        self.row + 1
                    );
                    self.entries.push(entry);
                }
            }
            Node::Open("annotation", _) => self.in_comment = true,
            Node::Close("annotation") => self.in_comment = false,
            _ if self.in_comment => {}
            Node::Open("p", _) => {
                (self.in_paragraph, self.paragraphs) = (true, self.paragraphs + 1);
                self.show(if self.paragraphs > 1 { "\n" } else { "" }, loading)?;
            }
            Node::Close("p") => self.in_paragraph = false,
            Node::Open("s", tag) => {
                self.show(&" ".repeat(tag.number("c").unwrap_or(1).min(255) as usize), loading)?
            }
            Node::Text(text) => self.show(text, loading)?,
            _ => {}
        }
        Ok(())
    }

    fn show(&mut self, text: &str, loading: &Loading<'_>) -> anyhow::Result<()> {
        if let Some(entry) = self.entry.as_mut().filter(|_| self.in_paragraph) {
            loading.append(&mut entry.shown, text)?;
        }
        Ok(())
    }

    fn start_cell(&mut self, tag: Tag<'_>) {
        let count = |name| tag.number(name).unwrap_or(1).max(1);
        let entry = Entry {
            column: self.next_column,
            repeats: count("number-columns-repeated"),
            spans: (count("number-rows-spanned"), count("number-columns-spanned")),
            kind: tag.get("value-type"),
            value: ["value", "time-value", "date-value", "string-value"]
                .into_iter()
                .find_map(|name| tag.get(name)),
            formula: tag.get("formula"),
            shown: String::new(),
        };
        let indent = tag.get("style-name").and_then(|style| self.indents.get(&style).copied());
        if entry.kind.as_deref() == Some("string") {
            self.style.indent = self.style.indent.max(indent.unwrap_or(0));
        }
        self.next_column = self.next_column.saturating_add(entry.repeats);
        (self.entry, self.paragraphs) = (Some(entry), 0);
    }

    fn end_row(&mut self, loading: &mut Loading<'_>) -> anyhow::Result<()> {
        let (entries, first) = (std::mem::take(&mut self.entries), self.row);
        self.row = first.saturating_add(self.row_repeats).min(MOST_ROWS);
        let Some(sheet) = self.sheet.as_mut().filter(|_| !entries.is_empty()) else {
            return Ok(());
        };
        for row in first..self.row {
            sheet.style(row, self.style, &mut loading.allowance)?;
            for entry in &entries {
                let formula = entry
                    .formula
                    .as_ref()
                    .map_or(Formula::None, |it| Formula::of(it, entry.column));
                let value = entry.value();
                sheet.clock_forms.extend(entry.clock_form(value).map(|form| (entry.column, form)));
                for column in entry.column..entry.column.saturating_add(entry.repeats).min(1 << 16)
                {
                    sheet.push((row, column), value, formula, &mut loading.allowance)?;
                    let last = (
                        row.saturating_add(entry.spans.0 - 1),
                        column.saturating_add(entry.spans.1 - 1),
                    );
                    sheet.merge((row, column), last, &mut loading.allowance)?;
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

impl Entry {
    fn value(&self) -> Value<&str> {
        match (self.kind.as_deref(), self.value.as_deref()) {
            _ if self.formula.is_some() && self.shown.starts_with('#') => Value::Text(&self.shown),
            (Some("float" | "percentage" | "currency"), Some(value)) => {
                value.parse().map_or(Value::Text(value), Value::Number)
            }
            (Some("time"), Some(value)) => iso::duration(value),
            (Some("date"), Some(value)) => iso::moment_from("1899-12-30", value),
            (Some("float"), None) if self.formula.is_some() && self.shown.is_empty() => {
                Value::Uncalculated
            }
            (_, Some(text)) if self.shown.is_empty() => Value::Text(text),
            _ => Value::Text(&self.shown),
        }
    }

    /// The reading of what it shows that gives its value.
    fn clock_form(&self, value: Value<&str>) -> Option<ClockForm> {
        let Value::Days(days @ f64::MIN_POSITIVE..) = value else { return None };
        let gives_it = |form: &ClockForm| {
            number::parse_clock(&self.shown, Some(*form))
                .is_ok_and(|it| (it.approximate() - days * 86_400.0).abs() < 1.0)
        };
        [ClockForm::HoursMinutes, ClockForm::MinutesSeconds]
            .into_iter()
            .find(gives_it)
            .filter(|_| self.shown.matches(':').count() == 1)
    }
}
