//! Everything about a job but its tasks.
//!
//! The store keeps these types as JSON, so their field names are part of the stored format.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::limits::MAX_CYCLE_SHIFTS;
use super::{
    Calendar, Column, Decimal, Decimals, Downtime, Feature, MachineSpec, PlannedBatch, Release,
    Rule, Rules, Shifts, Totals, Unit,
};

/// Everything about a job but its tasks. Start from the default and set what you need.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Spec {
    /// Time spent before each batch; at least 0.
    pub setup_time: i64,
    /// Free text for people.
    pub name: String,
    /// Key-value pairs to find the job by.
    pub labels: BTreeMap<String, String>,
    /// Makes a retry safe: the same id and content give the same job.
    pub request_id: String,
    /// Where the decimal point sits in the job's integers.
    pub decimals: Decimals,
    /// What the plan must keep to.
    pub rules: Rules,
    /// Added to the cost once per batch: a decimal number, at least 0. Empty means 0.
    pub batch_cost: String,
    /// Replaces `setup_time` for batches of the named families.
    pub family_setup_times: BTreeMap<String, i64>,
    /// How a batch's work follows from its tasks' durations.
    pub batch_time: BatchTime,
    /// Setups by the family before, then by the family that is set up. A batch's setup is the first
    /// that applies of these, `repeat_setup_time`, `family_setup_times` and `setup_time`.
    pub changeovers: BTreeMap<String, BTreeMap<String, i64>>,
    /// The setup when the family stays the same.
    pub repeat_setup_time: Option<i64>,
    /// The family that the machine is set up for at time 0.
    pub initial_family: Option<String>,
    /// Lets the solver choose the order of the tasks.
    pub reorder: bool,
    /// When the solver gives up on a proof.
    pub search: Search,
    /// For showing times; it never changes a plan.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub calendar: Option<Calendar>,
    /// For people. It plays no part when a request id is repeated.
    pub provenance: Provenance,
    /// Empty means one machine with no name. Without `reorder`, each task must have exactly one
    /// machine that accepts it, by its entry in [`Tasks::machines`](super::Tasks) and its family.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub machines: Vec<MachineSpec>,
    /// Hours that the plan must keep to. With these, times are elapsed time, so waiting and
    /// lateness also count while the shop is closed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shifts: Option<Shifts>,
    /// When machines are out of use.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub downtimes: Vec<Downtime>,
    /// No batch starts its setup before this, unless it has started already.
    #[serde(skip_serializing_if = "is_zero")]
    pub now: i64,
    /// Each runs whole on its machine, in this order, before that machine's other batches.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub pinned_batches: Vec<PlannedBatch>,
    /// With `reorder`: an earlier plan for some or all of the tasks that are not pinned. If it holds
    /// them all and keeps the rules, the result is that plan or a cheaper one. On the wire it is
    /// part of `search`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub start_from: Vec<PlannedBatch>,
}

fn is_zero(time: &i64) -> bool {
    *time == 0
}

/// Where a job came from. Start from the default and set what you need.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Provenance {
    /// Such as a file's name.
    pub source: String,
    /// How a rerun differs from its source job, such as `setup 5`.
    pub variation: String,
    /// What a time of 1 is, such as `minutes`.
    pub time_unit: String,
    /// The job whose plan this one carries forward.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub replanned_job_id: String,
    /// The flags with which its file was read, such as `--due-column=Ship date`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub read_with: Vec<String>,
}

/// How long a batch works once it is set up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BatchTime {
    /// Tasks are worked one after another, as on a line.
    #[default]
    Sum,
    /// Tasks are worked together, as in an oven.
    Longest,
}

impl BatchTime {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Longest => "longest",
        }
    }

    /// How long two groups of tasks take if they share a batch.
    #[inline(always)]
    pub(crate) fn join(self, work: i64, more: i64) -> i64 {
        match self {
            Self::Sum => work + more,
            Self::Longest => work.max(more),
        }
    }
}

/// When a search ends, if it has not proved its plan optimal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Search {
    /// Search this long. With `None` it does a fixed amount of work instead, so that the same job
    /// gives the same plan on every machine.
    pub time_limit: Option<Duration>,
    /// Another seed searches differently.
    pub seed: u64,
}

