//! Reads one cell after another, and checks that their units agree.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::bail;

use super::clock::{as_meant, job_time};
use super::expected::{Expected, UNCALCULATED};
use super::style::{NumberStyle, PassEnd, PassResult, StyledParser, TableHints};
use crate::input::options::Notation;
use crate::input::syntax::{ClockForm, Quantity, TimeUnit, number, split_quantity};
use crate::input::table::Cell;
use crate::message::Message;
use crate::problem::text::quoted;
use crate::problem::{Decimal, Decimals, Unit};

/// The state of one pass over a table.
pub(crate) struct ValueReader<'a> {
    parser: StyledParser<'a>,
    /// Whether the times are clock times such as `1:30:00`. The first that is read decides.
    in_seconds: Option<bool>,
    /// The units of time that cells have named.
    times_named: BTreeSet<TimeUnit>,
    /// Any other unit that a column's cells name, such as `kg`, by the column's noun.
    pub units_named: BTreeMap<String, String>,
}

/// Calls `read` for one pass over the table, and again whenever it stops to change the [`NumberStyle`].
pub(crate) fn read_until_settled<'a, T>(
    notation: &'a Notation,
    hints: TableHints,
    mut read: impl FnMut(ValueReader<'a>) -> PassResult<T>,
) -> anyhow::Result<T> {
    let mut style = NumberStyle {
        mark: notation.decimal_mark,
        decimals: Decimals::default(),
        time_unit: hints.headed_unit,
        date_order: notation.date_order,
    };
    loop {
        let values = ValueReader {
            parser: StyledParser {
                notation,
                hints,
                style,
                undecided: None,
                had_float_noise: false,
            },
            in_seconds: None,
            times_named: BTreeSet::new(),
            units_named: BTreeMap::new(),
        };
        match read(values) {
            Ok(read) => return Ok(read),
            Err(PassEnd::Restart(revealed)) => style = revealed,
            Err(PassEnd::Refuse(error)) => return Err(error),
        }
    }
}

