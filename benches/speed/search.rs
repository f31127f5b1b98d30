//! The quality of reordered plans: against plain annealing, against the lower bound, and by job size.

use std::{fs::File, path::Path, process::Command, time::Duration};

use anyhow::{Context, Result};
use batchplan::{BatchTime, Decimal, Ending, Plan};

use crate::{rig::*, shops::Shop};

const KINDS: [&str; 4] = ["plain", "colours", "oven", "week"];

fn reordered(kind: &str, count: usize, seed: u64) -> Shop {
    let mut shop = Shop::invent(kind, count, seed);
    shop.spec.reorder = true;
    shop
}

pub fn number(cost: Decimal) -> f64 {
    cost.to_string().parse().expect("a decimal is a number")
}

fn gap_percent(plan: &Plan) -> f64 {
    100.0 * (number(plan.total_cost()) / number(plan.lower_bound()) - 1.0)
}

pub fn against_the_annealer(rig: &Rig) -> Result<()> {
    let annealer = compile("annealer", rig.folder.path())?;
    for kind in KINDS {
        for count in [60, 200, 1000] {
            let (mut ratios, mut gap) = (Vec::new(), 0.0_f64);
            for seed in 1..=rig.seeds {
                let mut shop = reordered(kind, count, seed);
                shop.spec.search.time_limit = Some(Duration::from_secs(2));
                let (plan, _) = shop.solve()?;
                ratios.push(
                    number(plan.total_cost()) / annealed(&shop, &annealer, rig.folder.path())?,
                );
                gap = gap.max(gap_percent(&plan));
            }
            let worst = ratios.into_iter().fold(0.0, f64::max);
            println!(
                "| `{kind}`, {count} tasks: 2 s / annealer's 10 s, worst | {gap:.3}% over the bound | {worst:.5} |"
            );
        }
    }
    Ok(())
}

fn annealed(Shop { spec, tasks }: &Shop, annealer: &Path, folder: &Path) -> Result<f64> {
    let (count, families) = (tasks.durations.len(), spec.changeovers.len().max(1));
    let is_oven = u8::from(spec.batch_time == BatchTime::Longest);
    let mut text =
        format!("{count} {families} {is_oven} {}\n", spec.rules.max_batch_size.unwrap_or(0));
    for from in 0..=families {
        for to in 0..families {
            let changeover =
                spec.changeovers.get(&from.to_string()).and_then(|row| row.get(&to.to_string()));
            text += &format!("{} ", changeover.unwrap_or(&spec.setup_time));
        }
    }
    for task in 0..count {
        let columns = [
            &tasks.durations,
            &tasks.weights,
            &tasks.sizes,
            &tasks.release_times,
            &tasks.due_times,
            &tasks.late_weights,
        ];
        let [duration, weight, size, release, due, late] =
            columns.map(|column| column.get(task).unwrap_or(&0));
        let family = tasks.families.get(task).map_or("0", String::as_str);
        text += &format!("\n{duration} {weight} {size} {family} {release} {due} {late}");
    }
    let input = folder.join("shop.txt");
    std::fs::write(&input, text)?;
    let out = timed(Command::new(annealer).arg("10").stdin(File::open(input)?))?.out;
    Ok(out.split_whitespace().next().context("the annealer printed nothing")?.parse()?)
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
        let submitted =
            number(plan.submitted_order_cost().context("the submitted order has no plan")?);
        let (seconds, gap, ratio) =
            (ms / 1000.0, gap_percent(&plan), number(plan.total_cost()) / submitted);
        println!(
            "| `{kind}`, {count} tasks: cost / submitted order's | {seconds:.1} s, {gap:.3}% over the bound | {ratio:.2} |"
        );
    }
    Ok(())
}
