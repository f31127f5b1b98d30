//! Reads a table of changeovers, in any table format.

mod shape;

use std::{
    collections::{BTreeMap, HashMap},
    io::Read,
};

use anyhow::{Context, ensure};
use shape::{Pair, Pairs, Placed};

use super::{
    Notation, delimited,
    header::HeadRow,
    sheet::{self, Sheet},
    text,
    values::{self, Stop, Values, Wanted},
};
use crate::problem::{
    Decimal, Unit,
    limits::{MAX_FAMILY_BYTES, quoted},
};

/// Well above any text whose changeovers would fit a job.
const MAX_TEXT_BYTES: usize = 16 << 20;

#[derive(Debug, PartialEq)]
pub(crate) struct Changeovers {
    /// By the family before, then by the family that is set up.
    pub times: BTreeMap<String, BTreeMap<String, Decimal>>,
    /// Whether the times were clock times.
    pub in_seconds: bool,
    /// The unit that a header names.
    pub time_unit: Option<&'static str>,
    /// How the file was understood, for its owner to check.
    pub notes: Vec<String>,
}

pub(crate) fn read_changeovers(
    mut source: impl Read,
    sheet: Option<&str>,
    notation: &Notation,
) -> anyhow::Result<Changeovers> {
    let mut bytes = Vec::new();
    source.by_ref().take(MAX_TEXT_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if sheet::is_workbook(&bytes) {
        source.read_to_end(&mut bytes)?;
        return read_workbook(&bytes, sheet, notation);
    }
    text::check_is_text(&bytes)?;
    ensure!(bytes.len() <= MAX_TEXT_BYTES, "it is past the limit of {} MiB", MAX_TEXT_BYTES >> 20);
    let mut notes = Vec::new();
    let (rows, delimiter) =
        delimited::all_rows(&text::decode(&bytes, notation.encoding.as_deref(), &mut notes)?)?;
    let mut changeovers = read_rows(&rows, notation, delimiter == b',')?;
    changeovers.notes.extend(notes);
    Ok(changeovers)
}

fn read_workbook(
    bytes: &[u8],
    name: Option<&str>,
    notation: &Notation,
) -> anyhow::Result<Changeovers> {
    let read =
        |range: &_| read_rows(&sheet::owned_rows(range).collect::<Vec<_>>(), notation, false);
    // A sheet of tasks can pass for a matrix, but no family in it is on both sides.
    let fits = |range: &_| {
        read(range).is_ok_and(|Changeovers { times, .. }| {
            times.values().flat_map(BTreeMap::keys).any(|to| times.contains_key(to))
        })
    };
    let (name, range) =
        Sheet { name, flag: "--changeovers-sheet", holds: "changeovers", fits: &fits }
            .find_in(bytes)?;
    let mut changeovers = read(&range).with_context(|| format!("sheet {}", quoted(&name)))?;
    changeovers.notes.insert(0, format!("sheet {}", quoted(&name)));
    changeovers.notes.extend(sheet::unsaved_formula(bytes, &name, &range));
    Ok(changeovers)
}

fn read_rows(
    rows: &[HeadRow],
    notation: &Notation,
    comma_separated: bool,
) -> anyhow::Result<Changeovers> {
    let Pairs { mut pairs, shape, time_unit } = shape::pairs(rows)?;
    let unset = pairs
        .extract_if(.., |pair| pair.is_unset)
        .filter(|pair| pair.from.cell.text() != pair.to.cell.text())
        .collect::<Vec<_>>();
    ensure!(!pairs.is_empty(), "it has no changeovers");
    values::settle(notation, comma_separated, |mut values| {
        let (mut times, mut places) = (BTreeMap::<_, BTreeMap<_, _>>::new(), HashMap::new());
        for pair in &pairs {
            let (from, to) = (family(pair.from)?, family(pair.to)?);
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
        Ok(Changeovers { times, in_seconds, time_unit, notes })
    })
}

fn family(name: Placed<'_>) -> anyhow::Result<String> {
    let text = name.cell.text();
    ensure!(!text.is_empty(), name.refusal("is empty; it should name a family"));
    ensure!(
        text.len() <= MAX_FAMILY_BYTES,
        name.refusal(&format!("is longer than the limit of {MAX_FAMILY_BYTES} bytes"))
    );
    Ok(text.into_owned())
}

fn time(pair: &Pair<'_>, values: &mut Values<'_>) -> Result<Decimal, Stop> {
    let wanted = Wanted {
        noun: "changeover",
        unit: Unit::Time,
        may_be_negative: false,
        follows_unit: false,
        remedy: ", or put a dash for the usual setup",
        refuse: &|cause| pair.time.refusal(cause),
    };
    let units = values.read(pair.time.cell, &wanted)?;
    Ok(Decimal::new(units, values.style.decimals.time))
}
