//! `now`, pinned batches, and a plan to start from.

use std::time::Duration;

use fastrand::Rng;

use super::checked_cost;
use super::oracle::{Case, random_case, random_shop};
use super::oracle_machines::random_floor;
use super::oracle_pins::add_pins;
use super::shifts::with_closures;
use crate::problem::{Plan, PlannedBatch, Problem, Spec, Started, Tasks};
use crate::solver::{Control, solve};

/// Any mix of features, on one machine or several.
pub(super) fn random_week(rng: &mut Rng, max_tasks: usize, reorder: bool) -> Case {
    let mut case = match rng.u8(..6) {
        0 => random_case(rng, max_tasks, true),
        1 => random_shop(rng, max_tasks, true),
        2 | 3 => random_floor(rng, max_tasks, 3, reorder),
        _ => with_closures(rng, |rng| random_floor(rng, max_tasks, 3, reorder)),
    };
    case.tasks.durations.iter_mut().for_each(|duration| *duration = duration.abs());
    case.spec.reorder = reorder;
    add_pins(rng, &mut case, 3);
    case
}

fn batches_of(plan: &Plan, problem: &Problem) -> Vec<PlannedBatch> {
    let tasks = |places: std::ops::Range<u64>| {
        places.map(|it| plan.order().unwrap()[it as usize].into()).collect()
    };
    plan.batches(problem)
        .map(|it| PlannedBatch::new(it.machine, tasks(it.first_task..it.end())))
        .collect()
}

#[test]
fn small_jobs_agree_with_exhaustive_search() {
    let (mut rng, mut infeasible) = (Rng::with_seed(61), 0);
    for round in 0..6_000 {
        let reorder = round % 2 == 0;
        let case = random_week(&mut rng, if reorder { 5 } else { 8 }, reorder);
        let cost = checked_cost(&case);
        assert_eq!(cost, case.exhaustive_with_pins(), "{case:?}");
        infeasible += usize::from(cost.is_none());
    }
    assert!((500..3_500).contains(&infeasible), "{infeasible}");
}

#[test]
fn the_evaluator_accepts_a_plan_exactly_when_it_keeps_the_pins_and_the_rules() {
    let (mut rng, mut allowed) = (Rng::with_seed(62), 0);
    for _ in 0..20_000 {
        let case = random_week(&mut rng, 3, true);
        let (problem, count) = (case.problem(), case.len() as u32);
        let mut order = Vec::from_iter(0..count);
        rng.shuffle(&mut order);
        let ends = Vec::from_iter((1..=count).filter(|end| *end == count || rng.bool()));
        let machines =
            Vec::from_iter(ends.iter().map(|_| rng.u8(..case.spec.machine_count() as u8)));
        let expected = case.price_with_pins(&order, &ends, &machines);
        let plan = Plan {
            order: Some(order.into()),
            machines: machines.into(),
            ..Plan::optimal(Default::default(), ends)
        };
        let price = plan.price(&problem);
        let cost = price.total_cost.units_at(0).filter(|_| price.violations.is_empty());
        assert_eq!(cost, expected, "{plan:?} {case:?}");
        allowed += usize::from(cost.is_some() && !case.spec.pinned_batches.is_empty());
    }
    assert!(allowed > 1_000, "{allowed}");
}

#[test]
fn a_search_from_a_whole_plan_gives_that_plan_or_a_cheaper_one_and_any_part_of_one_is_safe() {
    let (mut rng, mut kept) = (Rng::with_seed(63), 0);
    for round in 0..300 {
        let mut case = random_week(&mut rng, if round % 2 == 0 { 7 } else { 60 }, true);
        case.spec.search.time_limit = Some(Duration::from_millis(4));
        let Ok(first) = solve(&case.problem(), &Control::default()) else { continue };
        let batches = batches_of(&first, &case.problem());
        let is_pinned = |batch: &PlannedBatch| {
            case.spec.pinned_batches.iter().any(|pin| pin.tasks == batch.tasks)
        };
        case.spec.start_from = batches.iter().filter(|batch| !is_pinned(batch)).cloned().collect();
        (case.spec.search.time_limit, case.spec.search.seed) = (Some(Duration::from_nanos(1)), 1);
        let second = solve(&case.problem(), &Control::default()).unwrap();
        if !second.total_cost.is_below(first.total_cost) {
            assert_eq!(batches_of(&second, &case.problem()), batches, "{case:?}");
            kept += 1;
        }

        case.spec.search.time_limit = Some(Duration::from_millis(4));
        case.spec.start_from.retain(|_| rng.u8(..4) > 0);
        for batch in case.spec.start_from.iter_mut().filter(|_| round % 3 == 0) {
            batch.machine = rng.u32(..case.spec.machines.len().max(1) as u32);
        }
        if let Ok(third) = solve(&case.problem(), &Control::default()) {
            assert_eq!(case.price_on_machines(&third), third.total_cost.units_at(0), "{case:?}");
            assert!(!first.total_cost.is_below(third.lower_bound), "{case:?}");
        }
    }
    assert!(kept > 60, "{kept}");
}

