//! A row's numbers, roughly, and whether they add up those of other rows.

use crate::input::{
    TimeUnit,
    cell::Cell,
    number,
    options::{ClockForm, Mark},
    quantity::{self, Written},
};
use crate::problem::Decimal;

/// A number, and the worth of its last digit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Figure {
    pub value: f64,
    step: f64,
}

impl Figure {
    /// Times with a unit are given in `unit`.
    pub fn of(cell: &Cell<'_>, mark: Mark, unit: TimeUnit) -> Option<Self> {
        let scaled = |value: Decimal, scale: f64| Self {
            value: value.approximate() * scale,
            step: scale / 10_f64.powi(value.places().min(99) as i32),
        };
        let text = match cell {
            Cell::Number(value) | Cell::Seconds(value, _) => return Some(scaled(*value, 1.0)),
            Cell::Uncalculated => return None,
            Cell::Text(text) => text.trim_matches('*'),
        };
        match quantity::split(text)? {
            Written::Amount { number, .. } => {
                Some(scaled(number::parse_either(number, mark)?, 1.0))
            }
            Written::Clock { days, clock } => {
                let time =
                    scaled(number::parse_clock(clock, Some(ClockForm::HoursMinutes)).ok()?, 1.0);
                Some(Self { value: time.value + f64::from(days) * 86_400.0, ..time })
            }
            Written::Times(parts) => {
                parts.iter().try_fold(Self { value: 0.0, step: 1.0 }, |sum, (number, its)| {
                    let part = scaled(
                        number::parse_either(number, mark)?,
                        its.seconds() as f64 / unit.seconds() as f64,
                    );
                    Some(Self { value: sum.value + part.value, ..part })
                })
            }
        }
    }
}

/// The duration, the weight and the size.
pub(super) type Figures = [Option<Figure>; 3];

/// Some tasks together.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub count: usize,
    pub longest: f64,
    pub shortest: f64,
    sums: [f64; 3],
    finest: [f64; 3],
}

impl Run {
    pub const EMPTY: Self =
        Self { count: 0, longest: 0.0, shortest: f64::MAX, sums: [0.0; 3], finest: [f64::MAX; 3] };

    pub fn of(figures: &Figures) -> Self {
        let sums = figures.map(|figure| figure.map_or(0.0, |figure| figure.value));
        let finest = figures.map(|figure| figure.map_or(f64::MAX, |figure| figure.step));
        Self { count: 1, longest: sums[0], shortest: sums[0], sums, finest }
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            longest: self.longest.max(other.longest),
            shortest: self.shortest.min(other.shortest),
            sums: [0, 1, 2].map(|column| self.sums[column] + other.sums[column]),
            finest: [0, 1, 2].map(|column| self.finest[column].min(other.finest[column])),
        }
    }

    pub fn duration(&self) -> f64 {
        self.sums[0]
    }

    /// Whether `total` is the sum of the durations, as far as rounding lets one tell.
    pub fn adds_up_to(&self, total: &Figures) -> bool {
        // Whole numbers are taken as rounded only for a total that no task could pass for.
        total[0].is_some_and(|it| {
            let stands_out = it.value >= 2.5 * self.longest;
            let is_near = (it.value - self.duration()).abs() <= 0.05 * it.value;
            it.value != 0.0
                && (self.is_sum(0, it, stands_out)
                    || (stands_out && is_near && self.agrees_with(total) == Some(true)))
        })
    }

    /// Whether its other figures are sums too, or plainly averages. `None` if it has none.
    pub fn agrees_with(&self, total: &Figures) -> Option<bool> {
        let agreeing = [1, 2].into_iter().filter_map(|column| {
            let (figure, mean) = (total[column]?, self.sums[column] / self.count as f64);
            let is_mean =
                figure.step < self.finest[column] && (figure.value - mean).abs() <= figure.step;
            Some(is_mean || self.is_sum(column, figure, false))
        });
        agreeing.reduce(|one, other| one && other)
    }

    pub fn has_the_mean(&self, total: &Figures) -> bool {
        total[0].is_some_and(|it| {
            (it.value - self.duration() / self.count as f64).abs() <= it.step / 2.0
        })
    }

    fn is_sum(&self, column: usize, total: Figure, may_all_be_rounded: bool) -> bool {
        let (sum, finest) = (self.sums[column], self.finest[column].min(total.step));
        let own = if total.step > finest { total.step / 2.0 } else { 0.0 };
        let theirs = if finest < 1.0 || may_all_be_rounded {
            (self.count as f64).sqrt() * finest / 2.0
        } else {
            0.0
        };
        (total.value - sum).abs() <= own.max(theirs) + 1e-9 * sum.abs()
    }
}
