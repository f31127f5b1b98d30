use fastrand::Rng;

use super::recurrence::Recurrence;
use super::sieve::Sieve;
use super::*;
use crate::problem::{Rules, Tasks};
use crate::solver::tests::checked_cost;
use crate::solver::tests::oracle::Case;

/// Families force 2,000 batches, and the limit decides whether one hugely valuable cut is made.
#[test]
fn a_price_per_batch_may_pass_128_bits() {
    let count = 2_002;
    let mut tasks = Tasks::new(vec![1; count], vec![1; count]);
    tasks.weights[0] = 900_000_000_000_000_000;
    tasks.durations[1] = 900_000_000_000_000_000;
    tasks.families = (0..count).map(|task| (task.max(2) % 2).to_string()).collect();
    let mut case = Case { spec: Spec::default(), tasks };
    for (limit, first_ends) in [(2_000, [3, 4]), (2_001, [1, 3])] {
        case.spec.rules.max_batches = Some(limit);
        let problem = case.problem();
        let price = prohibitive_price(&problem.spec, &problem.tasks.totals);
        assert_eq!(width(&problem.spec, &problem.tasks.totals, price), Width::Bits256);
        let ends: Vec<u32> =
            first_ends.into_iter().chain(first_ends[1] + 1..=count as u32).collect();
        assert_eq!(checked_cost(&case), Some(case.price(&ends).unwrap()));
    }
}

/// Thousands of tasks in the shapes that decide whether, and how well, the sieve applies.
fn long_batches(rng: &mut Rng) -> (Tasks, i64) {
    let count = rng.usize(1_000..6_000);
    let column = |rng: &mut Rng| {
        let top = rng.choice([1, 2, 512, 1 << 16, 1 << 21]).unwrap();
        let (shape, period) = (rng.u8(..6), rng.usize(2..400));
        let values = (0..count).map(|task| match shape {
            0 => top,
            1 => rng.i64(0..=top) * i64::from(rng.u8(..10) == 0),
            2 => rng.i64(0..=top) * (task / period % 2) as i64,
            3 => top * (task % period) as i64 / period as i64,
            _ => rng.i64(0..=top),
        });
        (values.collect::<Vec<_>>(), top)
    };
    let ((durations, top), (weights, _)) = (column(rng), column(rng));
    (Tasks::new(durations, weights), top << rng.u8(..11))
}

#[test]
fn the_sieve_changes_nothing() {
    let mut rng = Rng::with_seed(5);
    let (mut cuts, mut steps) = (0, 0);
    for _ in 0..2_000 {
        let (tasks, setup) = long_batches(&mut rng);
        let price = rng.choice([0, 0, 1 << 20, 1 << 50]).unwrap();
        let list = Problem::new(Spec::default(), &tasks).unwrap().tasks;
        let [mut plain, mut sifted] =
            [(); 2].map(|()| Recurrence::<i128>::new(setup, price, list.totals.weight() as i64));
        let mut sieve = Sieve::new();
        cuts::for_each_block(
            &list,
            ProgressMeter::new(&Control::default(), 1.0, 1),
            |times, weights| {
                times.iter().zip(weights).for_each(|(time, weight)| plain.step(1, *time, *weight));
                steps += sieve.feed(&mut sifted, times, weights);
                cuts += times.len();
                let [plain, sifted] = [&plain, &sifted].map(|recurrence| {
                    (0..20)
                        .map(|ahead| {
                            recurrence.hull.search(times[times.len() - 1] + (1 << (2 * ahead))).cut
                        })
                        .collect::<Vec<_>>()
                });
                assert_eq!(plain, sifted);
            },
        )
        .unwrap();
        assert_eq!(plain.finish(), sifted.finish());
    }
    assert!(steps < cuts * 3 / 4, "the sieve was hardly used: {steps} steps for {cuts} cuts");
}

