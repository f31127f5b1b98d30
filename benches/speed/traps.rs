//! Shops in which a planner's simple sort is hard to beat. The search should cost no more than the
//! best split of that order.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use batchplan::{Ending, SolveError, Tasks};
use fastrand::Rng;

use crate::rig::Rig;
use crate::search::number;
use crate::shops::Shop;

/// Turns a `colours` shop into a trap, and returns the planner's order of its tasks.
type Trap = fn(&mut Shop, &mut Rng) -> Vec<usize>;

const TRAPS: [(&str, Trap); 3] = [("tight", tight), ("shades", shades), ("clusters", clusters)];

pub fn against_the_planner(rig: &Rig) -> Result<()> {
    for (kind, trap) in TRAPS {
        // At 2,000 tasks, the changeovers of `shades` only just fit a job's limit.
        for count in [60, 200, 2000] {
            for seed in 1..=rig.seeds {
                let mut shop = Shop::invent("colours", count, seed);
                // The shop has used `seed` itself, and the trap must not repeat its numbers.
                let order = trap(&mut shop, &mut Rng::with_seed(!seed));
                compare(&format!("`{kind}`, {count} tasks, seed {seed}"), shop, &order)?;
            }
        }
    }
    Ok(())
}

fn compare(name: &str, mut shop: Shop, order: &[usize]) -> Result<()> {
    let (split, _) = in_order(&shop, order).solve()?;
    ensure!(split.ending() == Ending::Optimal, "{name}: the planner's split is not proved");
    let planned = number(split.total_cost());
    let measure = format!("{name}: cost / planner's");
    shop.spec.reorder = true;
    let (plan, ms) = match shop.solve() {
        Err(error) if matches!(error.downcast_ref(), Some(SolveError::NoPlanFound)) => {
            println!("| {measure} | no plan found / {planned} | inf |");
            return Ok(());
        }
        solved => solved?,
    };
    ensure!(number(plan.lower_bound()) <= planned, "{name}: the bound passes the planner's plan");
    let cost = number(plan.total_cost());
    // In `tight`, both costs should be 0.
    let ratio = if cost == planned { 1.0 } else { cost / planned };
    println!("| {measure} | {cost} / {planned}, in {:.1} s | {ratio:.5} |", ms / 1000.0);
    Ok(())
}

fn in_order(Shop { spec, tasks }: &Shop, order: &[usize]) -> Shop {
    // A column that the shop lacks stays empty.
    fn pick<T: Clone>(column: &[T], order: &[usize]) -> Vec<T> {
        order.iter().filter_map(|task| column.get(*task).cloned()).collect()
    }
    let mut sorted = Tasks::new(pick(&tasks.durations, order), pick(&tasks.weights, order));
    sorted.sizes = pick(&tasks.sizes, order);
    sorted.families = pick(&tasks.families, order);
    sorted.due_times = pick(&tasks.due_times, order);
    sorted.late_weights = pick(&tasks.late_weights, order);
    Shop { spec: spec.clone(), tasks: sorted }
}

/// Only lateness costs, and a hidden plan has every task just in time. The planner sorts by due time.
fn tight(shop: &mut Shop, rng: &mut Rng) -> Vec<usize> {
    let count = shop.tasks.durations.len();
    let mut left: Vec<_> = (0..count).collect();
    rng.shuffle(&mut left);
    let mut due_times = vec![0; count];
    let (mut clock, mut before) = (0, None);
    while let Some(first) = left.first() {
        let family = shop.family(*first);
        // Any three tasks fit the capacity.
        let alike = left.iter().copied().filter(|task| shop.family(*task) == family);
        let batch: Vec<_> = alike.take(3).collect();
        left.retain(|task| !batch.contains(task));
        clock += shop.setup(before, family) + total(&shop.tasks.durations, &batch);
        before = family;
        batch.iter().for_each(|task| due_times[*task] = clock + 30);
    }
    let mut order: Vec<_> = (0..count).collect();
    order.sort_by_key(|task| due_times[*task]);
    shop.tasks.due_times = due_times;
    shop.tasks.late_weights = std::mem::replace(&mut shop.tasks.weights, vec![0; count]);
    order
}

