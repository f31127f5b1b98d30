//! A spec to and from the wire.

use std::collections::BTreeMap;
use std::time::Duration;

use super::v1;
use crate::problem::limits::MAX_CHANGEOVER_SOURCES;
use crate::problem::text::quoted;
use crate::problem::{BatchTime, Calendar, Invalid, PlannedBatch, Search, ShiftEnd, Shifts, Spec};

fn unless_default<T: Default + PartialEq, Wire: From<T>>(value: T) -> Option<Wire> {
    (value != T::default()).then(|| value.into())
}

impl From<Spec> for v1::JobSpec {
    fn from(spec: Spec) -> Self {
        let changeovers = spec.each_changeover().map(|(from, to, setup_time)| v1::Changeover {
            from_family: from.to_owned(),
            to_family: to.to_owned(),
            setup_time,
        });
        let batch_time = match spec.batch_time {
            BatchTime::Sum => v1::BatchTime::Unspecified,
            BatchTime::Longest => v1::BatchTime::Longest,
        };
        let changeovers = changeovers.collect();
        let start_from = spec.start_from.into_iter().map(Into::into).collect();
        let search = v1::Search { start_from, ..spec.search.into() };
        Self {
            batch_time: batch_time.into(),
            changeovers,
            repeat_setup_time: spec.repeat_setup_time,
            initial_family: spec.initial_family,
            reorder: spec.reorder,
            search: (search != v1::Search::default()).then_some(search),
            now: spec.now,
            pinned_batches: spec.pinned_batches.into_iter().map(Into::into).collect(),
            calendar: spec.calendar.map(Into::into),
            provenance: unless_default(spec.provenance),
            machines: spec.machines.into_iter().map(Into::into).collect(),
            shifts: spec.shifts.map(Into::into),
            downtimes: spec.downtimes.into_iter().map(Into::into).collect(),
            setup_time: spec.setup_time,
            name: spec.name,
            labels: spec.labels,
            request_id: spec.request_id,
            decimals: unless_default(spec.decimals),
            rules: unless_default(spec.rules),
            batch_cost: spec.batch_cost,
            family_setup_times: spec.family_setup_times,
        }
    }
}

impl TryFrom<Option<v1::JobSpec>> for Spec {
    type Error = Invalid;

    fn try_from(spec: Option<v1::JobSpec>) -> Result<Self, Invalid> {
        let spec = spec.ok_or_else(|| Invalid::new("spec", "is missing"))?;
        let mut search = spec.search.unwrap_or_default();
        let spec = Self {
            start_from: std::mem::take(&mut search.start_from)
                .into_iter()
                .map(Into::into)
                .collect(),
            now: spec.now,
            pinned_batches: spec.pinned_batches.into_iter().map(Into::into).collect(),
            decimals: spec.decimals.unwrap_or_default().into(),
            rules: spec.rules.unwrap_or_default().into(),
            setup_time: spec.setup_time,
            batch_cost: spec.batch_cost,
            family_setup_times: spec.family_setup_times,
            name: spec.name,
            labels: spec.labels,
            request_id: spec.request_id,
            batch_time: batch_time(spec.batch_time)?,
            changeovers: changeovers(spec.changeovers)?,
            repeat_setup_time: spec.repeat_setup_time,
            initial_family: spec.initial_family,
            reorder: spec.reorder,
            search: search.try_into()?,
            calendar: spec.calendar.map(Into::into),
            provenance: spec.provenance.unwrap_or_default().into(),
            machines: spec.machines.into_iter().map(Into::into).collect(),
            shifts: spec.shifts.map(Shifts::try_from).transpose()?,
            downtimes: spec.downtimes.into_iter().map(Into::into).collect(),
        };
        spec.check().map(|()| spec)
    }
}

fn batch_time(number: i32) -> Result<BatchTime, Invalid> {
    match v1::BatchTime::try_from(number) {
        Ok(v1::BatchTime::Unspecified | v1::BatchTime::Sum) => Ok(BatchTime::Sum),
        Ok(v1::BatchTime::Longest) => Ok(BatchTime::Longest),
        Err(_) => Err(Invalid::new("spec.batch_time", format!("{number} is not a batch time"))),
    }
}

