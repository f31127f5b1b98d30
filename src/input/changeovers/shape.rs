//! Tells a from-to matrix from a list of pairs, and finds each pair's cells.

use anyhow::{Context, bail, ensure};

use crate::{
    input::{
        TimeUnit,
        cell::Cell,
        layout::{key, time_unit, words},
        row::Row,
    },
    problem::limits::quoted,
};

const FROM: &[&str] = &[
    "from", "before", "previous", "old", "current", "last", "source", "von", "vorher", "alt",
    "avant", "desde", "van",
];
const TO: &[&str] = &[
    "to",
    "after",
    "next",
    "new",
    "following",
    "target",
    "destination",
    "nach",
    "nachher",
    "neu",
    "vers",
    "après",
    "hacia",
    "naar",
];
const TIME: [&str; 7] =
    ["time", "setup", "setuptime", "changeover", "changeovertime", "duration", "minutes"];

/// A cell, with its row's number in the file and its column from 0.
#[derive(Clone, Copy)]
pub(super) struct Placed<'a> {
    pub row: usize,
    pub column: usize,
    pub cell: &'a Cell<'static>,
}

impl<'a> Placed<'a> {
    fn at(row: &'a Row<'static>, column: usize) -> Self {
        Self { row: row.number, column, cell: row.cell(column) }
    }

    pub fn refusal(&self, cause: &str) -> anyhow::Error {
        self.cell.refusal(&format!("row {}, column {}", self.row, self.column + 1), cause)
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

    /// By the first word that says so.
    fn side(&self) -> Option<Side> {
        words(&self.cell.text()).iter().find_map(|word| {
            let is = |names: &[&str]| {
                names.contains(&word.as_str())
                    || word.strip_suffix("family").is_some_and(|word| names.contains(&word))
            };
            (is(FROM).then_some(Side::From)).or((is(TO) || word == "tofrom").then_some(Side::To))
        })
    }

    fn is_one_of(&self, headers: &[&str]) -> bool {
        headers.contains(&&*key(&self.cell.text()))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    From,
    To,
}

pub(super) struct Pair<'a> {
    pub from: Placed<'a>,
    pub to: Placed<'a>,
    pub time: Placed<'a>,
    /// Whether the table leaves it to the usual setup.
    pub is_unset: bool,
}

impl Pair<'_> {
    pub fn describe(&self) -> String {
        format!("from {} to {}", quoted(&self.from.cell.text()), quoted(&self.to.cell.text()))
    }
}

pub(super) struct Pairs<'a> {
    pub pairs: Vec<Pair<'a>>,
    /// How the table was understood.
    pub shape: &'static str,
    pub time_unit: Option<TimeUnit>,
    pub titles: &'a [Row<'static>],
}

