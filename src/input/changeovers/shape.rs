//! Tells a from-to matrix from a list of pairs, and finds each pair's cells.

use anyhow::{Context, bail, ensure};

use crate::{
    input::{
        cell::Cell,
        header::{HeadRow, key},
    },
    problem::limits::quoted,
};

const FROM: [&str; 5] = ["from", "fromfamily", "before", "previous", "previousfamily"];
const TO: [&str; 5] = ["to", "tofamily", "after", "next", "nextfamily"];
const TIME: [&str; 7] =
    ["time", "setup", "setuptime", "changeover", "changeovertime", "duration", "minutes"];
static EMPTY: Cell<'static> = Cell::Text(std::borrow::Cow::Borrowed(""));

/// A cell, with its row's number in the file and its column from 0.
#[derive(Clone, Copy)]
pub(super) struct Placed<'a> {
    pub row: usize,
    pub column: usize,
    pub cell: &'a Cell<'static>,
}

impl<'a> Placed<'a> {
    fn at(row: &'a HeadRow, column: usize) -> Self {
        Self { row: row.0, column, cell: row.1.get(column).unwrap_or(&EMPTY) }
    }

    pub fn refusal(&self, cause: &str) -> anyhow::Error {
        self.cell.refusal(&format!("row {}, column {}", self.row, self.column + 1), cause)
    }

    /// Matrices often have a dash where a family meets itself.
    pub fn is_blank(&self) -> bool {
        matches!(&*self.cell.text(), "" | "-" | "–" | "—")
    }

    fn is_time(&self) -> bool {
        self.cell.looks_numeric()
    }

    fn is_one_of(&self, headers: &[&str]) -> bool {
        headers.contains(&&*key(&self.cell.text()))
    }
}

pub(super) struct Pair<'a> {
    pub from: Placed<'a>,
    pub to: Placed<'a>,
    pub time: Placed<'a>,
}

pub(super) struct Pairs<'a> {
    pub pairs: Vec<Pair<'a>>,
    /// How the table was understood.
    pub shape: &'static str,
}

fn filled(row: &HeadRow) -> impl DoubleEndedIterator<Item = usize> {
    (0..row.1.len()).filter(|column| !row.1[*column].is_empty())
}

pub(super) fn pairs(rows: &[HeadRow]) -> anyhow::Result<Pairs<'_>> {
    // A row with one cell is a title, unless it heads a matrix of one column.
    let is_title = |pair: &[HeadRow]| {
        let (own, next): (Vec<_>, Vec<_>) =
            (filled(&pair[0]).collect(), filled(&pair[1]).collect());
        own.len() == 1
            && !(next.len() == 2 && next[1] == own[0] && Placed::at(&pair[1], own[0]).is_time())
    };
    let rows = &rows[rows.windows(2).take_while(|pair| is_title(pair)).count()..];
    let (head, body) = rows.split_first().context("it is empty")?;
    let left = rows.iter().filter_map(|row| filled(row).next()).min().unwrap_or(0);
    let right = filled(head).next_back().unwrap_or(0);
    if let Some(stray) = body
        .iter()
        .find_map(|row| Some(Placed::at(row, filled(row).find(|column| *column > right)?)))
    {
        return Err(stray.refusal("is beyond the first row's last column"));
    }

    let headed =
        |names: &[&str]| (left..=right).find(|column| Placed::at(head, *column).is_one_of(names));
    let is_label = |name: Placed<'_>| {
        body.iter().any(|row| Placed::at(row, left).cell.text() == name.cell.text())
    };
    let corner = Placed::at(head, left);
    if let (Some(from), Some(to)) = (headed(&FROM), headed(&TO))
        && !is_label(Placed::at(head, from.max(to)))
    {
        let others: Vec<_> = filled(head).filter(|column| ![from, to].contains(column)).collect();
        let time = if let [only] = others[..] { Some(only) } else { headed(&TIME) };
        let time = time.with_context(|| {
            format!("row {}: no one column holds the times; head it Time", head.0)
        })?;
        return list(body, [from, to, time]);
    }
    let holds_times = |column| {
        body.iter().map(|row| Placed::at(row, column)).all(|cell| cell.is_time() || cell.is_blank())
    };
    let may_be_small_matrix = !corner.is_time()
        && holds_times(left + 1)
        && (left + 1..=right).any(|column| is_label(Placed::at(head, column)));
    if right - left == 2 && !corner.cell.is_empty() && !may_be_small_matrix {
        let has_header = !Placed::at(head, right).is_time()
            && !Placed::at(head, right).cell.text().contains(|c: char| c.is_ascii_digit());
        return list(if has_header { body } else { rows }, [left, left + 1, right]);
    }
    if right == left || body.is_empty() {
        bail!(
            "row {}: expected a matrix with families down the side and along the top, or three \
             columns of from, to and time; it starts with {}",
            head.0,
            quoted(&Placed::at(head, right).cell.text())
        );
    }
    matrix(head, body, left..right + 1)
}

fn list(rows: &[HeadRow], [from, to, time]: [usize; 3]) -> anyhow::Result<Pairs<'_>> {
    let pair = |row| Pair {
        from: Placed::at(row, from),
        to: Placed::at(row, to),
        time: Placed::at(row, time),
    };
    Ok(Pairs { pairs: rows.iter().map(pair).collect(), shape: "a list of from, to and time" })
}

fn matrix<'a>(
    head: &'a HeadRow,
    body: &'a [HeadRow],
    columns: std::ops::Range<usize>,
) -> anyhow::Result<Pairs<'a>> {
    let corner = Placed::at(head, columns.start);
    ensure!(
        !corner.is_time(),
        corner.refusal(
            "is where a matrix has its corner; put the families down the side and along the top"
        )
    );
    let is_transposed = corner.is_one_of(&["to", "tofrom"]);
    let mut pairs = Vec::new();
    for row in body {
        for column in columns.clone().skip(1) {
            let (side, top, time) =
                (Placed::at(row, columns.start), Placed::at(head, column), Placed::at(row, column));
            let (from, to) = if is_transposed { (top, side) } else { (side, top) };
            pairs.extend((!time.is_blank()).then_some(Pair { from, to, time }));
        }
    }
    let shape = if is_transposed {
        "a matrix, from the family along the top to the one down the side"
    } else {
        "a matrix, from the family down the side to the one along the top"
    };
    Ok(Pairs { pairs, shape })
}
