//! Drives the passes over one order, and holds the best plan and the best bound that they find.

use ethnum::I256;

use super::{
    floor::Floor,
    labels::{Counting, Effort, Pass},
    line::Line,
    outlook::Outlooks,
    scale::{Scale, label_bytes},
};
use crate::solver::{
    batch_limit::{Bracket, Priced},
    budget::{Budget, Halt},
    height::{Height, by_width},
};

const FIRST_EFFORT: Effort = Effort { width: 16, span: 64 };
const MOST_UNSETTLED: u32 = 16;

pub(super) struct Splitter<'a> {
    line: &'a Line<'a>,
    scale: Scale,
    outlooks: Option<Outlooks>,
    /// The limit on batches, or the task count.
    most_batches: usize,
    /// The cheapest plan so far that keeps every rule.
    pub best: Priced,
    pub lower_bound: i128,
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
    /// How many prices ran out of work. Newton's steps can crawl on such answers.
    unsettled: u32,
}

enum Leave {
    Halt(Halt),
    /// More prices would not help.
    Early,
}

impl<'a> Splitter<'a> {
    /// `first` keeps every rule.
    pub fn new(line: &'a Line<'a>, scale: Scale, first: Priced, lower_bound: i128) -> Self {
        let most_batches = line.shop.limits.most_batches.unwrap_or(line.shop.len());
        Self { line, scale, outlooks: None, most_batches, best: first, lower_bound }
    }

    /// Returns once the best plan is proved. `fewest_to_go` is needed if batches are limited.
    pub fn prove(&mut self, fewest_to_go: &[u32], budget: &mut Budget<'_>) -> Result<(), Halt> {
        if self.line.shop.has_dates() {
            self.lower_bound = self.lower_bound.max(self.outlooks().lower_bound);
        }
        if self.line.shop.limits.most_batches.is_none() {
            let mut free = self.start_at(0);
            return self.settle(&mut free, budget);
        }
        let mut search = PriceSearch { tightest: 0, price: 0, unsettled: 0 };
        match self.search_prices(&mut search, budget) {
            Err(Leave::Halt(halt)) => Err(halt),
            Ok(()) | Err(Leave::Early) => by_width!(self.scale.width(search.price), H => {
                self.count_batches::<H>(search.price, search.tightest, fewest_to_go, budget)
            }),
        }
    }

