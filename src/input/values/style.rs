//! Learns how a table writes its numbers and dates while parsing them.
//!
//! `1,234` could be 1234 or 1.234, but a later `0,5` shows that the comma is the decimal mark.
//! Reading then starts again from the top. That happens at most once for the mark, once for the
//! order of dates, and once for each smaller unit of time and each further decimal place.

use super::expected::Expected;
use crate::input::options::Notation;
use crate::input::syntax::{DateOrder, Mark, Moment, TimeUnit, date, number};
use crate::message::{Message, Phrase, Setting};
use crate::problem::limits::{MAX_DECIMALS, MAX_TOTAL};
use crate::problem::{Decimal, Decimals};

#[derive(Clone, Copy, Debug)]
pub(crate) struct NumberStyle {
    pub mark: Option<Mark>,
    pub decimals: Decimals,
    /// The unit that the header names, or else the smallest unit in any cell.
    pub time_unit: Option<TimeUnit>,
    pub date_order: Option<DateOrder>,
}

/// Why a pass over the table ends early.
pub(crate) enum PassEnd {
    Restart(NumberStyle),
    Refuse(anyhow::Error),
}

pub(crate) type PassResult<T> = Result<T, PassEnd>;

impl<E: Into<anyhow::Error>> From<E> for PassEnd {
    fn from(error: E) -> Self {
        Self::Refuse(error.into())
    }
}

/// What is known of a table's numbers before any is read.
#[derive(Clone, Copy)]
pub(crate) struct TableHints {
    /// If so, `1.234` is taken to have a decimal point.
    pub comma_separated: bool,
    /// If so, `6 200` may be two cells.
    pub may_be_space_separated: bool,
    /// The unit of time that the header or a setting names.
    pub headed_unit: Option<TimeUnit>,
}

/// Parses in the style known so far, and asks for a restart when a cell reveals more of it.
pub(super) struct StyledParser<'a> {
    pub notation: &'a Notation,
    pub hints: TableHints,
    pub style: NumberStyle,
    /// The error for the first ambiguous cell. It is reported if no later cell settles the doubt.
    pub undecided: Option<Message>,
    pub had_float_noise: bool,
}

impl StyledParser<'_> {
    pub fn number(&mut self, text: &str, expected: &Expected<'_>) -> PassResult<Option<Decimal>> {
        if self.hints.may_be_space_separated && text.contains(' ') {
            let doubt = expected.refuse("could be one number or two");
            let as_one = Setting::Delimiter.to(",") + " for one";
            return Err(doubt.remedy(Setting::Delimiter.to("space")).remedy(as_one).into());
        }
        if let Some(value) = self.style.mark.and_then(|mark| number::parse(text, mark)) {
            return Ok(Some(value));
        }
        let mark = match (number::parse(text, Mark::Point), number::parse(text, Mark::Comma)) {
            (None, None) => return Ok(None),
            _ if self.style.mark.is_some() => {
                let cause = "does not use the same decimal mark as the other numbers, or as ";
                return Err(expected.refuse(Phrase::from(cause) + Setting::DecimalMark).into());
            }
            (Some(point), Some(comma)) if point == comma => return Ok(Some(point)),
            (Some(_), Some(_)) if self.hints.comma_separated && text.contains('.') => Mark::Point,
            (Some(point), Some(comma)) => {
                self.undecided.get_or_insert_with(|| {
                    let doubt = expected.refuse(format!("could be {point} or {comma}"));
                    doubt
                        .remedy(Setting::DecimalMark.to("point"))
                        .remedy(Setting::DecimalMark.to("comma"))
                });
                return Ok(Some(Decimal::default()));
            }
            (Some(_), None) => Mark::Point,
            (None, Some(_)) => Mark::Comma,
        };
        Err(PassEnd::Restart(NumberStyle { mark: Some(mark), ..self.style }))
    }

    pub fn moment(&mut self, text: &str, expected: &Expected<'_>) -> PassResult<Option<Moment>> {
        let [dmy, mdy] = [DateOrder::Dmy, DateOrder::Mdy].map(|order| date::parse(text, order));
        let revealed = match (dmy, mdy, self.style.date_order) {
            _ if dmy == mdy => return Ok(dmy),
            (Some(_), _, Some(DateOrder::Dmy)) => return Ok(dmy),
            (_, Some(_), Some(DateOrder::Mdy)) => return Ok(mdy),
            (.., Some(_)) => {
                let cause = "has its day and month the other way round than other dates, or than ";
                return Err(expected.refuse(Phrase::from(cause) + Setting::DateOrder).into());
            }
            (Some(one), Some(other), None) => {
                self.undecided.get_or_insert_with(|| {
                    let doubt = expected.refuse(format!("could be {} or {}", one.date, other.date));
                    doubt.remedy(Setting::DateOrder.to("dmy")).remedy(Setting::DateOrder.to("mdy"))
                });
                return Ok(dmy);
            }
            (Some(_), None, None) => DateOrder::Dmy,
            (None, ..) => DateOrder::Mdy,
        };
        Err(PassEnd::Restart(NumberStyle { date_order: Some(revealed), ..self.style }))
    }

    /// `value` as an integer in the style's decimal places: with two places, 1.5 is 150.
    pub fn scaled(&mut self, mut value: Decimal, expected: &Expected<'_>) -> PassResult<i64> {
        if let Some(places) = self.notation.round {
            value = number::round(value, places);
        } else if value.places() > MAX_DECIMALS {
            value = number::without_float_noise(value);
            self.had_float_noise = true;
        }
        if value.places() > MAX_DECIMALS {
            let remedy = Setting::Round.to(MAX_DECIMALS) + ", or fewer places";
            return Err(expected.refuse("has more than 9 decimals").remedy(remedy).into());
        }
        let places = self.style.decimals.of(expected.unit);
        if value.places() > places {
            let mut style = self.style;
            *style.decimals.of_mut(expected.unit) = value.places();
            return Err(PassEnd::Restart(style));
        }
        match value.units_at(places) {
            Some(units) if units.unsigned_abs() <= u128::from(MAX_TOTAL) => Ok(units as i64),
            _ => {
                let written = format!("once it is written with {places} decimals and no point");
                Err(expected.refuse(format!("is past the limit of 10^18 {written}")).into())
            }
        }
    }
}
