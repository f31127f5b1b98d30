//! `solve` prints the same plans as each release did, for random files and flags.

use fastrand::Rng;

use super::{
    outputs::assert_compatible,
    release::{Release, run_quoted},
};
use crate::support::*;

for_each_release!(the_same_files_give_the_same_plans);

const ROUNDS: usize = 200;

const FLAGS_OF_0_1: [&str; 7] = [
    "--min-batch-tasks 2",
    "--max-batch-tasks 5",
    "--max-batch-size 20",
    "--max-batch-duration 900",
    "--max-batches 9",
    "--batch-cost 0.125",
    "--family-setup black=3",
];

const FLAGS_OF_0_2: [&str; 7] = [
    "--batch-time longest",
    "--changeovers examples/colours.csv",
    "--repeat-setup 1",
    "--initial-family white",
    "--release-column ready",
    "--start '2027-01-08 13:30' --unit min --hours 'Mon-Fri 06:00-14:00' --closed 2027-01-11",
    "--seed 7",
];

const LATENESS_FLAGS: [&str; 5] = [
    "",
    "",
    "--due-column due",
    "--due-column due --late-factor 3",
    "--due-column due --late-weight-column penalty",
];

async fn the_same_files_give_the_same_plans(release: Release) {
    let mut rng = Rng::with_seed(release.format() as u64);
    match release {
        Release::V0_1 => compare_plans(release, || {
            let (file, setup) = random_file(&mut rng, 60, &[0, 0, -3], &["family", "other"]);
            (format!("--setup {setup} {}", some_of(&mut rng, &FLAGS_OF_0_1)), file)
        }),
        Release::V0_2 => compare_plans(release, || {
            // A searched plan may get better, so a reordered job is small enough to be proved.
            let (reorder, task_limit) = if rng.u8(..3) == 0 { ("--reorder", 9) } else { ("", 40) };
            let (file, setup) = random_file(&mut rng, task_limit, &[0], &["family"]);
            let rules = some_of(&mut rng, &FLAGS_OF_0_1);
            let shop = some_of(&mut rng, &FLAGS_OF_0_2);
            let lateness = rng.choice(LATENESS_FLAGS).unwrap();
            (format!("--setup {setup} {rules} {shop} {lateness} {reorder}"), file)
        }),
    }
}

/// `next_case` gives the flags and the file for one round.
fn compare_plans(release: Release, mut next_case: impl FnMut() -> (String, String)) {
    let mut planned = 0;
    for _ in 0..ROUNDS {
        let (flags, file) = next_case();
        for format in ["json", "csv", "csv --by-task"] {
            let solve = format!("solve - {flags} --format {format}");
            let old = run_quoted(&release.program(), &solve, &file);
            let mut new = run_quoted(OURS, &solve, &file);
            if old.code == 0 && new.code != 0 && release_0_2_sees_a_totals_row(&solve, &file) {
                new = run_quoted(OURS, &format!("{solve} --totals-row keep"), &file);
            }
            let context = format!("{solve}\n{file}{}{}", old.err, new.err);
            assert_eq!(old.code, new.code, "{context}");
            assert_compatible(&old.out, &new.out, &context);
            if old.code != 0 {
                break;
            }
            planned += usize::from(format == "json");
        }
    }
    assert!(planned > ROUNDS * 2 / 5, "only {planned} of {ROUNDS} rounds had a plan");
}

/// A known break: 0.1 planned a file in which a task's duration happens to be the sum of other rows,
/// and 0.2 asks whether that row is a total. Only the files that 0.2 itself asks about are excused.
fn release_0_2_sees_a_totals_row(solve: &str, file: &str) -> bool {
    let ran = run_quoted(&Release::V0_2.program(), solve, file);
    ran.code == 2 && ran.err.contains("looks like a totals row")
}

/// About a quarter of the flags.
fn some_of(rng: &mut Rng, flags: &[&str]) -> String {
    let chosen: Vec<_> = flags.iter().copied().filter(|_| rng.u8(..4) == 0).collect();
    chosen.join(" ")
}

/// A CSV file of fewer than `task_limit` tasks, and a setup time in proportion to its durations.
fn random_file(
    rng: &mut Rng,
    task_limit: i64,
    lowest_durations: &[i64],
    family_headers: &[&str],
) -> (String, i64) {
    // Small values force ties, which must still fall the same way.
    let top = rng.choice([2, 9, 500]).unwrap();
    let lowest = *rng.choice(lowest_durations).unwrap();
    let family_header = rng.choice(family_headers).unwrap();
    let family_run = rng.choice([2, 4, 9]).unwrap();
    let mut file = format!("name,duration,weight,size,ready,due,penalty,{family_header}\n");
    for task in 0..rng.i64(1..task_limit) {
        let (duration, weight, size) = (rng.i64(lowest..top), rng.i64(0..top), rng.u8(..9));
        let ready = rng.i64(0..=task * top);
        let due = ready + rng.i64(0..3 * top);
        let penalty = rng.u8(..9);
        let family = ["black", "white", "red"][(task / family_run % 3) as usize];
        file += &format!("t{task},{duration},{weight}.5,{size},{ready},{due},{penalty},{family}\n");
    }
    (file, rng.i64(0..top))
}
