//! The rows that a setting names, by number or by kind, as in `4,7-9,hidden`.

use std::ops::RangeInclusive;
use std::str::FromStr;

/// Kinds of row that the user may not mean as tasks, and can leave out by the kind's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum RowKind {
    Hidden,
    Struck,
    Comments,
    Headings,
    Zeros,
    Negative,
}

impl RowKind {
    const ALL: [Self; 6] =
        [Self::Hidden, Self::Struck, Self::Comments, Self::Headings, Self::Zeros, Self::Negative];

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct RowChoice {
    ranges: Vec<RangeInclusive<usize>>,
    kinds: Vec<RowKind>,
}

impl RowChoice {
    /// Parses a choice that may name rows only by number.
    pub fn numbers(text: &str) -> Result<Self, String> {
        let by_number = text.parse().ok().filter(|choice: &Self| choice.kinds.is_empty());
        by_number.ok_or_else(|| "expected row numbers such as 4,7-9".to_owned())
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Row numbers belong to one file, but a kind of row means the same in the next.
    pub fn without_numbers(self) -> Self {
        Self { ranges: Vec::new(), ..self }
    }

    /// Its kinds as they are typed, if it has any.
    pub fn kind_names(&self) -> Option<String> {
        let names = Vec::from_iter(self.kinds.iter().map(|kind| kind.name()));
        (!names.is_empty()).then(|| names.join(","))
    }

    pub fn has_row(&self, number: usize) -> bool {
        self.ranges.iter().any(|range| range.contains(&number))
    }

    pub fn has_kind(&self, kind: RowKind) -> bool {
        self.kinds.contains(&kind)
    }
}

impl FromStr for RowChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut choice = Self::default();
        for item in text.split(',').map(str::trim).filter(|item| !item.is_empty()) {
            if let Some(kind) = RowKind::ALL.into_iter().find(|kind| kind.name() == item) {
                choice.kinds.push(kind);
                continue;
            }
            let (first, last) = item.split_once('-').unwrap_or((item, item));
            let last = if last.is_empty() { Ok(usize::MAX) } else { last.parse() };
            match (first.parse(), last) {
                (Ok(first @ 1..), Ok(last)) if first <= last => choice.ranges.push(first..=last),
                _ => {
                    let kinds = RowKind::ALL.map(RowKind::name).join(", ");
                    return Err(format!(
                        "expected row numbers such as 4,7-9,20- or any of {kinds}"
                    ));
                }
            }
        }
        Ok(choice)
    }
}
