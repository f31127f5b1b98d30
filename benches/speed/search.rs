//! The quality of reordered plans: against plain annealing, against the lower bound, and by job size.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use batchplan::{Decimal, Ending, Plan};

use crate::annealer::Annealer;
use crate::rig::*;
use crate::shops::Shop;

const KINDS: [&str; 4] = ["plain", "colours", "oven", "week"];

fn reordered(kind: &str, count: usize, seed: u64) -> Shop {
    let mut shop = Shop::invent(kind, count, seed);
    shop.spec.reorder = true;
    shop
}

pub fn number(cost: Decimal) -> f64 {
    cost.to_string().parse().expect("a decimal is a number")
}

pub fn gap_percent(plan: &Plan) -> f64 {
    100.0 * (number(plan.total_cost()) / number(plan.lower_bound()) - 1.0)
}

pub fn against_the_annealer(rig: &Rig) -> Result<()> {
    compare_with_annealer(rig, &KINDS)
}

pub fn on_machines(rig: &Rig) -> Result<()> {
    compare_with_annealer(rig, &["lines", "ovens"])
}

pub fn compare_with_annealer(rig: &Rig, kinds: &[&str]) -> Result<()> {
    let annealer = Annealer::build(rig.folder.path())?;
    for kind in kinds {
        for count in [60, 200, 1000] {
            let shops: Vec<_> = (1..=rig.seeds).map(|seed| reordered(kind, count, seed)).collect();
            // Every annealer has ended before our search starts, so neither slows the other.
            let annealed_costs = annealer.costs(&shops, 10)?;
            let (mut worst, mut gap) = (0.0_f64, 0.0_f64);
            for (mut shop, annealed) in shops.into_iter().zip(annealed_costs) {
                shop.spec.search.time_limit = Some(Duration::from_secs(2));
                let (plan, _) = shop.solve()?;
                ensure!(
                    number(plan.lower_bound()) <= annealed,
                    "a bound for {count} tasks of {kind} passes the annealer's plan"
                );
                worst = worst.max(number(plan.total_cost()) / annealed);
                gap = gap.max(gap_percent(&plan));
            }
            println!(
                "| `{kind}`, {count} tasks: 2 s / annealer's 10 s, worst | {gap:.3}% over the bound | {worst:.5} |"
            );
        }
    }
    Ok(())
}

/// Finds the largest job size at which the default search still proves every seed's plan optimal.
pub fn proofs(rig: &Rig) -> Result<()> {
    for kind in KINDS {
        let is_proved = |count, seed| {
            reordered(kind, count, seed)
                .solve()
                .is_ok_and(|(plan, _)| plan.ending() == Ending::Optimal)
        };
        let proved =
            (12..).take_while(|count| (1..=rig.runs as u64).all(|seed| is_proved(*count, seed)));
        println!(
            "| `{kind}`: proved on every seed | up to {} tasks | |",
            proved.last().context("12 tasks are not proved")?
        );
    }
    Ok(())
}

pub fn large(_: &Rig) -> Result<()> {
    let sizes =
        KINDS.into_iter().flat_map(|kind| [100, 10_000, MILLION].map(|count| (kind, count)));
    for (kind, count) in sizes.chain([("plain", 10 * MILLION)]) {
        let (plan, ms) = reordered(kind, count, 1).solve()?;
        // The submitted order's cost is not given unless it is proved to within 1%, but its bound is.
        let (submitted, reference) = match plan.submitted_order_cost() {
            Some(cost) => (cost, "submitted order's"),
            None => (
                plan.submitted_order_bound().context("the submitted order has no plan")?,
                "submitted order's bound",
            ),
        };
        let (seconds, gap, ratio) =
            (ms / 1000.0, gap_percent(&plan), number(plan.total_cost()) / number(submitted));
        println!(
            "| `{kind}`, {count} tasks: cost / {reference} | {seconds:.1} s, {gap:.3}% over the bound | {ratio:.2} |"
        );
    }
    Ok(())
}