pub(super) fn pairs<'a>(rows: &'a [Row<'static>]) -> anyhow::Result<Pairs<'a>> {
    // A row with one cell is a title, unless it heads a matrix of one column.
    let is_title = |pair: &[Row<'static>]| {
        let (own, next): (Vec<_>, Vec<_>) =
            (pair[0].filled().collect(), pair[1].filled().collect());
        own.len() == 1
            && !(next.len() == 2 && next[1] == own[0] && Placed::at(&pair[1], own[0]).is_time())
    };
    let (titles, rows) = rows.split_at(rows.windows(2).take_while(|pair| is_title(pair)).count());
    let pairs = pairs_under(titles, rows)?;
    let in_a_title = || titles.iter().rev().find_map(|title| time_unit(&title.first_text()));
    Ok(Pairs { titles, time_unit: pairs.time_unit.or_else(in_a_title), ..pairs })
}

fn pairs_under<'a>(titles: &[Row<'static>], rows: &'a [Row<'static>]) -> anyhow::Result<Pairs<'a>> {
    let (head, body) = rows.split_first().context("it is empty")?;
    let left = rows.iter().filter_map(|row| row.filled().next()).min().unwrap_or(0);
    let right = head.filled().next_back().unwrap_or(0);
    if let Some(stray) = body
        .iter()
        .filter(|row| {
            row.marks.can_shift
                || row.filled().next() == Some(left) && row.cell(right + 1).looks_numeric()
        })
        .find_map(|row| Some(Placed::at(row, row.filled().find(|column| *column > right)?)))
    {
        return Err(stray.refusal("is beyond the first row's last column"));
    }

    let headed =
        |names: &[&str]| (left..=right).find(|column| Placed::at(head, *column).is_one_of(names));
    let is_label = |name: Placed<'_>| {
        body.iter().any(|row| Placed::at(row, left).cell.text() == name.cell.text())
    };
    let corner = Placed::at(head, left);
    let is_family = |name: Placed<'_>| {
        is_label(name)
            || body.iter().any(|row| Placed::at(row, left + 1).cell.text() == name.cell.text())
    };
    let side = |side| (left..=right).find(|column| Placed::at(head, *column).side() == Some(side));
    if let (Some(from), Some(to)) = (side(Side::From), side(Side::To))
        && ![from, to].into_iter().any(|column| is_family(Placed::at(head, column)))
        && !head.filled().any(|column| Placed::at(head, column).is_time())
    {
        let others: Vec<_> = head.filled().filter(|column| ![from, to].contains(column)).collect();
        let time = if let [only] = others[..] { Some(only) } else { headed(&TIME) };
        let time = time.with_context(|| {
            format!("row {}: no one column holds the times; head it Time", head.number)
        })?;
        return list(Some(head), body, [from, to, time]);
    }
    let holds_times = |column| {
        body.iter()
            .map(|row| Placed::at(row, column))
            .all(|cell| cell.is_time() || cell.is_blank() || cell.is_crossed_out())
    };
    let may_be_small_matrix = !corner.is_time()
        && holds_times(left + 1)
        && (left + 1..=right).any(|column| is_label(Placed::at(head, column)));
    if right - left == 2 && !corner.cell.is_empty() && !may_be_small_matrix {
        let has_header = !Placed::at(head, right).is_time()
            && !Placed::at(head, right).cell.text().contains(|c: char| c.is_ascii_digit())
            && !is_family(corner)
            && !is_family(Placed::at(head, left + 1));
        return list(
            has_header.then_some(head),
            if has_header { body } else { rows },
            [left, left + 1, right],
        );
    }
    if right == left || body.is_empty() {
        bail!(
            "row {}: expected a matrix with families down the side and along the top, or three \
             columns of from, to and time; it starts with {}",
            head.number,
            quoted(&Placed::at(head, right).cell.text())
        );
    }
    // A lone "From" above the top row heads that row.
    let above = titles.last().and_then(|title| Some(Placed::at(title, title.filled().next()?)));
    let top = above
        .filter(|above| above.column > left && words(&above.cell.text()).len() <= 2)
        .and_then(|above| above.side());
    let is_transposed = top.map_or(corner.side() == Some(Side::To), |top| top == Side::From);
    matrix(head, body, left..right + 1, is_transposed)
}

fn list<'a>(
    head: Option<&Row<'static>>,
    rows: &'a [Row<'static>],
    [from, to, time]: [usize; 3],
) -> anyhow::Result<Pairs<'a>> {
    let pair = |row| Pair {
        from: Placed::at(row, from),
        to: Placed::at(row, to),
        time: Placed::at(row, time),
        is_unset: Placed::at(row, time).is_blank() && !Placed::at(row, time).cell.is_empty(),
    };
    let time_unit = head.and_then(|head| time_unit(&Placed::at(head, time).cell.text()));
    Ok(Pairs {
        pairs: rows.iter().map(pair).collect(),
        shape: "a list of from, to and time",
        time_unit,
        titles: &[],
    })
}

fn matrix<'a>(
    head: &'a Row<'static>,
    body: &'a [Row<'static>],
    columns: std::ops::Range<usize>,
    is_transposed: bool,
) -> anyhow::Result<Pairs<'a>> {
    let corner = Placed::at(head, columns.start);
    ensure!(
        !corner.is_time(),
        corner.refusal(
            "is where a matrix has its corner; put the families down the side and along the top"
        )
    );
    let mut pairs = Vec::new();
    for row in body {
        for column in columns.clone().skip(1) {
            let (side, top, time) =
                (Placed::at(row, columns.start), Placed::at(head, column), Placed::at(row, column));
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
    Ok(Pairs { pairs, shape, time_unit: time_unit(&corner.cell.text()), titles: &[] })
}
