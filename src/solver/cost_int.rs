//! The integer types that hold costs, and how to pick the narrowest that is safe.

use std::ops::{Add, Sub};

use ethnum::I256;

/// An integer wide enough for all the costs of one pass over the tasks.
pub(super) trait CostInt:
    Copy + Send + Ord + Add<Output = Self> + Sub<Output = Self>
{
    const ZERO: Self;

    fn product(a: i64, b: i64) -> Self;

    /// Converts a value that [`Width::of`] has shown to fit.
    fn narrow(value: impl Into<I256>) -> Self;

    /// Converts an estimate that is known to fit.
    fn from_estimate(value: f64) -> Self {
        Self::narrow(value as i128)
    }

    fn estimate(self) -> f64 {
        self.widen().as_f64()
    }

    /// Converts a value that is known to fit.
    fn to_i128(self) -> i128 {
        self.widen().as_i128()
    }

    fn widen(self) -> I256;

    /// Divides, rounding down, and gives `i64::MAX` if the result is larger. Neither side is
    /// negative.
    fn saturating_quotient(self, divisor: i64) -> i64 {
        match (i64::try_from(self.widen()), divisor) {
            (_, 0) => i64::MAX,
            (Ok(small), _) => small / divisor,
            _ => i64::try_from(self.widen() / I256::from(divisor)).unwrap_or(i64::MAX),
        }
    }

    /// Whether `rise / run >= other_rise / other_run`, exactly. Runs are positive, below 2^60.
    fn at_least_as_steep(rise: Self, run: i64, other_rise: Self, other_run: i64) -> bool;
}

impl CostInt for i64 {
    const ZERO: Self = 0;

    fn from_estimate(value: f64) -> Self {
        value as i64
    }

    fn estimate(self) -> f64 {
        self as f64
    }

    fn product(a: i64, b: i64) -> Self {
        a * b
    }

    fn narrow(value: impl Into<I256>) -> Self {
        value.into().as_i64()
    }

    fn widen(self) -> I256 {
        self.into()
    }

    fn at_least_as_steep(rise: Self, run: i64, other_rise: Self, other_run: i64) -> bool {
        i128::product(rise, other_run) >= i128::product(other_rise, run)
    }
}

impl CostInt for i128 {
    const ZERO: Self = 0;

    fn product(a: i64, b: i64) -> Self {
        i128::from(a) * i128::from(b)
    }

    fn narrow(value: impl Into<I256>) -> Self {
        value.into().as_i128()
    }

    fn widen(self) -> I256 {
        self.into()
    }

    #[inline]
    fn at_least_as_steep(rise: Self, run: i64, other_rise: Self, other_run: i64) -> bool {
        // Neighbouring points are usually close, however high they both are.
        match (i64::try_from(rise), i64::try_from(other_rise)) {
            (Ok(rise), Ok(other)) => i64::at_least_as_steep(rise, run, other, other_run),
            _ => I256::at_least_as_steep(rise.into(), run, other_rise.into(), other_run),
        }
    }
}

impl CostInt for I256 {
    const ZERO: Self = I256::ZERO;

    fn product(a: i64, b: i64) -> Self {
        i128::product(a, b).into()
    }

    fn narrow(value: impl Into<I256>) -> Self {
        value.into()
    }

    fn widen(self) -> I256 {
        self
    }

    fn at_least_as_steep(rise: Self, run: i64, other_rise: Self, other_run: i64) -> bool {
        rise * I256::from(other_run) >= other_rise * I256::from(run)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Width {
    Bits64,
    Bits128,
    Bits256,
}

impl Width {
    /// The narrowest width for a pass in which any prefix can be planned in `batches` batches.
    ///
    /// Let the durations' positive parts add up to P and their negative parts to N, so that
    /// `duration = P + N` and every prefix time lies in `-N..=P`. A point's height is the cost of a
    /// prefix's plan plus the setup and price of one more batch. Each of those at most
    /// `batches + 1` batches adds between 0 and `setup * weight + price`, and the times add
    /// between `-N * weight` and `P * weight`. That interval holds 0 and its length is `range`,
    /// so heights, their differences, and a time times a weight are all within `range` of 0.
    ///
    /// The limits keep `price` below 2^124 and `batches` below 2^31, so `range` is below 2^157
    /// and a cross product, at most `range * weight`, is below 2^217.
    pub fn of(duration: u64, weight: u64, setup: i64, price: i128, batches: u64) -> Self {
        let per_batch = I256::from(setup) * I256::from(weight) + price;
        Self::holding(
            I256::from(duration) * I256::from(weight) + per_batch * I256::from(batches + 1),
        )
    }

    /// The narrowest width for values within `range` of 0.
    pub fn holding(range: I256) -> Self {
        if range <= I256::from(i64::MAX) {
            Self::Bits64
        } else if range <= i128::MAX {
            Self::Bits128
        } else {
            Self::Bits256
        }
    }

    pub fn bytes(self) -> u64 {
        match self {
            Self::Bits64 => 8,
            Self::Bits128 => 16,
            Self::Bits256 => 32,
        }
    }
}

/// Evaluates an expression with `$int` as the [`CostInt`] of a [`Width`].
macro_rules! by_width {
    ($width:expr, $int:ident => $body:expr) => {
        match $width {
            $crate::solver::cost_int::Width::Bits64 => {
                type $int = i64;
                $body
            }
            $crate::solver::cost_int::Width::Bits128 => {
                type $int = i128;
                $body
            }
            $crate::solver::cost_int::Width::Bits256 => {
                type $int = ethnum::I256;
                $body
            }
        }
    };
}
pub(super) use by_width;
