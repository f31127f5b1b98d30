//! Finds a table's header, and which column holds what.

mod advice;
mod names;
mod start;

pub(super) use advice::{is_mass, likely_columns};
use anyhow::{Context, anyhow, bail};
use enum_map::EnumMap;
use names::{Choice, rank};
pub(super) use names::{key, time_unit, words};
pub(super) use start::{Start, duration_header};

use super::{
    InputOptions, TimeUnit,
    cell::Cell,
    row::{Row, RowList},
};
use crate::problem::{Column, NumberColumn, TextColumn, limits::quoted};

/// Which column holds what.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// The number of the header's last row, or of the last row before the tasks; else 0.
    pub last_header_row: usize,
    /// Empty strings if there is no header.
    pub headers: Vec<String>,
    /// How many cells a row has if none holds a stray separator.
    pub usual_width: usize,
    columns: EnumMap<Column, Option<usize>>,
    above: RowList,
    units_row: Option<usize>,
}

impl Layout {
    pub fn find(head: &[Row<'_>], options: &InputOptions) -> anyhow::Result<Self> {
        let first = head.first().context("it is empty")?;
        let start = Start::find(head, options).ok_or_else(|| no_header(head, options))?;
        start.check(head, options)?;
        let (above, body) = head.split_at(start.skipped);
        let mut headers = above.last().map(Row::texts).unwrap_or_default();
        let mut titles = above.len().saturating_sub(1);
        if let Choice::Position(column) = Choice::of(Column::DURATION, options)
            && headers.len() < 2
        {
            titles += usize::from(column > 0 && !above.is_empty());
            headers.resize(body.first().unwrap_or(first).cells.len(), String::new());
        }
        let narrowest = body
            .iter()
            .filter(|row| row.has_a_number() && row.cells.len() > 1)
            .map(|row| row.cells.len())
            .min();
        let mut layout = Self {
            last_header_row: above.last().map_or(0, |row| row.number),
            usual_width: headers.len().max(narrowest.unwrap_or(0)),
            headers,
            columns: EnumMap::default(),
            above: above[..titles].iter().map(|row| row.number).collect(),
            units_row: None,
        };
        let row = above.last().unwrap_or(first).number;
        // Columns that the flags name are taken first, so that no guess claims them.
        for flagged in [true, false] {
            for role in Column::all().filter(|role| options.column(*role).is_some() == flagged) {
                layout.columns[role] =
                    layout.choose(role, options).with_context(|| format!("row {row}"))?;
            }
        }
        let duration = layout.column(Column::DURATION);
        let duration =
            duration.context("no column is left for the durations; give --duration-column")?;
        if let Some(units) = body.first().filter(|row| is_units_row(row, duration)) {
            layout.add_units(units);
        }
        layout.check_units(body).with_context(|| format!("row {row}"))?;
        Ok(layout)
    }

    fn add_units(&mut self, units: &Row<'_>) {
        for (header, unit) in self.headers.iter_mut().zip(units.texts()) {
            if !unit.is_empty() && *header != unit {
                *header = format!("{header} ({})", unit.trim_matches(BRACKETS));
            }
        }
        (self.last_header_row, self.units_row) = (units.number, Some(units.number));
    }

    pub fn drop_column(&mut self, role: Column) {
        self.columns[role] = None;
    }

    /// The first column whose header's key is one of `keys`, which spaces keep apart.
    pub fn headed(&self, keys: &str) -> Option<usize> {
        let is_one = |header: &String| keys.split(' ').any(|it| it == key(header));
        self.headers.iter().position(|header| !header.is_empty() && is_one(header))
    }

    pub fn duration_column(&self) -> usize {
        self.column(Column::DURATION).expect("a layout has durations")
    }

    pub fn header(&self, role: Column) -> Option<&str> {
        Some(&self.headers[self.column(role)?])
    }

    pub fn time_unit(&self, role: NumberColumn) -> Option<TimeUnit> {
        time_unit(self.header(Column::Number(role))?)
    }

    fn check_units(&self, body: &[Row<'_>]) -> anyhow::Result<()> {
        for role in NumberColumn::all().filter(|role| role.facts().is_date) {
            if let (Some(ours), Some(theirs)) =
                (self.time_unit(role), self.time_unit(NumberColumn::Duration))
                && ours != theirs
                && self
                    .column(Column::Number(role))
                    .is_some_and(|column| body.iter().any(|row| row.cell(column).looks_numeric()))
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

    /// The columns as they would be if all its advice were taken.
    pub fn with_likely_columns(&self, options: &InputOptions) -> EnumMap<Column, Option<usize>> {
        let weighs_mass = self.header(Column::Number(NumberColumn::Weight)).is_some_and(is_mass);
        let likely = self.advice(options, weighs_mass);
        let is_free = |column: &usize| !likely.values().any(|taken| *taken == Some(*column));
        EnumMap::from_fn(|role| likely[role].or(self.columns[role].filter(is_free)))
    }

    /// The likely columns among those that are not in use. Weights with a unit of mass count as such.
    fn advice(&self, options: &InputOptions, weighs_mass: bool) -> EnumMap<Column, Option<usize>> {
        let weight = Column::Number(NumberColumn::Weight);
        let is_in_doubt =
            |role: Column| weighs_mass && role == weight && options.column(role).is_none();
        let is_open = |role: &Column| {
            (self.column(*role).is_none() && options.column(*role).is_none()) || is_in_doubt(*role)
        };
        let free =
            (0..self.headers.len()).filter(|column| self.role_of(*column).is_none_or(is_in_doubt));
        likely_columns(&self.headers, Column::all().filter(is_open), free.collect())
    }

    pub fn notes(&self, options: &InputOptions, weighs_mass: bool) -> Vec<String> {
        let used = Column::all().filter_map(|role| {
            Some(format!("{} from {}", role.facts().noun, self.describe(self.column(role)?)))
        });
        let mut notes = vec![used.collect::<Vec<_>>().join(", ")];
        let unnamed = self.headers.iter().all(String::is_empty);
        let unused = (0..self.headers.len()).filter(|column| self.role_of(*column).is_none());
        let unused =
            self.describe_all(unused.filter(|column| unnamed || !self.headers[*column].is_empty()));
        notes.extend((!unused.is_empty()).then(|| format!("not used: {unused}")));
        notes.extend(
            advice::flags(&self.headers, self.advice(options, weighs_mass))
                .map(|flags| format!("these flags would use more of it: {flags}")),
        );
        notes.extend(self.above.if_any().map(|rows| format!("left out, above the header: {rows}")));
        notes.extend(self.units_row.map(|row| format!("row {row} gives the header's units")));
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

const BRACKETS: [char; 4] = ['(', ')', '[', ']'];

fn is_units_row(row: &Row<'_>, duration: usize) -> bool {
    let unit = row.cell(duration).text();
    !row.has_a_number()
        && TimeUnit::named(unit.trim_matches(BRACKETS).trim_start_matches("in ")).is_some()
}

fn no_header(head: &[Row<'_>], options: &InputOptions) -> anyhow::Error {
    let widest = Row::widest(head).unwrap_or(&head[0]);
    let (headers, row) = (widest.texts(), widest.number);
    let cells = headers.iter().take(12).map(|text| quoted(text)).collect::<Vec<_>>().join(", ");
    if let Some(wanted) = options.column(Column::DURATION) {
        let wanted = quoted(wanted);
        return anyhow!(
            "--duration-column {wanted} matches no column of durations; row {row} has {cells}"
        );
    }
    let open = Column::all().filter(|role| options.column(*role).is_none());
    let likely =
        advice::flags(&headers, likely_columns(&headers, open, (0..headers.len()).collect()));
    let runs_across = |row: &&Row<'_>| {
        row.filled().count() > 3
            && row.filled().skip(1).all(|column| row.cell(column).looks_numeric())
    };
    let side = head
        .iter()
        .filter(runs_across)
        .map(|row| row.first_text().into_owned())
        .collect::<Vec<_>>();
    let advice = match likely.filter(|flags| flags.starts_with("--duration")) {
        Some(flags) => format!("Try {flags}"),
        None if likely_columns(
            &side,
            [Column::DURATION].into_iter(),
            (0..side.len()).collect(),
        )[Column::DURATION]
            .is_some() =>
        {
            "The table looks transposed; give each task a row of its own".to_owned()
        }
        None => "Give --duration-column and --weight-column, each a header or a position from 1"
            .to_owned(),
    };
    anyhow!("no header names a duration column; row {row} has {cells}. {advice}")
}
