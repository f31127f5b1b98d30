//! Grows plans a batch at a time, keeping at each cut every start of a plan that may turn out best.
//!
//! A label is dropped when another beats it, when its [`Floor`] reaches the ceiling, or when a small
//! change to its last batch can only help. Some best plan survives all three. To stay within its
//! [`Effort`] a pass may drop others too, and then their floors limit what it has proved.

use std::{collections::VecDeque, mem};

use super::{floor::Floor, line::Line, open_batch::OpenBatch};
use crate::{
    problem::Ending,
    solver::{
        budget::{Budget, Halt},
        front::{self, Label, Outlook},
        height::Height,
    },
};

/// Tasks between looks at whether a batch has grown too long, each of which takes a division.
const SPLIT_STRIDE: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The most labels that go on from a cut.
    pub width: usize,
    /// The most tasks in a batch, beyond the fewest allowed.
    pub span: usize,
}

impl Effort {
    pub fn raised(self) -> Self {
        let raise = |limit: usize| limit.saturating_mul(4).min(u32::MAX as usize / 2);
        Self { width: raise(self.width), span: raise(self.span) }
    }
}

/// For a pass that keeps to a limit on batches. The price then only sharpens the floor.
pub(super) struct Counting<'a, H> {
    pub most_batches: u32,
    /// The fewest batches that get from each cut to the end.
    pub fewest_to_go: &'a [u32],
    /// The part of the price that is not a real cost, times each number of batches to spare.
    pub unused_price: &'a dyn Fn(u32) -> H,
    /// How far the ceiling is above a bound on every plan at this price, of any number of batches.
    pub margin: H,
}

pub(super) struct Pass<'a, H> {
    pub line: &'a Line<'a>,
    pub outlooks: &'a [Outlook],
    pub floor: &'a Floor<H>,
    /// For each batch, the real cost included.
    pub price: H,
    pub counting: Option<Counting<'a, H>>,
    /// Only plans below this are sought.
    pub ceiling: H,
    pub effort: Effort,
    pub memory_bytes: usize,
}

pub(super) struct Outcome<H> {
    /// The best plan found below the ceiling.
    pub ends: Option<Vec<u32>>,
    /// No plan is below this.
    pub proved: H,
}

struct State<H> {
    /// The labels at this cut and the later ones.
    fronts: VecDeque<Vec<Label<H>>>,
    /// How many labels those have room for.
    held: usize,
    /// For each label that went on, its cut and its origin.
    trail: Vec<(u32, u32)>,
    least_dropped: H,
    batch: OpenBatch<H>,
    arrivals: Vec<Label<H>>,
    merged: Vec<Label<H>>,
}