fn with_pins(pinned_batches: Vec<PlannedBatch>) -> Case {
    let spec = Spec { setup_time: 1, now: 5, pinned_batches, ..Spec::default() };
    Case { spec, tasks: Tasks::new(vec![2, 2, 2, 9], vec![1; 4]) }
}

fn started(task: i64, start: i64, finish: i64) -> PlannedBatch {
    PlannedBatch { started: Some(Started::new(start, finish)), ..PlannedBatch::new(0, vec![task]) }
}

#[test]
fn what_has_started_is_priced_apart() {
    let problem = with_pins(vec![started(1, 0, 7), PlannedBatch::new(0, vec![0])]).problem();
    let plan = solve(&problem, &Control::default()).unwrap();
    let price = plan.price(&problem);
    assert_eq!(plan.order(), Some(&[1, 0, 2, 3][..]));
    assert_eq!([price.total_cost, price.started_cost].map(|it| it.to_string()), ["53", "7"]);
}

#[test]
fn infeasible_names_the_task_by_its_place_in_the_whole_job() {
    let explain =
        |case: &Case| solve(&case.problem(), &Control::default()).unwrap_err().to_string();
    let mut case = with_pins(vec![started(0, 0, 50)]);
    case.spec.rules.max_batch_duration = Some(6);
    for reorder in [false, true] {
        case.spec.reorder = reorder;
        assert!(explain(&case).starts_with("task 3 fits no batch"), "{}", explain(&case));
    }
    case.spec.pinned_batches.push(PlannedBatch::new(0, vec![3]));
    assert_eq!(
        explain(&case),
        "the pinned batch that begins with task 3 takes 10 with its setup; max_batch_duration is 6"
    );
    (case.spec.rules.max_batch_duration, case.spec.rules.max_batches) = (None, Some(2));
    assert_eq!(explain(&case), "max_batches is 2, and the pinned batches leave none for task 1");
}

#[test]
fn bad_pins_are_refused_by_their_entry() {
    let free = |tasks: &[i64]| PlannedBatch::new(0, tasks.to_vec());
    for (pins, expected) in [
        (vec![free(&[1]), free(&[2, 1])], "entry 1 has task 1, which entry 0 has already"),
        (vec![free(&[4])], "entry 0 has position 4, but tasks count from 0 to 3"),
        (vec![free(&[-1])], "entry 0 has position -1"),
        (vec![free(&[])], "entry 0 has no tasks"),
        (vec![PlannedBatch::new(1, vec![0])], "entry 0 is on machine 1"),
        (vec![started(0, 6, 7)], "started at 6, which is after now, 5"),
        (vec![started(0, 3, 2)], "finishes at 2, before its start"),
        (
            vec![started(0, 0, 3), started(1, 2, 4)],
            "but entry 0, before it on its machine, finishes at 3",
        ),
        (vec![free(&[0]), started(1, 2, 4)], "entry 1 has started, but entry 0"),
        (vec![free(&Vec::from_iter(0..200_001))], "the limit is 200000"),
    ] {
        let Case { spec, tasks } = with_pins(pins);
        let refusal = Problem::new(spec, &tasks).unwrap_err().to_string();
        assert!(
            refusal.starts_with("spec.pinned_batches: ") && refusal.contains(expected),
            "{refusal}"
        );
    }
}
