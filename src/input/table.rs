//! Turns a table's rows into tasks, and refuses what could be read in two ways.

use std::collections::HashMap;

use anyhow::{Context, anyhow, bail};

use super::{
    Input, InputOptions,
    cell::Cell,
    header::{Layout, Role},
    number,
    options::{Mark, TotalsRow},
};
use crate::problem::{
    Chunk, Chunker, Decimal, Decimals, Tasks,
    limits::{MAX_DECIMALS, MAX_FAMILY_BYTES, MAX_NAME_BYTES, MAX_TOTAL, quoted},
};

const TASKS_PER_PUSH: usize = 4096;
const NUMERIC: [Role; 3] = [Role::Duration, Role::Weight, Role::Size];
const TOTAL_LABELS: [&str; 12] = [
    "total",
    "totals",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "gesamtergebnis",
    "totaal",
    "totale",
    "somme",
    "suma",
    "Σ",
];
const TOTALS_FLAG: &str =
    "give --totals-row skip to leave it out, or --totals-row keep if it is a task";

/// How the file writes its numbers. Reading starts again whenever a row reveals more of this,
/// which is at most once for the mark and once for each decimal place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Style {
    pub mark: Option<Mark>,
    /// For durations, weights and sizes.
    pub places: [u32; 3],
}

pub(super) enum Stop {
    Restart(Style),
    Refuse(anyhow::Error),
}

impl From<anyhow::Error> for Stop {
    fn from(error: anyhow::Error) -> Self {
        Self::Refuse(error)
    }
}

/// Has `feed` give every row to a [`Table`], as often as it takes to settle the [`Style`].
/// If the cells are separated by commas, a lone point is taken to be a decimal point.
pub(super) fn read(
    layout: &Layout,
    options: &InputOptions,
    comma_separated: bool,
    mut feed: impl FnMut(&mut Table<'_>) -> Result<(), Stop>,
) -> anyhow::Result<Input> {
    let mut style = Style { mark: options.decimal_mark, places: [0; 3] };
    loop {
        let mut table = Table {
            layout,
            options,
            style,
            comma_separated,
            chunker: Chunker::new(options.task_limit()),
            chunks: Vec::new(),
            pending: Tasks::default(),
            sums: [0; 3],
            undecided: None,
            in_seconds: None,
            last_row: 0,
            notes: layout.notes(),
        };
        match feed(&mut table) {
            Ok(()) => return table.finish(),
            Err(Stop::Restart(revealed)) => style = revealed,
            Err(Stop::Refuse(error)) => return Err(error),
        }
    }
}

pub(super) struct Table<'a> {
    pub layout: &'a Layout,
    options: &'a InputOptions,
    pub style: Style,
    comma_separated: bool,
    chunker: Chunker,
    chunks: Vec<Chunk>,
    /// Always ends with the latest task, which may turn out to be a totals row.
    pending: Tasks,
    sums: [i128; 3],
    /// The refusal for the first number that needs the decimal mark, while that is unknown.
    undecided: Option<anyhow::Error>,
    /// Whether the durations are clock times, once the first has been read.
    pub in_seconds: Option<bool>,
    last_row: usize,
    notes: Vec<String>,
}

/// Whether a cell's text is the label of a totals row.
#[inline]
pub(super) fn is_total_label(text: &str) -> bool {
    let text = text.trim_end_matches([':', ' ']);
    let ends = text.len().checked_sub(6).and_then(|start| text.get(start..));
    ends.is_some_and(|end| end.eq_ignore_ascii_case(" total"))
        || TOTAL_LABELS.iter().any(|label| text.eq_ignore_ascii_case(label))
}

