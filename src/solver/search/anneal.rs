//! Simulated annealing over a schedule. The same moves also repair one that breaks the rules.

use std::ops::Range;
use std::sync::LazyLock;

use super::edit::Edit;
use super::move_selector::{Move, MoveSelector};
use super::moves::Moves;
use super::proposal::propose;
use super::random::Random;
use super::schedule::{Schedule, Section};
use super::solution::Batching;
use crate::solver::budget::{Budget, Halt};
use crate::solver::cost_int::CostInt;

/// One kind of move is tried this many times in a row.
const STREAK: usize = 16;
/// A round is this many streaks of moves, all at one temperature.
const STREAKS_PER_ROUND: usize = 32;
const ROUNDS_PER_ADAPTATION: u64 = 32;
const PROPOSAL_WORK: usize = 4;
const PRICING_WORK: usize = 6;
/// In this last share of a cooling, the temperature falls to 0.
const QUENCH: f64 = 0.15;
/// The temperature just before that, as a share of the starting one.
const COLD_SHARE: f64 = 0.08;
const SAMPLES: usize = 1500;
/// With shifts or downtime, a small uphill step counts as at most so many typical slips.
const CLOSURE_STEPS: f64 = 3.5;

/// Draws from an exponential distribution. `libm` rounds alike on every machine.
static EXPONENTIAL: LazyLock<[f64; 1024]> =
    LazyLock::new(|| std::array::from_fn(|index| -libm::log((index as f64 + 0.5) / 1024.0)));

#[inline(always)]
pub(super) fn exponential(random: &mut Random) -> f64 {
    EXPONENTIAL[random.below(EXPONENTIAL.len())]
}

const WHOLE: Range<f64> = 0.0..1.0;

pub(super) struct Temperatures {
    pub hot: f64,
    pub cold: f64,
    /// Which batches to heat, as shares of each machine's list.
    pub region: Range<f64>,
}

pub(super) struct Annealer<'a, C> {
    pub schedule: Schedule<'a, C>,
    pub moves: Moves,
    selector: MoveSelector,
    edit: Edit,
    batch_cost: C,
    /// The cheapest state seen, if it is below the cost to beat.
    pub best: Option<Batching>,
    pub best_cost: i128,
}

impl<'a, C: CostInt> Annealer<'a, C> {
    pub fn new(schedule: Schedule<'a, C>) -> Self {
        Self {
            best_cost: schedule.cost(),
            selector: MoveSelector::new(schedule.instance, schedule.sections.len() > 1),
            moves: Moves::new(&schedule),
            batch_cost: C::narrow(schedule.instance.ideal.batch_cost),
            schedule,
            edit: Edit::default(),
            best: None,
        }
    }

    /// Proposes an edit, and returns how it changes the cost if that is by less than `tolerance`.
    #[inline(always)]
    pub fn try_edit(
        &mut self,
        kind: Move,
        place: usize,
        tolerance: C,
        random: &mut Random,
        work: &mut usize,
    ) -> Option<C> {
        *work += PROPOSAL_WORK;
        if let Move::Refill(..) = kind {
            *work += 4 * self.schedule.members_at(place).len();
        }
        propose(
            &self.moves,
            (kind, place),
            Some(tolerance),
            &self.schedule,
            random,
            &mut self.edit,
        )?;
        self.price(tolerance, work)
    }

    /// The same for trading two stretches of batches.
    #[inline(always)]
    pub fn try_trade(
        &mut self,
        low: Range<usize>,
        high: Range<usize>,
        tolerance: C,
        work: &mut usize,
    ) -> Option<C> {
        self.edit.trade(low, high, self.schedule.len());
        self.price(tolerance, work)
    }

    #[inline(always)]
    fn price(&self, tolerance: C, work: &mut usize) -> Option<C> {
        let (schedule, edit) = (&self.schedule, &self.edit);
        let [first, second] = &edit.new_batches;
        *work += PRICING_WORK + edit.added * (first.members.len() + second.members.len()) / 2;
        let before = match edit.added.cmp(&edit.removed.len()) {
            std::cmp::Ordering::Less => schedule.task_cost() + self.batch_cost,
            std::cmp::Ordering::Equal => schedule.task_cost(),
            std::cmp::Ordering::Greater => schedule.task_cost() - self.batch_cost,
        };
        let limit = before + tolerance;
        let after = match (schedule.instance.tasks.has_dates(), schedule.sections.len() > 1) {
            _ if schedule.instance.has_closures => schedule.price_with_closures(edit, limit, work),
            (false, false) => schedule.price::<false, false>(edit, limit, work),
            (false, true) => schedule.price::<false, true>(edit, limit, work),
            (true, false) => schedule.price::<true, false>(edit, limit, work),
            (true, true) => schedule.price::<true, true>(edit, limit, work),
        };
        after.map(|after| after - before)
    }