fn changeovers(
    list: Vec<v1::Changeover>,
) -> Result<BTreeMap<String, BTreeMap<String, i64>>, Invalid> {
    let mut table = BTreeMap::<_, BTreeMap<_, _>>::new();
    for (index, changeover) in list.into_iter().enumerate() {
        let v1::Changeover { from_family, to_family, setup_time } = changeover;
        if table.get(&from_family).is_some_and(|row| row.contains_key(&to_family)) {
            let (from, to) = (quoted(&from_family), quoted(&to_family));
            let cause = format!("from {from} to {to} is given twice, the second time at {index}");
            return Err(Invalid::new("spec.changeovers", cause));
        }
        table.entry(from_family).or_default().insert(to_family, setup_time);
        // `Spec::check` will refuse this many families, so reading on would only waste memory.
        if table.len() > MAX_CHANGEOVER_SOURCES {
            break;
        }
    }
    Ok(table)
}

impl From<Search> for v1::Search {
    fn from(search: Search) -> Self {
        // A limit that overflows the wire type is sent as the longest one, which the server refuses.
        let longest = prost_types::Duration { seconds: i64::MAX, nanos: 0 };
        Self {
            time_limit: search.time_limit.map(|limit| limit.try_into().unwrap_or(longest)),
            seed: search.seed,
            start_from: Vec::new(),
        }
    }
}

impl TryFrom<v1::Search> for Search {
    type Error = Invalid;

    fn try_from(search: v1::Search) -> Result<Self, Invalid> {
        let time_limit = search.time_limit.map(Duration::try_from).transpose();
        let negative = |_| Invalid::new("spec.search.time_limit", "must be above 0");
        Ok(Self { time_limit: time_limit.map_err(negative)?, seed: search.seed })
    }
}

impl From<Calendar> for v1::Calendar {
    fn from(Calendar { start, unit, working_hours, closed_dates }: Calendar) -> Self {
        Self { start, unit: unit.try_into().ok(), working_hours, closed_dates }
    }
}

/// A missing or negative unit becomes 0, which the spec's check refuses.
impl From<v1::Calendar> for Calendar {
    fn from(v1::Calendar { start, unit, working_hours, closed_dates }: v1::Calendar) -> Self {
        let unit = unit.and_then(|unit| unit.try_into().ok()).unwrap_or_default();
        Self { start, unit, working_hours, closed_dates }
    }
}

impl From<Shifts> for v1::Shifts {
    fn from(Shifts { working_hours, closed_dates, extra_shifts, shift_end }: Shifts) -> Self {
        let shift_end = match shift_end {
            ShiftEnd::Pause => v1::ShiftEnd::Pause,
            ShiftEnd::FinishBefore => v1::ShiftEnd::FinishBefore,
            ShiftEnd::RunOn => v1::ShiftEnd::RunOn,
        };
        Self { working_hours, closed_dates, extra_shifts, shift_end: shift_end.into() }
    }
}

impl TryFrom<v1::Shifts> for Shifts {
    type Error = Invalid;

    fn try_from(shifts: v1::Shifts) -> Result<Self, Invalid> {
        let v1::Shifts { working_hours, closed_dates, extra_shifts, shift_end: number } = shifts;
        let shift_end = match v1::ShiftEnd::try_from(number) {
            Ok(v1::ShiftEnd::Unspecified | v1::ShiftEnd::Pause) => ShiftEnd::Pause,
            Ok(v1::ShiftEnd::FinishBefore) => ShiftEnd::FinishBefore,
            Ok(v1::ShiftEnd::RunOn) => ShiftEnd::RunOn,
            Err(_) => {
                let cause = format!("{number} is not an end of a shift");
                return Err(Invalid::new("spec.shifts.shift_end", cause));
            }
        };
        Ok(Self { working_hours, closed_dates, extra_shifts, shift_end })
    }
}

impl From<PlannedBatch> for v1::PlannedBatch {
    fn from(PlannedBatch { machine, tasks, started }: PlannedBatch) -> Self {
        Self { machine, tasks, started: started.map(Into::into) }
    }
}

impl From<v1::PlannedBatch> for PlannedBatch {
    fn from(v1::PlannedBatch { machine, tasks, started }: v1::PlannedBatch) -> Self {
        Self { machine, tasks, started: started.map(Into::into) }
    }
}
