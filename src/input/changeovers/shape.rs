//! Tells a from-to matrix from a list of pairs, and finds each pair's cells.

use anyhow::{Context, bail};

use crate::input::columns::{header_key, header_unit, header_words};
use crate::input::syntax::TimeUnit;
use crate::input::table::{Cell, Row, at_row, is_in};
use crate::message::{Message, Phrase, Place};
use crate::problem::text::quoted;

/// Words in the headers of a list's three columns, or in a matrix's corner.
const FROM: &str = "from before previous old current last source von vorher alt avant desde van";
const TO: &str =
    "to after next new following target destination nach nachher neu vers après hacia naar";
const TIME: &str = "time setup setuptime changeover changeovertime duration minutes";

/// A cell, with its row's number in the file and its column from 0.
#[derive(Clone, Copy)]
pub(super) struct PlacedCell<'a> {
    pub row: usize,
    pub column: usize,
    pub cell: &'a Cell<'a>,
}

impl<'a> PlacedCell<'a> {
    fn at(row: &'a Row<'_>, column: usize) -> Self {
        Self { row: row.number, column, cell: row.cell(column) }
    }

    pub fn locate(&self, fault: Message) -> Message {
        self.cell.refusal(Place::Row(self.row, Some(format!("column {}", self.column + 1))), fault)
    }

    pub fn refusal(&self, cause: impl Into<Phrase>) -> Message {
        self.locate(Message::new(cause))
    }

    /// Matrices often have a dash where a family meets itself.
    fn is_blank(&self) -> bool {
        matches!(self.cell, Cell::Text(text) if matches!(&**text, "" | "-" | "–" | "—"))
    }

    fn is_crossed_out(&self) -> bool {
        matches!(&*self.cell.text().to_lowercase(), "x" | "n/a" | "na" | "\\" | "/")
    }

    fn is_time(&self) -> bool {
        self.cell.looks_numeric()
    }

    /// Whether it heads the "from" or the "to" side. In `From / To`, the first word decides.
    fn side(&self) -> Option<Side> {
        header_words(&self.cell.text()).iter().find_map(|word| {
            let stem = word.strip_suffix("family").unwrap_or(word);
            if is_in(FROM, stem) {
                return Some(Side::From);
            }
            (is_in(TO, stem) || word == "tofrom").then_some(Side::To)
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    From,
    To,
}

pub(super) struct Pair<'a> {
    pub from: PlacedCell<'a>,
    pub to: PlacedCell<'a>,
    pub time: PlacedCell<'a>,
    /// Whether the table gives no time for it, so that the usual setup applies.
    pub is_unset: bool,
}

impl Pair<'_> {
    pub fn changes_family(&self) -> bool {
        self.from.cell.text() != self.to.cell.text()
    }

    pub fn describe(&self) -> String {
        format!("from {} to {}", quoted(&self.from.cell.text()), quoted(&self.to.cell.text()))
    }
}

pub(super) struct FoundPairs<'a> {
    pub pairs: Vec<Pair<'a>>,
    /// How the table was understood.
    pub shape: &'static str,
    pub time_unit: Option<TimeUnit>,
}

/// Splits off the titles: leading rows with one cell, unless that heads a matrix of one column.
pub(super) fn split_titles<'a, 'c>(rows: &'a [Row<'c>]) -> (&'a [Row<'c>], &'a [Row<'c>]) {
    let is_title = |pair: &&[Row<'_>]| {
        let [own, next] = [0, 1].map(|index| Vec::from_iter(pair[index].filled()));
        own.len() == 1 && !(next.get(1..) == Some(&own) && pair[1].cell(own[0]).looks_numeric())
    };
    rows.split_at(rows.windows(2).take_while(is_title).count())
}