impl ValueReader<'_> {
    /// The cell's number, as an integer in the style's decimal places.
    pub fn read(&mut self, cell: &Cell<'_>, expected: &Expected<'_>) -> PassResult<i64> {
        let value = match cell {
            Cell::Number(value) => self.bare(*value, expected)?,
            Cell::Seconds(value, shown) => {
                let meant = as_meant(*value, *shown, self.parser.notation.clock);
                self.clock_time(meant.map_err(expected.locate)?, expected)?
            }
            Cell::Uncalculated => return Err(expected.refuse(UNCALCULATED).into()),
            Cell::Text(text) if text.is_empty() => {
                return Err(expected.refuse_content("is empty", "fill it in").into());
            }
            Cell::Text(text) => self
                .written(text, expected)?
                .ok_or_else(|| expected.refuse_content("is not a number", "correct it"))?,
        };
        if value.is_negative() && !expected.may_be_negative {
            let cause = format!("is negative; a {} must be at least 0", expected.noun);
            return Err(expected.refuse(cause).into());
        }
        self.scaled(value, expected)
    }

    pub fn scaled(&mut self, value: Decimal, expected: &Expected<'_>) -> PassResult<i64> {
        self.parser.scaled(value, expected)
    }

    pub fn style(&self) -> NumberStyle {
        self.parser.style
    }

    pub fn has_clock_times(&self) -> bool {
        self.in_seconds == Some(true)
    }

    /// Whether a time with no unit would now be taken as it is, so that a fast path may do so.
    pub fn takes_bare_times(&self) -> bool {
        self.in_seconds == Some(false) && self.style().time_unit == self.parser.hints.headed_unit
    }

    /// The unit that times have been read in, if it is known.
    pub fn time_unit(&self) -> Option<TimeUnit> {
        if self.has_clock_times() { Some(TimeUnit::Seconds) } else { self.style().time_unit }
    }

    /// Ends the pass, and returns notes on what was assumed.
    pub fn finish(&mut self) -> anyhow::Result<Vec<Message>> {
        if let Some(undecided) = self.parser.undecided.take() {
            bail!(undecided);
        }
        let mut notes = Vec::new();
        if self.parser.had_float_noise {
            let noise = "numbers such as 0.30000000000000004 were read to 15 digits";
            notes.push(format!("{noise}, as a spreadsheet shows them"));
        }
        if let Some(unit) = self.time_unit().filter(|_| !self.times_named.is_empty()) {
            let others = self.times_named.iter().filter(|named| **named != unit);
            let others = others.map(|other| format!("; {other} were converted"));
            notes.push(format!("its times are in {unit}{}", others.collect::<String>()));
        }
        for (noun, unit) in &self.units_named {
            notes.push(format!("each {noun} is read without its {}", quoted(unit)));
        }
        Ok(notes.into_iter().map(Message::new).collect())
    }

    /// Reads a cell's text, or returns `None` if it is no value of any kind.
    fn written(&mut self, text: &str, expected: &Expected<'_>) -> PassResult<Option<Decimal>> {
        let mut words = expected.words.iter();
        if let Some((_, value)) = words.find(|(word, _)| word.to_lowercase() == text.to_lowercase())
        {
            return Ok(Some(*value));
        }
        if let Some(value) = self.parser.number(text, expected)? {
            return self.bare(value, expected).map(Some);
        }
        if let Some(dates) = expected.dates
            && let Some(moment) = self.parser.moment(text, expected)?
        {
            let time = job_time(moment, dates, self.time_unit());
            return Ok(Some(time.map_err(expected.locate)?));
        }
        match (split_quantity(text), expected.unit == Unit::Time) {
            (Some(Quantity::Clock { days, clock }), _) => {
                // After a count of days, two parts can only be hours and minutes.
                let after_days = (clock != text).then_some(ClockForm::HoursMinutes);
                let seconds = number::parse_clock(clock, after_days.or(self.parser.notation.clock));
                let days = Decimal::new(i128::from(days) * TimeUnit::Days.seconds(), 0);
                let seconds = seconds.map_err(expected.locate)?.checked_add(days);
                seconds.map(|seconds| self.clock_time(seconds, expected)).transpose()
            }
            (Some(Quantity::Times(parts)), true) => self.times(&parts, expected),
            // In a column of weights or sizes, `5 m` is metres and `5 W` watts. `5M` is millions.
            (Some(Quantity::Times(parts)), false) if parts.len() == 1 && !text.ends_with('M') => {
                self.amount(parts[0].0, text[parts[0].0.len()..].trim(), expected)
            }
            (Some(Quantity::Amount { number, unit }), false) => self.amount(number, unit, expected),
            _ => Ok(None),
        }
    }

    /// Reads `40 kg` or `5%`. All of a column's cells that name a unit must name the same one.
    fn amount(
        &mut self,
        number: &str,
        unit: &str,
        expected: &Expected<'_>,
    ) -> PassResult<Option<Decimal>> {
        let Some(value) = self.parser.number(number, expected)? else { return Ok(None) };
        if unit == "%" {
            return Ok(value.checked_mul(Decimal::new(1, 2)));
        }
        let first = self.units_named.entry(expected.noun.to_owned()).or_insert_with(|| unit.into());
        let stem = |unit: &str| unit.to_lowercase().trim_end_matches(['s', '.']).to_owned();
        if stem(first) != stem(unit) {
            let cause = format!("is not in {} as those above are", quoted(first));
            return Err(expected.refuse(cause).remedy("write them in one unit").into());
        }
        Ok(Some(value))
    }

    /// Adds up the parts of `1h 30m` in the table's unit of time.
    fn times(
        &mut self,
        parts: &[(&str, TimeUnit)],
        expected: &Expected<'_>,
    ) -> PassResult<Option<Decimal>> {
        let smallest = parts[parts.len() - 1].1;
        let sets_the_unit = expected.dates.is_none() && self.parser.hints.headed_unit.is_none();
        if sets_the_unit && self.time_unit().is_none_or(|unit| smallest < unit) {
            return Err(PassEnd::Restart(NumberStyle {
                time_unit: Some(smallest),
                ..self.style()
            }));
        }
        let Some(target) = self.time_unit() else {
            let error = expected.refuse("has a unit, and the durations name none");
            return Err(error.remedy("head them as in Duration (min)").into());
        };
        let mut sum = Decimal::default();
        for (number, unit) in parts {
            let Some(value) = self.parser.number(number, expected)? else { return Ok(None) };
            if value.is_negative() && parts.len() > 1 {
                return Ok(None);
            }
            let value = unit.convert(value, target).map_err(|cause| expected.refuse(cause))?;
            let Some(more) = sum.checked_add(value) else { return Ok(None) };
            sum = more;
            self.times_named.insert(*unit);
        }
        self.in_seconds.get_or_insert(false);
        Ok(Some(sum))
    }

    /// Checks that a number with no unit fits the rest of its column.
    fn bare(&mut self, value: Decimal, expected: &Expected<'_>) -> PassResult<Decimal> {
        if expected.unit != Unit::Time || expected.dates.is_some() || value == Decimal::default() {
            return Ok(value);
        }
        if self.style().time_unit != self.parser.hints.headed_unit {
            let error = expected.refuse("has no unit, and other cells have one");
            return Err(error.remedy("add it there, or to the header").into());
        }
        self.check_one_way(false, expected).map(|()| value)
    }

    /// Checks that a clock time fits the rest of its column.
    fn clock_time(&mut self, seconds: Decimal, expected: &Expected<'_>) -> PassResult<Decimal> {
        if expected.unit != Unit::Time {
            return Err(expected.refuse_content("is a time", "correct it").into());
        }
        if expected.dates.is_some() && !self.has_clock_times() {
            let error = expected.refuse("is a clock time, but the durations are plain numbers");
            return Err(error.remedy("write it in their unit").into());
        }
        self.check_one_way(true, expected).map(|()| seconds)
    }

    fn check_one_way(&mut self, in_seconds: bool, expected: &Expected<'_>) -> PassResult<()> {
        if *self.in_seconds.get_or_insert(in_seconds) == in_seconds {
            return Ok(());
        }
        let error = expected.refuse("mixes times and plain numbers in one column");
        Err(error.remedy("write them all one way").into())
    }
}
