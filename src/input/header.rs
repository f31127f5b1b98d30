//! Finds a table's header, and which column holds what.

use anyhow::{Context, anyhow, bail};
use enum_map::EnumMap;

use super::{InputOptions, cell::Cell};
use crate::problem::{Column, NumberColumn, TextColumn, limits::quoted};

/// How many rows that are not empty are searched for the header.
pub(super) const HEAD_ROWS: usize = 50;

/// How usual `header` is for a role, the best being 0.
fn rank(role: Column, header: &str) -> Option<usize> {
    let key = key(header);
    role.facts().headers.split_whitespace().position(|known| known == key)
}

/// Units of time, each with the ways that headers write it.
const UNITS: [(&str, &[&str]); 4] = [
    ("seconds", &["s", "sec", "secs", "seconds"]),
    ("minutes", &["min", "mins", "minutes"]),
    ("hours", &["h", "hr", "hrs", "hours"]),
    ("days", &["days"]),
];

fn unit_named(word: &str) -> Option<&'static str> {
    UNITS.iter().find(|(_, spellings)| spellings.contains(&word)).map(|(unit, _)| *unit)
}

/// In lower case.
pub(super) fn words(header: &str) -> Vec<String> {
    let lower = header.to_lowercase();
    lower
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

pub(super) fn time_unit(header: &str) -> Option<&'static str> {
    unit_named(words(header).last()?)
}

/// A header's letters and digits in lower case, without its unit.
pub(super) fn key(header: &str) -> String {
    let mut words = words(header.split(['(', '[', '{', '（']).next().unwrap_or_default());
    if words.len() > 1 {
        words.pop_if(|word| unit_named(word).is_some());
    }
    words.concat()
}

enum Choice<'a> {
    Usual,
    Absent,
    Position(usize),
    Header(&'a str),
}

impl<'a> Choice<'a> {
    fn of(role: Column, options: &'a InputOptions) -> Self {
        match options.column(role).map(|text| (text, text.parse::<usize>())) {
            None if role.is_read_unasked() => Self::Usual,
            None | Some(("none", _)) => Self::Absent,
            Some((_, Ok(position @ 1..))) => Self::Position(position - 1),
            Some((header, _)) => Self::Header(header),
        }
    }

    /// The columns that this choice could mean.
    fn candidates(&self, role: Column, headers: &[String]) -> Vec<usize> {
        let matching = |test: &dyn Fn(&str) -> bool| {
            (0..headers.len()).filter(|column| test(&headers[*column])).collect::<Vec<_>>()
        };
        match self {
            Self::Absent => Vec::new(),
            Self::Position(column) => vec![*column],
            Self::Usual => matching(&|header| rank(role, header).is_some()),
            Self::Header(wanted) => {
                match matching(&|header| header.to_lowercase() == wanted.to_lowercase()) {
                    exact if exact.is_empty() => {
                        matching(&|header| !key(header).is_empty() && key(header) == key(wanted))
                    }
                    exact => exact,
                }
            }
        }
    }
}

