//! Proves a small job on several machines.
//!
//! The machines do not affect each other. So it is enough to know the best plan for every subset
//! of the tasks on each machine, and then to find the cheapest way to share the tasks out. That is
//! dynamic programming over the machines, in O(m 3^n).

use std::rc::Rc;

use super::solution::Batching;
use super::subset_dp::{self, Goal, Set, SubsetPlans};
use crate::solver::budget::{Budget, Halt};

pub(super) fn best_plan(
    goal: &Goal<'_>,
    budget: &mut Budget<'_>,
) -> Result<Option<Batching>, Halt> {
    let Goal { instance, upper_bound, .. } = *goal;
    let subset_count = 1_usize << instance.tasks.len();
    let mut plans: Vec<Rc<SubsetPlans>> = Vec::new();
    // For each set of tasks, its least cost on the machines so far.
    let mut least = vec![upper_bound; subset_count];
    least[0] = 0;
    // For each machine and each such set, the part of it that this machine runs.
    let mut parts = Vec::new();
    for (index, machine) in instance.machines.iter().enumerate() {
        let is_twin = |other: &usize| {
            instance.kinds[*other] == instance.kinds[index]
                && instance.machines[*other].start == machine.start
        };
        plans.push(match (0..index).find(is_twin) {
            Some(twin) => plans[twin].clone(),
            None => subset_dp::best_by_subset(goal, index, budget)?.into(),
        });
        let earlier = least.clone();
        let mut part = vec![0; subset_count];
        for (&own, plan) in plans[index].iter() {
            let others = (subset_count as Set - 1) & !own;
            budget.spend(1 << others.count_ones())?;
            let subsets =
                std::iter::successors(Some(others), |set| Some(set.checked_sub(1)? & others));
            for done in subsets.filter(|done| earlier[*done as usize] < upper_bound) {
                let (whole, cost) = ((done | own) as usize, earlier[done as usize] + plan.cost);
                if cost < least[whole] {
                    (least[whole], part[whole]) = (cost, own);
                }
            }
        }
        parts.push(part);
    }
    let mut left = subset_count as Set - 1;
    if least[left as usize] >= upper_bound {
        return Ok(None);
    }
    let mut chosen = Vec::new();
    for (index, part) in parts.iter().enumerate().rev() {
        let own = part[left as usize];
        chosen.extend(plans[index].get(&own).map(|plan| (index, plan)));
        left &= !own;
    }
    Ok(Some(subset_dp::batching(goal, chosen.into_iter().rev())))
}