    /// Makes the edit that was last tried, and returns the work that took.
    pub fn accept(&mut self) -> usize {
        self.schedule.apply(&mut self.edit)
    }

    /// Picks temperatures for the whole schedule by sampling moves. The starting one is `warmth`
    /// times a small uphill step.
    pub fn temperatures(
        &mut self,
        warmth: f64,
        max_cost: i128,
        random: &mut Random,
        budget: &mut Budget<'_>,
    ) -> Result<Temperatures, Halt> {
        let (mut steps, mut regroupings, mut work) = (Vec::new(), Vec::new(), 0);
        for _ in 0..SAMPLES {
            let (kind, place) = (self.selector.draw(random).1, self.schedule.random_place(random));
            let change = self.try_edit(kind, place, C::narrow(max_cost), random, &mut work);
            let step = change.filter(|change| *change > C::ZERO).map(C::estimate);
            steps.extend(step);
            regroupings
                .extend(step.filter(|_| matches!(kind, Move::Exchange(..) | Move::Split(..))));
        }
        budget.spend(work)?;
        let [step, regrouping] = [steps, regroupings].map(|mut steps| {
            steps.sort_by(f64::total_cmp);
            steps.get(steps.len() / 4).copied().unwrap_or(1.0)
        });
        // Regrouping an oven's batches takes far larger steps in cost than reordering them does.
        let is_oven = self.schedule.instance.ideal.is_oven();
        let starting_step = if is_oven { step.max(2.0 * regrouping) } else { step };
        // When nearly every task is on time, most steps are larger than the whole cost.
        let cost = self.schedule.task_cost().estimate();
        let hot = (starting_step * warmth).min(cost / 10.0).max(0.5);
        let cold = (hot * COLD_SHARE * (step / starting_step).sqrt())
            .min(cost / 4.0 / self.schedule.free_tasks as f64)
            .max(hot / 1000.0);
        // How the tasks are shared among machines freezes at a higher temperature than their order.
        let cold = if self.schedule.sections.len() > 1 { 2.0 * cold } else { cold };
        if !self.schedule.instance.has_closures {
            return Ok(Temperatures { hot, cold, region: WHOLE });
        }
        // In a well-packed plan most moves push all that follows into the next shift. Heat enough
        // for such steps would only unpack it.
        let hot = hot.min(CLOSURE_STEPS * warmth * self.typical_slip()).max(0.5);
        Ok(Temperatures { hot, cold: cold.min(hot / 10.0), region: WHOLE })
    }

    /// What it costs at most, on average, if one task slips by one batch, closed time included.
    fn typical_slip(&self) -> f64 {
        let Schedule { tasks, slots, sections, free_tasks, free_batches, .. } = &self.schedule;
        let rates = tasks[..*free_tasks].iter().map(|task| (task.weight + task.late_weight) as f64);
        let times = sections.iter().flat_map(|section| {
            slots[section.free.clone()].iter().map(|slot| {
                (slot.finish - slot.load.place_unhindered(section.machine, slot.before).start)
                    as f64
            })
        });
        rates.sum::<f64>() / *free_tasks as f64 * times.sum::<f64>() / *free_batches as f64
    }

    /// Cools for as long as the budget allows, or until the cost is down to `goal`.
    pub fn cool(
        &mut self,
        heat: &Temperatures,
        goal: i128,
        random: &mut Random,
        budget: &mut Budget<'_>,
    ) {
        let whole = budget.work_left();
        for round in 1.. {
            let left = budget.work_left() / whole;
            if left.is_nan() || left <= 0.0 || self.schedule.cost() <= goal {
                break;
            }
            let temperature =
                heat.cold * libm::pow(heat.hot / heat.cold, left) * (left / QUENCH).min(1.0);
            let mut work = 0;
            for streak in 0..STREAKS_PER_ROUND {
                // Now and then the whole plan gets cold moves, to adjust to what has changed in the
                // region.
                let (region, temperature) = if streak % 8 == 0 && heat.region != WHOLE {
                    (&WHOLE, temperature.min(heat.cold / 2.0))
                } else {
                    (&heat.region, temperature)
                };
                work += self.streak(region, temperature, random);
            }
            if round % ROUNDS_PER_ADAPTATION == 0 {
                self.selector.adapt();
            }
            if budget.spend(work).is_err() {
                break;
            }
        }
        self.keep_if_best();
    }

