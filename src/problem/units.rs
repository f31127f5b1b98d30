//! What a job's integers measure, and where their decimal point sits.

use serde::{Deserialize, Serialize};

use super::{Decimal, Invalid};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Time,
    Weight,
    Size,
}

impl Unit {
    pub const ALL: [Self; 3] = [Self::Time, Self::Weight, Self::Size];

    /// The field that holds its decimal places.
    pub fn field(self) -> &'static str {
        match self {
            Self::Time => "spec.decimals.time",
            Self::Weight => "spec.decimals.weight",
            Self::Size => "spec.decimals.size",
        }
    }
}

/// Decimal places of a job's integers, each from 0 to 9. With `time = 2`, 150 means 1.5.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Decimals {
    /// For durations, setup times, start and finish times.
    pub time: u32,
    /// For weights.
    pub weight: u32,
    /// For sizes.
    pub size: u32,
}

impl Decimals {
    pub(crate) fn of(mut self, unit: Unit) -> u32 {
        *self.of_mut(unit)
    }

    pub(crate) fn of_mut(&mut self, unit: Unit) -> &mut u32 {
        match unit {
            Unit::Time => &mut self.time,
            Unit::Weight => &mut self.weight,
            Unit::Size => &mut self.size,
        }
    }

    /// An integer as its user would write it: 150 with 2 places is 1.5. A count has no `unit`.
    pub(crate) fn value(self, integer: i64, unit: Option<Unit>) -> Decimal {
        Decimal::new(integer, unit.map_or(0, |unit| self.of(unit)))
    }

    /// The places to add to each unit to go from these decimals to `finer`.
    pub(crate) fn shift_to(self, finer: Self) -> Result<Self, Invalid> {
        let mut shift = Self::default();
        for unit in Unit::ALL {
            let (from, to) = (self.of(unit), finer.of(unit));
            *shift.of_mut(unit) = to.checked_sub(from).ok_or_else(|| {
                Invalid::new(unit.field(), format!("is {to}; the tasks need at least {from}"))
            })?;
        }
        Ok(shift)
    }
}
