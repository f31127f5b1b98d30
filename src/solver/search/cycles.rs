//! Anneals a plan again and again, in two independent chains on two threads.
//!
//! The budget is divided into episodes. Each first anneals the whole plan once or twice, which
//! finds a new sequence of the families' runs. Then it reheats one part of the plan after another,
//! so that a gain in one part is not undone by a loss in another. For jobs that suit it, iterated
//! descent takes turns with the reheating. The last episode only reheats the best plan of all.

use super::anneal::Annealer;
use super::incumbent::Incumbent;
use super::iterated_descent::PERTURBATIONS_IN_A_ROW;
use super::list_scheduling;
use super::random::Random;
use super::schedule::Schedule;
use super::solution::{Batching, Solution};
use crate::solver::budget::{Budget, Halt};
use crate::solver::cost_int::CostInt;
use crate::solver::instance::Instance;

/// The shares of the whole budget for the last episode, and at most for one full anneal.
const LAST_EPISODE: f64 = 0.25;
const LONGEST_FULL_ANNEAL: f64 = 0.4;
/// An episode's length, counted in full anneals.
const EPISODE_LENGTH: f64 = 7.0;
const SHORT_EPISODE_LENGTH: f64 = 3.0;
const MAX_RESTARTED_TASKS: usize = 100;
/// Each reheating draws its size and its warmth at random, from these to four times as much.
const REHEATED_TASKS: f64 = 100.0;
const LEAST_WARMTH: f64 = 0.2;
const MAX_DESCENT_TASKS: usize = 200;

/// The work of one cooling of so many tasks.
fn cooling_work(tasks: f64, is_full: bool) -> f64 {
    libm::pow(tasks, 1.3) * if is_full { 25_000.0 } else { 6_000.0 }
}

#[derive(Clone, Copy, PartialEq)]
enum Cycle {
    /// A full anneal whose outcome is taken, however bad.
    Restart,
    FullAnneal,
    /// Anneals this share of the batches.
    Reheat(f64),
    Perturb,
    ImproveList,
}

struct Chain {
    current: Solution,
    random: Random,
}

/// Returns only once the best plan is proved.
pub(super) fn run<C: CostInt>(
    start: &Solution,
    incumbent: &mut Incumbent<'_>,
    random: &mut Random,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let mut chains =
        [(); 2].map(|()| Chain { current: start.clone(), random: Random::new(random.next()) });
    let full_work = cooling_work(incumbent.instance.tasks.len() as f64, true);
    let length =
        if suits_restarts(incumbent.instance) { SHORT_EPISODE_LENGTH } else { EPISODE_LENGTH };
    let episodes =
        (budget.work_left() * (1.0 - LAST_EPISODE) / (length * full_work)).round().max(1.0);
    let whole = budget.work_left();
    for episode in 1..=episodes as u64 {
        let left_after = whole * (1.0 - (1.0 - LAST_EPISODE) * episode as f64 / episodes);
        let work = full_work.min(whole * LONGEST_FULL_ANNEAL);
        cycle::<C>(Cycle::Restart, work, &mut chains, incumbent, budget)?;
        if budget.work_left() - left_after > 3.0 * work {
            cycle::<C>(Cycle::FullAnneal, work, &mut chains, incumbent, budget)?;
        }
        reheat_until::<C>(left_after, &mut chains, incumbent, random, budget)?;
        if incumbent.is_proved() {
            return Ok(());
        }
    }
    while let Some(best) = incumbent.best.clone().filter(|_| !incumbent.is_proved()) {
        incumbent.split(&best.batching, 0.1, budget)?;
        for (chain, best) in chains.iter_mut().zip(incumbent.best.iter().cycle()) {
            chain.current = best.clone();
        }
        let left_after = (budget.work_left() - whole * LAST_EPISODE / 4.0).max(0.0);
        reheat_until::<C>(left_after, &mut chains, incumbent, random, budget)?;
        budget.poll()?;
    }
    Ok(())
}

fn reheat_until<C: CostInt>(
    work_left: f64,
    chains: &mut [Chain; 2],
    incumbent: &mut Incumbent<'_>,
    random: &mut Random,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    while budget.work_left() > work_left && !incumbent.is_proved() {
        let count = incumbent.instance.tasks.len() as f64;
        let tasks = (0.15 * count).min(REHEATED_TASKS) * libm::pow(4.0, random.fraction());
        let work = cooling_work(tasks, false);
        cycle::<C>(Cycle::Reheat(tasks / count), work, chains, incumbent, budget)?;
        if suits_iterated_descent(incumbent.instance) {
            let has_list = list_scheduling::applies(incumbent.instance);
            let work = if has_list { 0.5 } else { 2.0 } * cooling_work(count, false);
            cycle::<C>(Cycle::Perturb, work, chains, incumbent, budget)?;
            if has_list {
                cycle::<C>(Cycle::ImproveList, 80.0 * work, chains, incumbent, budget)?;
            }
        }
    }
    Ok(())
}

