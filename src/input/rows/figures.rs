//! Approximate numbers for telling whether one row adds up others, allowing for rounding.

use crate::input::syntax::{ClockForm, Mark, Quantity, TimeUnit, number, split_quantity};
use crate::input::table::Cell;
use crate::problem::Decimal;

/// A cell's number. Its `step` is the worth of its last digit, such as 0.01 for `2.35`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Figure {
    pub value: f64,
    step: f64,
}

impl Figure {
    /// A time that names its unit, such as `2 h`, is converted to `unit`.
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
        match split_quantity(text)? {
            Quantity::Amount { number, .. } => {
                Some(scaled(number::parse_either(number, mark)?, 1.0))
            }
            Quantity::Clock { days, clock } => {
                let time =
                    scaled(number::parse_clock(clock, Some(ClockForm::HoursMinutes)).ok()?, 1.0);
                Some(Self { value: time.value + f64::from(days) * 86_400.0, ..time })
            }
            Quantity::Times(parts) => {
                parts.iter().try_fold(Self { value: 0.0, step: 1.0 }, |sum, (number, its)| {
                    let scale = its.seconds() as f64 / unit.seconds() as f64;
                    let part = scaled(number::parse_either(number, mark)?, scale);
                    Some(Self { value: sum.value + part.value, ..part })
                })
            }
        }
    }
}

/// A row's duration, weight and size, in that order.
pub(super) type Figures = [Option<Figure>; 3];

/// The count, the extreme durations and the sums of a group of tasks.
#[derive(Clone, Copy, Debug)]
pub(super) struct TaskSums {
    pub count: usize,
    pub longest: f64,
    pub shortest: f64,
    sums: [f64; 3],
    /// The smallest step in each column.
    finest: [f64; 3],
}

impl TaskSums {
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
        // Whole numbers may be rounded too, but only a total far above any task gets that slack.
        total[0].is_some_and(|it| {
            let stands_out = it.value >= 2.5 * self.longest;
            let is_near = (it.value - self.duration()).abs() <= 0.05 * it.value;
            it.value != 0.0
                && (self.is_sum(0, it, stands_out)
                    || (stands_out && is_near && self.agrees_with(total) == Some(true)))
        })
    }

    /// Whether `total`'s weight and size are sums too, or clearly means. `None` if it has neither.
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
        let mean = self.duration() / self.count as f64;
        total[0].is_some_and(|it| (it.value - mean).abs() <= it.step / 2.0)
    }

    /// Allows for the total's rounding, or for the tasks', which grows as the root of their count.
    fn is_sum(&self, column: usize, total: Figure, may_all_be_rounded: bool) -> bool {
        let (sum, finest) = (self.sums[column], self.finest[column].min(total.step));
        let own = if total.step > finest { total.step / 2.0 } else { 0.0 };
        let step = if finest < 1.0 || may_all_be_rounded { finest } else { 0.0 };
        let theirs = (self.count as f64).sqrt() * step / 2.0;
        (total.value - sum).abs() <= own.max(theirs) + 1e-9 * sum.abs()
    }
}
