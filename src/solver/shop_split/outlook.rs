//! What any plan must face from each cut on, which says what a later clock can cost.

use super::line::Line;
use crate::{problem::BatchTime, solver::front::Outlook};

pub(super) struct Outlooks {
    pub by_cut: Vec<Outlook>,
    /// The cost if every task finished as early as it possibly can.
    pub lower_bound: i128,
}

impl Outlooks {
    pub fn new(line: &Line<'_>) -> Self {
        let (shop, earliest) = (line.shop, earliest_finishes(line));
        let mut by_cut = vec![Outlook::default(); shop.len() + 1];
        let (mut last_release, mut lower_bound) = (0, shop.batch_cost);
        for task in (0..shop.len()).rev() {
            let (later, weight, late_weight) =
                (by_cut[task + 1], shop.weights[task], shop.late_weight(task));
            let is_surely_late = earliest[task] >= shop.due(task);
            last_release = last_release.max(shop.release(task));
            by_cut[task] = Outlook {
                free_from: (last_release - line.setup[task]).max(0),
                least_rate: later.least_rate
                    + weight
                    + if is_surely_late { late_weight } else { 0 },
                most_rate: later.most_rate + weight + late_weight,
            };
            lower_bound += shop.cost_at(task, earliest[task]);
        }
        Self { by_cut, lower_bound }
    }
}

/// As if only a change of family took a setup, and no task waited for those after it.
fn earliest_finishes(line: &Line<'_>) -> Vec<i64> {
    let shop = line.shop;
    let (mut run_ready, mut finish) = (0, 0);
    let finishes = (0..shop.len()).map(|task| {
        if task == 0 || shop.family(task) != shop.family(task - 1) {
            run_ready = finish + line.setup[task];
        }
        let ready = run_ready.max(shop.release(task));
        finish = match shop.batch_time {
            BatchTime::Sum => finish.max(ready) + shop.durations[task],
            BatchTime::Longest => finish.max(ready + shop.durations[task]),
        };
        finish
    });
    finishes.collect()
}
