//! HTML tables, which many systems export under the name `.xls`. Each is a sheet.

use anyhow::ensure;
use html5gum::{DefaultEmitter, StartTag, Token, Tokenizer};

use super::loader::{SheetLoader, append_to_cell};
use crate::input::table::{CellValue, Formula, RowStyle, Sheet, check_width};

const MOST_NESTED: usize = 32;

#[derive(Default)]
struct HtmlTable {
    /// `None` if this table is not to be read.
    sheet: Option<Sheet>,
    rows: u32,
    column: usize,
    /// For each column, the first row that no `rowspan` from above covers.
    free_from: Vec<u32>,
    /// The cell being read: its column and its text.
    cell: Option<(usize, String)>,
    /// The name of the hidden element, such as a sort key, that is open in that cell.
    hiding: Option<Vec<u8>>,
    in_foot: bool,
}

pub(super) fn load(text: &str, loader: &mut SheetLoader<'_>) -> anyhow::Result<()> {
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    let (mut tables, mut in_code) = (Vec::<HtmlTable>::new(), false);
    for Ok(token) in Tokenizer::new_with_emitter(text, emitter) {
        match (token, tables.last_mut()) {
            (Token::StartTag(tag), _) if tag.name == b"table" => {
                ensure!(tables.len() < MOST_NESTED, "its HTML tables are nested too deeply");
                let name = format!("HTML table {}", loader.names.len() + 1);
                let sheet = loader.start_sheet(&name, !is_hidden(&tag));
                tables.push(HtmlTable { sheet, ..HtmlTable::default() });
            }
            (Token::StartTag(tag), Some(table)) => match tag.name.as_slice() {
                b"tr" => table.start_row(is_hidden(&tag))?,
                b"td" | b"th" => table.start_cell(&tag)?,
                name @ (b"tbody" | b"tfoot") => {
                    table.end_cell()?;
                    table.in_foot = name == b"tfoot";
                }
                name @ (b"span" | b"div") if is_hidden(&tag) => table.hiding = Some(name.to_vec()),
                // A footnote's mark must not join the number before it.
                b"sup" => table.show("^")?,
                b"br" | b"p" | b"div" => table.show(" ")?,
                name => in_code = matches!(name, b"script" | b"style"),
            },
            (Token::EndTag(tag), Some(table)) => {
                in_code = false;
                table.hiding.take_if(|name| tag.name == name.as_slice());
                if matches!(tag.name.as_slice(), b"td" | b"th" | b"tfoot" | b"table") {
                    table.end_cell()?;
                }
                table.in_foot &= tag.name != b"tfoot";
                let ended = tables.pop_if(|_| tag.name == b"table");
                loader.sheets.extend(ended.and_then(|table| table.sheet));
            }
            (Token::String(text), Some(table)) if !in_code && table.hiding.is_none() => {
                table.show(&String::from_utf8_lossy(&text))?
            }
            _ => {}
        }
    }
    ensure!(tables.is_empty(), "its HTML is cut short: a table is not closed");
    let no_table = "it is an HTML page with no table; export the tasks as CSV or xlsx";
    ensure!(!loader.names.is_empty(), no_table);
    Ok(())
}

fn attribute(tag: &StartTag<()>, name: &str) -> Option<String> {
    Some(String::from_utf8_lossy(tag.attributes.get(name.as_bytes())?).to_lowercase())
}

fn is_hidden(tag: &StartTag<()>) -> bool {
    let style = attribute(tag, "style").unwrap_or_default();
    attribute(tag, "hidden").is_some() || style.replace(' ', "").contains("display:none")
}

impl HtmlTable {
    fn start_row(&mut self, is_hidden: bool) -> anyhow::Result<()> {
        self.end_cell()?;
        if let Some(sheet) = &mut self.sheet {
            sheet.style(self.rows, RowStyle { is_hidden, ..RowStyle::default() })?;
        }
        (self.rows, self.column) = (self.rows + 1, 0);
        Ok(())
    }

    fn start_cell(&mut self, tag: &StartTag<()>) -> anyhow::Result<()> {
        self.end_cell()?;
        self.rows = self.rows.max(1);
        let row = self.rows - 1;
        while self.free_from.get(self.column).is_some_and(|free| *free > row) {
            self.column += 1;
        }
        let span = |name| {
            attribute(tag, name).and_then(|it| it.trim().parse::<u16>().ok()).unwrap_or(1).max(1)
        };
        let end_row = row + u32::from(span("rowspan"));
        let end = self.column + usize::from(span("colspan").min(1000));
        check_width(self.rows as usize, end)?;
        self.free_from.resize(self.free_from.len().max(end), 0);
        self.free_from[self.column..end].fill(end_row);
        if let Some(sheet) = &mut self.sheet {
            sheet.merge((row, self.column as u32), (end_row - 1, end as u32 - 1))?;
        }
        self.cell = Some((std::mem::replace(&mut self.column, end), String::new()));
        Ok(())
    }

    fn show(&mut self, text: &str) -> anyhow::Result<()> {
        self.cell.iter_mut().try_for_each(|(_, shown)| append_to_cell(shown, text))
    }

    fn end_cell(&mut self) -> anyhow::Result<()> {
        self.hiding = None;
        let (Some((column, text)), Some(sheet)) = (self.cell.take(), &mut self.sheet) else {
            return Ok(());
        };
        let words = text.split_ascii_whitespace().collect::<Vec<_>>().join(" ");
        // Leading spaces are an indent, unless a line break shows that they just lay out markup.
        let indent = &text[..text.len() - text.trim_ascii_start().len()];
        let text = format!("{}{words}", if indent.contains('\n') { "" } else { indent });
        // A number in the table's foot is a total, as if a formula had added it up.
        let is_total = self.in_foot && words.starts_with(|c: char| c.is_ascii_digit());
        let formula = if is_total { Formula::Sum } else { Formula::None };
        sheet.push((self.rows - 1, column as u32), CellValue::Text(&text), formula)
    }
}
