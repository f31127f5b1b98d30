//! Reads a table's cells as exact numbers, and refuses what could be read in two ways.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    cell::Cell,
    date::{self, Moment},
    number,
    options::{ClockForm, DateOrder, Mark, Notation, Timing},
    quantity::{self, Written},
    time_unit::TimeUnit,
};
use crate::problem::{
    Decimal, Decimals, Edge, Unit,
    limits::{MAX_DECIMALS, MAX_TOTAL, quoted},
};

pub(super) const UNCALCULATED: &str = "is a formula with no calculated result; open the file in a spreadsheet, recalculate all of it and save it";

/// How the file writes its numbers. Reading starts again whenever a row reveals more of this,
/// which is at most once for the mark, and once for each unit and each decimal place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Style {
    pub mark: Option<Mark>,
    pub decimals: Decimals,
    /// What the header names, or else the smallest unit in a cell.
    pub time_unit: Option<TimeUnit>,
    pub date_order: Option<DateOrder>,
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
    /// If it may be a date: the shop's clock, and which end of a day's work a bare date means.
    pub dates: Option<(&'a Timing, Edge)>,
    /// Words that stand for numbers.
    pub words: &'a [(String, Decimal)],
    /// What else to try when a cell holds something else.
    pub remedy: &'a str,
    /// Makes the error for a cause, naming the cell.
    pub refuse: &'a dyn Fn(&str) -> anyhow::Error,
}

pub(super) struct Values<'a> {
    options: &'a Notation,
    pub style: Style,
    context: Context,
    /// The refusal for the first number that needs the decimal mark, while that is unknown.
    undecided: Option<anyhow::Error>,
    /// Whether the times are clock times, once the first has been read.
    pub in_seconds: Option<bool>,
    had_float_noise: bool,
    /// The units that cells have named: of time, and by the noun of their column.
    times_named: BTreeSet<TimeUnit>,
    pub units_named: BTreeMap<String, String>,
}

/// What the table says of its numbers before any is read.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Context {
    /// If so, a lone point is taken to be a decimal point.
    pub comma_separated: bool,
    /// If so, `6 200` may be two cells.
    pub may_be_space_separated: bool,
    pub headed_unit: Option<TimeUnit>,
}

