//! Suggests columns for the roles that a table leaves open. It never changes what is read.

use enum_map::EnumMap;

use super::names::{Choice, rank, time_unit, words};
use crate::problem::{Column, NumberColumn, TextColumn};

const MASS_UNITS: &str =
    "kg kgs kilo kilos kilograms g grams gr lb lbs pounds oz t ton tons tonne tonnes кг";

pub(in crate::input) fn is_mass(text: &str) -> bool {
    let words = words(text);
    let unit = words.last().filter(|last| words.len() > 1 || last.len() > 1);
    unit.is_some_and(|unit| MASS_UNITS.split(' ').any(|mass| mass == unit))
}

/// Words that a header for the role may hold, beside its usual ones.
fn telling_words(role: Column) -> &'static str {
    match role {
        Column::Number(NumberColumn::Duration) => {
            "duration time bake cure cycle dauer zeit durée duree duración duracion durata duur tiempo"
        }
        Column::Number(NumberColumn::Weight) => {
            "priority prio importance urgency value priorität priorité prioridad"
        }
        Column::Number(NumberColumn::Size) => "size load mass volume area größe",
        Column::Number(NumberColumn::Release) => "release ready arrival",
        Column::Number(NumberColumn::Due) => {
            "due deadline termin delivery deliver ship promised liefertermin"
        }
        Column::Number(NumberColumn::LateWeight) => "penalty",
        Column::Text(TextColumn::Name) => "name order item part sku description auftrag",
        Column::Text(TextColumn::Family) => {
            "colour color material recipe group type farbe couleur familie famille"
        }
    }
}

/// How likely `header` is to be for `role`, the likeliest being 0.
fn likelihood(role: Column, header: &str) -> Option<usize> {
    if role == Column::Number(NumberColumn::Weight) && is_mass(header) {
        return None;
    }
    let words = words(header);
    let by_word =
        telling_words(role).split(' ').position(|telling| words.iter().any(|word| word == telling));
    let by_unit = match role {
        Column::DURATION => time_unit(header).is_some(),
        Column::Number(NumberColumn::Size) => is_mass(header),
        _ => false,
    };
    rank(role, header).or(by_word.map(|place| 100 + place)).or(by_unit.then_some(200))
}

/// A likely column among `free` for each of `roles` that has one.
pub(in crate::input) fn likely_columns(
    headers: &[String],
    roles: impl Iterator<Item = Column>,
    mut free: Vec<usize>,
) -> EnumMap<Column, Option<usize>> {
    let roles: Vec<_> = roles.collect();
    let guesses = roles.iter().enumerate().flat_map(|(order, role)| {
        free.iter()
            .filter_map(move |column| Some((likelihood(*role, &headers[*column])?, order, *column)))
    });
    let (mut guesses, mut chosen) = (Vec::from_iter(guesses), EnumMap::<_, Option<_>>::default());
    guesses.sort_unstable();
    for (_, order, column) in guesses {
        if chosen[roles[order]].is_none() && free.contains(&column) {
            free.retain(|other| *other != column);
            chosen[roles[order]] = Some(column);
        }
    }
    chosen
}

/// A flag for each of `columns`, ready to paste.
pub(super) fn flags(headers: &[String], columns: EnumMap<Column, Option<usize>>) -> Option<String> {
    let flags: Vec<_> =
        columns.iter().filter_map(|(role, column)| Some(flag(role, (*column)?, headers))).collect();
    (!flags.is_empty()).then(|| flags.join(" "))
}

/// By position, unless the header is one word that any shell leaves alone.
fn flag(role: Column, column: usize, headers: &[String]) -> String {
    let header = &headers[column];
    let is_one_word = header.chars().all(char::is_alphabetic) && header != "none";
    let is_unique = Choice::Header(header).candidates(role, headers).len() == 1;
    let value = if is_one_word && is_unique { header.clone() } else { (column + 1).to_string() };
    format!("--{} {value}", role.flag())
}