    fn search_prices(
        &mut self,
        search: &mut PriceSearch,
        budget: &mut Budget<'_>,
    ) -> Result<(), Leave> {
        let limit = self.most_batches;
        let many = self.try_price(0, search, budget)?;
        if many.ends.len() > limit {
            let few = self.try_price(self.scale.prohibitive_price(), search, budget)?;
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
    ) -> Result<Priced, Leave> {
        let mut known = self.start_at(price);
        let share = if price == 0 { 0.4 } else { 0.08 };
        budget.lend(share, |budget| self.settle(&mut known, budget)).map_err(Leave::Halt)?;
        let bound = known.proved - self.price_of(price, self.most_batches);
        if bound > search.tightest {
            (search.tightest, search.price) = (bound.as_i128(), price);
        }
        search.unsettled += u32::from(known.proved < known.cost);
        if self.lower_bound == self.best.cost || search.unsettled > MOST_UNSETTLED {
            return Err(Leave::Early);
        }
        let cost = (known.cost - self.price_of(price, known.ends.len())).as_i128();
        Ok(Priced { price, cost, ends: known.ends })
    }

    fn outlooks(&mut self) -> &Outlooks {
        self.outlooks.get_or_insert_with(|| Outlooks::new(self.line))
    }

    fn price_of(&self, price: i128, batches: usize) -> I256 {
        I256::from(price) * batches as i128
    }

    fn start_at(&self, price: i128) -> AtPrice {
        let Priced { cost, ends, .. } = self.best.clone();
        AtPrice { price, cost: cost + self.price_of(price, ends.len()), ends, proved: I256::ZERO }
    }

    /// Keeps a plan if it is the best yet, and returns its cost if its batches are allowed.
    fn offer(&mut self, ends: &[u32]) -> Option<i128> {
        let cost = self.line.run(ends, |_, _| ())?;
        if cost < self.best.cost && ends.len() <= self.most_batches {
            self.best = Priced { price: 0, cost, ends: ends.to_vec() };
        }
        Some(cost)
    }

    fn learn(&mut self, known: &mut AtPrice, ends: Option<Vec<u32>>, proved: I256) {
        if let Some(ends) = ends
            && let Some(cost) = self.offer(&ends)
            && let cost = cost + self.price_of(known.price, ends.len())
            && cost <= known.cost
        {
            (known.cost, known.ends) = (cost, ends);
        }
        known.proved = known.proved.max(proved);
        let bound = known.proved - self.price_of(known.price, self.most_batches);
        self.lower_bound = bound.max(self.lower_bound.into()).as_i128();
    }

    /// Finds and proves the best plan at a price, of any number of batches.
    fn settle(&mut self, known: &mut AtPrice, budget: &mut Budget<'_>) -> Result<(), Halt> {
        by_width!(self.scale.width(known.price), H => self.settle_in::<H>(known, budget))
    }

    fn settle_in<H: Height>(
        &mut self,
        known: &mut AtPrice,
        budget: &mut Budget<'_>,
    ) -> Result<(), Halt> {
        let mut effort = FIRST_EFFORT;
        while known.proved < known.cost && self.lower_bound < self.best.cost {
            let floor = self.floor::<H>(&known.ends, known.price, budget)?;
            self.learn(known, floor.to_go.ends(), floor.at(0, 0).widen());
            budget.report(self.best.cost, self.lower_bound);
            if known.proved == known.cost {
                break;
            }
            let outcome =
                self.pass(&floor, known.price, H::narrow(known.cost), effort).run(budget)?;
            self.learn(known, outcome.ends, outcome.proved.widen());
            effort = effort.raised();
        }
        Ok(())
    }

    /// Closes a gap that no price closes. The narrower the margin over `bound`, which was proved at
    /// `price`, the fewer labels there are, so it starts narrow.
    fn count_batches<H: Height>(
        &mut self,
        price: i128,
        bound: i128,
        fewest_to_go: &[u32],
        budget: &mut Budget<'_>,
    ) -> Result<(), Halt> {
        let (mut effort, mut margin) = (FIRST_EFFORT, ((self.best.cost - bound) >> 18).max(1));
        let allowance = self.price_of(price, self.most_batches);
        while self.lower_bound < self.best.cost {
            let floor = self.floor::<H>(&self.best.ends.clone(), price, budget)?;
            let ceiling = self.best.cost.min(bound + margin);
            let counting = Counting {
                most_batches: self.most_batches as u32,
                fewest_to_go,
                unused_price: &|batches| H::narrow(I256::from(price) * i128::from(batches)),
                margin: H::narrow(ceiling - bound),
            };
            let pass = self.pass(&floor, price, H::narrow(ceiling + allowance), effort);
            let outcome = Pass { counting: Some(counting), ..pass }.run(budget)?;
            let proved = outcome.proved.widen() - allowance;
            outcome.ends.and_then(|ends| self.offer(&ends));
            self.lower_bound = proved.max(self.lower_bound.into()).as_i128();
            if proved < ceiling {
                effort = effort.raised();
            } else {
                margin = (ceiling - bound) * 8;
            }
        }
        Ok(())
    }

    /// The floor that is tight near a plan: it charges for the tasks that are late in that plan.
    fn floor<H: Height>(
        &mut self,
        near: &[u32],
        price: i128,
        budget: &mut Budget<'_>,
    ) -> Result<Floor<H>, Halt> {
        budget.report(self.best.cost, self.lower_bound);
        let shop = self.line.shop;
        let mut is_late = vec![false; shop.dues.len()];
        if !is_late.is_empty() {
            self.line.run(near, |task, finish| is_late[task] = finish > shop.dues[task]);
        }
        let rate =
            |task| if is_late.get(task) == Some(&true) { shop.late_weights[task] } else { 0 };
        Floor::new(self.line, rate, H::narrow(shop.batch_cost + price), budget)
    }

    fn pass<'p, H: Height>(
        &'p mut self,
        floor: &'p Floor<H>,
        price: i128,
        ceiling: H,
        effort: Effort,
    ) -> Pass<'p, H> {
        let line = self.line;
        Pass {
            line,
            outlooks: &self.outlooks().by_cut,
            floor,
            price: H::narrow(line.shop.batch_cost + price),
            counting: None,
            ceiling,
            effort,
            memory_bytes: label_bytes(line.shop.len() as u64) as usize,
        }
    }
}