/// One family for all changes nothing, but takes the windowed solver, which skips no cut.
#[test]
fn the_queue_agrees_with_the_searched_hull() {
    let mut rng = Rng::with_seed(6);
    for round in 0..300 {
        let (mut tasks, setup_time) = long_batches(&mut rng);
        if round % 50 == 0 {
            tasks = Tasks::new(tasks.durations.repeat(70), tasks.weights.repeat(70));
        }
        let drop = tasks.durations.iter().max().unwrap() * rng.i64(0..=4) / 8;
        tasks.durations.iter_mut().for_each(|duration| *duration -= drop);
        let spec = Spec { setup_time, ..Spec::default() };
        let mut case = Case { spec, tasks };
        let cost = checked_cost(&case);
        case.tasks.families = vec![String::new(); case.tasks.durations.len()];
        assert_eq!(cost, checked_cost(&case), "round {round}");
    }
}

/// This stops short of `crate::solve`, which ends by setting the progress to 1.
#[test]
fn every_path_reports_progress_and_can_be_cancelled() {
    let tasks = Tasks::new(vec![1; 50_000], vec![1; 50_000]);
    for (max_batch_tasks, max_batches) in [(None, None), (Some(3), None), (None, Some(2))] {
        let rules = Rules { max_batch_tasks, max_batches, ..Rules::default() };
        let problem = Problem::new(Spec { rules, ..Spec::default() }, &tasks).unwrap();
        let control = Control::default();
        solve(&problem, &control, 1.0).unwrap();
        assert!((0.25..1.0).contains(&control.progress()), "{rules:?}: {control:?}");
        control.cancel();
        assert_eq!(solve(&problem, &control, 1.0), Err(SolveError::Cancelled));
    }
}

/// Long enough for the windowed solver to forget cuts many times. The general split keeps them all.
#[test]
fn sliding_windows_agree_with_the_general_split() {
    let (mut rng, control, mut planned) = (Rng::with_seed(7), Control::default(), 0);
    for round in 0..60 {
        let (count, width) = (rng.usize(10_000..40_000), rng.choice([3, 40, 700, 6000]).unwrap());
        let mut column = || (0..count).map(|_| rng.i64(0..100)).collect::<Vec<_>>();
        let mut tasks = Tasks::new(column(), column());
        tasks.sizes = column();
        let run = rng.usize(1..count);
        tasks.families =
            (0..count).map(|task| (task / run % 2).to_string()).take(count * (round % 2)).collect();
        let mut maybe = |limit: i64| rng.bool().then_some(limit);
        let rules = Rules {
            min_batch_tasks: maybe(width / 3),
            max_batch_tasks: maybe(width),
            max_batch_size: maybe(45 * width),
            max_batch_duration: maybe(50 + 45 * width),
            max_batches: None,
        };
        let family_setup_times =
            (round % 2 == 1).then(|| ("1".to_owned(), 7)).into_iter().collect();
        let spec = Spec { setup_time: 50, rules, family_setup_times, ..Spec::default() };
        let problem = Problem::new(spec, &tasks).unwrap();
        let plan = solve(&problem, &control, 1.0).ok();
        assert!(plan.iter().all(|plan| plan.is_confirmed_by(&plan.price(&problem))));
        let other = crate::solver::general_split::solve(&problem, &control).ok();
        planned += usize::from(plan.is_some());
        assert_eq!(
            plan.map(|plan| plan.total_cost),
            other.map(|plan| plan.total_cost),
            "round {round}"
        );
    }
    assert!(planned > 30);
}

#[test]
fn the_bound_on_batches_covers_the_fewest_that_do() {
    let mut rng = Rng::with_seed(8);
    for _ in 0..5000 {
        let count = rng.usize(1..30);
        let mut column = || (0..count).map(|_| rng.i64(0..=4)).collect::<Vec<_>>();
        // With no weights, only the batches cost anything.
        let tasks = Tasks { sizes: column(), ..Tasks::new(column(), vec![0; count]) };
        let mut maybe = |least| rng.bool().then(|| rng.i64(least..12));
        let rules = Rules {
            max_batch_tasks: maybe(1),
            max_batch_size: maybe(4),
            max_batch_duration: maybe(6),
            ..Rules::default()
        };
        let problem = Problem::new(
            Spec { setup_time: 2, batch_cost: "1".to_owned(), rules, ..Spec::default() },
            &tasks,
        )
        .unwrap();
        let fewest = solve(&problem, &Control::default(), 1.0).unwrap().batch_count() as u64;
        assert!(
            fewest <= Windows::batches_enough(&problem.spec, &problem.tasks.totals),
            "{problem:?}"
        );
    }
}
