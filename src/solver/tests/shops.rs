//! Ovens, changeovers and dates, in a given order.

use std::time::Duration;

use fastrand::Rng;

use super::checked_cost;
use super::oracle::{Case, random_shop};
use crate::problem::limits::MAX_TOTAL;
use crate::problem::{BatchTime, Ending, MachineState, Problem, Spec, Tasks};
use crate::solver::budget::Budget;
use crate::solver::general_split::{self, CostRange, FirstPass};
use crate::solver::instance::Instance;
use crate::solver::{Control, SolveError, solve};

#[test]
fn every_mix_agrees_with_exhaustive_search() {
    let mut rng = Rng::with_seed(11);
    let mut infeasible = 0;
    for round in 0..20_000 {
        let case = random_shop(&mut rng, 8, round % 4 > 0);
        let cost = checked_cost(&case);
        assert_eq!(cost, case.exhaustive(), "{case:?}");
        infeasible += usize::from(cost.is_none());
    }
    assert!((1_000..10_000).contains(&infeasible), "{infeasible}");
}

#[test]
fn every_mix_agrees_with_a_plain_dp() {
    let mut rng = Rng::with_seed(12);
    for round in 0..1_500 {
        let mut case = random_shop(&mut rng, if round % 15 == 1 { 300 } else { 36 }, round % 4 > 0);
        if case.len() > 60 {
            // The plain DP would take minutes on long batches, or on counting many.
            case.spec.rules.max_batch_tasks = Some(12);
            case.spec.rules.max_batches = case.spec.rules.max_batches.filter(|_| case.len() < 100);
            case.spec.rules.min_batch_tasks =
                case.spec.rules.min_batch_tasks.map(|fewest| fewest % 4);
        }
        assert_eq!(checked_cost(&case), case.plain_dp(), "{case:?}");
    }
}

/// An oven's cost is not convex in its batch count, so no price finds some of these.
#[test]
fn an_oven_is_exact_at_every_limit_on_batches() {
    let mut rng = Rng::with_seed(13);
    for _ in 0..60 {
        let mut case = random_shop(&mut rng, 60, false);
        case.spec = Spec { batch_time: BatchTime::Longest, ..Spec::default() };
        case.tasks = Tasks::new(case.tasks.durations, case.tasks.weights);
        case.tasks.sizes = (0..case.len()).map(|_| rng.i64(1..10)).collect();
        case.spec.rules.max_batch_size = Some(rng.i64(10..60));
        for limit in 1..=case.len() as i64 / 2 {
            case.spec.rules.max_batches = Some(limit);
            assert_eq!(checked_cost(&case), case.plain_dp(), "{case:?}");
        }
    }
}

#[test]
fn a_split_that_runs_out_of_work_has_a_valid_plan_and_a_true_bound() {
    let (mut rng, control, mut cut_short) = (Rng::with_seed(14), Control::default(), 0);
    for round in 0..700 {
        let case = random_shop(&mut rng, 400, round % 2 > 0);
        let Some(optimum) = checked_cost(&case) else { continue };
        let problem = case.problem();
        let Instance { tasks, ideal: machine, .. } = Instance::new(&problem, &control).unwrap();
        let range = CostRange::of(&problem);
        let mut budget = Budget::new(&control, None, 1 << rng.u8(..20));
        let split =
            general_split::split(&tasks, &machine, range, FirstPass::MustFinish, &mut budget)
                .ok()
                .unwrap();
        assert_eq!(case.price(&split.ends), Some(split.cost));
        assert!((split.lower_bound..=split.cost).contains(&optimum), "{case:?}");
        assert_eq!(split.ending == Ending::Optimal, split.lower_bound == split.cost);
        cut_short += usize::from(split.ending == Ending::WorkDone);
    }
    assert!(cut_short > 20, "{cut_short}");
}

