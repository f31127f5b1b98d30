//! Works out what separates a text's columns: a delimiter, or spaces that line them up.

use std::cmp::Reverse;

use super::start::TableStart;
use crate::input::formats::{Gap, aligned};
use crate::input::options::{InputOptions, Notation};
use crate::input::table::{Cell, Delimited, Grid, HEAD_ROWS, Row};

/// The comma is last, since it may be a decimal mark when one of the others separates the cells.
const DELIMITERS: [u8; 4] = *b";\t|,";
const DRAWN_BARS: [char; 3] = ['│', '┃', '║'];

/// Splits a table of tasks in the way that makes the best header, and passes it to `read`.
pub(crate) fn split<T>(
    text: String,
    options: &InputOptions,
    mut read: impl FnMut(Grid<'_>) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let text = with_plain_bars(text);
    let declared = Delimited::declared(&text);
    let given = options.delimiter.or(declared.map(|it| it.delimiter));
    let delimiter = given.unwrap_or_else(|| sniff(&text, options));
    let separated = Delimited { delimiter, ..declared.unwrap_or(Delimited::new(&text, delimiter)) };
    let limit = options.notation.unpacked_limit();
    let align = |header: AlignedHeader| aligned::sheet(&text, header.gap, header.line, limit);
    match (given, aligned_header(&text, options)) {
        (Some(b' '), Some(header)) => {
            read(Grid::Text(separated)).or_else(|_| read(Grid::Sheet(&align(header)?)))
        }
        (None, Some(header)) if is_likelier_aligned(header.known, separated, options) => {
            read(Grid::Sheet(&align(header)?))
        }
        _ => read(Grid::Text(separated)),
    }
}

/// Turns a table that is drawn with box characters into one that `|` delimits.
fn with_plain_bars(text: String) -> String {
    let is_drawn = |line: &&str| line.trim_start().starts_with(DRAWN_BARS);
    let drawn_lines = text.lines().take(HEAD_ROWS).filter(is_drawn).count();
    if drawn_lines >= 2 { text.replace(DRAWN_BARS, "|") } else { text }
}

/// Like [`split`] for a table whose headers are unknown. It takes the way that splits most rows.
pub(crate) fn split_most_rows<T>(
    text: String,
    notation: &Notation,
    read: impl FnOnce(Grid<'_>) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let text = with_plain_bars(text);
    let count_split = |rows: Vec<Row<'_>>| rows.iter().filter(|row| row.cells.len() > 1).count();
    let splits = |text: Delimited<'_>| count_split(Grid::Text(text).first_rows(|_| true));
    let candidates = DELIMITERS.map(|delimiter| Delimited::new(&text, delimiter));
    let likeliest = candidates.into_iter().min_by_key(|it| Reverse(splits(*it)));
    let separated = Delimited::declared(&text).or(likeliest).expect("there are delimiters");
    let spaced = aligned::head(&text, Gap::Any);
    if count_split(spaced.clone()) > 2 * splits(separated) {
        // The header is the row before the first two with numbers, or else the first row.
        let body = spaced.windows(2).position(|pair| pair.iter().all(Row::has_a_number));
        let header = spaced[body.unwrap_or(0).saturating_sub(1)].number;
        let wide = aligned::head(&text, Gap::Wide);
        let is_wide = wide.iter().any(|row| row.number == header && row.cells.len() > 2);
        let gap = if is_wide { Gap::Wide } else { Gap::Any };
        return read(Grid::Sheet(&aligned::sheet(&text, gap, header, notation.unpacked_limit())?));
    }
    read(Grid::Text(separated))
}

/// Like [`split`] for a table of another kind. `known` counts the roles that a row names as a header.
pub(crate) fn split_by_header<T>(
    text: String,
    notation: &Notation,
    known: impl Fn(&Row<'_>) -> usize,
    read: impl FnOnce(Grid<'_>) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let text = with_plain_bars(text);
    let sense = |text: Delimited<'_>| {
        let head = Grid::Text(text).first_rows(|_| true);
        head.iter().map(|row| (known(row), row.cells.len() > 1)).max().unwrap_or_default()
    };
    let candidates = DELIMITERS.map(|delimiter| Delimited::new(&text, delimiter));
    let likeliest = candidates.into_iter().min_by_key(|it| Reverse(sense(*it)));
    let separated = Delimited::declared(&text).or(likeliest).expect("there are delimiters");
    let spaced = [Gap::Wide, Gap::Any].into_iter().flat_map(|gap| {
        let head = aligned::head(&text, gap).into_iter();
        head.map(move |row| (gap, row)).map(|(gap, row)| AlignedHeader {
            line: row.number,
            gap,
            known: known(&row),
        })
    });
    // Split at its spaces, a title such as `Our machines` would pass for a header of one role.
    let to_beat = sense(separated).0.max(1);
    match spaced.min_by_key(|header| Reverse(header.known)) {
        Some(AlignedHeader { line, gap, known }) if known > to_beat => {
            read(Grid::Sheet(&aligned::sheet(&text, gap, line, notation.unpacked_limit())?))
        }
        _ => read(Grid::Text(separated)),
    }
}

/// Whether the text starts with a header that names a duration column.
pub(crate) fn has_header(text: &str, options: &InputOptions) -> bool {
    let separated = Grid::Text(Delimited::new(text, sniff(text, options)));
    TableStart::find(&separated.head(options), options).is_some()
        || aligned_header(text, options).is_some()
}

/// The delimiter under which the header names the most roles.
fn sniff(text: &str, options: &InputOptions) -> u8 {
    let sense = |delimiter: &u8| {
        let head = Grid::Text(Delimited::new(text, *delimiter)).head(options);
        let start = TableStart::find(&head, options);
        let splits = match &start {
            Some(start) => head[start.skipped.saturating_sub(1)].cells.len() > 1,
            None => head.iter().any(|row| row.cells.len() > 1),
        };
        Reverse((start.map(|start| start.known), splits))
    };
    DELIMITERS.into_iter().min_by_key(sense).unwrap_or(b',')
}

/// The header of a table whose cells are separated by spaces, or its first task if it has none.
struct AlignedHeader {
    line: usize,
    gap: Gap,
    /// How many roles it names.
    known: usize,
}

fn aligned_header(text: &str, options: &InputOptions) -> Option<AlignedHeader> {
    let headers = [Gap::Wide, Gap::Any].into_iter().filter_map(|gap| {
        let mut head = aligned::head(text, gap);
        head.retain(|row| row.may_be_header(options));
        let TableStart { skipped, known } = TableStart::find(&head, options)?;
        let Row { number: line, cells, .. } = head.swap_remove(skipped.saturating_sub(1));
        let has_delimiter =
            cells.iter().any(|cell| !cell.looks_numeric() && cell.text().contains([';', '|', ',']));
        (cells.len() > 1 && !has_delimiter).then_some(AlignedHeader { line, gap, known })
    });
    headers.min_by_key(|header| Reverse(header.known))
}

/// Whether spaces, under which the header names `known` roles, fit better than the delimiter does.
/// That takes a delimiter that leaves most rows whole, and some sign of several columns.
fn is_likelier_aligned(known: usize, separated: Delimited<'_>, options: &InputOptions) -> bool {
    let head = Grid::Text(separated).head(options);
    let Some(start) = TableStart::find(&head, options) else {
        let split = head.iter().filter(|row| row.cells.len() > 1).count();
        let has_spaces = head.iter().skip(1).all(|row| row.first_text().contains(' '));
        return 2 * split <= head.len() || (head[0].cells.len() == 1 && has_spaces);
    };
    let is_one_column = head[start.skipped.saturating_sub(1)].cells.len() == 1;
    let is_several = |cell: &Cell<'_>| !cell.looks_numeric() && cell.text().contains(' ');
    let has_several = head[start.skipped..].iter().any(|row| {
        is_several(row.cell(0))
            && row.first_text().ends_with(|c: char| c.is_ascii_digit())
            && !row.first_text().starts_with(char::is_alphabetic)
    }) || head.get(start.skipped).is_some_and(|row| is_several(row.cell(0)));
    let wants_another_column =
        options.columns.0.values().flatten().filter(|flag| *flag != "none").count() > 1;
    // Read as one column, `6 2` above `6 200` would be lost as a title above the number 6200.
    let is_all_numbers = |text: &str| {
        text.split(' ').all(|word| word.is_empty() || Cell::of_text(word).looks_numeric())
    };
    let skips_tasks = head[..start.skipped].iter().any(|row| is_all_numbers(&row.first_text()));
    is_one_column && (known > start.known || has_several || wants_another_column || skips_tasks)
}
