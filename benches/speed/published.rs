//! Weighted tardiness sets with published values: OR-Library's wt40 and wt100, and Cicirello's wtsds.

use std::{path::Path, time::Duration};

use anyhow::{Context, Result, ensure};
use batchplan::{Spec, Tasks};

use crate::{rig::Rig, search::number, shops::Shop};

const INSTANCES: usize = 125;
/// Each instance's number and optimal cost. The optima are Tanaka and Araki's.
const WTSDS_OPTIMA: [(u32, i64); 10] = [
    (1, 453),
    (11, 2785),
    (41, 69102),
    (51, 49208),
    (61, 75916),
    (71, 145007),
    (81, 383485),
    (91, 339933),
    (101, 352990),
    (111, 342752),
];

pub fn tardiness(rig: &Rig) -> Result<()> {
    let Some(folder) = &rig.tardiness else {
        eprintln!("the published sets are left out; --tardiness names their folder");
        return Ok(());
    };
    let wtsds =
        WTSDS_OPTIMA.map(|(instance, optimum)| Ok((with_changeovers(folder, instance)?, optimum)));
    measure("wtsds", 10, wtsds.into_iter().collect::<Result<_>>()?)?;
    for (name, count, values, seconds) in
        [("wt40", 40, "wtopt40.txt", 1), ("wt100", 100, "wtbest100b.txt", 3)]
    {
        let (tasks, values) =
            (numbers(&read(folder, &format!("{name}.txt"))?), numbers(&read(folder, values)?));
        ensure!(
            tasks.len() == INSTANCES * 3 * count && values.len() == INSTANCES,
            "{name} is not whole"
        );
        measure(name, seconds, tasks.chunks(3 * count).map(one_at_a_time).zip(values).collect())?;
    }
    Ok(())
}

fn read(folder: &Path, name: &str) -> Result<String> {
    std::fs::read_to_string(folder.join(name)).with_context(|| format!("cannot read {name}"))
}

fn numbers(text: &str) -> Vec<i64> {
    text.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

/// An instance with one task per batch. `columns` has all the durations, then all the late weights,
/// then all the due times.
fn one_at_a_time(columns: &[i64]) -> Shop {
    let count = columns.len() / 3;
    let (mut spec, mut tasks) =
        (Spec::default(), Tasks::new(columns[..count].to_vec(), vec![0; count]));
    (tasks.late_weights, tasks.due_times) =
        (columns[count..2 * count].to_vec(), columns[2 * count..].to_vec());
    (spec.reorder, spec.rules.max_batch_tasks) = (true, Some(1));
    Shop { spec, tasks }
}

fn with_changeovers(folder: &Path, instance: u32) -> Result<Shop> {
    let text = read(folder, &format!("wt_sds_{instance}.instance"))?;
    let parts =
        text.split_once("Process Times:").and_then(|(_, rest)| rest.split_once("Setup Times:"));
    let (columns, setups) = parts.with_context(|| format!("instance {instance} has no times"))?;
    let mut shop = one_at_a_time(&numbers(columns));
    shop.tasks.families = (0..shop.tasks.durations.len()).map(|task| task.to_string()).collect();
    shop.spec.initial_family = Some("-1".to_owned());
    for [from, to, time] in numbers(setups).as_chunks().0 {
        shop.spec.changeovers.entry(from.to_string()).or_default().insert(to.to_string(), *time);
    }
    Ok(shop)
}

fn measure(name: &str, seconds: u64, shops: Vec<(Shop, i64)>) -> Result<()> {
    let (count, mut matched, mut ours, mut theirs) = (shops.len(), 0, 0.0, 0.0);
    for (mut shop, published) in shops {
        shop.spec.search.time_limit = Some(Duration::from_secs(seconds));
        let (plan, published) = (shop.solve()?.0, published as f64);
        ensure!(
            number(plan.lower_bound()) <= published,
            "a bound in {name} passes a published plan"
        );
        matched += usize::from(number(plan.total_cost()) <= published);
        (ours, theirs) = (ours + number(plan.total_cost()), theirs + published);
    }
    println!(
        "| `{name}` in {seconds} s: total / published | {matched} of {count} matched | {:.5} |",
        ours / theirs
    );
    Ok(())
}
