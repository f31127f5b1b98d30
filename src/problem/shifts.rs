//! Shifts and downtime, as a job describes them.

use std::ops::Range;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::calendar::parse_date;
use super::working_hours;

/// When people are at the machines. A batch starts its setup, and its work, within a shift.
///
/// It needs a [`Calendar`](super::Calendar) with no hours or closed dates of its own, so that the
/// job's times are elapsed time. Shifts that touch count as one, and each is shortened to whole
/// values of the job's time. Start from the default and set what you need.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Shifts {
    /// Such as `Mon-Fri 06:00-14:00`. Empty means always.
    pub working_hours: Vec<String>,
    /// Dates with none of those hours, such as `2027-01-06`. A shift belongs to the date that it
    /// starts on.
    pub closed_dates: Vec<String>,
    /// Single shifts, such as `2027-01-09 06:00-12:00`. They also apply on a closed date.
    pub extra_shifts: Vec<String>,
    /// What becomes of a batch when a shift ends.
    pub shift_end: ShiftEnd,
}

/// What becomes of a batch when a shift ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ShiftEnd {
    /// It stops, and goes on in the next shift.
    #[default]
    Pause,
    /// It starts only if it can finish within the shift, setup included.
    FinishBefore,
    /// A setup pauses, but work runs on unattended. If that ends between shifts, the batch
    /// finishes when the next one starts.
    RunOn,
}

/// A machine is out of use from `start_time` until `end_time`. No batch may overlap that, from the
/// start of its setup to its finish.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Downtime {
    /// The machine's name. Empty means every machine.
    pub machine: String,
    /// At least 0.
    pub start_time: i64,
    /// After `start_time`.
    pub end_time: i64,
}

impl Downtime {
    /// A downtime of every machine.
    pub fn new(start_time: i64, end_time: i64) -> Self {
        Self { machine: String::new(), start_time, end_time }
    }

    pub(crate) fn applies_to(&self, machine: &str) -> bool {
        self.machine.is_empty() || self.machine == machine
    }

    /// An upper bound on its size on the wire.
    pub(crate) fn wire_bytes(&self) -> usize {
        28 + self.machine.len()
    }
}

impl Shifts {
    /// Reads `2027-01-09 06:00-12:00` as a date, and seconds from its first moment.
    pub(crate) fn extra_shift(text: &str) -> Option<(Date, Range<i64>)> {
        let (date, hours) = text.trim().split_once([' ', 'T'])?;
        Some((parse_date(date)?, working_hours::shift(&hours.replace('–', "-"))?))
    }

    /// An upper bound on its size on the wire.
    pub(crate) fn wire_bytes(&self) -> usize {
        let texts = self.working_hours.iter().chain(&self.closed_dates).chain(&self.extra_shifts);
        8 + texts.map(|text| 3 + text.len()).sum::<usize>()
    }
}
