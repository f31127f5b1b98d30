//! Reads a table's cells as exact numbers, and refuses what could be read in two ways.

use super::{
    cell::Cell,
    number,
    options::{Mark, Notation},
};
use crate::problem::{
    Decimal, Decimals, Unit,
    limits::{MAX_DECIMALS, MAX_TOTAL},
};

/// How the file writes its numbers. Reading starts again whenever a row reveals more of this,
/// which is at most once for the mark and once for each decimal place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Style {
    pub mark: Option<Mark>,
    pub decimals: Decimals,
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

/// What a cell is meant to hold.
pub(super) struct Wanted<'a> {
    pub noun: &'a str,
    pub unit: Unit,
    pub may_be_negative: bool,
    /// Whether it is in the unit of times that are read before it. It may then be a plain number
    /// though they are clock times.
    pub follows_unit: bool,
    /// What else to try when a cell holds something else.
    pub remedy: &'a str,
    /// Makes the error for a cause, naming the cell.
    pub refuse: &'a dyn Fn(&str) -> anyhow::Error,
}

pub(super) struct Values<'a> {
    options: &'a Notation,
    pub style: Style,
    /// If so, a lone point is taken to be a decimal point.
    comma_separated: bool,
    /// The refusal for the first number that needs the decimal mark, while that is unknown.
    undecided: Option<anyhow::Error>,
    /// Whether the times are clock times, once the first has been read.
    pub in_seconds: Option<bool>,
    had_float_noise: bool,
}

/// Calls `read` as often as it takes to settle the [`Style`].
pub(super) fn settle<'a, T>(
    options: &'a Notation,
    comma_separated: bool,
    mut read: impl FnMut(Values<'a>) -> Result<T, Stop>,
) -> anyhow::Result<T> {
    let mut style = Style { mark: options.decimal_mark, decimals: Decimals::default() };
    loop {
        let values = Values {
            options,
            style,
            comma_separated,
            undecided: None,
            in_seconds: None,
            had_float_noise: false,
        };
        match read(values) {
            Ok(read) => return Ok(read),
            Err(Stop::Restart(revealed)) => style = revealed,
            Err(Stop::Refuse(error)) => return Err(error),
        }
    }
}

impl Values<'_> {
    /// The cell's number, in the style's places.
    pub fn read(&mut self, cell: &Cell<'_>, wanted: &Wanted<'_>) -> Result<i64, Stop> {
        let value = self.value(cell, wanted)?;
        self.scaled(value, wanted)
    }

    /// Ends the reading, and returns a note on what was assumed, if anything was.
    pub fn finish(&mut self) -> anyhow::Result<Option<String>> {
        if let Some(undecided) = self.undecided.take() {
            return Err(undecided);
        }
        let note = "numbers such as 0.30000000000000004 were read to 15 digits, as a spreadsheet shows them";
        Ok(self.had_float_noise.then(|| note.to_owned()))
    }

    fn value(&mut self, cell: &Cell<'_>, wanted: &Wanted<'_>) -> Result<Decimal, Stop> {
        let Wanted { noun, remedy, refuse, .. } = wanted;
        let refused = |cause: &str| Err(refuse(cause).into());
        let (value, in_seconds) = match cell {
            Cell::Number(value) => (*value, false),
            Cell::Seconds(value) => (*value, true),
            Cell::Text(text) if text.is_empty() => {
                return refused(&format!("is empty; fill it in{remedy}"));
            }
            Cell::Text(text) if text.contains(':') => {
                (number::parse_clock(text, self.options.clock).map_err(refuse)?, true)
            }
            Cell::Text(text) => match self.number(text, refuse)? {
                Some(value) => (value, false),
                None => return refused(&format!("is not a number; correct it{remedy}")),
            },
        };
        let is_plain_zero = value == Decimal::default() && !in_seconds;
        if wanted.unit != Unit::Time && in_seconds {
            return refused(&format!("is a time; correct it{remedy}"));
        }
        if wanted.follows_unit && in_seconds && self.in_seconds != Some(true) {
            return refused(
                "is a clock time, but the durations are plain numbers; write it in their unit",
            );
        }
        if wanted.unit == Unit::Time
            && !wanted.follows_unit
            && !is_plain_zero
            && *self.in_seconds.get_or_insert(in_seconds) != in_seconds
        {
            return refused("mixes times and plain numbers in one column; write them all one way");
        }
        if value.is_negative() && !wanted.may_be_negative {
            return refused(&format!("is negative; a {noun} must be at least 0"));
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

    pub fn scaled(&mut self, mut value: Decimal, wanted: &Wanted<'_>) -> Result<i64, Stop> {
        if let Some(places) = self.options.round {
            value = number::round(value, places);
        } else if value.places() > MAX_DECIMALS {
            value = number::without_float_noise(value);
            self.had_float_noise = true;
        }
        let (refuse, places) = (wanted.refuse, self.style.decimals.of(wanted.unit));
        if value.places() > MAX_DECIMALS {
            return Err(refuse("has more than 9 decimals; give --round 9, or fewer places").into());
        }
        if value.places() > places {
            let mut style = self.style;
            *style.decimals.of_mut(wanted.unit) = value.places();
            return Err(Stop::Restart(style));
        }
        let units =
            value.units_at(places).filter(|units| units.unsigned_abs() <= u128::from(MAX_TOTAL));
        let too_large = || {
            refuse(&format!(
                "is past the limit of 10^18 once it is written with {places} decimals and no point"
            ))
        };
        Ok(units.ok_or_else(too_large)? as i64)
    }
}