/// A row near the top, with its number in the file.
pub(super) type HeadRow = (usize, Vec<Cell<'static>>);

fn texts(row: &HeadRow) -> Vec<String> {
    row.1.iter().map(|cell| cell.text().into_owned()).collect()
}

/// Where a table starts.
pub(super) struct Start {
    /// How many of the head's rows come before the tasks; the last of them is the header.
    pub skipped: usize,
    /// How many columns its header gives a role, which says how likely it is to be the header.
    pub known: usize,
}

impl Start {
    pub fn find(head: &[HeadRow], options: &InputOptions) -> Option<Self> {
        let choices = EnumMap::from_fn(|role| Choice::of(role, options));
        let known = |row: &HeadRow| {
            let headers = texts(row);
            choices
                .iter()
                .filter(|(role, choice)| !choice.candidates(*role, &headers).is_empty())
                .count()
        };
        if let Choice::Position(column) = choices[Column::DURATION] {
            // A row as wide as the tasks' with any number in it is a task, even if it is a bad one.
            let first =
                head.iter().position(|row| row.1.get(column).is_some_and(Cell::looks_numeric))?;
            let is_task = |row: &&HeadRow| {
                row.1.len() == head[first].1.len() && row.1.iter().any(Cell::looks_numeric)
            };
            let skipped = first - head[..first].iter().rev().take_while(is_task).count();
            return Some(Self { skipped, known: 0 });
        }
        let rows = head.iter().enumerate().filter(|(_, row)| {
            !choices[Column::DURATION].candidates(Column::DURATION, &texts(row)).is_empty()
        });
        let starts = rows.map(|(index, row)| Self { skipped: index + 1, known: known(row) });
        starts.min_by_key(|start| std::cmp::Reverse(start.known))
    }
}

/// Which column holds what.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub skipped: usize,
    /// Empty strings if there is no header.
    pub headers: Vec<String>,
    columns: EnumMap<Column, Option<usize>>,
}

impl Layout {
    pub fn find(head: &[HeadRow], options: &InputOptions) -> anyhow::Result<Self> {
        let first = head.first().context("it is empty")?;
        let Start { skipped, .. } =
            Start::find(head, options).ok_or_else(|| no_header(head, options))?;
        let mut headers =
            skipped.checked_sub(1).map(|header| texts(&head[header])).unwrap_or_default();
        if matches!(Choice::of(Column::DURATION, options), Choice::Position(_)) && headers.len() < 2
        {
            headers.resize(head.get(skipped).unwrap_or(first).1.len(), String::new());
        }
        let mut layout = Self { skipped, headers, columns: EnumMap::default() };
        let row = head[skipped.saturating_sub(1)].0;
        // Columns that the flags name are taken first, so that no guess claims them.
        for flagged in [true, false] {
            for role in Column::all().filter(|role| options.column(*role).is_some() == flagged) {
                layout.columns[role] =
                    layout.choose(role, options).with_context(|| format!("row {row}"))?;
            }
        }
        layout
            .column(Column::DURATION)
            .context("no column is left for the durations; give --duration-column")?;
        layout.check_units().with_context(|| format!("row {row}"))?;
        Ok(layout)
    }

