//! Reads a table of changeovers, in any table format.

mod shape;
mod tidy;

use std::{
    collections::{BTreeMap, HashMap},
    io::Read,
};

use anyhow::{Context, ensure};
use shape::{Pair, Pairs, Placed};

use super::{
    Notation, TimeUnit, exported,
    grid::Grid,
    row::{Row, RowList},
    source::{self, MAX_LINE_BYTES, Source},
    text,
    values::{self, Context as Writing, Stop, Values, Wanted},
    workbook::{self, Sheet, Workbook},
};
use crate::message::Message;
use crate::problem::{
    Decimal, Unit,
    limits::{MAX_FAMILY_BYTES, quoted},
};

#[derive(Debug, PartialEq)]
pub(crate) struct Changeovers {
    /// By the family before, then by the family that is set up.
    pub times: BTreeMap<String, BTreeMap<String, Decimal>>,
    /// Whether the times were clock times.
    pub in_seconds: bool,
    /// Their unit, if a header or the cells say.
    pub time_unit: Option<TimeUnit>,
    /// How the file was understood, for its owner to check.
    pub notes: Vec<Message>,
}

pub(crate) fn read_changeovers(
    file: impl Read,
    sheet: Option<&str>,
    notation: &Notation,
) -> anyhow::Result<Changeovers> {
    let mut notes = Vec::new();
    let mut changeovers = match source::open(file, notation, &mut notes)? {
        Source::Workbook(workbook) => read_workbook(&workbook, sheet, notation)?,
        Source::Text(text) => {
            let (rows, comma_separated) =
                text::all_rows(text.read(MAX_LINE_BYTES, notation, &mut notes)?, notation)?;
            read_rows(rows, notation, comma_separated)?
        }
    };
    changeovers.notes.extend(notes.into_iter().map(Message::new));
    Ok(changeovers)
}

fn read_workbook(
    workbook: &Workbook,
    name: Option<&str>,
    notation: &Notation,
) -> anyhow::Result<Changeovers> {
    let read = |sheet: &Sheet| read_rows(Grid::Sheet(sheet).few_rows()?, notation, false);
    // A sheet of tasks can pass for a matrix, but no family in it is on both sides.
    let fits = |sheet: &Sheet| {
        read(sheet).is_ok_and(|Changeovers { times, .. }| {
            times.values().flat_map(BTreeMap::keys).any(|to| times.contains_key(to))
        })
    };
    let wanted =
        workbook::Wanted { name, flag: "--changeovers-sheet", holds: "changeovers", fits: &fits };
    let sheet = workbook.find(&wanted, notation.unpacked_limit(), &mut Vec::new())?;
    let place = format!("sheet {}", quoted(&sheet.name));
    let mut changeovers = read(&sheet).context(place.clone())?;
    changeovers.notes.insert(0, Message::new(place));
    Ok(changeovers)
}

fn read_rows(
    mut rows: Vec<Row<'static>>,
    notation: &Notation,
    comma_separated: bool,
) -> anyhow::Result<Changeovers> {
    let is_exported = rows.first().is_some_and(|row| row.texts() == exported::CHANGEOVER_HEADERS);
    let tidied = if is_exported { Vec::new() } else { tidy::tidy(&mut rows)? };
    let Pairs { mut pairs, shape, time_unit, titles } = shape::pairs(&rows)?;
    let titles = RowList::from_iter(titles.iter().map(|row| row.number));
    let unset = pairs
        .extract_if(.., |pair| pair.is_unset)
        .filter(|pair| pair.from.cell.text() != pair.to.cell.text())
        .collect::<Vec<_>>();
    ensure!(!pairs.is_empty(), "it has no changeovers");
    let writing =
        Writing { comma_separated, headed_unit: time_unit, may_be_space_separated: false };
    values::settle(notation, writing, |mut values| {
        let (mut times, mut places) = (BTreeMap::<_, BTreeMap<_, _>>::new(), HashMap::new());
        for pair in &pairs {
            let (from, to) = (family(pair.from, is_exported)?, family(pair.to, is_exported)?);
            if let Some(first) = places.insert((from.clone(), to.clone()), pair.time) {
                let (from, to, row, column) =
                    (quoted(&from), quoted(&to), first.row, first.column + 1);
                let cause = format!(
                    "is a second changeover from {from} to {to}; the first is in row {row}, column {column}"
                );
                return Err(pair.time.refusal(&cause).into());
            }
            times.entry(from).or_default().insert(to, time(pair, &mut values)?);
        }
        let in_seconds = values.in_seconds == Some(true);
        let (count, plural) = (pairs.len(), if pairs.len() == 1 { "" } else { "s" });
        let example = pairs
            .iter()
            .find(|pair| pair.from.cell.text() != pair.to.cell.text())
            .unwrap_or(&pairs[0]);
        let mut notes = vec![
            format!("{count} changeover{plural}, read as {shape}"),
            format!("for one, {} takes {}", example.describe(), example.time.cell.text()),
        ];
        notes.extend(titles.if_any().map(|rows| format!("left out, above the header: {rows}")));
        notes.extend_from_slice(&tidied);
        notes.extend(unset.first().map(|first| {
            format!(
                "pairs with no time take the usual setup: {} of them, such as {}",
                unset.len(),
                first.describe()
            )
        }));
        notes.extend(values.finish()?);
        notes.extend(
            in_seconds.then(|| "the changeovers are times, so they are in seconds".to_owned()),
        );
        let notes = notes.into_iter().map(Message::new).collect();
        Ok(Changeovers { times, in_seconds, time_unit: values.time_unit(), notes })
    })
}

fn family(name: Placed<'_>, is_exported: bool) -> anyhow::Result<String> {
    let text = name.cell.text();
    ensure!(!text.is_empty(), name.refusal("is empty; it should name a family"));
    let text = if is_exported { exported::read(&text) } else { text.into_owned() };
    ensure!(
        text.len() <= MAX_FAMILY_BYTES,
        name.refusal(&format!("is longer than the limit of {MAX_FAMILY_BYTES} bytes"))
    );
    Ok(text)
}

fn time(pair: &Pair<'_>, values: &mut Values<'_>) -> Result<Decimal, Stop> {
    let wanted = Wanted {
        noun: "changeover",
        unit: Unit::Time,
        may_be_negative: false,
        follows_unit: false,
        dates: None,
        words: &[],
        remedy: ", or put a dash for the usual setup",
        refuse: &|cause| pair.time.refusal(cause),
    };
    let units = values.read(pair.time.cell, &wanted)?;
    Ok(Decimal::new(units, values.style.decimals.time))
}
