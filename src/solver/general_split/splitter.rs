//! Runs passes over one order, each with a wider beam than the last, until the best plan is proved.
//!
//! With `max_batches` it first searches for a price per batch (see `batch_limit`). Ovens and dates
//! can leave a gap at every price, and then labels that count their batches close it.

use ethnum::I256;

use super::cost_range::{CostRange, label_bytes};
use super::cost_to_go_bound::CostToGoBound;
use super::delay_costs::DelayCosts;
use super::labels::{BeamLimits, Counting, LabelPass};
use super::sequence::Sequence;
use crate::solver::batch_limit::{Bracket, PricedSplit};
use crate::solver::budget::{Budget, Halt};
use crate::solver::cost_int::{CostInt, by_width};

const FIRST_BEAM: BeamLimits = BeamLimits { width: 16, length: 64 };
const MAX_UNPROVED_PRICES: u32 = 16;

pub(super) struct Splitter<'a> {
    sequence: &'a Sequence<'a>,
    cost_range: CostRange,
    delay_costs: Option<DelayCosts>,
    /// The limit on batches, or the task count.
    max_batches: usize,
    /// The cheapest plan so far that keeps every rule.
    pub best: PricedSplit,
    pub lower_bound: i128,
    /// It gives up once the lower bound reaches this.
    pub cost_to_beat: i128,
}

/// What is known at one price per batch. Both figures count the price.
struct AtPrice {
    price: i128,
    ends: Vec<u32>,
    cost: I256,
    proved: I256,
}

struct PriceSearch {
    /// The best bound that a price has proved, and that price.
    tightest: i128,
    price: i128,
    /// How many prices ran out of work before a proof. Newton's steps converge slowly on such
    /// answers.
    unproved: u32,
}

enum PriceSearchEnd {
    Halt(Halt),
    /// More prices would not help.
    Pointless,
}

impl<'a> Splitter<'a> {
    /// `first` keeps every rule.
    pub fn new(
        sequence: &'a Sequence<'a>,
        cost_range: CostRange,
        first: PricedSplit,
        lower_bound: i128,
    ) -> Self {
        let max_batches = sequence.machine.limits.max_batches.unwrap_or(sequence.tasks.len());
        Self {
            sequence,
            cost_range,
            delay_costs: None,
            max_batches,
            best: first,
            lower_bound,
            cost_to_beat: i128::MAX,
        }
    }

    /// Returns once the best plan is proved. `fewest_to_go` is needed if batches are limited.
    pub fn prove(&mut self, fewest_to_go: &[u32], budget: &mut Budget<'_>) -> Result<(), Halt> {
        if self.sequence.tasks.has_dates() {
            self.lower_bound = self.lower_bound.max(self.delay_costs().lower_bound);
        }
        if self.sequence.machine.limits.max_batches.is_none() {
            let mut free = self.start_at(0);
            return self.solve_at_price(&mut free, budget);
        }
        let mut search = PriceSearch { tightest: 0, price: 0, unproved: 0 };
        match self.search_prices(&mut search, budget) {
            Err(PriceSearchEnd::Halt(halt)) => Err(halt),
            Ok(()) | Err(PriceSearchEnd::Pointless) => {
                by_width!(self.cost_range.width(search.price), C => {
                    self.count_batches::<C>(search.price, search.tightest, fewest_to_go, budget)
                })
            }
        }
    }

    fn search_prices(
        &mut self,
        search: &mut PriceSearch,
        budget: &mut Budget<'_>,
    ) -> Result<(), PriceSearchEnd> {
        let limit = self.max_batches;
        let many = self.try_price(0, search, budget)?;
        if many.ends.len() > limit {
            let few = self.try_price(self.cost_range.prohibitive_price(), search, budget)?;
            let mut bracket = Bracket { many, few };
            bracket.narrow(limit, |price| self.try_price(price, search, budget))?;
            self.offer(&bracket.splice(limit));
        }
        Ok(())
    }

    fn try_price(
        &mut self,
        price: i128,
        search: &mut PriceSearch,
        budget: &mut Budget<'_>,
    ) -> Result<PricedSplit, PriceSearchEnd> {
        let mut known = self.start_at(price);
        let share = if price == 0 { 0.4 } else { 0.08 };
        budget
            .try_on_share(share, |budget| self.solve_at_price(&mut known, budget))
            .map_err(PriceSearchEnd::Halt)?;
        let bound = known.proved - self.price_of(price, self.max_batches);
        if bound > search.tightest {
            (search.tightest, search.price) = (bound.as_i128(), price);
        }
        search.unproved += u32::from(known.proved < known.cost);
        if !self.may_improve() || search.unproved > MAX_UNPROVED_PRICES {
            return Err(PriceSearchEnd::Pointless);
        }
        let cost = (known.cost - self.price_of(price, known.ends.len())).as_i128();
        Ok(PricedSplit { price, cost, ends: known.ends })
    }

    fn delay_costs(&mut self) -> &DelayCosts {
        self.delay_costs.get_or_insert_with(|| DelayCosts::new(self.sequence))
    }

    fn may_improve(&self) -> bool {
        self.lower_bound < self.best.cost.min(self.cost_to_beat)
    }

    fn price_of(&self, price: i128, batches: usize) -> I256 {
        I256::from(price) * batches as i128
    }

