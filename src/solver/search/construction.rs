//! Construction heuristics, which find the first plans: sorting, dispatching and, if the rules are
//! tight, bin packing.

use super::anneal::Annealer;
use super::dispatch::{DispatchRule, Dispatcher};
use super::incumbent::Incumbent;
use super::orders::{self, NextFamily};
use super::random::Random;
use super::schedule::Schedule;
use super::solution::Batching;
use super::{extra_shifts, packing, proof};
use crate::solver::budget::{Budget, Halt};
use crate::solver::instance::Instance;
use crate::solver::lagrangian::LagrangianRates;
use crate::solver::smiths_rule::{ratio, sorted_by, sorting_work};

type Parameter = fn(&mut DispatchRule) -> &mut usize;

/// Tries a few orders that each take about one sort.
pub(super) fn construct(
    incumbent: &mut Incumbent<'_>,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let (instance, count) = (incumbent.instance, incumbent.instance.tasks.len());
    let tasks = &instance.tasks;
    budget.poll()?;
    let times = machine_times(incumbent, 1.0);
    let by_ratio = sorted_by(count, |task| ratio(times[task], tasks.weights[task] as f64));
    budget.spend(sorting_work(count))?;
    let is_plain = incumbent.families.len() == 1
        && incumbent.families[0].fewest_batches() == 1
        && !instance.depends_on_clock()
        && !instance.has_several_machines();
    if is_plain {
        let order = if instance.ideal.is_oven() {
            sorted_by(count, |task| instance.tasks.durations[task] as f64)
        } else {
            by_ratio
        };
        return incumbent.split(&Batching::unsplit(order), 0.9, budget);
    }
    let mut best = dispatch(incumbent, by_ratio, budget)?;
    if !instance.tasks.dues.is_empty() {
        // Setups and half-full batches make a real plan slower than the tasks' own times add up to.
        // Whether a date is met depends on that, so the times are stretched to match.
        let busy = best.1.run(instance, |_, _, _| ()).busy;
        let stretch = busy / instance.machines.len() as f64 / times.iter().sum::<f64>().max(1.0);
        let times = machine_times(incumbent, stretch);
        let wait = instance.ideal.start.free_at as f64 + busy / best.1.ends.len() as f64 / 2.0;
        let steps = (budget.work_left() / 8.0 / sorting_work(count) as f64).clamp(8.0, 200.0);
        let LagrangianRates { finishes, .. } =
            LagrangianRates::find(&instance.tasks, &times, wait, steps as usize, budget)?;
        let dated = dispatch(incumbent, sorted_by(count, |task| finishes[task]), budget)?;
        best = std::cmp::min_by_key(best, dated, |(cost, _)| *cost);
    }
    incumbent.split(&best.1, 0.5, budget)?;
    if proof::is_certain(count, instance.machines.len()) {
        return Ok(());
    }
    try_planners_orders(incumbent, budget)
}

fn try_planners_orders(incumbent: &mut Incumbent<'_>, budget: &mut Budget<'_>) -> Result<(), Halt> {
    let instance = incumbent.instance;
    let Instance { tasks, ideal: machine, .. } = instance;
    let mut try_order = |order: Vec<u32>, budget: &mut Budget<'_>| {
        if !instance.has_several_machines() {
            return incumbent.split(&Batching::unsplit(order), 0.3, budget);
        }
        let batching = Dispatcher::new(instance, order).batching(DispatchRule::STRICT, budget)?;
        incumbent.offer(&batching, budget);
        incumbent.split(&batching, 0.3, budget)
    };
    if !tasks.dues.is_empty() {
        budget.spend(sorting_work(tasks.len()))?;
        try_order(orders::by_due_time(tasks), budget)?;
    }
    if machine.setups.are_sequence_dependent() && machine.setups.family_count() > 1 {
        let when_limited = machine.limits.max_duration.map(|_| NextFamily::HardestToReach);
        for rule in when_limited.into_iter().chain([NextFamily::ByRatio]) {
            if let Some(order) =
                budget.try_on_share(0.3, |budget| orders::by_family(instance, rule, budget))?
            {
                try_order(order, budget)?;
            }
        }
    }
    Ok(())
}