pub(super) fn pairs<'a>(titles: &[Row<'_>], rows: &'a [Row<'_>]) -> anyhow::Result<FoundPairs<'a>> {
    let (head, body) = rows.split_first().context("it is empty")?;
    let left = rows.iter().filter_map(|row| row.filled().next()).min().unwrap_or(0);
    let right = head.filled().next_back().unwrap_or(0);
    for row in body {
        // In a spreadsheet, only a number that continues a row is a stray. Other cells are remarks.
        let is_continued = row.filled().next() == Some(left) && row.cell(right + 1).looks_numeric();
        if let Some(column) = row.filled().find(|column| *column > right)
            && (row.marks.is_delimited || is_continued)
        {
            bail!(PlacedCell::at(row, column).refusal("is beyond the first row's last column"));
        }
    }

    let top = |column| PlacedCell::at(head, column);
    // Whether the first row's text in `column` also stands further down, in the column `among`.
    let recurs =
        |column, among| body.iter().any(|row| row.cell(among).text() == head.cell(column).text());
    let is_family = |column| recurs(column, left) || recurs(column, left + 1);
    let corner = top(left);
    let side = |side| (left..=right).find(|column| top(*column).side() == Some(side));
    if let (Some(from), Some(to)) = (side(Side::From), side(Side::To))
        && !(is_family(from) || is_family(to) || head.has_a_number())
    {
        let others: Vec<_> = head.filled().filter(|column| ![from, to].contains(column)).collect();
        let heads_times = |column: &usize| is_in(TIME, &header_key(&head.cell(*column).text()));
        let time =
            if let [only] = others[..] { Some(only) } else { (left..=right).find(heads_times) };
        let error = at_row(head.number, "no one column holds the times").remedy("head it Time");
        let time = time.ok_or(error)?;
        return Ok(list(Some(head), body, [from, to, time]));
    }
    let holds_times = |column| {
        let mut cells = body.iter().map(|row| PlacedCell::at(row, column));
        cells.all(|cell| cell.is_time() || cell.is_blank() || cell.is_crossed_out())
    };
    let may_be_small_matrix = !corner.is_time()
        && holds_times(left + 1)
        && (left + 1..=right).any(|column| recurs(column, left));
    if right - left == 2 && !corner.cell.is_empty() && !may_be_small_matrix {
        let has_digits = head.cell(right).text().contains(|c: char| c.is_ascii_digit());
        let has_header =
            !(top(right).is_time() || has_digits || is_family(left) || is_family(left + 1));
        let (head, body) = if has_header { (Some(head), body) } else { (None, rows) };
        return Ok(list(head, body, [left, left + 1, right]));
    }
    if right == left || body.is_empty() {
        let expected = "expected a matrix with families down the side and along the top, or three \
                        columns of from, to and time";
        let found = quoted(&head.cell(right).text());
        bail!(at_row(head.number, format!("{expected}; it starts with {found}")));
    }
    // A lone "From" in the row above the families says that the top row is the "from" side.
    let above = titles.last().and_then(|title| Some(PlacedCell::at(title, title.filled().next()?)));
    let top = above
        .filter(|above| above.column > left && header_words(&above.cell.text()).len() <= 2)
        .and_then(|above| above.side());
    let is_transposed = top.map_or(corner.side() == Some(Side::To), |top| top == Side::From);
    matrix(head, body, left..right + 1, is_transposed)
}

fn list<'a>(head: Option<&Row<'_>>, rows: &'a [Row<'_>], columns: [usize; 3]) -> FoundPairs<'a> {
    let pair = |row| {
        let [from, to, time] = columns.map(|column| PlacedCell::at(row, column));
        Pair { from, to, time, is_unset: time.is_blank() && !time.cell.is_empty() }
    };
    let time_unit = head.and_then(|head| header_unit(&head.cell(columns[2]).text()));
    let shape = "a list of from, to and time";
    FoundPairs { pairs: rows.iter().map(pair).collect(), shape, time_unit }
}

fn matrix<'a>(
    head: &'a Row<'_>,
    body: &'a [Row<'_>],
    columns: std::ops::Range<usize>,
    is_transposed: bool,
) -> anyhow::Result<FoundPairs<'a>> {
    let corner = PlacedCell::at(head, columns.start);
    if corner.is_time() {
        let error = corner.refusal("is where a matrix has its corner");
        bail!(error.remedy("put the families down the side and along the top"));
    }
    let mut pairs = Vec::new();
    for row in body {
        let side = PlacedCell::at(row, columns.start);
        for column in columns.clone().skip(1) {
            let (top, time) = (PlacedCell::at(head, column), PlacedCell::at(row, column));
            let (from, to) = if is_transposed { (top, side) } else { (side, top) };
            let is_crossed_out = side.cell.text() == top.cell.text() && time.is_crossed_out();
            pairs.push(Pair { from, to, time, is_unset: time.is_blank() || is_crossed_out });
        }
    }
    let shape = if is_transposed {
        "a matrix, from the family along the top to the one down the side"
    } else {
        "a matrix, from the family down the side to the one along the top"
    };
    Ok(FoundPairs { pairs, shape, time_unit: header_unit(&corner.cell.text()) })
}
