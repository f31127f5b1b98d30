//! Chooses the solver for a job. This is the only place that does.

use crate::problem::{BatchTime, Column, NumberColumn, Spec, TextColumn, Totals};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    /// The order is given, and is split exactly.
    Split(SplitMethod),
    /// The order and the machines are given, and each machine is split by itself.
    SplitEachMachine,
    /// The order is searched for, starting from this split of the submitted one.
    Search(SplitMethod),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum SplitMethod {
    /// Durations add up, a setup depends on its own family alone, and there are no dates, shifts,
    /// downtimes or listed machines.
    Linear,
    General,
}

impl Method {
    /// A new field or column does not compile until it is listed here, so that the linear split
    /// never gets a job with something that it would ignore.
    pub fn choose(spec: &Spec, totals: &Totals) -> Self {
        let Spec {
            reorder,
            batch_time,
            changeovers,
            repeat_setup_time,
            machines,
            shifts,
            downtimes,
            // Every solver handles these.
            setup_time: _,
            family_setup_times: _,
            rules: _,
            now: _,
            batch_cost: _,
            // These are run before a solver is chosen for the other tasks.
            pinned_batches: _,
            // This needs `reorder`.
            start_from: _,
            // This matters only with changeovers or a repeat setup.
            initial_family: _,
            // These never change what a plan costs, though shifts are read on the calendar.
            search: _,
            name: _,
            labels: _,
            request_id: _,
            decimals: _,
            calendar: _,
            provenance: _,
        } = spec;
        let is_linear_column = |column| match column {
            Column::Number(NumberColumn::Duration | NumberColumn::Weight | NumberColumn::Size)
            | Column::Text(TextColumn::Name | TextColumn::Family | TextColumn::Machine) => true,
            Column::Number(
                NumberColumn::Release | NumberColumn::Due | NumberColumn::LateWeight,
            ) => false,
        };
        let is_linear = *batch_time == BatchTime::Sum
            && changeovers.is_empty()
            && repeat_setup_time.is_none()
            && machines.is_empty()
            && shifts.is_none()
            && downtimes.is_empty()
            && Column::all().filter(|column| totals.has[*column]).all(is_linear_column);
        let split = if is_linear { SplitMethod::Linear } else { SplitMethod::General };
        match (reorder, machines.is_empty()) {
            (true, _) => Self::Search(split),
            (false, true) => Self::Split(split),
            (false, false) => Self::SplitEachMachine,
        }
    }
}
