//! Removes the rows of a changeover table that hold no changeovers, and refuses misaligned rows.

use anyhow::ensure;

use crate::input::rows::{SHORT_ROWS, stray_quote, too_many_cells};
use crate::input::table::{Cell, Row, RowList, is_total_label, starts_a_footer};
use crate::message::Message;

/// Returns notes on the rows that it has left out, and on doubtful ones that it has kept.
pub(super) fn tidy(rows: &mut Vec<Row<'static>>) -> anyhow::Result<Vec<Message>> {
    let mut notes = Vec::new();
    let mut leave_out = |rows: &mut Vec<Row<'_>>, reason: &str, goes: &dyn Fn(&Row<'_>) -> bool| {
        let gone = RowList::from_iter(rows.extract_if(.., |row| goes(row)).map(|row| row.number));
        notes.extend(gone.note(format!("left out {reason}")));
    };
    let is_drawn = |row: &Row<'_>| row.is_drawn_line() && row.first_text().chars().count() > 1;
    leave_out(rows, "as drawn lines or comments", &|row| {
        is_drawn(row) || (row.is_commented_out() && !row.has_a_number())
    });
    let Some(top) = rows.iter().find(|row| row.filled().count() > 1).cloned() else {
        return Ok(notes);
    };
    let right = top.filled().next_back().unwrap_or(0);
    leave_out(rows, "as outside the table", &|row| {
        !row.marks.is_delimited && row.filled().next() > Some(right)
    });
    leave_out(rows, "as repeats of the header", &|row| {
        row.number > top.number && !row.has_a_number() && row.texts() == top.texts()
    });
    let is_body = |row: &&Row<'_>| row.filled().count() > 1 && !starts_a_footer(&row.first_text());
    let last = rows.iter().rfind(is_body).map_or(usize::MAX, |row| row.number);
    leave_out(rows, "as a footer", &|row| {
        let is_set_off = || row.number > last + 1 || row.first_text().contains(' ');
        row.number > last && is_set_off() && !row.has_a_number()
    });
    leave_out(rows, "as totals", &|row| {
        row.number > top.number && is_total_label(&row.first_text())
    });
    if right > 2 && is_total_label(&top.cell(right).text()) {
        let totals = rows.iter_mut().filter_map(|row| row.cells.get_mut(right));
        totals.for_each(|cell| *cell = Cell::of_text(""));
        notes.push(Message::new(format!("left out as totals: column {}", right + 1)));
    }
    let mut note = |what: &str, applies: &dyn Fn(&&Row<'_>) -> bool| {
        let rows: RowList = rows.iter().filter(applies).map(|row| row.number).collect();
        notes.extend(rows.note(what));
    };
    note("read, though hidden or filtered out", &|row| row.marks.style.is_hidden);
    note("read, though starting with # or //", &|row| row.is_commented_out());
    note(SHORT_ROWS, &|row| {
        row.marks.is_delimited && row.number > top.number && row.cells.len() <= right
    });
    check_in_place(rows, &top)?;
    Ok(notes)
}

fn check_in_place(rows: &[Row<'_>], top: &Row<'_>) -> anyhow::Result<()> {
    let body = || rows.iter().filter(|row| row.marks.is_delimited && row.number > top.number);
    let usual = body().map(|row| row.cells.len()).min().unwrap_or(0).max(top.cells.len());
    for row in body() {
        let joined = row.marks.lines.iter().filter(|line| line.cells.len() > 2).count();
        ensure!(joined < 2, stray_quote(row));
        // A value beyond the header's last column gets a more exact error later.
        let has_value_beyond = row.filled().next_back() >= Some(top.cells.len());
        ensure!(row.cells.len() <= usual || has_value_beyond, too_many_cells(row, usual));
    }
    Ok(())
}