/// Going back to a lighter shade takes longer than a batch may. The planner sorts by shade.
fn shades(shop: &mut Shop, rng: &mut Rng) -> Vec<usize> {
    drop_sizes_and_changeovers(shop);
    let Shop { spec, tasks } = shop;
    let count = tasks.durations.len();
    let shades: Vec<_> = (0..count / 3).map(|shade| format!("s{shade:03}")).collect();
    tasks.families = shades.iter().cycle().take(count).cloned().collect();
    rng.shuffle(&mut tasks.families);
    let mut before = "start".to_owned();
    spec.initial_family = Some(before.clone());
    for (index, shade) in shades.iter().enumerate() {
        spec.changeovers.insert(before, shades[index..].iter().cloned().zip(10..).collect());
        before = shade.clone();
    }
    spec.setup_time = 1000;
    spec.repeat_setup_time = Some(5);
    spec.rules.max_batch_duration = Some(200);
    let mut order: Vec<_> = (0..count).collect();
    order.sort_by_key(|task| &tasks.families[*task]);
    order
}

/// Many small families lie in eight groups, and only changes within a group are quick.
fn clusters(shop: &mut Shop, rng: &mut Rng) -> Vec<usize> {
    drop_sizes_and_changeovers(shop);
    let Shop { spec, tasks } = shop;
    let count = tasks.durations.len();
    let groups: Vec<_> =
        (0..count / 10).map(|family| (format!("f{family}"), rng.u8(..8))).collect();
    tasks.families = (0..count).map(|_| groups[rng.usize(..groups.len())].0.clone()).collect();
    tasks.durations = (0..count).map(|_| rng.i64(1..=20)).collect();
    spec.repeat_setup_time = Some(0);
    for (from, from_group) in &groups {
        let row = spec.changeovers.entry(from.clone()).or_default();
        for (to, to_group) in groups.iter().filter(|(to, _)| to != from) {
            let between_groups = if from_group == to_group { 0 } else { 300 };
            row.insert(to.clone(), rng.i64(5..=15) + between_groups);
        }
    }
    whole_families_greedily(shop)
}

/// Smith's rule, within each family and then for the next whole family, counting its changeover.
fn whole_families_greedily(shop: &Shop) -> Vec<usize> {
    let time_per_weight = |setup: i64, run: &[usize]| {
        (setup + total(&shop.tasks.durations, run)) as f64 / total(&shop.tasks.weights, run) as f64
    };
    let mut sorted: Vec<_> = (0..shop.tasks.durations.len()).collect();
    sorted.sort_by(|a, b| time_per_weight(0, &[*a]).total_cmp(&time_per_weight(0, &[*b])));
    let mut runs = BTreeMap::<_, Vec<_>>::new();
    for task in sorted {
        runs.entry(shop.family(task)).or_default().push(task);
    }
    let (mut order, mut before) = (Vec::new(), None);
    loop {
        let ratios = runs
            .iter()
            .map(|(family, run)| (*family, time_per_weight(shop.setup(before, *family), run)));
        let Some((next, _)) = ratios.min_by(|a, b| a.1.total_cmp(&b.1)) else {
            return order;
        };
        order.extend(runs.remove(&next).unwrap_or_default());
        before = next;
    }
}

fn drop_sizes_and_changeovers(shop: &mut Shop) {
    shop.tasks.sizes.clear();
    shop.spec.rules.max_batch_size = None;
    shop.spec.changeovers.clear();
}

fn total(column: &[i64], tasks: &[usize]) -> i64 {
    tasks.iter().map(|task| column[*task]).sum()
}