impl Spec {
    pub(crate) fn machine_count(&self) -> usize {
        self.machines.len().max(1)
    }

    /// Empty for the one machine of a job that lists none.
    pub(crate) fn machine_name(&self, machine: usize) -> &str {
        self.machines.get(machine).map_or("", |machine| &machine.name)
    }

    /// Whether its plan lists the tasks in an order of its own: chosen, machine by machine, or
    /// with the pinned ones first.
    pub(crate) fn has_own_order(&self) -> bool {
        self.reorder || self.machines.len() > 1 || !self.pinned_batches.is_empty()
    }

    /// Whether the tasks themselves must settle which machine runs each.
    pub(crate) fn needs_assigned_tasks(&self) -> bool {
        !self.reorder && self.machines.len() > 1
    }

    /// The submitted positions of the pinned tasks, batch by batch.
    pub(crate) fn pinned_tasks(&self) -> impl Iterator<Item = usize> {
        self.pinned_batches.iter().flat_map(|batch| &batch.tasks).map(|task| *task as usize)
    }

    /// How many tasks are pinned.
    pub(crate) fn pinned_task_count(&self) -> usize {
        self.pinned_batches.iter().map(|batch| batch.tasks.len()).sum()
    }

    /// Whether building its evaluator can take long enough to hold up a server's other work. That
    /// lays out the downtimes for each machine, and indexes the pinned tasks.
    pub(crate) fn has_slow_evaluator(&self) -> bool {
        self.has_closures() || self.pinned_task_count() > 1000
    }

    /// Whether shifts or downtime can hold a batch up.
    pub(crate) fn has_closures(&self) -> bool {
        self.shifts.is_some() || !self.downtimes.is_empty()
    }

    /// Whether the best split depends on the clock, so that proving it is a search.
    pub(crate) fn depends_on_clock(&self, totals: &Totals) -> bool {
        totals.has_dates() || self.has_closures()
    }

    /// An upper bound on the work of all the tasks, on the slowest machine and however rounded.
    pub(crate) fn longest_work(&self, totals: &Totals) -> u128 {
        match self.machines.iter().map(MachineSpec::speed).min() {
            Some(speed @ ..100) => {
                u128::from(totals.duration()) * 100 / u128::from(speed) + u128::from(totals.count)
            }
            _ => totals.duration().into(),
        }
    }

    /// Each family that it has a setting for, perhaps more than once.
    pub(crate) fn named_families(&self) -> impl Iterator<Item = &str> {
        let others = self.family_setup_times.keys().chain(&self.initial_family);
        let in_changeovers = self.each_changeover().flat_map(|(from, to, _)| [from, to]);
        let of_machines = self.machines.iter().flat_map(MachineSpec::named_families);
        in_changeovers.chain(others.map(String::as_str)).chain(of_machines)
    }

    /// Each changeover's families and time.
    pub(crate) fn each_changeover(&self) -> impl Iterator<Item = (&str, &str, i64)> {
        let rows = self.changeovers.iter();
        rows.flat_map(|(from, row)| {
            row.iter().map(|(to, setup)| (from.as_str(), to.as_str(), *setup))
        })
    }

    /// The longest setup, and the field that it is in.
    pub(super) fn largest_setup_and_field(&self) -> (i64, &'static str) {
        let others = [
            (self.family_setup_times.values().copied().max(), "spec.family_setup_times"),
            (self.each_changeover().map(|(_, _, setup)| setup).max(), "spec.changeovers"),
            (self.repeat_setup_time, "spec.repeat_setup_time"),
        ];
        others.into_iter().fold((self.setup_time, "spec.setup_time"), |largest, (setup, field)| {
            setup.filter(|setup| *setup > largest.0).map_or(largest, |setup| (setup, field))
        })
    }

    pub(crate) fn largest_setup(&self) -> i64 {
        self.largest_setup_and_field().0
    }

