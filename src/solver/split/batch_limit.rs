//! The best plan with at most so many batches, by a search on a price per batch.
//!
//! With durations of at least 0 the batch costs form a Monge array, so the least cost `g(k)` of
//! exactly `k` batches is convex in `k`, with integer slopes. A pass at price `p` minimises
//! `g(k) + p k`, and among ties it returns the fewest batches.

use ethnum::I256;

use super::{infeasible, pass::Pass};
use crate::solver::SolveError;

/// A plan that is best at `price`, with `cost` not counting that price.
struct Priced {
    price: i128,
    cost: i128,
    ends: Vec<u32>,
}

/// Runs `pass` at several prices. One batch more must never save as much as `prohibitive`.
pub(super) fn solve(
    limit: usize,
    prohibitive: i128,
    mut pass: impl FnMut(i128) -> Result<Pass, SolveError>,
) -> Result<Pass, SolveError> {
    let mut at = |price: i128| {
        let Pass { cost, ends } = pass(price)?;
        let cost = (cost - I256::from(price) * ends.len() as i128).as_i128();
        Ok::<_, SolveError>(Priced { price, cost, ends })
    };
    let done = |cost: i128, ends| Ok(Pass { cost: cost.into(), ends });

    let mut many = at(0)?;
    if many.ends.len() <= limit {
        return done(many.cost, many.ends);
    }
    let mut few = at(prohibitive)?;
    if few.ends.len() > limit {
        return Err(infeasible::too_few_batches(limit, few.ends.len()));
    }
    while few.ends.len() < limit && few.price - many.price > 1 {
        // Newton's step: the price at which the two plans tie.
        let tie = (few.cost - many.cost) / (many.ends.len() - few.ends.len()) as i128;
        let next = at(tie.clamp(many.price + 1, few.price - 1))?;
        if next.ends.len() > limit {
            many = next;
        } else {
            few = next;
        }
    }
    if few.ends.len() == limit {
        return done(few.cost, few.ends);
    }
    // The prices are adjacent, so both plans are best at the higher, and so is every count between.
    let cost = few.cost - few.price * (limit - few.ends.len()) as i128;
    done(cost, splice(&many.ends, &few.ends, limit))
}

/// A plan of `count` batches: a head of `many` and a tail of `few`, which tie at some price.
///
/// Where a batch of `many` lies inside one of `few`, swapping the tails gives two plans that
/// together cost no more, so both are best too. Their new batches contain the inner batch and
/// lie within the outer, so they keep every rule.
fn splice(many: &[u32], few: &[u32], count: usize) -> Vec<u32> {
    // Batch `outer + lead` of `many` starts no earlier than batch `outer` of `few`: at first
    // because that starts at 0, and later because the pair before did not nest. The last batch
    // of `few` ends the job, so some pair nests.
    let lead = count - few.len();
    let outer =
        (0..few.len() - 1).find(|&outer| many[outer + lead] <= few[outer]).unwrap_or(few.len() - 1);
    [&many[..outer + lead], &few[outer..]].concat()
}
