//! Tables whose columns are lined up, or just kept apart, by spaces.

use std::ops::Range;

use anyhow::{Context, bail};

use crate::input::limits::CellBudget;
use crate::input::table::{
    Cell, CellValue, Formula, HEAD_ROWS, MAX_COLUMNS, Row, Sheet, at_row, starts_a_footer,
};

/// What separates two cells.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Gap {
    /// Two spaces or more, or a tab.
    Wide,
    Any,
}

/// A cell's text, and the character positions that it covers in its line.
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

/// Splits a line at each `gap`. A unit in brackets, as in `time (min)`, stays with its word.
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

pub(crate) fn head(text: &str, gap: Gap) -> Vec<Row<'static>> {
    let row = |(number, line)| {
        let cells =
            pieces(line, gap).into_iter().map(|piece| Cell::of_text(piece.text).into_owned());
        Row { number, cells: cells.collect(), ..Row::default() }
    };
    lines(text).take(HEAD_ROWS).map(row).collect()
}

/// Puts the text's cells under the columns of the header on line `header_line`.
pub(crate) fn sheet(text: &str, gap: Gap, header_line: usize, limit: u64) -> anyhow::Result<Sheet> {
    let mut from_header = lines(text).skip_while(|(number, _)| *number < header_line);
    let mut header = pieces(from_header.next().context("it is empty")?.1, gap);
    // A changeover matrix has an empty corner, so its rows start to the left of its header.
    let first = from_header.next().map(|(_, line)| pieces(line, gap)).unwrap_or_default();
    if let (Some(label), Some(head)) = (first.first(), header.first())
        && label.covers.end < head.covers.start
    {
        header.insert(0, Piece { text: "", covers: 0..header[0].covers.start - 1 });
    }
    let mut sheet = Sheet::new("", CellBudget::new(limit));
    for (number, line) in lines(text) {
        let is_words = || !pieces(line, Gap::Any).iter().any(|piece| is_number(piece.text));
        let cells = match number.cmp(&header_line) {
            std::cmp::Ordering::Less => Some(vec![line]),
            std::cmp::Ordering::Equal => Some(header.iter().map(|piece| piece.text).collect()),
            std::cmp::Ordering::Greater => cells(line, &header),
        };
        let is_remark = || line.trim_start().starts_with('#') || starts_a_footer(line.trim());
        if cells.is_none() && !is_words() && !is_remark() {
            let width = header.len();
            let cause =
                format!("it does not line up with the {width} columns of row {header_line}");
            bail!(at_row(number, cause).remedy("put two spaces or more between cells"));
        }
        for (column, text) in (0..).zip(cells.unwrap_or_else(|| vec![line.trim()])) {
            sheet.push((number as u32 - 1, column), CellValue::Text(text), Formula::None)?;
        }
    }
    Ok(sheet)
}

fn is_number(text: &str) -> bool {
    Cell::of_text(text).looks_numeric()
}

/// Splits `line` into one cell for each column, by counting its pieces or by their positions.
fn cells<'a>(line: &'a str, header: &[Piece<'_>]) -> Option<Vec<&'a str>> {
    let [wide, any] = [Gap::Wide, Gap::Any].map(|gap| pieces(line, gap));
    let by_place = placed(&wide, header);
    // With one cell empty and two words in another, counting would give the right number by chance.
    let has_words = |cells: &Vec<&str>| cells.iter().any(|cell| cell.contains(' '));
    if wide.len() != header.len() && by_place.as_ref().is_some_and(has_words) {
        return by_place;
    }
    let counted = [wide, any].into_iter().find(|pieces| pieces.len() == header.len());
    counted.map(|pieces| pieces.iter().map(|piece| piece.text).collect()).or(by_place)
}

/// Puts each piece under the header that it overlaps. `None` if that is not exactly one header.
fn placed<'a>(pieces: &[Piece<'a>], header: &[Piece<'_>]) -> Option<Vec<&'a str>> {
    let (mut cells, mut next) = (vec![""; header.len()], 0);
    for Piece { text, covers } in pieces {
        let overlaps =
            |it: &Piece<'_>| it.covers.start < covers.end && covers.start < it.covers.end;
        let column = next + header[next..].iter().position(overlaps)?;
        let may_be_two = text.contains(' ') && text.rsplit(' ').next().is_some_and(is_number);
        if header.get(column + 1).is_some_and(overlaps) || may_be_two {
            return None;
        }
        (cells[column], next) = (text, column + 1);
    }
    Some(cells)
}