    pub fn time_unit(&self, role: NumberColumn) -> Option<&'static str> {
        time_unit(&self.headers[self.column(Column::Number(role))?])
    }

    fn check_units(&self) -> anyhow::Result<()> {
        for role in NumberColumn::all().filter(|role| role.facts().is_date) {
            if let (Some(ours), Some(theirs)) =
                (self.time_unit(role), self.time_unit(NumberColumn::Duration))
                && ours != theirs
            {
                let noun = role.facts().column.noun;
                bail!(
                    "the {noun} times are headed as {ours}, and the durations as {theirs}; write both in one unit"
                );
            }
        }
        Ok(())
    }

    fn choose(&self, role: Column, options: &InputOptions) -> anyhow::Result<Option<usize>> {
        let flag = options.column(role);
        let (choice, name, flag_name) = (Choice::of(role, options), role.facts().noun, role.flag());
        let mut found = choice.candidates(role, &self.headers);
        found.retain(|column| {
            *column < self.headers.len() && (flag.is_some() || self.role_of(*column).is_none())
        });
        match (found.as_slice(), choice) {
            ([], Choice::Usual | Choice::Absent) => Ok(None),
            ([], _) => bail!(
                "--{flag_name} {} is none of: {}",
                quoted(flag.unwrap_or_default()),
                self.describe_all(0..self.headers.len())
            ),
            ([only], _) => Ok(Some(*only)),
            // Names do not change the plan, so the likeliest will do.
            (_, Choice::Usual) if role == Column::Text(TextColumn::Name) => {
                Ok(found.into_iter().min_by_key(|column| rank(role, &self.headers[*column])))
            }
            _ => bail!(
                "each of {} could be the {name}; choose one with --{flag_name}",
                self.describe_all(found.into_iter())
            ),
        }
    }

    pub fn column(&self, role: Column) -> Option<usize> {
        self.columns[role]
    }

    /// The first role that a column has.
    pub fn role_of(&self, column: usize) -> Option<Column> {
        Column::all().find(|role| self.columns[*role] == Some(column))
    }

    pub fn describe(&self, column: usize) -> String {
        match self.headers.get(column).filter(|header| !header.is_empty()) {
            Some(header) => format!("column {} {}", column + 1, quoted(header)),
            None => format!("column {}", column + 1),
        }
    }

    /// The error for a cell, naming its place.
    pub fn refusal(
        &self,
        row: usize,
        column: usize,
        cell: &Cell<'_>,
        cause: &str,
    ) -> anyhow::Error {
        cell.refusal(&format!("row {row}, {}", self.describe(column)), cause)
    }

    fn describe_all(&self, columns: impl Iterator<Item = usize>) -> String {
        let mut described: Vec<_> = columns.take(31).map(|column| self.describe(column)).collect();
        if let Some(last) = described.get_mut(30) {
            *last = "and more".to_owned();
        }
        described.join(", ")
    }

    /// Points to the flag for each unused column whose header suggests that it could be used.
    fn hints(&self, options: &InputOptions) -> impl Iterator<Item = String> {
        let unasked =
            Column::all().filter(|role| !role.is_read_unasked() && options.column(*role).is_none());
        unasked.filter_map(|role| {
            let unused = (0..self.headers.len()).filter(|column| self.role_of(*column).is_none());
            let (_, column) = unused
                .filter_map(|column| Some((rank(role, &self.headers[column])?, column)))
                .min()?;
            let header = &self.headers[column];
            let is_one_word = header.chars().all(char::is_alphabetic);
            let is_unique = Choice::Header(header).candidates(role, &self.headers).len() == 1;
            let value =
                if is_one_word && is_unique { header.clone() } else { (column + 1).to_string() };
            Some(format!(
                "{} is ignored; --{} {value} would use it",
                self.describe(column),
                role.flag()
            ))
        })
    }

    pub fn notes(&self, options: &InputOptions) -> Vec<String> {
        let used = Column::all().filter_map(|role| {
            Some(format!("{} from {}", role.facts().noun, self.describe(self.column(role)?)))
        });
        let mut notes = vec![used.collect::<Vec<_>>().join(", ")];
        let unnamed = self.headers.iter().all(String::is_empty);
        let unused = (0..self.headers.len()).filter(|column| self.role_of(*column).is_none());
        let unused =
            self.describe_all(unused.filter(|column| unnamed || !self.headers[*column].is_empty()));
        notes.extend((!unused.is_empty()).then(|| format!("not used: {unused}")));
        notes.extend(self.hints(options));
        notes.extend(
            (self.skipped > 1)
                .then(|| format!("rows passed over above the header: {}", self.skipped - 1)),
        );
        for role in NumberColumn::all().filter(|role| self.column(Column::Number(*role)).is_none())
        {
            let (noun, value) = (role.facts().column.noun, role.facts().if_absent);
            notes.extend(
                value.map(|value| format!("there is no {noun} column, so each {noun} is {value}")),
            );
        }
        notes
    }
}

fn no_header(head: &[HeadRow], options: &InputOptions) -> anyhow::Error {
    let widest = head.iter().min_by_key(|row| std::cmp::Reverse(row.1.len())).unwrap_or(&head[0]);
    let cells =
        texts(widest).iter().take(12).map(|text| quoted(text)).collect::<Vec<_>>().join(", ");
    let row = widest.0;
    match options.column(Column::DURATION) {
        Some(wanted) => anyhow!(
            "--duration-column {} matches no column of durations; row {row} has {cells}",
            quoted(wanted)
        ),
        None => anyhow!(
            "no header names a duration column; row {row} has {cells}. Give --duration-column and \
             --weight-column, each a header or a position from 1"
        ),
    }
}
