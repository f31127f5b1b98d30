//! Decides which rows below the header are machines, and refuses misaligned ones.

use anyhow::{bail, ensure};

use super::header::{Header, roles_named};
use crate::input::rows::{SHORT_ROWS, stray_quote, too_many_cells};
use crate::input::table::{Grid, Row, RowList, at_row, is_total_label, starts_a_footer};
use crate::message::{Message, Place};
use crate::problem::limits::MAX_MACHINES;
use crate::problem::text::quoted;

/// The machines' rows, and notes on the rows that are left out and on doubtful ones that are kept.
pub(super) fn machine_rows(
    grid: Grid<'_>,
    header: &Header,
) -> anyhow::Result<(Vec<Row<'static>>, Vec<Message>)> {
    let too_many = |row: &Row<'_>| {
        at_row(row.number, format!("there are more machines than the limit of {MAX_MACHINES}"))
    };
    let mut rows = Vec::new();
    grid.each_row(|row| {
        if row.number > header.last_row {
            // This leaves room for a drawn line after each machine, and for a footer.
            ensure!(rows.len() < 4 * MAX_MACHINES, too_many(row));
            rows.push(row.to_owned());
        }
        Ok(())
    })?;
    let mut notes = if header.is_exported { Vec::new() } else { leave_out(&mut rows, header)? };
    ensure!(!rows.is_empty(), "it has a header but no machines");
    if let Some(row) = rows.get(MAX_MACHINES) {
        bail!(too_many(row));
    }
    check_in_place(&rows, &header.row)?;
    let mut note = |what: &str, applies: &dyn Fn(&&Row<'_>) -> bool| {
        let rows: RowList = rows.iter().filter(applies).map(|row| row.number).collect();
        notes.extend(rows.note(what));
    };
    note("read, though hidden or filtered out", &|row| row.marks.style.is_hidden);
    note("read, though struck out", &|row| row.marks.style.is_struck_out);
    note("read, though starting with # or //", &|row| row.is_commented_out());
    let last_column = header.row.filled().next_back().unwrap_or(0);
    note(SHORT_ROWS, &|row| row.marks.is_delimited && row.cells.len() <= last_column);
    Ok((rows, notes))
}

/// A machine may have nothing but a name, so a row with one cell goes only if it reads as a remark.
fn leave_out(rows: &mut Vec<Row<'static>>, header: &Header) -> anyhow::Result<Vec<Message>> {
    let mut notes = Vec::new();
    let mut leave_out = |rows: &mut Vec<Row<'_>>, reason: &str, goes: &dyn Fn(&Row<'_>) -> bool| {
        let gone = RowList::from_iter(rows.extract_if(.., |row| goes(row)).map(|row| row.number));
        notes.extend(gone.note(format!("left out {reason}")));
    };
    let is_lone = |row: &Row<'_>| row.filled().count() == 1;
    leave_out(rows, "as drawn lines or comments", &|row| {
        let is_comment =
            row.is_commented_out() && !row.has_a_number() && row.first_text().contains(' ');
        row.is_drawn_line() || is_comment
    });
    leave_out(rows, "as repeats of the header", &|row| row.texts() == header.row.texts());
    leave_out(rows, "as totals", &|row| is_total_label(&row.first_text()));
    let last_column = header.row.filled().next_back();
    leave_out(rows, "as outside the table", &|row| {
        !row.marks.is_delimited && row.filled().next() > last_column
    });
    let is_remark = |row: &Row<'_>| is_lone(row) && starts_a_footer(&row.first_text());
    let last = rows.iter().rfind(|row| !is_remark(row)).map_or(usize::MAX, |row| row.number);
    leave_out(rows, "as a footer", &|row| row.number > last);

    if let Some(row) = rows.iter().find(|row| roles_named(row) > 1) {
        let doubt = format!("it and row {} each start a table", header.row.number);
        bail!(at_row(row.number, doubt).remedy("put all the machines under one header"));
    }
    // A remark that was read as a machine would be given work.
    let last_full = rows.iter().rposition(|row| !is_lone(row));
    if let Some([above, row, ..]) = last_full.map(|index| &rows[index..])
        && row.number > above.number + 1
        && rows[0].number == header.last_row + 1
    {
        let doubt = format!("{} could be a machine or a remark", quoted(&row.first_text()));
        bail!(at_row(row.number, doubt).remedy("delete it").remedy("close the gap above it"));
    }
    Ok(notes)
}

fn check_in_place(rows: &[Row<'_>], header: &Row<'_>) -> anyhow::Result<()> {
    let delimited = || rows.iter().filter(|row| row.marks.is_delimited);
    let width = header.cells.len();
    let usual = delimited().map(|row| row.cells.len()).min().unwrap_or(0).max(width);
    for row in delimited() {
        let joined = row.marks.lines.iter().filter(|line| line.cells.len() >= width).count();
        ensure!(joined < 2, stray_quote(row));
        if let Some(column) = row.filled().find(|column| *column >= width) {
            let fault = Message::new("is beyond the header's last column")
                .remedy("put quotes round cells that contain the separator");
            let place = Place::Row(row.number, Some(format!("column {}", column + 1)));
            bail!(row.cell(column).refusal(place, fault));
        }
        ensure!(row.cells.len() <= usual, too_many_cells(row, usual));
    }
    Ok(())
}
