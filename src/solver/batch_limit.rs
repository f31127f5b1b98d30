//! The search on a price per batch, for the best plan with at most so many batches.
//!
//! Let `g(k)` be the least cost of exactly `k` batches. A pass at price `p` minimises `g(k) + p k`.
//! If it gives as many batches as the limit `K` allows, its plan is the best; in any case no plan
//! within the limit costs less than that minimum less `p K`.

/// A plan that is best at `price`, with `cost` not counting that price.
#[derive(Clone)]
pub(super) struct Priced {
    pub price: i128,
    pub cost: i128,
    pub ends: Vec<u32>,
}

/// Plans on either side of the limit.
pub(super) struct Bracket {
    pub many: Priced,
    pub few: Priced,
}

impl Bracket {
    /// Tries prices until `few` is at the limit, or the two prices are adjacent.
    pub fn narrow<E>(
        &mut self,
        limit: usize,
        mut pass: impl FnMut(i128) -> Result<Priced, E>,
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

    /// A plan of `count` batches: a head of `many` and a tail of `few`.
    ///
    /// It swaps the tails where a batch of `many` lies inside one of `few`. If the batch costs are
    /// a Monge array, the two plans that this gives together cost no more; so if the first two tie
    /// at some price, these are best at it too. Their new batches contain the inner batch and lie
    /// within the outer.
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