/// Calls `read` as often as it takes to settle the [`Style`].
pub(super) fn settle<'a, T>(
    options: &'a Notation,
    context: Context,
    mut read: impl FnMut(Values<'a>) -> Result<T, Stop>,
) -> anyhow::Result<T> {
    let mut style = Style {
        mark: options.decimal_mark,
        decimals: Decimals::default(),
        time_unit: context.headed_unit,
        date_order: options.date_order,
    };
    loop {
        let values = Values {
            options,
            style,
            context,
            undecided: None,
            in_seconds: None,
            had_float_noise: false,
            times_named: BTreeSet::new(),
            units_named: BTreeMap::new(),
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

    /// Whether a bare number is certain to be taken as it is.
    pub fn takes_bare_times(&self) -> bool {
        self.in_seconds == Some(false) && self.style.time_unit == self.context.headed_unit
    }

    /// The unit that times have been read in, if it is known.
    pub fn time_unit(&self) -> Option<TimeUnit> {
        if self.in_seconds == Some(true) { Some(TimeUnit::Seconds) } else { self.style.time_unit }
    }

    /// Ends the reading, and returns notes on what was assumed.
    pub fn finish(&mut self) -> anyhow::Result<Vec<String>> {
        if let Some(undecided) = self.undecided.take() {
            return Err(undecided);
        }
        let noise = "numbers such as 0.30000000000000004 were read to 15 digits, as a spreadsheet shows them";
        let mut notes = Vec::from_iter(self.had_float_noise.then(|| noise.to_owned()));
        if let Some(unit) = self.time_unit().filter(|_| !self.times_named.is_empty()) {
            let others = self.times_named.iter().filter(|named| **named != unit);
            let others = others.map(|other| format!("; {other} were converted"));
            notes.push(format!("its times are in {unit}{}", others.collect::<String>()));
        }
        let units = self.units_named.iter();
        notes.extend(
            units.map(|(noun, unit)| format!("each {noun} is read without its {}", quoted(unit))),
        );
        Ok(notes)
    }

    fn value(&mut self, cell: &Cell<'_>, wanted: &Wanted<'_>) -> Result<Decimal, Stop> {
        let Wanted { noun, remedy, refuse, .. } = wanted;
        let value = match cell {
            Cell::Number(value) => self.bare(*value, wanted)?,
            Cell::Seconds(value, shown) => self.clock_time(
                as_meant(*value, *shown, self.options.clock).map_err(refuse)?,
                wanted,
            )?,
            Cell::Uncalculated => return Err(refuse(UNCALCULATED).into()),
            Cell::Text(text) if text.is_empty() => {
                return Err(refuse(&format!("is empty; fill it in{remedy}")).into());
            }
            Cell::Text(text) => match self.written(text, wanted)? {
                Some(value) => value,
                None => return Err(refuse(&format!("is not a number; correct it{remedy}")).into()),
            },
        };
        if value.is_negative() && !wanted.may_be_negative {
            return Err(refuse(&format!("is negative; a {noun} must be at least 0")).into());
        }
        Ok(value)
    }

    fn written(&mut self, text: &str, wanted: &Wanted<'_>) -> Result<Option<Decimal>, Stop> {
        let refuse = wanted.refuse;
        let word = wanted.words.iter().find(|(word, _)| word.to_lowercase() == text.to_lowercase());
        if let Some((_, value)) = word {
            return Ok(Some(*value));
        }
        if let Some(value) = self.number(text, refuse)? {
            return self.bare(value, wanted).map(Some);
        }
        if let Some((timing, edge)) = wanted.dates
            && let Some(moment) = self.moment(text, refuse)?
        {
            return self
                .working_time(moment, timing, edge)
                .map(Some)
                .map_err(|cause| refuse(cause).into());
        }
        match (quantity::split(text), wanted.unit == Unit::Time) {
            (Some(Written::Clock { days, clock }), _) => {
                // After a count of days, two parts can only be hours and minutes.
                let form =
                    if clock == text { self.options.clock } else { Some(ClockForm::HoursMinutes) };
                let days = Decimal::new(i128::from(days) * TimeUnit::Days.seconds(), 0);
                let seconds = number::parse_clock(clock, form).map_err(refuse)?.checked_add(days);
                seconds.map(|seconds| self.clock_time(seconds, wanted)).transpose()
            }
            (Some(Written::Times(parts)), true) => self.times(&parts, wanted),
            // Metres, watts and the like.
            (Some(Written::Times(parts)), false) if parts.len() == 1 && !text.ends_with('M') => {
                self.amount(parts[0].0, text[parts[0].0.len()..].trim(), wanted)
            }
            (Some(Written::Amount { number, unit }), false) => self.amount(number, unit, wanted),
            _ => Ok(None),
        }
    }

    fn moment(
        &mut self,
        text: &str,
        refuse: &dyn Fn(&str) -> anyhow::Error,
    ) -> Result<Option<Moment>, Stop> {
        let flag = "give --date-order dmy or --date-order mdy";
        let (known, [dmy, mdy]) = (
            self.style.date_order,
            [DateOrder::Dmy, DateOrder::Mdy].map(|order| date::parse(text, order)),
        );
        let revealed = match (dmy, mdy, known) {
            _ if dmy == mdy => return Ok(dmy),
            (Some(moment), _, Some(DateOrder::Dmy)) | (_, Some(moment), Some(DateOrder::Mdy)) => {
                return Ok(Some(moment));
            }
            (.., Some(_)) => return Err(refuse(
                "has its day and month the other way round than other dates, or than --date-order",
            )
            .into()),
            (Some(one), Some(other), None) => {
                self.undecided.get_or_insert_with(|| {
                    refuse(&format!("could be {} or {}; {flag}", one.date, other.date))
                });
                return Ok(dmy);
            }
            (Some(_), None, None) => DateOrder::Dmy,
            (None, ..) => DateOrder::Mdy,
        };
        Err(Stop::Restart(Style { date_order: Some(revealed), ..self.style }))
    }

    /// A time that is no exact number of units goes to within half a second, on the safe side.
    fn working_time(
        &self,
        moment: Moment,
        timing: &Timing,
        edge: Edge,
    ) -> Result<Decimal, &'static str> {
        let clock = timing.clock.as_ref().ok_or(
            "is a date, which needs the shop's clock: give --start '2027-01-08 06:00', with --unit, --hours and --closed as needed",
        )?;
        let unit = timing.unit.or(self.time_unit().map(TimeUnit::length));
        let unit =
            unit.ok_or("is a date, so the durations' unit is needed; give it as in --unit min")?;
        let seconds = match moment.time {
            Some(time) => clock.seconds_to(moment.date.to_datetime(time)),
            None => clock.seconds_to_day(moment.date, edge),
        };
        let places = (2 * unit.as_secs()).checked_ilog10().map_or(0, |digits| digits + 1);
        let (scaled, unit) =
            (i128::from(seconds) * 10_i128.pow(9 + places), unit.as_nanos() as i128);
        Ok(match edge {
            Edge::Start => Decimal::new(-(-scaled).div_euclid(unit).min(0), places),
            Edge::Finish => Decimal::new(scaled.div_euclid(unit), places),
        })
    }

    fn amount(
        &mut self,
        number: &str,
        unit: &str,
        wanted: &Wanted<'_>,
    ) -> Result<Option<Decimal>, Stop> {
        let Some(value) = self.number(number, wanted.refuse)? else { return Ok(None) };
        if unit == "%" {
            return Ok(value.checked_mul(Decimal::new(1, 2)));
        }
        let first =
            self.units_named.entry(wanted.noun.to_owned()).or_insert_with(|| unit.to_owned());
        let stem = |unit: &str| unit.to_lowercase().trim_end_matches(['s', '.']).to_owned();
        if stem(first) != stem(unit) {
            let cause =
                format!("is not in {} as those above are; write them in one unit", quoted(first));
            return Err((wanted.refuse)(&cause).into());
        }
        Ok(Some(value))
    }

    fn times(
        &mut self,
        parts: &[(&str, TimeUnit)],
        wanted: &Wanted<'_>,
    ) -> Result<Option<Decimal>, Stop> {
        let (refuse, smallest) = (wanted.refuse, parts[parts.len() - 1].1);
        let sets_the_unit = !wanted.follows_unit && self.context.headed_unit.is_none();
        if sets_the_unit
            && self.in_seconds != Some(true)
            && self.style.time_unit.is_none_or(|unit| smallest < unit)
        {
            return Err(Stop::Restart(Style { time_unit: Some(smallest), ..self.style }));
        }
        let unknown =
            || refuse("has a unit, and the durations name none; head them as in Duration (min)");
        let (target, mut sum) = (self.time_unit().ok_or_else(unknown)?, Decimal::default());
        for (number, unit) in parts {
            let Some(value) = self.number(number, refuse)? else { return Ok(None) };
            if value.is_negative() && parts.len() > 1 {
                return Ok(None);
            }
            let value = unit.convert(value, target).map_err(|cause| refuse(&cause))?;
            let Some(more) = sum.checked_add(value) else { return Ok(None) };
            sum = more;
            self.times_named.insert(*unit);
        }
        self.in_seconds.get_or_insert(false);
        Ok(Some(sum))
    }

    fn bare(&mut self, value: Decimal, wanted: &Wanted<'_>) -> Result<Decimal, Stop> {
        if wanted.unit != Unit::Time || wanted.follows_unit || value == Decimal::default() {
            return Ok(value);
        }
        if self.style.time_unit != self.context.headed_unit {
            let cause = "has no unit, and other cells have one; add it there, or to the header";
            return Err((wanted.refuse)(cause).into());
        }
        self.check_one_way(false, wanted).map(|()| value)
    }

    fn clock_time(&mut self, seconds: Decimal, wanted: &Wanted<'_>) -> Result<Decimal, Stop> {
        let Wanted { remedy, refuse, .. } = wanted;
        if wanted.unit != Unit::Time {
            return Err(refuse(&format!("is a time; correct it{remedy}")).into());
        }
        if wanted.follows_unit && self.in_seconds != Some(true) {
            let cause =
                "is a clock time, but the durations are plain numbers; write it in their unit";
            return Err(refuse(cause).into());
        }
        self.check_one_way(true, wanted).map(|()| seconds)
    }

    fn check_one_way(&mut self, in_seconds: bool, wanted: &Wanted<'_>) -> Result<(), Stop> {
        if *self.in_seconds.get_or_insert(in_seconds) == in_seconds {
            return Ok(());
        }
        Err((wanted.refuse)("mixes times and plain numbers in one column; write them all one way")
            .into())
    }

    fn number(
        &mut self,
        text: &str,
        refuse: &dyn Fn(&str) -> anyhow::Error,
    ) -> Result<Option<Decimal>, Stop> {
        let flag = "give --decimal-mark point or --decimal-mark comma";
        if self.context.may_be_space_separated && text.contains(' ') {
            let cause =
                "could be one number or two; give --delimiter space, or --delimiter , for one";
            return Err(refuse(cause).into());
        }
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
            (Some(_), Some(_)) if self.context.comma_separated && text.contains('.') => Mark::Point,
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

/// A spreadsheet takes a typed 1:30 for hours and minutes, whatever was meant.
fn as_meant(
    seconds: Decimal,
    shown: Option<ClockForm>,
    meant: Option<ClockForm>,
) -> Result<Decimal, &'static str> {
    use ClockForm::{HoursMinutes, MinutesSeconds};
    let minutes = TimeUnit::Seconds.convert(seconds, TimeUnit::Minutes).ok();
    match (shown, meant, minutes.filter(|minutes| minutes.places() == 0)) {
        (Some(HoursMinutes), Some(MinutesSeconds), Some(minutes)) => Ok(minutes),
        (Some(MinutesSeconds), Some(HoursMinutes), _) => Err(
            "seconds are shown as minutes and seconds, against --clock h:mm; leave that flag out",
        ),
        (None, Some(MinutesSeconds), Some(minutes)) if minutes != Decimal::default() => Err(
            "seconds are in a time cell, and --clock m:ss cannot tell how it was typed; leave that flag out to take it so, or format the column as h:mm in an xlsx file",
        ),
        _ => Ok(seconds),
    }
}
