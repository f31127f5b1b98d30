//! Leaves out of a table of changeovers what is none, and refuses rows whose cells may have shifted.

use anyhow::ensure;

use crate::input::{
    cell::Cell,
    row::{Row, RowList},
    survey::{is_total_label, starts_a_footer},
};

/// Returns notes on what it has done.
pub(super) fn tidy(rows: &mut Vec<Row<'static>>) -> anyhow::Result<Vec<String>> {
    let mut notes = Vec::new();
    let mut leave_out = |rows: &mut Vec<Row<'_>>, reason: &str, goes: &dyn Fn(&Row<'_>) -> bool| {
        let gone = RowList::from_iter(rows.extract_if(.., |row| goes(row)).map(|row| row.number));
        notes.extend(gone.if_any().map(|rows| format!("left out {reason}: {rows}")));
    };
    let is_drawn = |row: &Row<'_>| row.is_rule() && row.first_text().chars().count() > 1;
    leave_out(rows, "as drawn lines or comments", &|row| {
        is_drawn(row) || (row.is_commented_out() && !row.has_a_number())
    });
    let Some(top) = rows.iter().find(|row| row.filled().count() > 1).cloned() else {
        return Ok(notes);
    };
    let right = top.filled().next_back().unwrap_or(0);
    leave_out(rows, "as outside the table", &|row| {
        !row.marks.can_shift && row.filled().next() > Some(right)
    });
    leave_out(rows, "as repeats of the header", &|row| {
        row.number > top.number && !row.has_a_number() && row.texts() == top.texts()
    });
    let last = rows
        .iter()
        .rfind(|row| row.filled().count() > 1 && !starts_a_footer(&row.first_text()))
        .map_or(usize::MAX, |row| row.number);
    leave_out(rows, "as a footer", &|row| {
        row.number > last
            && (row.number > last + 1 || row.first_text().contains(' '))
            && row.filled().filter(|column| row.cell(*column).looks_numeric()).count() == 0
    });
    leave_out(rows, "as totals", &|row| {
        row.number > top.number && is_total_label(&row.first_text())
    });
    if right > 2 && is_total_label(&top.cell(right).text()) {
        rows.iter_mut()
            .filter_map(|row| row.cells.get_mut(right))
            .for_each(|cell| *cell = Cell::of_text(""));
        notes.push(format!("left out as totals: column {}", right + 1));
    }
    let hidden = RowList::from_iter(
        rows.iter().filter(|row| row.marks.style.is_hidden).map(|row| row.number),
    );
    notes
        .extend(hidden.if_any().map(|rows| format!("read, though hidden or filtered out: {rows}")));
    let commented =
        RowList::from_iter(rows.iter().filter(|row| row.is_commented_out()).map(|row| row.number));
    notes.extend(
        commented.if_any().map(|rows| format!("read, though starting with # or //: {rows}")),
    );
    let is_short =
        |row: &&Row<'_>| row.marks.can_shift && row.number > top.number && row.cells.len() <= right;
    let short = RowList::from_iter(rows.iter().filter(is_short).map(|row| row.number));
    notes.extend(short.if_any().map(|rows| {
        format!("fewer cells than the header has, taken to lack the last ones: {rows}")
    }));
    check_in_place(rows, &top)?;
    Ok(notes)
}

fn check_in_place(rows: &[Row<'_>], top: &Row<'_>) -> anyhow::Result<()> {
    let body = || rows.iter().filter(|row| row.marks.can_shift && row.number > top.number);
    let usual = body().map(|row| row.cells.len()).min().unwrap_or(0).max(top.cells.len());
    for row in body() {
        let number = row.number;
        ensure!(
            row.marks.lines.iter().filter(|line| line.cells.len() > 2).count() < 2,
            "row {number}: a quote joins it to the lines after it; remove the stray quote"
        );
        // A value past the header is named as such later.
        ensure!(
            row.cells.len() <= usual || row.filled().next_back() >= Some(top.cells.len()),
            "row {number} has {} cells where the others have {usual}, so its columns may be shifted; put quotes round cells that contain the separator",
            row.cells.len()
        );
    }
    Ok(())
}