/// With few batches on each machine, the cost depends most on which machine runs which of them.
/// Reheating a part seldom changes that, so fresh starts pay better.
fn suits_restarts(instance: &Instance) -> bool {
    instance.has_several_machines()
        && instance.rewards_batching()
        && instance.tasks.len() <= MAX_RESTARTED_TASKS
}

/// A descent's time grows with the square of the task count, and it moves no task between batches.
fn suits_iterated_descent(instance: &Instance) -> bool {
    let Instance { tasks, ideal: machine, .. } = instance;
    !instance.rewards_batching()
        && !tasks.dues.is_empty()
        && !machine.setups.are_sequence_dependent()
        && tasks.len() <= MAX_DESCENT_TASKS
}

fn cycle<C: CostInt>(
    cycle: Cycle,
    work: f64,
    chains: &mut [Chain; 2],
    incumbent: &mut Incumbent<'_>,
    budget: &mut Budget<'_>,
) -> Result<(), Halt> {
    let (instance, max_cost, goal) =
        (incumbent.instance, incumbent.cost_range.max_cost, incumbent.lower_bound);
    let [first, second] = chains;
    let step = |chain: &mut Chain, budget: &mut Budget<'_>| match cycle {
        Cycle::Perturb => chain.perturb_and_descend::<C>(instance, max_cost, budget),
        Cycle::ImproveList => chain.improve_list::<C>(instance, max_cost, budget),
        _ => chain.step::<C>(cycle, instance, max_cost, goal, budget),
    };
    let found = budget.on_share(work / budget.work_left().max(work), |budget| {
        budget.in_parallel(|budget| step(first, budget), |budget| step(second, budget))
    });
    for best in [found.0, found.1].into_iter().flatten() {
        incumbent.keep(best.batching, best.cost, budget);
    }
    budget.poll()
}

impl Chain {
    fn annealer<'a, C: CostInt>(&self, instance: &'a Instance) -> Annealer<'a, C> {
        Annealer::new(Schedule::of_whole(instance, &self.current.batching))
    }

    /// Iterates descents for as long as the budget allows, and returns any improvement on the
    /// current plan.
    fn perturb_and_descend<C: CostInt>(
        &mut self,
        instance: &Instance,
        max_cost: i128,
        budget: &mut Budget<'_>,
    ) -> Option<Solution> {
        let before = self.current.cost;
        while budget.poll().is_ok() {
            let mut annealer = self.annealer::<C>(instance);
            for _ in 0..PERTURBATIONS_IN_A_ROW {
                annealer.perturb_and_descend(max_cost, &mut self.random, budget);
            }
            if let Some(batching) = annealer.best {
                self.current = Solution { batching, cost: annealer.best_cost };
            }
        }
        (self.current.cost < before).then(|| self.current.clone())
    }

    fn improve_list<C: CostInt>(
        &mut self,
        instance: &Instance,
        max_cost: i128,
        budget: &mut Budget<'_>,
    ) -> Option<Solution> {
        let found = list_scheduling::improve::<C>(
            instance,
            &self.current.batching,
            max_cost,
            &mut self.random,
            budget,
        );
        if found.cost > self.current.cost {
            return None;
        }
        self.current = found.clone();
        Some(found)
    }

    /// Anneals for as long as the budget allows, and returns any improvement on the current plan.
    fn step<C: CostInt>(
        &mut self,
        cycle: Cycle,
        instance: &Instance,
        max_cost: i128,
        goal: i128,
        budget: &mut Budget<'_>,
    ) -> Option<Solution> {
        let mut annealer = self.annealer::<C>(instance);
        let Self { current, random } = self;
        let warmth = LEAST_WARMTH * libm::pow(4.0, random.fraction());
        let mut heat = annealer.temperatures(warmth, max_cost, random, budget).ok()?;
        if suits_restarts(instance) && !instance.ideal.is_oven() && !instance.has_closures {
            // Moving a family's run to another line takes more heat than the small steps suggest.
            heat.hot *= 2.0;
            heat.cold *= 2.0;
        }
        if let Cycle::Reheat(size) = cycle {
            // The first batches matter most, so they come up more often.
            let start =
                (random.fraction() * (1.0 + 0.3 * size) - 0.65 * size).clamp(0.0, 1.0 - size);
            heat.region = start..start + size;
        }
        annealer.cool(&heat, goal, random, budget);
        let best =
            annealer.best.take().map(|batching| Solution { batching, cost: annealer.best_cost });
        let cost = annealer.schedule.cost();
        if let Some(best) = &best {
            *current = best.clone();
        } else if cycle == Cycle::Restart || (cost - current.cost) as f64 <= heat.hot / 2.0 {
            *current = Solution { batching: Batching::default(), cost };
            annealer.schedule.write_to(&mut current.batching);
        }
        best
    }
}
