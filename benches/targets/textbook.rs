//! The plain baseline: the textbook hull recurrence on one thread, cost only.

use std::{fs, path::Path, time::Instant};

/// Prints the cost on stdout and `kernel_ms=...` on stderr, as any baseline must.
pub fn main(path: &Path) -> anyhow::Result<()> {
    let text = fs::read_to_string(path)?;
    let numbers: Vec<i64> =
        text.split_ascii_whitespace().map(str::parse).collect::<Result<_, _>>()?;
    let start = Instant::now();
    let cost = least_cost(numbers[1], numbers[2..].as_chunks().0);
    eprintln!("kernel_ms={:.3}", start.elapsed().as_secs_f64() * 1e3);
    println!("{cost}");
    Ok(())
}

/// The costs must fit 64 bits.
fn least_cost(setup: i64, tasks: &[[i64; 2]]) -> i64 {
    let total_weight: i64 = tasks.iter().map(|task| task[1]).sum();
    let rising = tasks.iter().all(|task| task[0] >= 0);
    let mut hull = vec![(0, setup * total_weight)];
    let (mut front, mut time, mut weight, mut cost) = (0, 0, 0, 0);
    for task in tasks {
        (time, weight) = (time + task[0], weight + task[1]);
        let next_is_better =
            |at: usize| hull[at + 1].1 - hull[at].1 <= time * (hull[at + 1].0 - hull[at].0);
        let (mut best, mut high) = (front, hull.len() - 1);
        while best < high {
            let probe = if rising { best } else { best.midpoint(high) };
            (best, high) = if next_is_better(probe) { (probe + 1, high) } else { (best, probe) };
        }
        front = if rising { best } else { 0 };
        cost = hull[best].1 + time * (weight - hull[best].0);
        let new = (weight, cost + setup * (total_weight - weight));
        while let [.., a, b] = hull[front..]
            && i128::from(b.1 - a.1) * i128::from(new.0 - b.0)
                >= i128::from(new.1 - b.1) * i128::from(b.0 - a.0)
        {
            hull.pop();
        }
        hull.push(new);
    }
    cost
}