    /// An upper bound on the bytes that its setups, machines, closures and planned batches take on the wire.
    pub(crate) fn setup_table_bytes(&self) -> usize {
        let number = |value: u64| (value.max(1).ilog2() / 7 + 1) as usize;
        let field = |bytes: usize| 1 + number(bytes as u64) + bytes;
        let entry = |names: usize, setup: i64| field(names + 1 + number(setup as u64));
        let own = self.family_setup_times.iter();
        let own = own.map(|(family, setup)| entry(field(family.len()), *setup));
        let changeovers = self
            .each_changeover()
            .map(|(from, to, setup)| entry(field(from.len()) + field(to.len()), setup));
        let machines = self.machines.iter().map(MachineSpec::wire_bytes);
        let downtimes = self.downtimes.iter().map(Downtime::wire_bytes);
        let shifts = self.shifts.iter().map(Shifts::wire_bytes);
        let planned =
            self.pinned_batches.iter().chain(&self.start_from).map(PlannedBatch::wire_bytes);
        own.chain(changeovers).chain(machines).chain(downtimes).chain(shifts).chain(planned).sum()
    }

    /// An upper bound on the bytes that its calendar and provenance take on the wire.
    pub(crate) fn remarks_bytes(&self) -> usize {
        let Provenance { source, variation, time_unit, replanned_job_id, read_with } =
            &self.provenance;
        let calendar = self
            .calendar
            .iter()
            .flat_map(|it| it.working_hours.iter().chain(&it.closed_dates).chain([&it.start]));
        calendar
            .chain([source, variation, time_unit, replanned_job_id])
            .chain(read_with)
            .map(|text| 4 + text.len())
            .sum()
    }

    /// An estimate of the memory that its texts and tables take.
    pub(crate) fn held_bytes(&self) -> usize {
        /// One entry's share of a half-full B-tree node, and the allocation for its key.
        const ENTRY: usize = 96;
        const FIRST_NODE: usize = 384;
        let labels = self.labels.iter().map(|(key, value)| ENTRY + key.len() + value.len());
        let rows = self.changeovers.keys().map(|from| FIRST_NODE + ENTRY + from.len());
        let setups = self.changeovers.values().chain([&self.family_setup_times]).flatten();
        let setups = setups.map(|(family, _)| ENTRY + family.len());
        let machines = self
            .machines
            .iter()
            .map(|machine| 2 * ENTRY + machine.wire_bytes() + 64 * machine.families.len());
        // A pinned task is also in the evaluator's hash table.
        let planned = self.pinned_batches.iter().chain(&self.start_from);
        let planned = planned.map(|batch| 128 + 48 * batch.tasks.len());
        self.name.len()
            + planned.sum::<usize>()
            + self.closure_bytes()
            + 4 * self.remarks_bytes()
            + machines.sum::<usize>()
            + labels.chain(rows).chain(setups).sum::<usize>()
    }

    /// The memory for its shifts and downtimes, with the tables that placing a batch needs.
    fn closure_bytes(&self) -> usize {
        let shifts = self.shifts.as_ref().map_or(0, |shifts| {
            let exceptions = shifts.closed_dates.len() + shifts.extra_shifts.len();
            80 * MAX_CYCLE_SHIFTS + 512 * exceptions + 2 * shifts.wire_bytes()
        });
        // Each machine with a downtime of its own also has a copy of those of every machine.
        let own = self.downtimes.iter().filter(|it| !it.machine.is_empty()).count();
        let copies = (self.downtimes.len() - own) * (1 + own.min(self.machines.len())) + own;
        shifts + 48 * copies + self.downtimes.iter().map(|it| 32 + it.wire_bytes()).sum::<usize>()
    }

    /// A time in the user's units.
    pub(crate) fn time(&self, units: i64) -> Decimal {
        Decimal::new(units, self.decimals.time)
    }

    /// A weight in the user's units.
    pub(crate) fn weight(&self, units: i64) -> Decimal {
        Decimal::new(units, self.decimals.weight)
    }

