//! What a header's words say, and which columns a flag or the usual headers could mean.

use crate::{
    input::{InputOptions, TimeUnit},
    problem::Column,
};

/// The units that a usual header may end in. One more would change which columns a file has.
const UNIT_WORDS: &str = "s sec secs seconds min mins minutes h hr hrs hours days";

/// How usual `header` is for a role, the best being 0.
pub(super) fn rank(role: Column, header: &str) -> Option<usize> {
    let key = key(header);
    role.facts().headers.split_whitespace().position(|known| known == key)
}

pub(in crate::input) fn is_usual(header: &str) -> bool {
    Column::all().any(|role| rank(role, header).is_some())
}

/// In lower case.
pub(in crate::input) fn words(header: &str) -> Vec<String> {
    let lower = header.to_lowercase();
    lower
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// A lone letter, such as `d`, names its column and no unit.
pub(in crate::input) fn time_unit(header: &str) -> Option<TimeUnit> {
    let words = words(header);
    TimeUnit::named(words.last().filter(|last| words.len() > 1 || last.len() > 1)?)
}

/// A header's letters and digits in lower case, without its unit.
pub(in crate::input) fn key(header: &str) -> String {
    let mut words = words(header.split(['(', '[', '{', '（']).next().unwrap_or_default());
    if words.len() > 1 {
        words.pop_if(|word| UNIT_WORDS.split(' ').any(|unit| unit == word));
    }
    words.concat()
}

#[derive(Clone, Copy)]
pub(super) enum Choice<'a> {
    Usual,
    Absent,
    Position(usize),
    Header(&'a str),
}

impl<'a> Choice<'a> {
    pub fn of(role: Column, options: &'a InputOptions) -> Self {
        match options.column(role).map(|text| (text, text.parse::<usize>())) {
            None if role.is_read_unasked() => Self::Usual,
            None | Some(("none", _)) => Self::Absent,
            Some((_, Ok(position @ 1..))) => Self::Position(position - 1),
            Some((header, _)) => Self::Header(header),
        }
    }

    /// The columns that this choice could mean.
    pub fn candidates(&self, role: Column, headers: &[String]) -> Vec<usize> {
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
