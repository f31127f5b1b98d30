//! Sets with published costs. For weighted tardiness there are OR-Library's wt40 and wt100, and
//! Cicirello's wtsds; for several ovens, Chiang, Cheng and Fu's instances.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use batchplan::{BatchTime, Spec, Tasks};

use crate::rig::Rig;
use crate::search::number;
use crate::shops::{Shop, identical_machines};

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
    measure("`wtsds`", 10, wtsds.into_iter().collect::<Result<_>>()?)?;
    for (name, count, values, seconds) in
        [("wt40", 40, "wtopt40.txt", 1), ("wt100", 100, "wtbest100b.txt", 3)]
    {
        let (tasks, values) =
            (numbers(&read(folder, &format!("{name}.txt"))?), numbers(&read(folder, values)?));
        ensure!(
            tasks.len() == INSTANCES * 3 * count && values.len() == INSTANCES,
            "{name} is not whole"
        );
        let shops = tasks.chunks(3 * count).map(one_at_a_time).zip(values).collect();
        measure(&format!("`{name}`"), seconds, shops)?;
    }
    Ok(())
}

/// Some of wt40 and wt100 on identical machines, with each due time divided by their number.
pub fn tardiness_on_machines(rig: &Rig) -> Result<()> {
    let Some(folder) = &rig.tardiness else {
        eprintln!("the published sets on machines are left out; --tardiness names their folder");
        return Ok(());
    };
    let table = read(folder, "several-machines.csv")?;
    for (name, count, seconds) in [("wt40", 40, 1), ("wt100", 100, 5)] {
        let tasks = numbers(&read(folder, &format!("{name}.txt"))?);
        ensure!(tasks.len() == INSTANCES * 3 * count, "{name} is not whole");
        let mut shops = Vec::new();
        for row in rows(&table).filter(|row| row[0] == name) {
            let [_, instance, machines, best_known, ..] = row[..] else {
                bail!("several-machines.csv has a short row: {row:?}");
            };
            let index = instance.parse::<usize>()?.checked_sub(1);
            let columns = index.and_then(|index| tasks.chunks(3 * count).nth(index));
            let mut shop = one_at_a_time(
                columns.with_context(|| format!("{name} has no instance {instance}"))?,
            );
            let machines: usize = machines.parse()?;
            ensure!(machines > 0, "{name} {instance} has no machines");
            shop.spec.machines = identical_machines(machines);
            shop.tasks.due_times.iter_mut().for_each(|due| *due /= machines as i64);
            shops.push((shop, best_known.parse()?));
        }
        measure(&format!("`{name}` on several machines"), seconds, shops)?;
    }
    Ok(())
}

pub fn ovens(rig: &Rig) -> Result<()> {
    let Some(folder) = &rig.ovens else {
        eprintln!("the published ovens are left out; --ovens names their folder");
        return Ok(());
    };
    let mut shops = Vec::new();
    for row in rows(&read(folder, "best-known.csv")?) {
        let [file, best_known, ..] = row[..] else {
            bail!("best-known.csv has a short row: {row:?}");
        };
        let shop =
            oven_shop(&read(folder, file)?).with_context(|| format!("cannot read {file}"))?;
        shops.push((shop, hundredths(best_known)?));
    }
    measure("published ovens", 10, shops)
}

/// The text gives the ovens, the tasks in each family, the most tasks in a batch, and the families.
/// Each family's duration follows, and then each task's release time, due time and late weight.
fn oven_shop(text: &str) -> Result<Shop> {
    let mut words = text.split_whitespace();
    let mut next = || words.next().context("it ends too soon");
    let (mut spec, mut tasks) = (Spec::default(), Tasks::default());
    spec.reorder = true;
    spec.batch_time = BatchTime::Longest;
    spec.machines = identical_machines(next()?.parse()?);
    let tasks_per_family: usize = next()?.parse()?;
    spec.rules.max_batch_tasks = Some(next()?.parse()?);
    let family_count: usize = next()?.parse()?;
    let durations: Vec<i64> =
        (0..family_count).map(|_| Ok(next()?.parse()?)).collect::<Result<_>>()?;
    for (family, duration) in durations.into_iter().enumerate() {
        for _ in 0..tasks_per_family {
            tasks.families.push(family.to_string());
            tasks.durations.push(duration);
            tasks.weights.push(0);
            tasks.release_times.push(next()?.parse()?);
            tasks.due_times.push(next()?.parse()?);
            tasks.late_weights.push(hundredths(next()?)?);
        }
    }
    ensure!(words.next().is_none(), "it has more tasks than it says");
    Ok(Shop { spec, tasks })
}

/// The ovens' weights and costs have two decimals. Whole hundredths compare exactly.
fn hundredths(word: &str) -> Result<i64> {
    Ok((100.0 * word.parse::<f64>()?).round() as i64)
}

/// The cells of each row below the header, in a CSV file with no quotes.
fn rows(table: &str) -> impl Iterator<Item = Vec<&str>> {
    table.lines().skip(1).filter(|line| !line.is_empty()).map(|line| line.split(',').collect())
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
    let count = shops.len();
    ensure!(count > 0, "there are no instances of {name}");
    let (mut matched, mut beaten) = (0, 0);
    let (mut ours, mut theirs) = (0.0, 0.0);
    for (index, (mut shop, published)) in shops.into_iter().enumerate() {
        shop.spec.search.time_limit = Some(Duration::from_secs(seconds));
        let (plan, published) = (shop.solve()?.0, published as f64);
        let (cost, bound) = (number(plan.total_cost()), number(plan.lower_bound()));
        ensure!(
            bound <= published,
            "{name}, {} of {count}: the bound {bound} passes the published cost {published}",
            index + 1
        );
        matched += usize::from(cost <= published);
        beaten += usize::from(cost < published);
        (ours, theirs) = (ours + cost, theirs + published);
    }
    println!(
        "| {name} in {seconds} s: total / published | {matched} of {count} matched, {beaten} of them beaten | {:.5} |",
        ours / theirs
    );
    Ok(())
}