    /// Tries one kind of move several times, which lets the processor predict its branches.
    fn streak(&mut self, region: &Range<f64>, temperature: f64, random: &mut Random) -> usize {
        let ((index, kind), mut work, mut cost_moved) = (self.selector.draw(random), 0, 0.0);
        let section = self.schedule.random_section(random);
        // A new batch pays off only once other tasks have joined it.
        let favour = if matches!(kind, Move::Split(..)) { 1.0 } else { 0.0 };
        let Schedule { slots, sections, .. } = &self.schedule;
        let Section { free, end, .. } = &sections[section];
        let first = (region.start * free.len() as f64) as usize;
        let count = ((region.end - region.start) * free.len() as f64) as usize + 1;
        // A change matters less the less weight waits behind it, so later batches are kept cooler.
        let whole_rate = slots[*end].rate_before - slots[free.start].rate_before;
        // Closures make even the end of a plan a packing problem, which needs heat of its own.
        let share = if self.schedule.instance.has_closures { 0.5 } else { 0.95 };
        let cooling = share / (whole_rate as f64 + 1.0);
        for _ in 0..STREAK {
            let Schedule { slots, sections, .. } = &self.schedule;
            let free = &sections[section].free;
            if free.is_empty() {
                break;
            }
            let place = (free.start + first + random.below(count)).min(free.end - 1);
            let rate_before = slots[place].rate_before - slots[free.start].rate_before;
            let temperature = temperature * (1.0 - cooling * rate_before as f64).max(0.0);
            let tolerance = C::from_estimate(1.0 + temperature * (favour + exponential(random)));
            let Some(change) = self.try_edit(kind, place, tolerance, random, &mut work) else {
                continue;
            };
            if change > C::ZERO {
                work += self.keep_if_best();
            }
            work += self.accept();
            cost_moved += change.estimate().abs();
        }
        self.selector.record(index, work, cost_moved);
        work
    }

    /// Copies the schedule if it is the best yet, and returns the work to charge to the budget.
    pub fn keep_if_best(&mut self) -> usize {
        if self.schedule.cost() >= self.best_cost {
            return 0;
        }
        let batching = self.best.get_or_insert_default();
        batching.clear();
        self.schedule.write_to(batching);
        self.best_cost = self.schedule.cost();
        self.schedule.free_tasks / 2
    }

    /// Edits until every batch keeps the rules, whatever that costs.
    pub fn repair(&mut self, random: &mut Random, budget: &mut Budget<'_>) -> Result<(), Halt> {
        let (schedule, edit) = (&mut self.schedule, &mut self.edit);
        let mut broken =
            (0..schedule.len()).filter(|place| schedule.excess_at(*place) > 0.0).count();
        let mut proposals = 0_u64;
        self.moves.ignores_capacity = true;
        while broken > 0 {
            proposals += 1;
            budget.spend(PROPOSAL_WORK)?;
            // Most moves are for a batch that breaks a rule, but the others must move too, to make
            // room.
            let place = schedule.random_place(random);
            if schedule.excess_at(place) == 0.0 && random.below(schedule.len()) >= 4 * broken {
                continue;
            }
            let (_, kind) = self.selector.draw(random);
            if propose(&self.moves, (kind, place), None, schedule, random, edit).is_none() {
                continue;
            }
            budget.spend(4 * PRICING_WORK)?;
            // No one temperature suits every kind of rule, so it cycles through several.
            let temperature =
                [0.002, 0.01, 0.004, 0.05, 0.001, 0.25][(proposals >> 16) as usize % 6];
            let (change, more_broken) = schedule.excess_change(edit);
            if change <= temperature * exponential(random) {
                budget.spend(schedule.apply(edit))?;
                broken = broken.wrapping_add_signed(more_broken);
            }
        }
        Ok(())
    }
}
