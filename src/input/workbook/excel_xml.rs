//! Excel 2003's XML, which many systems export under the name `.xls`.

use super::{
    Loading, iso,
    sheet::{Formula, Sheet, Value},
    xml::{self, Node},
};
use crate::input::row::RowStyle;

pub(super) fn load(text: &str, loading: &mut Loading<'_>) -> anyhow::Result<()> {
    let (mut sheet, mut data, mut in_comment) = (None::<Sheet>, None::<(String, String)>, false);
    let (mut row, mut column, mut across, mut formula) = (0_u32, 0_u32, 0, Formula::None);
    let mut has_data = false;
    xml::walk(text.as_bytes(), |node| {
        if let Node::Open("Worksheet", tag) = node {
            let name = tag.get("Name").unwrap_or_default();
            (sheet, row) = (loading.wants(&name, true).then(|| Sheet::named(name)), 0);
        }
        let Some(open) = &mut sheet else { return Ok(()) };
        match node {
            Node::Close("Worksheet") => {
                loading.sheets.extend(sheet.take().map(|sheet| sheet.finish(false)))
            }
            Node::Open("Row", tag) => {
                (row, column) =
                    (tag.number("Index").map_or(row, |index| index.saturating_sub(1)), 0);
                let style = RowStyle { is_hidden: tag.is_set("Hidden"), ..RowStyle::default() };
                open.style(row, style, &mut loading.allowance)?;
            }
            Node::Close("Row") => row = row.saturating_add(1),
            Node::Open("Cell", tag) => {
                column = tag.number("Index").map_or(column, |index| index.saturating_sub(1));
                (across, has_data) = (tag.number("MergeAcross").unwrap_or(0), false);
                formula = tag.get("Formula").map_or(Formula::None, |it| Formula::of(&it, column));
                let last = (
                    row.saturating_add(tag.number("MergeDown").unwrap_or(0)),
                    column.saturating_add(across),
                );
                open.merge((row, column), last, &mut loading.allowance)?;
            }
            Node::Close("Cell") => {
                if formula != Formula::None && !has_data {
                    open.push((row, column), Value::Uncalculated, formula, &mut loading.allowance)?;
                }
                column = column.saturating_add(across).saturating_add(1);
            }
            Node::Open("Comment", _) => in_comment = true,
            Node::Close("Comment") => in_comment = false,
            Node::Open("Data", tag) if !in_comment => {
                data = Some((tag.get("Type").unwrap_or_default(), String::new()))
            }
            Node::Text(text) => {
                data.iter_mut().try_for_each(|(_, content)| loading.append(content, text))?
            }
            Node::Close("Data") => {
                let Some((kind, content)) = data.take() else { return Ok(()) };
                let value = match &*kind {
                    "Number" => {
                        content.trim().parse().map_or(Value::Text(&*content), Value::Number)
                    }
                    "DateTime" => iso::moment(&content),
                    _ => Value::Text(&*content),
                };
                open.push((row, column), value, formula, &mut loading.allowance)?;
                has_data = true;
            }
            _ => {}
        }
        Ok(())
    })
}
