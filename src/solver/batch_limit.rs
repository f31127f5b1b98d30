//! Lagrangian relaxation of `max_batches`: the limit is replaced by a price for each batch.
//!
//! Let `g(k)` be the least cost of exactly `k` batches. A pass at price `p` minimises `g(k) + p k`.
//! If its plan has exactly the `K` batches that the limit allows, that plan is the best. In any
//! case, no plan within the limit costs less than that minimum less `p K`.

/// A plan that is best at `price`, with `cost` not counting that price.
#[derive(Clone)]
pub(super) struct PricedSplit {
    pub price: i128,
    pub cost: i128,
    pub ends: Vec<u32>,
}

/// A plan with too `many` batches, and one with `few` enough.
pub(super) struct Bracket {
    pub many: PricedSplit,
    pub few: PricedSplit,
}

impl Bracket {
    /// Tries prices until `few` is at the limit, or the two prices are adjacent.
    pub fn narrow<E>(
        &mut self,
        limit: usize,
        mut pass: impl FnMut(i128) -> Result<PricedSplit, E>,
    ) -> Result<(), E> {
        let Self { many, few } = self;
        while few.ends.len() < limit && few.price - many.price > 1 {
            // Newton's step: the price at which the two plans tie.
            let tie = (few.cost - many.cost) / (many.ends.len() - few.ends.len()) as i128;
            let next = pass(tie.clamp(many.price + 1, few.price - 1))?;
            if next.ends.len() > limit {
                *many = next;
            } else {
                *few = next;
            }
        }
        Ok(())
    }

    /// A plan of exactly `count` batches: the first batches of `many`, then the last ones of `few`.
    ///
    /// It finds a batch of `many` that lies inside a batch of `few`, and switches plans there. The
    /// batch that joins them contains the inner batch and lies within the outer, so it is allowed.
    /// If the batch costs are a Monge array, this plan and its mirror image together cost no more
    /// than `many` and `few`. So if those two tie at some price, this plan is best at it too.
    pub fn splice(&self, count: usize) -> Vec<u32> {
        let (many, few) = (&self.many.ends, &self.few.ends);
        // Batch `outer + lead` of `many` starts no earlier than batch `outer` of `few`: at first
        // because that starts at 0, and later because the pair before did not nest. The last batch
        // of `few` ends the job, so some pair nests.
        let lead = count - few.len();
        let outer = (0..few.len() - 1)
            .find(|&outer| many[outer + lead] <= few[outer])
            .unwrap_or(few.len() - 1);
        [&many[..outer + lead], &few[outer..]].concat()
    }
}