/// Starting late is the same as starting at 0 with earlier dates, plus the wait for every task.
#[test]
fn some_of_the_tasks_are_split_exactly_from_any_starting_state() {
    let (mut rng, control, mut planned) = (Rng::with_seed(16), Control::default(), 0);
    for round in 0..4_000 {
        let whole = random_shop(&mut rng, 10, round % 4 > 0);
        let problem = whole.problem();
        let Instance { tasks, ideal: mut machine, .. } = Instance::new(&problem, &control).unwrap();
        let mut chosen = Vec::from_iter(0..whole.len() as u32);
        rng.shuffle(&mut chosen);
        let ran_before = chosen[0] as usize;
        chosen.truncate(rng.usize(1..=whole.len().min(8)));
        let free_at = rng.i64(0..=whole.tasks.durations.iter().sum());
        machine.start = MachineState { free_at, family: tasks.family(ran_before) };

        let mut part = Case { spec: whole.spec.clone(), tasks: problem.tasks.gather(&chosen) };
        part.spec.initial_family = whole.tasks.families.get(ran_before).cloned();
        part.tasks.release_times.iter_mut().for_each(|time| *time = (*time - free_at).max(0));
        part.tasks.due_times.iter_mut().for_each(|time| *time -= free_at);
        let waiting = i128::from(free_at) * i128::from(part.tasks.weights.iter().sum::<i64>());

        let mut problem = problem;
        problem.head.free_at = vec![free_at];
        let range = CostRange::of(&problem);
        let (tasks, budget) = (tasks.select(&chosen), &mut Budget::new(&control, None, u64::MAX));
        let split = general_split::split(&tasks, &machine, range, FirstPass::MustFinish, budget);
        let found = split.ok().map(|split| (split.cost - waiting, split.lower_bound - waiting));
        assert_eq!(found, part.exhaustive().map(|cost| (cost, cost)), "{free_at} {part:?}");
        planned += usize::from(found.is_some());
    }
    assert!(planned > 2_000, "{planned}");
}

#[test]
fn a_time_limit_and_a_cancel_end_a_split() {
    let mut rng = Rng::with_seed(15);
    let mut tasks = Tasks::new(vec![5; 50_000], vec![1; 50_000]);
    tasks.release_times = (0..50_000).map(|task| 6 * task + rng.i64(0..500)).collect();
    let mut spec = Spec { setup_time: 9, ..Spec::default() };
    spec.search.time_limit = Some(Duration::from_nanos(1));
    let (problem, control) = (Problem::new(spec, &tasks).unwrap(), Control::default());
    let plan = solve(&problem, &control).unwrap();
    assert_eq!(plan.ending(), Ending::TimeLimit);
    assert!(plan.is_confirmed_by(&problem.price(plan.lengths())));
    control.cancel();
    assert_eq!(solve(&problem, &control), Err(SolveError::Cancelled));
}

#[test]
fn lateness_at_every_limit_does_not_overflow() {
    let limit = MAX_TOTAL as i64;
    let mut tasks = Tasks::new(vec![limit / 4; 2], vec![limit / 2; 2]);
    (tasks.release_times, tasks.due_times) = (vec![limit; 2], vec![-limit; 2]);
    tasks.late_weights = vec![limit / 2; 2];
    let batch_cost = (10_i128.pow(37) / 2).to_string();
    let mut case =
        Case { spec: Spec { setup_time: limit / 4, batch_cost, ..Spec::default() }, tasks };
    assert_eq!(checked_cost(&case), Some(9 * 10_i128.pow(36)));
    case.spec.rules.max_batch_tasks = Some(1);
    assert_eq!(checked_cost(&case), Some(14 * 10_i128.pow(36)));
}

#[test]
fn infeasible_counts_the_changeover_and_the_oven() {
    let mut tasks = Tasks::new(vec![4, 5, 3], vec![1; 3]);
    tasks.families = ["a", "a", "b"].map(String::from).into();
    let mut case = Case { spec: Spec { batch_time: BatchTime::Longest, ..Spec::default() }, tasks };
    case.spec.changeovers.insert("a".into(), [("b".into(), 7)].into());
    case.spec.rules.max_batch_duration = Some(6);
    let explain =
        |case: &Case| solve(&case.problem(), &Control::default()).unwrap_err().to_string();
    assert_eq!(
        explain(&case),
        "task 2 fits no batch: alone it takes 10 with its setup of 7, and max_batch_duration is 6"
    );
    (case.spec.rules.max_batch_duration, case.spec.rules.min_batch_tasks) = (None, Some(2));
    assert!(explain(&case).starts_with("min_batch_tasks is 2, but no plan gets past task 2"));
    (case.spec.rules.min_batch_tasks, case.spec.rules.max_batches) = (None, Some(1));
    assert_eq!(explain(&case), "max_batches is 1, but the other rules need at least 2 batches");
}
