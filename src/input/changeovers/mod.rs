//! Reads a table of changeovers, in any table format.

mod shape;
mod tidy;

use std::collections::{BTreeMap, HashMap};
use std::io::Read;

use anyhow::{Context, bail, ensure};
use shape::{FoundPairs, Pair, PlacedCell};

use super::columns::{ABOVE_THE_HEADER, exported, header_unit, separators};
use super::formats::{Opener, SheetChoice, Source, Workbook};
use super::limits::MAX_LINE_BYTES;
use super::options::Notation;
use super::syntax::TimeUnit;
use super::table::{Grid, Row, RowList, Sheet};
use super::values::{Expected, TableHints, read_until_settled};
use crate::message::{Message, Place, Setting};
use crate::problem::limits::MAX_FAMILY_BYTES;
use crate::problem::text::quoted;
use crate::problem::{Decimal, Unit};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Changeovers {
    /// By the family before, then by the family that is set up.
    pub times: BTreeMap<String, BTreeMap<String, Decimal>>,
    /// Whether the times were clock times.
    pub in_seconds: bool,
    /// Their unit, if a header or the cells say.
    pub time_unit: Option<TimeUnit>,
    /// How the file was understood, for the user to check.
    pub notes: Vec<Message>,
}

pub(crate) fn read_changeovers(
    file: impl Read,
    sheet: Option<&str>,
    notation: &Notation,
) -> anyhow::Result<Changeovers> {
    let mut opener = Opener { notation, notes: Vec::new() };
    let mut changeovers = match opener.open(file)? {
        Source::Workbook(workbook) => read_workbook(&workbook, sheet, notation)?,
        Source::Text(text) => {
            let text = opener.read_text(text, MAX_LINE_BYTES)?;
            separators::split_most_rows(text, notation, |grid| read_grid(grid, notation))?
        }
    };
    changeovers.notes.extend(opener.notes);
    Ok(changeovers)
}

fn read_workbook(
    workbook: &Workbook,
    name: Option<&str>,
    notation: &Notation,
) -> anyhow::Result<Changeovers> {
    let read = |sheet: &Sheet| read_grid(Grid::Sheet(sheet), notation);
    // A sheet of tasks can pass for a matrix, but then no family is both a "from" and a "to".
    let fits = |sheet: &Sheet| {
        read(sheet).is_ok_and(|Changeovers { times, .. }| {
            times.values().flat_map(BTreeMap::keys).any(|to| times.contains_key(to))
        })
    };
    let setting = Setting::ChangeoversSheet;
    let choice =
        SheetChoice { name, setting, holds: "changeovers", fit: &|sheet| fits(sheet).into() };
    let sheet = workbook.find(&choice, notation.unpacked_limit(), &mut Vec::new())?;
    let mut changeovers = read(&sheet).context(sheet.describe())?;
    changeovers.notes.insert(0, Message::new(sheet.describe()));
    Ok(changeovers)
}

fn all_rows(grid: Grid<'_>) -> anyhow::Result<Vec<Row<'static>>> {
    /// Well above what would fit a job. Each row's own memory counts as five more cells.
    const MOST_CELLS: usize = 3_500_000;
    let mut rows = Vec::new();
    let mut cells = 0;
    grid.each_row(|row| {
        cells += 5 + row.cells.len();
        if cells > MOST_CELLS {
            let error = Message::new("it has far more changeovers than a job can hold");
            bail!(error.at(Place::Named(format!("by row {}", row.number))));
        }
        rows.push(row.to_owned());
        Ok(())
    })?;
    Ok(rows)
}

fn read_grid(grid: Grid<'_>, notation: &Notation) -> anyhow::Result<Changeovers> {
    let mut rows = all_rows(grid)?;
    let is_exported = rows.first().is_some_and(|row| row.texts() == exported::CHANGEOVER_HEADERS);
    let tidied = if is_exported { Vec::new() } else { tidy::tidy(&mut rows)? };
    let (titles, rows) = shape::split_titles(&rows);
    let FoundPairs { mut pairs, shape, time_unit } = shape::pairs(titles, rows)?;
    let in_a_title = || titles.iter().rev().find_map(|title| header_unit(&title.first_text()));
    let headed_unit = time_unit.or_else(in_a_title);
    let titles = RowList::from_iter(titles.iter().map(|row| row.number));
    let unset: Vec<_> =
        pairs.extract_if(.., |it| it.is_unset).filter(Pair::changes_family).collect();
    ensure!(!pairs.is_empty(), "it has no changeovers");
    let comma_separated = grid.is_comma_separated();
    let hints = TableHints { comma_separated, headed_unit, may_be_space_separated: false };
    let remedies = ["put a dash for the usual setup".into()];
    read_until_settled(notation, hints, |mut values| {
        let mut times = BTreeMap::<_, BTreeMap<_, _>>::new();
        let mut places = HashMap::new();
        for pair in &pairs {
            let (from, to) = (family(pair.from, is_exported)?, family(pair.to, is_exported)?);
            if let Some(first) = places.insert((from.clone(), to.clone()), pair.time) {
                let (row, column) = (first.row, first.column + 1);
                let cause =
                    format!("is a second changeover from {} to {}", quoted(&from), quoted(&to));
                let first = format!("; the first is in row {row}, column {column}");
                return Err(pair.time.refusal(cause + &first).into());
            }
            let expected = Expected {
                noun: "changeover",
                unit: Unit::Time,
                may_be_negative: false,
                dates: None,
                words: &[],
                remedies: &remedies,
                locate: &|fault| pair.time.locate(fault),
            };
            let units = values.read(pair.time.cell, &expected)?;
            let time = Decimal::new(units, values.style().decimals.time);
            times.entry(from).or_default().insert(to, time);
        }
        let plural = if pairs.len() == 1 { "" } else { "s" };
        let example = pairs.iter().find(|pair| pair.changes_family()).unwrap_or(&pairs[0]);
        let example = format!("for one, {} takes {}", example.describe(), example.time.cell.text());
        let summary = format!("{} changeover{plural}, read as {shape}", pairs.len());
        let mut notes = vec![Message::new(summary), Message::new(example)];
        notes.extend(titles.note(ABOVE_THE_HEADER));
        notes.extend_from_slice(&tidied);
        if let Some(first) = unset.first() {
            let which = format!("{} of them, such as {}", unset.len(), first.describe());
            notes.push(Message::new(format!("pairs with no time take the usual setup: {which}")));
        }
        notes.extend(values.finish()?);
        let in_seconds = values.has_clock_times();
        if in_seconds {
            notes.push(Message::new("the changeovers are times, so they are in seconds"));
        }
        Ok(Changeovers { times, in_seconds, time_unit: values.time_unit(), notes })
    })
}

fn family(name: PlacedCell<'_>, is_exported: bool) -> anyhow::Result<String> {
    let text = name.cell.text();
    ensure!(!text.is_empty(), name.refusal("is empty; it should name a family"));
    let text = if is_exported { exported::read(&text) } else { text.into_owned() };
    let too_long = || format!("is longer than the limit of {MAX_FAMILY_BYTES} bytes");
    ensure!(text.len() <= MAX_FAMILY_BYTES, name.refusal(too_long()));
    Ok(text)
}