    /// The same spec with more decimals. A number too large for them becomes the largest there is.
    pub(crate) fn shifted(mut self, shift: Decimals) -> Self {
        // A new field does not compile until it is scaled here, or listed as having no unit.
        let Self {
            setup_time,
            family_setup_times,
            changeovers,
            repeat_setup_time,
            rules,
            decimals,
            machines,
            downtimes,
            now,
            pinned_batches,
            start_from: _,
            shifts: _,     // They are on the wall clock.
            batch_cost: _, // It is written with its own decimal point.
            calendar: _,   // Its unit is that of a whole time of 1.
            name: _,
            labels: _,
            request_id: _,
            batch_time: _,
            initial_family: _,
            reorder: _,
            search: _,
            provenance: _,
        } = &mut self;
        let scale =
            |value: &mut i64, unit| *value = value.saturating_mul(10_i64.pow(shift.of(unit)));
        let changeovers = changeovers.values_mut().flat_map(BTreeMap::values_mut);
        let setups = changeovers.chain(family_setup_times.values_mut()).chain(repeat_setup_time);
        setups.chain([setup_time]).for_each(|setup| scale(setup, Unit::Time));
        for rule in Rule::all() {
            if let (Some(limit), Some(unit)) = (rules.limit_mut(rule), rule.facts().unit) {
                scale(limit, unit);
            }
        }
        for capacity in machines.iter_mut().filter_map(|machine| machine.max_batch_size.as_mut()) {
            scale(capacity, Unit::Size);
        }
        scale(now, Unit::Time);
        for started in pinned_batches.iter_mut().filter_map(|batch| batch.started.as_mut()) {
            scale(&mut started.start_time, Unit::Time);
            scale(&mut started.finish_time, Unit::Time);
        }
        for downtime in downtimes {
            scale(&mut downtime.start_time, Unit::Time);
            scale(&mut downtime.end_time, Unit::Time);
        }
        for unit in Unit::ALL {
            *decimals.of_mut(unit) += shift.of(unit);
        }
        self
    }

    /// The fields in use that the first release did not have. Each needs durations of at least 0.
    pub(super) fn later_fields(&self) -> impl Iterator<Item = Feature> {
        // A new field does not compile until it is accounted for here.
        let Self {
            setup_time: _,
            name: _,
            labels: _,
            request_id: _,
            decimals: _,
            rules: _,
            batch_cost: _,
            family_setup_times: _,
            batch_time,
            changeovers: _,
            repeat_setup_time,
            initial_family,
            reorder,
            search,
            machines,
            shifts,
            downtimes,
            now,
            pinned_batches,
            start_from,
            // These two allow negative durations. `later_features` lists the calendar, and a server
            // that ignored the provenance would do no harm.
            calendar: _,
            provenance: _,
        } = self;
        let fields = [
            (*batch_time != BatchTime::Sum, "batch_time", Release::V0_2),
            (self.each_changeover().next().is_some(), "changeovers", Release::V0_2),
            (repeat_setup_time.is_some(), "repeat_setup_time", Release::V0_2),
            (initial_family.is_some(), "initial_family", Release::V0_2),
            (*reorder, "reorder", Release::V0_2),
            (*search != Search::default(), "search", Release::V0_2),
            (!machines.is_empty(), "machines", Release::V0_3),
            (shifts.is_some(), "shifts", Release::V0_3),
            (!downtimes.is_empty(), "downtimes", Release::V0_3),
            (*now != 0, "now", Release::V0_3),
            (!pinned_batches.is_empty(), "pinned_batches", Release::V0_3),
            (!start_from.is_empty(), "search.start_from", Release::V0_3),
        ];
        fields.into_iter().filter_map(|(is_used, field, since)| is_used.then_some((field, since)))
    }

    /// What a job with this spec and these tasks uses that the first release did not have.
    pub(crate) fn later_features(&self, totals: &Totals) -> Vec<Feature> {
        let rules = self.rules.in_force().map(|(rule, _)| (rule.name(), rule.facts().since));
        let columns = Column::all().filter(|column| totals.has[*column]);
        let columns = columns.map(|column| (column.field(), column.facts().since));
        let calendar = self.calendar.as_ref().map(|_| ("calendar", Release::V0_2));
        let details = (totals.detail_columns > 0).then_some(("details", Release::V0_3));
        let features =
            self.later_fields().chain(calendar).chain(details).chain(rules).chain(columns);
        features.filter(|(_, since)| *since > Release::V0_1).collect()
    }

    /// The earliest release that can solve the job.
    pub(crate) fn release(&self, totals: &Totals) -> Release {
        let needed = self.later_features(totals).into_iter().map(|(_, since)| since);
        needed.max().unwrap_or(Release::V0_1)
    }
}
