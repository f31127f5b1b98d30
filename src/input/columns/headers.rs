//! What a header says, and which columns a setting or the usual headers could mean.

use crate::input::options::{InputOptions, column_words};
use crate::input::syntax::TimeUnit;
use crate::input::table::is_in;
use crate::problem::{Column, Release};

/// The units that a usual header may end in. Adding one would change how existing files are read.
const UNIT_WORDS: &str = "s sec secs seconds min mins minutes h hr hrs hours days";

/// Where `header` comes among the role's usual headers, the best being 0.
pub(super) fn rank(role: Column, header: &str) -> Option<usize> {
    let key = header_key(header);
    column_words(role).headers.split(' ').position(|known| known == key)
}

/// It decides where a table starts, so it leaves out the headers that old files never had to avoid.
pub(crate) fn is_usual(header: &str) -> bool {
    let mut roles = Column::all().filter(|role| role.facts().since <= Release::V0_2);
    roles.any(|role| rank(role, header).is_some())
}

/// A header's words, in lower case.
pub(crate) fn header_words(header: &str) -> Vec<String> {
    let lower = header.to_lowercase();
    let words = lower.split(|c: char| !c.is_alphanumeric());
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// A header's last word, which may be a unit. A header of one letter, such as `d`, has no unit.
fn unit_word(header: &str) -> Option<String> {
    let mut words = header_words(header);
    words.pop().filter(|last| !words.is_empty() || last.len() > 1)
}

/// The unit of time that a header ends in.
pub(crate) fn header_unit(header: &str) -> Option<TimeUnit> {
    TimeUnit::named(&unit_word(header)?)
}

/// Whether a header ends in a unit of mass, as `Weight (kg)` does.
pub(crate) fn is_mass(header: &str) -> bool {
    let units =
        "kg kgs kilo kilos kilograms g grams gr lb lbs pounds oz t ton tons tonne tonnes кг";
    unit_word(header).is_some_and(|unit| is_in(units, &unit))
}

/// The form in which headers are compared: `Processing Time (h)` becomes `processingtime`.
pub(crate) fn header_key(header: &str) -> String {
    let mut words = header_words(header.split(['(', '[', '{', '（']).next().unwrap_or_default());
    if words.len() > 1 {
        words.pop_if(|word| is_in(UNIT_WORDS, word));
    }
    words.concat()
}

/// How a role's column is to be found.
#[derive(Clone, Copy)]
pub(super) enum ColumnChoice<'a> {
    Usual,
    Absent,
    Position(usize),
    Header(&'a str),
}

impl<'a> ColumnChoice<'a> {
    pub fn of(role: Column, options: &'a InputOptions) -> Self {
        match options.column(role).map(|text| (text, text.parse::<usize>())) {
            // Later releases' columns are read only on request, so that old files keep their plans.
            None if role.facts().since == Release::V0_1 => Self::Usual,
            None | Some(("none", _)) => Self::Absent,
            Some((_, Ok(position @ 1..))) => Self::Position(position - 1),
            Some((header, _)) => Self::Header(header),
        }
    }

    /// The columns that this choice could mean.
    pub fn candidates(&self, role: Column, headers: &[String]) -> Vec<usize> {
        match self {
            Self::Absent => Vec::new(),
            Self::Position(column) => vec![*column],
            Self::Usual => matching(headers, |header| rank(role, header).is_some()),
            Self::Header(wanted) => columns_headed(wanted, headers),
        }
    }
}

/// The columns that a header, or a position from 1, could mean.
pub(crate) fn columns_named(wanted: &str, headers: &[String]) -> Vec<usize> {
    match wanted.parse::<usize>() {
        Ok(position) if (1..=headers.len()).contains(&position) => vec![position - 1],
        _ => columns_headed(wanted, headers),
    }
}

fn columns_headed(wanted: &str, headers: &[String]) -> Vec<usize> {
    let exact = matching(headers, |header| header.to_lowercase() == wanted.to_lowercase());
    let key = header_key(wanted);
    let alike = || matching(headers, |header| !key.is_empty() && header_key(header) == key);
    if exact.is_empty() { alike() } else { exact }
}

fn matching(headers: &[String], test: impl Fn(&str) -> bool) -> Vec<usize> {
    (0..headers.len()).filter(|column| test(&headers[*column])).collect()
}
