//! Excel 2003's XML, which many systems export under the name `.xls`.

use std::collections::HashSet;

use super::iso;
use super::loader::{SheetLoader, append_to_cell, is_percent};
use super::xml::{self, Node};
use crate::input::table::{CellValue, Formula, RowStyle};

pub(super) fn load(text: &str, loader: &mut SheetLoader<'_>) -> anyhow::Result<()> {
    let mut sheet = None;
    let (mut row, mut column) = (0_u32, 0_u32);
    // The current cell: the further columns that it spans, its formula, and its type and text.
    let mut across = 0;
    let mut formula = Formula::None;
    let mut data = None::<(String, String)>;
    let (mut has_data, mut in_comment) = (false, false);
    let mut style_id = None;
    let mut percent_styles = HashSet::new();
    xml::walk(text.as_bytes(), |node| {
        match node {
            Node::Open("Style", tag) => style_id = tag.get("ID"),
            Node::Open("NumberFormat", tag)
                if tag.get("Format").is_some_and(|code| code == "Percent" || is_percent(&code)) =>
            {
                percent_styles.extend(style_id.take());
            }
            _ => {}
        }
        if let Node::Open("Worksheet", tag) = node {
            sheet = loader.start_sheet(&tag.get("Name").unwrap_or_default(), true);
            row = 0;
        }
        let Some(open) = &mut sheet else { return Ok(()) };
        match node {
            Node::Close("Worksheet") => loader.sheets.extend(sheet.take()),
            Node::Open("Row", tag) => {
                row = tag.number("Index").map_or(row, |index| index.saturating_sub(1));
                column = 0;
                let style = RowStyle { is_hidden: tag.is_set("Hidden"), ..RowStyle::default() };
                open.style(row, style)?;
            }
            Node::Close("Row") => row = row.saturating_add(1),
            Node::Open("Cell", tag) => {
                column = tag.number("Index").map_or(column, |index| index.saturating_sub(1));
                across = tag.number("MergeAcross").unwrap_or(0);
                has_data = false;
                if tag.get("StyleID").is_some_and(|id| percent_styles.contains(&id)) {
                    open.mark_percent((row, column))?;
                }
                formula = tag.get("Formula").map_or(Formula::None, |it| Formula::of(&it, column));
                let last_row = row.saturating_add(tag.number("MergeDown").unwrap_or(0));
                open.merge((row, column), (last_row, column.saturating_add(across)))?;
            }
            Node::Close("Cell") => {
                if formula != Formula::None && !has_data {
                    open.push((row, column), CellValue::Uncalculated, formula)?;
                }
                column = column.saturating_add(across).saturating_add(1);
            }
            Node::Open("Comment", _) => in_comment = true,
            Node::Close("Comment") => in_comment = false,
            Node::Open("Data", tag) if !in_comment => {
                data = Some((tag.get("Type").unwrap_or_default(), String::new()))
            }
            Node::Text(text) if let Some((_, content)) = &mut data => {
                append_to_cell(content, text)?
            }
            Node::Close("Data") => {
                let Some((kind, content)) = data.take() else { return Ok(()) };
                let value = match &*kind {
                    "Number" if let Ok(number) = content.trim().parse() => {
                        CellValue::Number(number)
                    }
                    "DateTime" => iso::moment(&content),
                    _ => CellValue::Text(&*content),
                };
                open.push((row, column), value, formula)?;
                has_data = true;
            }
            _ => {}
        }
        Ok(())
    })
}
