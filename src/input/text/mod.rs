//! Text files: the judge format, and tables whose cells are separated or lined up.

mod aligned;
mod delimited;
mod digits;
pub(super) mod encoding;
pub(super) mod judge;
mod plain_row;

use std::cmp::Reverse;

use aligned::Gap;
pub(super) use delimited::Delimited;

use super::{
    Input, InputOptions, Notation, Preview,
    cell::Cell,
    grid::Grid,
    layout::Start,
    row::{HEAD_ROWS, Row},
    table,
};

/// The comma is last, since it may be a decimal mark when one of the others separates the cells.
const DELIMITERS: [u8; 4] = *b";\t|,";
const DRAWN_BARS: [char; 3] = ['│', '┃', '║'];

pub(super) fn read(
    text: String,
    options: &InputOptions,
    preview: &mut Preview,
) -> anyhow::Result<Input> {
    let text = with_plain_bars(text);
    let declared = Delimited::declared(&text);
    let delimiter = options
        .delimiter
        .or(declared.map(|it| it.delimiter))
        .unwrap_or_else(|| sniff(&text, options));
    let separated = Delimited { delimiter, ..declared.unwrap_or(Delimited::new(&text, delimiter)) };
    let read_aligned = |(gap, header): (Gap, Row<'static>), preview: &mut Preview| {
        let sheet = aligned::sheet(&text, gap, header.number, options.notation.unpacked_limit())?;
        table::read(Grid::Sheet(&sheet), options, preview)
    };
    let read_separated =
        |preview: &mut Preview| table::read(Grid::Text(separated), options, preview);
    match (options.delimiter.or(declared.map(|it| it.delimiter)), aligned_header(&text, options)) {
        (Some(b' '), Some((_, header))) => {
            read_separated(preview).or_else(|_| read_aligned(header, preview))
        }
        (None, Some((known, header))) if is_likelier_aligned(known, separated, options) => {
            read_aligned(header, preview)
        }
        _ => read_separated(preview),
    }
}

fn with_plain_bars(text: String) -> String {
    let is_drawn = text
        .lines()
        .take(HEAD_ROWS)
        .filter(|line| line.trim_start().starts_with(DRAWN_BARS))
        .count()
        >= 2;
    if is_drawn { text.replace(DRAWN_BARS, "|") } else { text }
}

/// Every row of a small table with no known header, and whether commas separate its cells.
pub(super) fn all_rows(
    text: String,
    notation: &Notation,
) -> anyhow::Result<(Vec<Row<'static>>, bool)> {
    let text = with_plain_bars(text);
    let count_split = |rows: Vec<Row<'_>>| rows.iter().filter(|row| row.cells.len() > 1).count();
    let candidates = DELIMITERS.map(|delimiter| Delimited::new(&text, delimiter));
    let likeliest = candidates.into_iter().min_by_key(|it| Reverse(count_split(it.head(|_| true))));
    let separated = Delimited::declared(&text).or(likeliest).expect("there are delimiters");
    let spaced = aligned::head(&text, Gap::Any);
    if count_split(spaced.clone()) > 2 * count_split(separated.head(|_| true)) {
        // The header is the row before the first of several with numbers, unless there is none.
        let body =
            spaced.windows(2).position(|pair| pair.iter().all(Row::has_a_number)).unwrap_or(1);
        let header = spaced[body.saturating_sub(1)].number;
        let is_wide = aligned::head(&text, Gap::Wide)
            .iter()
            .any(|row| row.number == header && row.cells.len() > 2);
        let sheet = aligned::sheet(
            &text,
            if is_wide { Gap::Wide } else { Gap::Any },
            header,
            notation.unpacked_limit(),
        )?;
        return Ok((Grid::Sheet(&sheet).few_rows()?, false));
    }
    Ok((Grid::Text(separated).few_rows()?, separated.delimiter == b','))
}

/// Whether the text starts with a header that names a duration column.
pub(super) fn has_header(text: &str, options: &InputOptions) -> bool {
    let separated = Grid::Text(Delimited::new(text, sniff(text, options)));
    Start::find(&separated.head(options), options).is_some()
        || aligned_header(text, options).is_some()
}

/// The delimiter under which the header makes most sense.
fn sniff(text: &str, options: &InputOptions) -> u8 {
    let sense = |delimiter: &u8| {
        let head = Grid::Text(Delimited::new(text, *delimiter)).head(options);
        let start = Start::find(&head, options);
        let splits = match &start {
            Some(start) => head[start.skipped.saturating_sub(1)].cells.len() > 1,
            None => head.iter().any(|row| row.cells.len() > 1),
        };
        Reverse((start.map(|start| start.known), splits))
    };
    DELIMITERS.into_iter().min_by_key(sense).unwrap_or(b',')
}

/// The header, or the first task if there is none, if spaces separate the cells. With it comes
/// how many roles it names.
fn aligned_header(text: &str, options: &InputOptions) -> Option<(usize, (Gap, Row<'static>))> {
    let headers = [Gap::Wide, Gap::Any].into_iter().filter_map(|gap| {
        let mut head = aligned::head(text, gap);
        head.retain(|row| !row.is_rule() && !options.skip_rows.has_row(row.number));
        let Start { skipped, known } = Start::find(&head, options)?;
        let header = head.swap_remove(skipped.saturating_sub(1));
        let has_delimiter = header
            .cells
            .iter()
            .any(|cell| !cell.looks_numeric() && cell.text().contains([';', '|', ',']));
        (header.cells.len() > 1 && !has_delimiter).then_some((known, (gap, header)))
    });
    headers.min_by_key(|(known, _)| Reverse(*known))
}

fn is_likelier_aligned(known: usize, separated: Delimited<'_>, options: &InputOptions) -> bool {
    let head = Grid::Text(separated).head(options);
    let Some(start) = Start::find(&head, options) else {
        return 2 * head.iter().filter(|row| row.cells.len() > 1).count() <= head.len()
            || head.first().is_some_and(|row| {
                row.cells.len() == 1
                    && head.iter().skip(1).all(|row| row.first_text().contains(' '))
            });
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
    // With no header, the rows before the first that passes for one number would be lost.
    let skips_tasks = head[..start.skipped].iter().any(|row| {
        row.first_text()
            .split(' ')
            .filter(|word| !word.is_empty())
            .all(|word| Cell::of_text(word).looks_numeric())
    });
    is_one_column && (known > start.known || has_several || wants_another_column || skips_tasks)
}
