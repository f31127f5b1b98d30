//! How large a job's costs can get, and how much memory its split can take.

use ethnum::I256;

use crate::problem::{Column, CostUnit, NumberColumn, Problem, Setups, Spec, TextColumn, Totals};
use crate::solver::cost_int::Width;

#[derive(Clone, Copy)]
pub(in crate::solver) struct CostRange {
    /// All the weights and late weights, times the latest that a task can finish or be late. No
    /// plan costs more, apart from its batch costs. It is below 2^123.
    pub max_cost: i128,
    /// No task finishes later.
    pub max_time: i64,
    batch_cost: i128,
    task_count: u64,
}

impl CostRange {
    pub fn of(problem: &Problem) -> Self {
        let last_free = problem.head.free_at.iter().copied().max().unwrap_or(0);
        Self::new(&problem.spec, &problem.tasks.totals, problem.unit, last_free)
    }

    /// `last_free` is when the last machine is free, if that is later than the spec shows.
    fn new(spec: &Spec, totals: &Totals, unit: CostUnit, last_free: i64) -> Self {
        let extent = |column| i128::from(totals.extent[column]);
        let horizon = spec.horizon(totals).expect("the spec has been checked");
        let max_time = last_free.max(horizon.last_wait as i64) + horizon.span as i64;
        let time = i128::from(max_time) + extent(NumberColumn::Due);
        let weight = extent(NumberColumn::Weight) + extent(NumberColumn::LateWeight);
        let max_cost = time * weight * 10_i128.pow(unit.extra_places);
        Self { max_cost, max_time, batch_cost: unit.batch_cost, task_count: totals.count }
    }

    /// At this price per batch, fewer batches always win.
    pub fn prohibitive_price(&self) -> i128 {
        self.max_cost + 1
    }

    /// The width for passes at `price`.
    ///
    /// A cost, a bound, and a clock times a rate are each within `whole` of 0, and no more than
    /// three are ever added or subtracted. `whole` is below 2^156, so a hull's cross product, which
    /// is a difference of bounds times a difference of durations, is below 2^217.
    pub fn width(&self, price: i128) -> Width {
        let whole =
            self.max_cost + I256::from(self.batch_cost + price) * i128::from(self.task_count + 1);
        Width::holding(whole * 4)
    }
}

/// The memory that a pass's labels may take before it gives up.
pub(super) fn label_bytes(task_count: u64) -> u64 {
    (2048 * task_count.min(256).pow(2)) + 256 * task_count
}

pub(in crate::solver) fn memory_bound(spec: &Spec, totals: &Totals, unit: CostUnit) -> u64 {
    // Pins that have not started may end as late as any batch.
    let last_free = if spec.pinned_batches.is_empty() {
        0
    } else {
        CostRange::new(spec, totals, unit, 0).max_time
    };
    let (count, cost_range) = (totals.count, CostRange::new(spec, totals, unit, last_free));
    let is_limited = spec.rules.max_batches.is_some();
    let cost_bytes =
        cost_range.width(if is_limited { cost_range.prohibitive_price() } else { 0 }).bytes();
    let columns = NumberColumn::all().filter(|column| totals.has[Column::Number(*column)]);
    // The task table, the sequence, the cost-to-go bound, and up to six plans.
    let per_task = 8 * columns.count() as u64 + 4 + 12 + (12 + cost_bytes) + 24;
    let mut window = spec.rules.max_batch_tasks.map_or(count, |most| count.min(most as u64));
    let mut machine_bytes = 0;
    for machine in &spec.machines {
        // A speed of its own puts each end in several more hulls, of which there is one for each remainder.
        let (hulls, nodes) = if machine.speed() == 100 {
            (1, 0)
        } else {
            (2 + machine.speed().ilog2(), machine.speed())
        };
        window = window.max(count * u64::from(hulls));
        machine_bytes = machine_bytes.max(4 * count + 800 * u64::from(nodes));
    }
    if totals.has[Column::Text(TextColumn::Machine)] || spec.machines.len() > 1 {
        // The distinct sets of machines, in a list and in a hash table.
        machine_bytes +=
            200 * count.min(1 << spec.machines.len().min(40)) + 512 * spec.machines.len() as u64;
    }
    // Both stacks of the hull at their largest, half as much again to rebalance them, and the
    // queues.
    let mut bytes = totals.solver_bytes
        + machine_bytes
        + count * per_task
        + window * ((32 + cost_bytes) * 5 / 2 + 16);
    if spec.shifts.is_some() {
        // A second sequence and its cost to go, for a first plan that needs no extra shift.
        bytes += count * (12 + 12 + cost_bytes + 4);
    }
    if totals.has_families() {
        bytes += Setups::memory_bound(
            count,
            spec.each_changeover().count() as u64,
            spec.machine_count() as u64,
        );
    }
    if spec.depends_on_clock(totals) || is_limited {
        // The delay costs, each cut's list of labels, and an open batch's due times.
        bytes += count * (45 + 24 + 16) + label_bytes(count);
    }
    bytes
}