    fn start_at(&self, price: i128) -> AtPrice {
        let PricedSplit { cost, ends, .. } = self.best.clone();
        AtPrice { price, cost: cost + self.price_of(price, ends.len()), ends, proved: I256::ZERO }
    }

    /// Keeps a plan if it is the best yet, and returns its cost if its batches are allowed.
    fn offer(&mut self, ends: &[u32]) -> Option<i128> {
        let cost = self.sequence.run(ends, |_, _| ())?;
        if cost < self.best.cost && ends.len() <= self.max_batches {
            self.best = PricedSplit { price: 0, cost, ends: ends.to_vec() };
        }
        Some(cost)
    }

    fn record(&mut self, known: &mut AtPrice, ends: Option<Vec<u32>>, proved: I256) {
        if let Some(ends) = ends
            && let Some(cost) = self.offer(&ends)
            && let cost = cost + self.price_of(known.price, ends.len())
            && cost <= known.cost
        {
            (known.cost, known.ends) = (cost, ends);
        }
        known.proved = known.proved.max(proved);
        let bound = known.proved - self.price_of(known.price, self.max_batches);
        self.lower_bound = bound.max(self.lower_bound.into()).as_i128();
    }

    /// Finds and proves the best plan at a price, of any number of batches.
    fn solve_at_price(&mut self, known: &mut AtPrice, budget: &mut Budget<'_>) -> Result<(), Halt> {
        by_width!(self.cost_range.width(known.price), C => self.solve_at_price_in::<C>(known, budget))
    }

    fn solve_at_price_in<C: CostInt>(
        &mut self,
        known: &mut AtPrice,
        budget: &mut Budget<'_>,
    ) -> Result<(), Halt> {
        let mut beam = FIRST_BEAM;
        while known.proved < known.cost && self.may_improve() {
            let to_go_bound = self.bound_near::<C>(&known.ends, known.price, budget)?;
            let proved = to_go_bound.at(0, self.sequence.machine.start.free_at).widen();
            self.record(known, to_go_bound.to_go.ends(), proved);
            budget.report(self.best.cost, self.lower_bound);
            if known.proved == known.cost {
                break;
            }
            let outcome =
                self.pass(&to_go_bound, known.price, C::narrow(known.cost), beam).run(budget)?;
            self.record(known, outcome.ends, outcome.proved.widen());
            beam = beam.raised();
        }
        Ok(())
    }

    /// Closes a gap that no price closes. `bound` was proved at `price`. It seeks plans within a
    /// margin of that bound, and widens the margin only as needed, since a narrow one keeps few
    /// labels.
    fn count_batches<C: CostInt>(
        &mut self,
        price: i128,
        bound: i128,
        fewest_to_go: &[u32],
        budget: &mut Budget<'_>,
    ) -> Result<(), Halt> {
        let (mut beam, mut margin) = (FIRST_BEAM, ((self.best.cost - bound) >> 18).max(1));
        let allowance = self.price_of(price, self.max_batches);
        while self.may_improve() {
            let to_go_bound = self.bound_near::<C>(&self.best.ends.clone(), price, budget)?;
            let upper_bound = self.best.cost.min(bound + margin);
            let counting = Counting {
                max_batches: self.max_batches as u32,
                fewest_to_go,
                unused_price: &|batches| C::narrow(I256::from(price) * i128::from(batches)),
                margin: C::narrow(upper_bound - bound),
            };
            let pass = self.pass(&to_go_bound, price, C::narrow(upper_bound + allowance), beam);
            let outcome = LabelPass { counting: Some(counting), ..pass }.run(budget)?;
            let proved = outcome.proved.widen() - allowance;
            outcome.ends.and_then(|ends| self.offer(&ends));
            self.lower_bound = proved.max(self.lower_bound.into()).as_i128();
            if proved < upper_bound {
                beam = beam.raised();
            } else {
                margin = (upper_bound - bound) * 8;
            }
        }
        Ok(())
    }

    /// The bound that is tight near a plan: it charges lateness to the tasks that are late in that
    /// plan.
    fn bound_near<C: CostInt>(
        &mut self,
        near: &[u32],
        price: i128,
        budget: &mut Budget<'_>,
    ) -> Result<CostToGoBound<'a, C>, Halt> {
        budget.report(self.best.cost, self.lower_bound);
        let Sequence { tasks, machine, .. } = self.sequence;
        let mut is_late = vec![false; tasks.dues.len()];
        if !is_late.is_empty() {
            self.sequence.run(near, |task, finish| is_late[task] = finish > tasks.dues[task]);
        }
        let rate =
            |task| if is_late.get(task) == Some(&true) { tasks.late_weights[task] } else { 0 };
        CostToGoBound::new(self.sequence, rate, C::narrow(machine.batch_cost + price), budget)
    }

    fn pass<'p, C: CostInt>(
        &'p mut self,
        to_go_bound: &'p CostToGoBound<'a, C>,
        price: i128,
        upper_bound: C,
        beam: BeamLimits,
    ) -> LabelPass<'p, C> {
        let (sequence, max_time) = (self.sequence, self.cost_range.max_time);
        LabelPass {
            max_time,
            sequence,
            delay_costs: &self.delay_costs().by_cut,
            to_go_bound,
            price: C::narrow(sequence.machine.batch_cost + price),
            counting: None,
            upper_bound,
            beam,
            memory_bytes: label_bytes(sequence.tasks.len() as u64) as usize,
        }
    }
}
