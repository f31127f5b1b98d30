//! Suggests columns for the roles that have none. A suggestion never changes what is read.

use enum_map::EnumMap;

use super::headers::{ColumnChoice, header_unit, header_words, is_mass, rank};
use crate::input::options::{InputOptions, column_words};
use crate::input::table::Row;
use crate::message::{Message, Phrase, Setting};
use crate::problem::text::quoted;
use crate::problem::{Column, NumberColumn, TextColumn};

/// The column, from 0, that has each role.
pub(crate) type Roles = EnumMap<Column, Option<usize>>;

/// How likely `header` is to be for `role`, the likeliest being 0.
fn likelihood(role: Column, header: &str) -> Option<usize> {
    if role == Column::Number(NumberColumn::Weight) && is_mass(header) {
        return None;
    }
    let words = header_words(header);
    let by_word = column_words(role).hints.split(' ').position(|hint| words.contains(&hint.into()));
    if role == Column::Text(TextColumn::Machine) {
        // `Machine time` and `Machine group` are likelier to have other roles.
        let by_word = by_word.filter(|_| header_unit(header).is_none());
        return rank(role, header).or(by_word.map(|place| 300 + place));
    }
    let by_unit = match role {
        Column::DURATION => header_unit(header).is_some(),
        Column::Number(NumberColumn::Size) => is_mass(header),
        _ => false,
    };
    rank(role, header).or(by_word.map(|place| 100 + place)).or(by_unit.then_some(200))
}

/// A likely column among `free` for each of `roles` that has one.
pub(crate) fn likely_columns(
    headers: &[String],
    roles: impl Iterator<Item = Column>,
    mut free: Vec<usize>,
) -> Roles {
    let mut guesses = Vec::new();
    for role in roles {
        let guess = |column: &usize| Some((likelihood(role, &headers[*column])?, role, *column));
        guesses.extend(free.iter().filter_map(guess));
    }
    guesses.sort_by_key(|(likelihood, ..)| *likelihood);
    let mut chosen = EnumMap::<_, Option<_>>::default();
    for (_, role, column) in guesses {
        if chosen[role].is_none() && free.contains(&column) {
            free.retain(|other| *other != column);
            chosen[role] = Some(column);
        }
    }
    chosen
}

/// The settings that choose `columns`. On the command line they are ready to paste.
pub(super) fn settings(headers: &[String], columns: Roles) -> Option<Phrase> {
    let each = columns.iter().filter_map(|(role, column)| {
        Some(Phrase::from(role.setting()) + " " + setting_value(role, (*column)?, headers))
    });
    each.reduce(|all, next| all + " " + next)
}

/// The column's header if that is one word that needs no quotes in a shell, or else its position.
fn setting_value(role: Column, column: usize, headers: &[String]) -> String {
    let header = &headers[column];
    let is_one_word = header.chars().all(char::is_alphabetic) && header != "none";
    let is_unique = ColumnChoice::Header(header).candidates(role, headers).len() == 1;
    if is_one_word && is_unique { header.clone() } else { (column + 1).to_string() }
}

/// The error for a table in which no row can be found that names the durations' column.
pub(super) fn no_header(head: &[Row<'_>], options: &InputOptions) -> Message {
    let Some(widest) = Row::widest(head) else { return Message::new("it is empty") };
    let headers = widest.texts();
    let cells: Vec<_> = headers.iter().take(12).map(|text| quoted(text)).collect();
    let seen = format!("row {} has {}", widest.number, cells.join(", "));
    if let Some(wanted) = options.column(Column::DURATION) {
        let cause = format!(" {} matches no column of durations; {seen}", quoted(wanted));
        return Message::new(Phrase::from(Setting::DurationColumn) + cause);
    }
    let error = Message::new(format!("no header names a duration column; {seen}"));
    let open = Column::all().filter(|role| options.column(*role).is_none());
    let likely = likely_columns(&headers, open, (0..headers.len()).collect());
    let holds_durations = |row: &Row<'_>| {
        row.filled().count() > 3
            && row.filled().skip(1).all(|column| row.cell(column).looks_numeric())
            && likelihood(Column::DURATION, &row.first_text()).is_some()
    };
    let by_hand = Setting::DurationColumn.choose() + " and " + Setting::WeightColumn;
    let transpose = "the table looks transposed, so give each task a row of its own";
    error.remedy(match settings(&headers, likely) {
        Some(settings) if likely[Column::DURATION].is_some() => Phrase::from("try ") + settings,
        _ if head.iter().any(holds_durations) => transpose.into(),
        _ => by_hand + ", each a header or a position from 1",
    })
}
