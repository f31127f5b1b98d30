//! Tables whose columns are lined up, or just kept apart, by spaces.

use std::ops::Range;

use anyhow::{Context, ensure};

use crate::input::{
    cell::Cell,
    row::{HEAD_ROWS, MAX_COLUMNS, Row},
    survey::starts_a_footer,
    workbook::{Allowance, Formula, Sheet, Value},
};

/// What separates two cells.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Gap {
    /// Two spaces or more, or a tab.
    Wide,
    Any,
}

/// Some text, and the characters of its line that it covers.
#[derive(Clone)]
struct Piece<'a> {
    text: &'a str,
    covers: Range<usize>,
}

/// Each line that is not blank, with its number.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines =
        text.split('\n').flat_map(|line| line.strip_suffix('\r').unwrap_or(line).split('\r'));
    (1..).zip(lines).filter(|(_, line)| !line.trim().is_empty())
}

/// A unit in brackets stays with the word before it.
fn pieces(line: &str, gap: Gap) -> Vec<Piece<'_>> {
    let (mut spans, mut spaces) = (Vec::<(Range<usize>, Range<usize>)>::new(), 0);
    for (place, (at, c)) in line.char_indices().enumerate() {
        if c == ' ' || c == '\t' {
            spaces += if c == ' ' { 1 } else { 2 };
            continue;
        }
        let goes_on = spaces == 0 || (spaces == 1 && (gap == Gap::Wide || "([".contains(c)));
        let is_full = spans.len() > MAX_COLUMNS;
        match spans.last_mut().filter(|_| goes_on || is_full) {
            Some((bytes, covers)) => (bytes.end, covers.end) = (at + c.len_utf8(), place + 1),
            None => spans.push((at..at + c.len_utf8(), place..place + 1)),
        }
        spaces = 0;
    }
    spans.into_iter().map(|(bytes, covers)| Piece { text: &line[bytes], covers }).collect()
}

pub(super) fn head(text: &str, gap: Gap) -> Vec<Row<'static>> {
    let row = |(number, line)| {
        let cells =
            pieces(line, gap).into_iter().map(|piece| Cell::of_text(piece.text).into_owned());
        Row { number, cells: cells.collect(), ..Row::default() }
    };
    lines(text).take(HEAD_ROWS).map(row).collect()
}

pub(super) fn sheet(text: &str, gap: Gap, header_line: usize, limit: u64) -> anyhow::Result<Sheet> {
    let mut from_header = lines(text).skip_while(|(number, _)| *number < header_line);
    let mut header = pieces(from_header.next().context("it is empty")?.1, gap);
    // A matrix has nothing in its corner.
    let first = from_header.next().map(|(_, line)| pieces(line, gap)).unwrap_or_default();
    if first
        .first()
        .zip(header.first())
        .is_some_and(|(label, head)| label.covers.end < head.covers.start)
    {
        header.insert(0, Piece { text: "", covers: 0..header[0].covers.start - 1 });
    }
    let (mut sheet, mut allowance) = (Sheet::default(), Allowance::new(limit));
    for (number, line) in lines(text) {
        let is_words = || !pieces(line, Gap::Any).iter().any(|piece| is_number(piece.text));
        let cells = match number.cmp(&header_line) {
            std::cmp::Ordering::Less => Some(vec![line]),
            std::cmp::Ordering::Equal => Some(header.iter().map(|piece| piece.text).collect()),
            std::cmp::Ordering::Greater => cells(line, &header),
        };
        let is_remark = || line.trim_start().starts_with('#') || starts_a_footer(line.trim());
        ensure!(
            cells.is_some() || is_words() || is_remark(),
            "row {number} does not line up with the {} columns of row {header_line}; put two spaces or more between cells",
            header.len()
        );
        for (column, text) in (0..).zip(cells.unwrap_or_else(|| vec![line.trim()])) {
            sheet.push(
                (number as u32 - 1, column),
                Value::Text(text),
                Formula::None,
                &mut allowance,
            )?;
        }
    }
    Ok(sheet)
}

fn is_number(text: &str) -> bool {
    Cell::of_text(text).looks_numeric()
}

/// One for each of the header's, if there is just one way to get them.
fn cells<'a>(line: &'a str, header: &[Piece<'_>]) -> Option<Vec<&'a str>> {
    let [wide, any] = [Gap::Wide, Gap::Any].map(|gap| pieces(line, gap));
    let by_place = placed(&wide, header);
    // A line with a gap under a header may have as many words as there are columns, by chance.
    let has_words = |cells: &Vec<&str>| cells.iter().any(|cell| cell.contains(' '));
    if wide.len() != header.len() && by_place.as_ref().is_some_and(has_words) {
        return by_place;
    }
    let counted = [wide, any].into_iter().find(|pieces| pieces.len() == header.len());
    counted.map(|pieces| pieces.iter().map(|piece| piece.text).collect()).or(by_place)
}

/// Each piece goes under the one header that it overlaps.
fn placed<'a>(pieces: &[Piece<'a>], header: &[Piece<'_>]) -> Option<Vec<&'a str>> {
    let (mut cells, mut next) = (vec![""; header.len()], 0);
    for Piece { text, covers } in pieces {
        let overlaps = |column: usize| {
            header
                .get(column)
                .is_some_and(|it| it.covers.start < covers.end && covers.start < it.covers.end)
        };
        let column = (next..header.len()).find(|column| overlaps(*column))?;
        let may_be_two = text.contains(' ') && text.rsplit(' ').next().is_some_and(is_number);
        (!overlaps(column + 1) && !may_be_two).then_some(())?;
        (cells[column], next) = (text, column + 1);
    }
    Some(cells)
}