impl Table<'_> {
    /// Takes a row below the header that is not empty.
    pub fn row(&mut self, row: usize, cells: &[Cell<'_>]) -> Result<(), Stop> {
        let layout = self.layout;
        let place = |column: usize| format!("row {row}, {}", layout.describe(column));
        if let Some(column) =
            cells.iter().position(|cell| matches!(cell, Cell::Text(text) if is_total_label(text)))
        {
            let label = quoted(&cells[column].text());
            match self.options.totals_row {
                Some(TotalsRow::Keep) => {}
                Some(TotalsRow::Skip) => return self.skip_total(),
                None => {
                    return Err(anyhow!(
                        "{}: {label} marks a totals row; {TOTALS_FLAG}",
                        place(column)
                    )
                    .into());
                }
            }
        }
        if let Some(column) =
            (layout.headers.len()..cells.len()).find(|column| !cells[*column].is_empty())
        {
            return Err(anyhow!(
                "{}: {} is beyond the header's last column; put quotes round cells that contain the separator, or give --delimiter",
                place(column),
                quoted(&cells[column].text())
            )
            .into());
        }

        let empty = Cell::of_text("");
        let mut numbers = [0, 1, 0];
        for role in NUMERIC {
            let Some(column) = layout.column(role) else { continue };
            let cell = cells.get(column).unwrap_or(&empty);
            let refuse = |cause: &str| match cell.is_empty() {
                true => anyhow!("{}: the cell {cause}", place(column)),
                false => anyhow!("{}: {} {cause}", place(column), quoted(&cell.text())),
            };
            let value = self.value(role, cell, &refuse)?;
            numbers[role as usize] = self.scaled(role, value, &refuse)?;
        }
        let [name, family] = [(Role::Name, MAX_NAME_BYTES), (Role::Family, MAX_FAMILY_BYTES)].map(
            |(role, limit)| {
                let Some(column) = layout.column(role) else { return Ok(None) };
                match cells.get(column).unwrap_or(&empty).text() {
                    text if text.len() > limit => bail!(
                        "{}: {} is longer than the limit of {limit} bytes",
                        place(column),
                        quoted(&text)
                    ),
                    text if text.is_empty()
                        && role == Role::Family
                        && !self.sums_match(numbers, 2) =>
                    {
                        bail!(
                            "{}: the cell is empty; fill it in, or give --family-column none",
                            place(column)
                        )
                    }
                    text => Ok(Some(text)),
                }
            },
        );
        Ok(self.push(row, numbers, name?.as_deref(), family?.as_deref())?)
    }

    /// Takes a task whose numbers are checked and in the style's places.
    #[inline(always)]
    pub fn push(
        &mut self,
        row: usize,
        numbers: [i64; 3],
        name: Option<&str>,
        family: Option<&str>,
    ) -> anyhow::Result<()> {
        if self.pending.durations.len() == TASKS_PER_PUSH {
            self.flush()?;
        }
        self.pending.durations.push(numbers[0]);
        self.pending.weights.push(numbers[1]);
        if self.layout.column(Role::Size).is_some() {
            self.pending.sizes.push(numbers[2]);
        }
        if let Some(name) = name {
            self.pending.names.push(name.to_owned());
        }
        if let Some(family) = family {
            self.pending.families.push(family.to_owned());
        }
        self.last_row = row;
        Ok(())
    }

    fn flush(&mut self) -> anyhow::Result<()> {
        self.sums = self.totals();
        let chunks = self.chunker.push(&self.pending);
        self.chunks.extend(chunks.with_context(|| format!("by row {}", self.last_row))?);
        self.truncate(0);
        Ok(())
    }

    fn truncate(&mut self, len: usize) {
        let Tasks { durations, weights, sizes, names, families } = &mut self.pending;
        [durations, weights, sizes].into_iter().for_each(|column| column.truncate(len));
        [names, families].into_iter().for_each(|column| column.truncate(len));
    }

    fn totals(&self) -> [i128; 3] {
        let pending = [&self.pending.durations, &self.pending.weights, &self.pending.sizes];
        std::array::from_fn(|role| {
            self.sums[role] + pending[role].iter().copied().map(i128::from).sum::<i128>()
        })
    }

    /// Whether `numbers` are the sums of the tasks so far, of which there are at least `fewest`.
    fn sums_match(&self, numbers: [i64; 3], fewest: u64) -> bool {
        let totals = self.totals();
        let matches = |role: Role| {
            self.layout.column(role).is_none()
                || totals[role as usize] == i128::from(numbers[role as usize])
        };
        self.chunker.totals().count + self.pending.durations.len() as u64 >= fewest
            && totals[0] != 0
            && NUMERIC.into_iter().all(matches)
    }

    fn skip_total<E>(&mut self) -> Result<(), E> {
        self.note("totals rows were left out");
        Ok(())
    }

    fn note(&mut self, note: &str) {
        if !self.notes.iter().any(|known| known == note) {
            self.notes.push(note.to_owned());
        }
    }

    fn value(
        &mut self,
        role: Role,
        cell: &Cell<'_>,
        refuse: &dyn Fn(&str) -> anyhow::Error,
    ) -> Result<Decimal, Stop> {
        let other_column = format_args!("or choose another column with --{}-column", role.name());
        let (value, in_seconds) = match cell {
            Cell::Number(value) => (*value, false),
            Cell::Seconds(value) => (*value, true),
            Cell::Text(text) if text.is_empty() => {
                return Err(refuse(&format!("is empty; fill it in, {other_column}")).into());
            }
            Cell::Text(text) if text.contains(':') => {
                (number::parse_clock(text, self.options.clock).map_err(refuse)?, true)
            }
            Cell::Text(text) => match self.number(text, refuse)? {
                Some(value) => (value, false),
                None => {
                    return Err(
                        refuse(&format!("is not a number; correct it, {other_column}")).into()
                    );
                }
            },
        };
        match role {
            Role::Duration if value == Decimal::default() && !in_seconds => {}
            Role::Duration if *self.in_seconds.get_or_insert(in_seconds) != in_seconds => {
                return Err(refuse(
                    "mixes times and plain numbers in one column; write them all one way",
                )
                .into());
            }
            Role::Duration => {}
            _ if in_seconds => {
                return Err(refuse(&format!("is a time; correct it, {other_column}")).into());
            }
            _ if value.is_negative() => {
                return Err(
                    refuse(&format!("is negative; a {} must be at least 0", role.name())).into()
                );
            }
            _ => {}
        }
        Ok(value)
    }

    fn number(
        &mut self,
        text: &str,
        refuse: &dyn Fn(&str) -> anyhow::Error,
    ) -> Result<Option<Decimal>, Stop> {
        let flag = "give --decimal-mark point or --decimal-mark comma";
        if let Some(value) = self.style.mark.and_then(|mark| number::parse(text, mark)) {
            return Ok(Some(value));
        }
        let mark = match (number::parse(text, Mark::Point), number::parse(text, Mark::Comma)) {
            (None, None) => return Ok(None),
            _ if self.style.mark.is_some() => {
                return Err(refuse(
                    "does not use the same decimal mark as the other numbers, or as --decimal-mark",
                )
                .into());
            }
            (Some(point), Some(comma)) if point == comma => return Ok(Some(point)),
            (Some(_), Some(_)) if self.comma_separated && text.contains('.') => Mark::Point,
            (Some(point), Some(comma)) => {
                self.undecided
                    .get_or_insert_with(|| refuse(&format!("could be {point} or {comma}; {flag}")));
                return Ok(Some(Decimal::default()));
            }
            (Some(_), None) => Mark::Point,
            (None, Some(_)) => Mark::Comma,
        };
        Err(Stop::Restart(Style { mark: Some(mark), ..self.style }))
    }

    fn scaled(
        &mut self,
        role: Role,
        mut value: Decimal,
        refuse: &dyn Fn(&str) -> anyhow::Error,
    ) -> Result<i64, Stop> {
        if let Some(places) = self.options.round {
            value = number::round(value, places);
        } else if value.places() > MAX_DECIMALS {
            value = number::without_float_noise(value);
            self.note("numbers such as 0.30000000000000004 were read to 15 digits, as a spreadsheet shows them");
        }
        let mut style = self.style;
        let places = &mut style.places[role as usize];
        if value.places() > MAX_DECIMALS {
            return Err(refuse("has more than 9 decimals; give --round 9, or fewer places").into());
        } else if value.places() > *places {
            *places = value.places();
            return Err(Stop::Restart(style));
        }
        let units =
            value.units_at(*places).filter(|units| units.unsigned_abs() <= u128::from(MAX_TOTAL));
        let too_large = || {
            refuse(&format!(
                "is past the limit of 10^18 once it is written with {places} decimals and no point"
            ))
        };
        Ok(units.ok_or_else(too_large)? as i64)
    }

    /// Catches a totals row that has no label, or one in a language that we do not know.
    fn check_last_row(&mut self) -> anyhow::Result<()> {
        let last =
            self.pending.durations.len().checked_sub(1).context("it has a header but no tasks")?;
        let Tasks { durations, weights, sizes, names, families } = &self.pending;
        let numbers = [durations, weights, sizes].map(|column| column.last().copied().unwrap_or(0));
        let (name, family) = (names.last().cloned(), families.last().cloned());
        self.truncate(last);
        // Among very few tasks, one is often the sum of the others by chance.
        let unlabelled = [&name, &family].into_iter().flatten().any(String::is_empty);
        let (row, is_total) =
            (self.last_row, self.sums_match(numbers, if unlabelled { 2 } else { 3 }));
        match self.options.totals_row {
            Some(TotalsRow::Skip) if is_total => self.skip_total(),
            None if is_total => {
                let column = self.layout.describe(self.layout.column(Role::Duration).unwrap_or(0));
                let value = Decimal::new(numbers[0], self.style.places[0]);
                bail!(
                    "row {row}, {column}: {value} is the sum of the rows above, so this looks like a totals row; {TOTALS_FLAG}"
                )
            }
            _ => self.push(row, numbers, name.as_deref(), family.as_deref()),
        }
    }

    fn finish(mut self) -> anyhow::Result<Input> {
        if let Some(undecided) = self.undecided {
            return Err(undecided);
        }
        self.check_last_row()?;
        self.flush()?;
        if self.in_seconds == Some(true) {
            self.note(
                "the durations are times, so they, --setup and all other times are in seconds",
            );
        }
        let [time, weight, size] = self.style.places;
        let tasks = self.chunker.into_list(self.chunks);
        self.notes.extend(look_alike_families(&tasks.chunks));
        Ok(Input {
            tasks,
            decimals: Decimals { time, weight, size },
            setup: None,
            notes: self.notes,
        })
    }
}

/// A note on two families that may be one, typed in two ways.
fn look_alike_families(chunks: &[Chunk]) -> Option<String> {
    let mut seen = HashMap::new();
    let mut families =
        chunks.iter().flat_map(|chunk| &chunk.families).flat_map(|it| it.distinct.iter());
    families.find_map(|family| {
        let letters = family.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let first = *seen.entry(letters).or_insert(family);
        (first != family).then(|| {
            format!("{} and {} count as different families", quoted(first), quoted(family))
        })
    })
}