/// How long each task occupies the machine if batches are full, times `stretch`.
fn machine_times(incumbent: &Incumbent<'_>, stretch: f64) -> Vec<f64> {
    let Instance { tasks, ideal: machine, .. } = incumbent.instance;
    let time = |task: usize| {
        let family = &incumbent.families[tasks.family(task) as usize];
        let share = family.taken_by(tasks, task) as f64 / family.capacity as f64;
        let (setup, duration) = (family.least_setup as f64, tasks.durations[task] as f64);
        stretch
            * match (machine.is_oven(), family.fewest_batches() > 1 || family.tasks == 1) {
                (true, _) => (setup + duration) * share,
                (false, true) => duration + setup * share,
                (false, false) => duration,
            }
    };
    (0..tasks.len()).map(time).collect()
}

/// Tunes the dispatching rule by doubling or halving each parameter for as long as that helps.
/// Returns the cheapest batching with its cost.
fn dispatch(
    incumbent: &mut Incumbent<'_>,
    order: Vec<u32>,
    budget: &mut Budget<'_>,
) -> Result<(i128, Batching), Halt> {
    let (instance, families) = (incumbent.instance, incumbent.families.len());
    let Instance { tasks, ideal: machine, .. } = instance;
    let dispatcher = Dispatcher::new(instance, order);
    budget.spend(2 * sorting_work(tasks.len()))?;
    let mut try_rule = |rule| {
        let batching = dispatcher.batching(rule, budget)?;
        budget.spend(8 * tasks.len())?;
        Ok((incumbent.offer(&batching, budget), batching))
    };
    let (root, per_family) = (libm::cbrt(tasks.len() as f64), tasks.len() / families);
    let order_matters = families > 1 && machine.setups.are_sequence_dependent();
    let mut rule = DispatchRule {
        patience: if order_matters { (root * root) as usize } else { 0 },
        bands: if machine.is_oven() { libm::cbrt(per_family as f64) as usize } else { 1 },
    };
    let mut best = try_rule(rule)?;
    let parameters: [(Parameter, usize); 2] = [
        (|rule| &mut rule.patience, tasks.len()),
        (|rule| &mut rule.bands, if machine.is_oven() { per_family } else { 1 }),
    ];
    for (parameter, most) in parameters {
        for turn in [|value| value * 2, |value| value / 2] {
            let before = *parameter(&mut rule);
            loop {
                let mut next = rule;
                *parameter(&mut next) = turn(*parameter(&mut rule));
                if !(1..=most).contains(parameter(&mut next)) {
                    break;
                }
                let tried = try_rule(next)?;
                if tried.0 >= best.0 {
                    break;
                }
                (rule, best) = (next, tried);
            }
            if *parameter(&mut rule) != before {
                break;
            }
        }
    }
    Ok(best)
}

/// Finds a first plan when no order so far keeps the rules. It returns once there is one.
pub(super) fn pack(
    incumbent: &mut Incumbent<'_>,
    random: &mut Random,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let instance = incumbent.instance;
    if let Some(batching) = extra_shifts::longest_first(instance, budget)? {
        incumbent.offer(&batching, budget);
        incumbent.split(&batching, 0.25, budget)?;
    }
    let mut starts = Vec::new();
    for packing in [packing::tight, packing::even] {
        budget.spend(8 * sorting_work(instance.tasks.len()))?;
        let batching = packing(instance, incumbent.families);
        incumbent.offer(&batching, budget);
        incumbent.split(&batching, 0.25, budget)?;
        if instance.ideal.limits.max_batches.is_none_or(|most| batching.ends.len() <= most) {
            starts.push(batching);
        }
    }
    if instance.has_several_machines() {
        // Packing knows only the largest machine's limits. Dispatching keeps to each one's own.
        let dispatcher = Dispatcher::new(instance, (0..instance.tasks.len() as u32).collect());
        starts.insert(0, dispatcher.batching(DispatchRule::STRICT, budget)?);
    }
    for start in starts.iter().cycle() {
        if incumbent.best.is_some() {
            break;
        }
        budget.spend(4 * sorting_work(instance.tasks.len()))?;
        let mut annealer = Annealer::new(Schedule::<i128>::of_whole(instance, start));
        if budget.try_on_share(0.4, |budget| annealer.repair(random, budget))?.is_some() {
            let mut batching = Batching::default();
            annealer.schedule.write_to(&mut batching);
            incumbent.offer(&batching, budget);
        }
    }
    Ok(())
}