impl<H: Height> Pass<'_, H> {
    pub fn run(&self, budget: &mut Budget<'_>) -> Result<Outcome<H>, Halt> {
        let start = Label { clock: 0, cost: H::ZERO, batches: 0, origin: 0 };
        let mut state = State {
            fronts: [vec![start]].into(),
            held: 1,
            trail: Vec::new(),
            least_dropped: self.ceiling,
            batch: OpenBatch::new(),
            arrivals: Vec::new(),
            merged: Vec::new(),
        };
        for cut in 0..self.line.shop.len() {
            let Some(mut labels) = state.fronts.pop_front() else { break };
            state.held -= labels.capacity();
            if !labels.is_empty() {
                budget.spend(8 + 4 * labels.len())?;
                self.thin(cut, &mut labels, &mut state.least_dropped);
                for label in &mut labels {
                    let origin = mem::replace(&mut label.origin, state.trail.len() as u32);
                    state.trail.push((cut as u32, origin));
                }
                self.extend(cut, &labels, &mut state, budget)?;
            }
        }
        Ok(self.outcome(state))
    }

    fn estimate(&self, cut: usize, label: &Label<H>) -> H {
        label.cost + self.floor.at(cut, label.clock)
    }

    fn thin(&self, cut: usize, labels: &mut Vec<Label<H>>, least_dropped: &mut H) {
        if let Some(counting) = &self.counting {
            front::drop_far_behind(labels, &self.outlooks[cut], counting.margin);
        }
        if labels.len() > self.effort.width {
            let estimates = labels.iter().map(|label| self.estimate(cut, label));
            let mut ranks: Vec<_> = estimates.zip(0..).collect();
            let first_dropped = *ranks.select_nth_unstable(self.effort.width).1;
            *least_dropped = first_dropped.0.min(*least_dropped);
            let mut places = 0..;
            labels.retain(|label| {
                places
                    .next()
                    .is_some_and(|place| (self.estimate(cut, label), place) < first_dropped)
            });
        }
    }

    /// Follows each label with each batch that starts at its cut.
    fn extend(
        &self,
        start: usize,
        labels: &[Label<H>],
        state: &mut State<H>,
        budget: &mut Budget<'_>,
    ) -> Result<(), Halt> {
        let (line, shop) = (self.line, self.line.shop);
        let (reach, fewest) = (line.reach[start] as usize, shop.limits.fewest);
        state.batch.open(line.setup[start], labels);
        for end in start + 1..=reach {
            if end - start > fewest + self.effort.span {
                let estimates =
                    state.batch.runners.iter().map(|runner| self.estimate(start, &runner.label));
                state.least_dropped = estimates.fold(state.least_dropped, H::min);
                break;
            }
            budget.spend(state.batch.add(line, end - 1))?;
            // The rest of a batch that is split must be allowed wherever the whole would end.
            if (end - start).is_multiple_of(fewest.max(SPLIT_STRIDE))
                && self.counting.is_none()
                && end < reach
                && line.reach[end] as usize >= reach
            {
                state.batch.weigh_split(
                    shop.batch_time,
                    line.setup[end],
                    self.outlooks[end].most_rate,
                    self.price,
                );
                if state.batch.runners.is_empty() {
                    break;
                }
            }
            if end - start >= fewest && self.floor.to_go.has_plan(end) {
                self.close(start, end, state);
                budget.spend(self.deliver(start, end, state)?)?;
            }
        }
        Ok(())
    }

    /// Lists as arrivals the labels that end the open batch here and may still be best.
    fn close(&self, start: usize, end: usize, state: &mut State<H>) {
        let (line, batch) = (self.line, &state.batch);
        let first_useful = line.setup.get(end).map_or(0, |setup| line.shop.release(end) - setup);
        let may_grow = line.shop.limits.fewest == 1 && end < line.reach[start] as usize;
        let (counted, most_batches) = match &self.counting {
            Some(counting) => {
                (1, i64::from(counting.most_batches) - i64::from(counting.fewest_to_go[end]))
            }
            None => (0, 0),
        };
        state.arrivals.clear();
        for runner in &batch.runners {
            let label = Label {
                clock: runner.finish.max(first_useful),
                cost: runner.label.cost + self.price + batch.cost(runner),
                batches: runner.label.batches + counted,
                origin: runner.label.origin,
            };
            if self.estimate(end, &label) < self.ceiling
                && i64::from(label.batches) <= most_batches
                && !(may_grow && batch.has_free_room(runner, line, end))
            {
                state.arrivals.push(label);
            }
        }
    }

    /// Merges the arrivals into their front, and returns the work that took.
    fn deliver(&self, start: usize, end: usize, state: &mut State<H>) -> Result<usize, Halt> {
        if state.arrivals.is_empty() {
            return Ok(0);
        }
        if state.fronts.len() < end - start {
            state.fronts.resize(end - start, Vec::new());
        }
        let labels = &mut state.fronts[end - start - 1];
        let work = labels.len() + state.arrivals.len();
        front::merge(labels, &state.arrivals, &self.outlooks[end], &mut state.merged);
        state.held -= labels.capacity();
        labels.clone_from(&state.merged);
        state.held += labels.capacity();
        // The scratch lists and the runners take up to this many times the largest front.
        let labels_held = state.held + 8 * state.merged.capacity();
        let bytes = labels_held * size_of::<Label<H>>() + size_of_val(state.trail.as_slice());
        if bytes > self.memory_bytes || state.trail.len() > u32::MAX as usize / 2 {
            return Err(Halt::Ended(Ending::WorkDone));
        }
        Ok(work)
    }

    fn outcome(&self, mut state: State<H>) -> Outcome<H> {
        let total = |label: &Label<H>| match &self.counting {
            Some(counting) => {
                label.cost + (counting.unused_price)(counting.most_batches - label.batches)
            }
            None => label.cost,
        };
        let finished = state.fronts.pop_front().unwrap_or_default();
        let best =
            finished.into_iter().filter(|label| total(label) < self.ceiling).min_by_key(total);
        let ends = best.map(|best| {
            let mut ends = vec![self.line.shop.len() as u32];
            let mut step = best.origin;
            while let (cut @ 1.., origin) = state.trail[step as usize] {
                ends.push(cut);
                step = origin;
            }
            ends.reverse();
            ends
        });
        Outcome { ends, proved: best.iter().map(total).fold(state.least_dropped, H::min) }
    }
}
