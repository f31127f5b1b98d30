//! Shifts and downtime, in a given order and in any.

use std::time::Duration;

use fastrand::Rng;

use super::checked_cost;
use super::oracle::{Case, random_shop};
use super::oracle_machines::random_floor;
use crate::problem::slow_clock::{DAYS, add_random_shifts};
use crate::problem::{
    BatchTime, Calendar, Downtime, Ending, Problem, ShiftEnd, Shifts, Spec, Tasks,
};
use crate::solver::budget::Budget;
use crate::solver::general_split::{self, CostRange, FirstPass};
use crate::solver::instance::Instance;
use crate::solver::{Control, solve};

/// A case from `generate` whose times are a few hours, with shifts, downtime or both.
pub fn with_closures(rng: &mut Rng, generate: impl Fn(&mut Rng) -> Case) -> Case {
    let is_small = |case: &Case| {
        case.spec.largest_setup() <= 27
            && case.tasks.durations.iter().all(|it| *it <= 9)
            && case.tasks.release_times.iter().all(|it| *it <= 10_000)
    };
    let mut case = std::iter::repeat_with(|| generate(rng)).find(is_small).unwrap();
    let spec = &mut case.spec;
    if rng.bool() {
        // Otherwise few batches would fit a shift.
        let changeovers = spec.changeovers.values_mut().flat_map(|row| row.values_mut());
        let others = spec.family_setup_times.values_mut().chain(&mut spec.repeat_setup_time);
        changeovers.chain(others).chain([&mut spec.setup_time]).for_each(|setup| *setup %= 4);
    }
    if rng.u8(..4) > 0 {
        let days = rng.choice([3, 9]).unwrap();
        add_random_shifts(rng, spec, [60, 60, days]);
    }
    let span = case.tasks.durations.iter().sum::<i64>() * 3 + 10;
    for _ in 0..rng.usize(usize::from(spec.shifts.is_none())..4) {
        let start = rng.i64(0..span);
        let mut downtime = Downtime::new(start, start + rng.i64(1..12));
        if let Some(machine) = rng.choice(&spec.machines).filter(|_| rng.bool()) {
            downtime.machine = machine.name.clone();
        }
        spec.downtimes.push(downtime);
    }
    case
}

fn random_order(rng: &mut Rng, max_tasks: usize) -> Case {
    with_closures(rng, |rng| {
        let with_rules = rng.u8(..3) > 0;
        random_shop(rng, max_tasks, with_rules)
    })
}

#[test]
fn a_given_order_agrees_with_exhaustive_search() {
    let (mut rng, mut infeasible) = (Rng::with_seed(51), 0);
    for _ in 0..6_000 {
        let case = random_order(&mut rng, 7);
        let cost = checked_cost(&case);
        assert_eq!(cost, case.exhaustive(), "{case:?}");
        infeasible += usize::from(cost.is_none());
    }
    assert!((300..3_000).contains(&infeasible), "{infeasible}");
}

#[test]
fn a_given_order_agrees_with_a_plain_dp_and_a_split_cut_short_has_a_true_bound() {
    let (mut rng, control, mut cut_short) = (Rng::with_seed(52), Control::default(), 0);
    for round in 0..400 {
        let mut case = random_order(&mut rng, if round % 8 == 0 { 120 } else { 30 });
        if case.len() > 30 {
            case.spec.rules.max_batch_tasks = Some(14);
            (case.spec.rules.min_batch_tasks, case.spec.rules.max_batches) = (None, None);
        }
        let optimum = checked_cost(&case);
        assert_eq!(optimum, case.plain_dp(), "{case:?}");
        let Some(optimum) = optimum else { continue };
        let problem = case.problem();
        let Instance { tasks, ideal: machine, .. } = Instance::new(&problem, &control).unwrap();
        let range = CostRange::of(&problem);
        let mut budget = Budget::new(&control, None, 1);
        budget.spend(65_000 - rng.usize(..5_000)).unwrap();
        let split =
            general_split::split(&tasks, &machine, range, FirstPass::MustFinish, &mut budget);
        let split = split.ok().unwrap();
        assert_eq!(case.price(&split.ends), Some(split.cost));
        assert!((split.lower_bound..=split.cost).contains(&optimum), "{case:?}");
        cut_short += usize::from(split.ending == Ending::WorkDone);
    }
    assert!(cut_short > 20, "{cut_short}");
}

/// With no rule, most labels go on in cohorts, which releases and downtime then break up.
#[test]
fn long_batches_agree_with_a_plain_dp() {
    let mut rng = Rng::with_seed(54);
    for round in 0..900 {
        let mut case = with_closures(&mut rng, |rng| random_shop(rng, 40, false));
        let Case { spec, tasks } = &mut case;
        (spec.batch_time, spec.setup_time) = (BatchTime::Sum, rng.i64(0..6));
        spec.batch_cost = rng.choice([0, 0, 5, 100]).unwrap().to_string();
        spec.rules.max_batch_tasks = rng.choice([None, None, None, Some(9)]).unwrap();
        spec.rules.max_batches = (round % 7 == 0).then(|| rng.i64(2..8));
        tasks.durations.iter_mut().for_each(|duration| *duration %= 4);
        tasks.release_times.iter_mut().for_each(|release| *release *= i64::from(rng.u8(..5) == 0));
        match (&mut spec.shifts, round % 3) {
            (Some(shifts), 0) => shifts.shift_end = ShiftEnd::Pause,
            (_, 1) => (spec.shifts, spec.downtimes) = (None, Vec::new()),
            _ => spec.shifts = None,
        }
        assert_eq!(checked_cost(&case), case.plain_dp(), "{case:?}");
    }
}

#[test]
fn any_order_on_one_machine_or_several_agrees_with_exhaustive_search() {
    let (mut rng, mut infeasible) = (Rng::with_seed(53), 0);
    for round in 0..2_400 {
        let case = with_closures(&mut rng, |rng| random_floor(rng, 5, 3, round % 4 > 0));
        let cost = checked_cost(&case);
        assert_eq!(cost, case.exhaustive_on_machines(), "{case:?}");
        infeasible += usize::from(cost.is_none());
    }
    assert!((100..1_200).contains(&infeasible), "{infeasible}");
}

/// Times are hours. There is an 8-hour shift from each midnight, and one of 12 on the third day.
fn with_overtime(durations: Vec<i64>) -> Case {
    let shifts = Shifts {
        working_hours: DAYS.map(|day| format!("{day} 00:00-08:00")).into(),
        extra_shifts: vec!["2027-03-03 08:00-12:00".into()],
        shift_end: ShiftEnd::FinishBefore,
        ..Shifts::default()
    };
    let (start, unit) = ("2027-03-01T00:00".into(), Duration::from_secs(3600));
    let calendar = Some(Calendar { start, unit, ..Calendar::default() });
    let weights = vec![1; durations.len()];
    Case {
        spec: Spec { setup_time: 1, shifts: Some(shifts), calendar, ..Spec::default() },
        tasks: Tasks::new(durations, weights),
    }
}

#[test]
fn a_task_that_needs_the_extra_shift_gets_it_or_is_told_why_not() {
    let explain =
        |case: &Case| solve(&case.problem(), &Control::default()).unwrap_err().to_string();
    assert_eq!(checked_cost(&with_overtime(vec![6, 6, 10])), Some(7 + 31 + 59));
    assert_eq!(
        explain(&with_overtime(vec![6, 12])),
        "task 1 fits no batch: alone it takes 13 with its setup of 1, but the longest shift is 12, \
         and shift_end is finish-before"
    );
    let mut case = with_overtime([vec![6; 40], vec![10]].concat());
    assert!(explain(&case).starts_with("no plan gets past task 40"), "{}", explain(&case));
    case.spec.reorder = true;
    let plan = solve(&case.problem(), &Control::default()).unwrap();
    assert_eq!(case.price_plan(&plan), plan.total_cost().units_at(0));
    let mut rivals = with_overtime(vec![1, 10, 10]);
    rivals.spec.reorder = true;
    assert!(
        explain(&rivals).contains("2 task(s), of which task 1 is the first, fit only an extra")
    );
    case.tasks.release_times = vec![60; 41];
    assert!(explain(&case).contains("too late for any longer one"), "{}", explain(&case));
}

#[test]
fn the_evaluator_finds_a_batch_that_fits_no_shift() {
    let problem = with_overtime(vec![6, 6, 6, 5, 5]).problem();
    assert_eq!(
        problem.price([1, 1, 1, 2].into_iter()).violations,
        ["batch 3 takes 11 with its setup, and no shift from then on is that long"]
    );
}

#[test]
fn the_longest_job_that_is_accepted_does_not_overflow() {
    for shift_end in [ShiftEnd::Pause, ShiftEnd::RunOn] {
        let Case { mut spec, mut tasks } = with_overtime(vec![10_i64.pow(17); 3]);
        spec.shifts.as_mut().unwrap().shift_end = shift_end;
        spec.downtimes = vec![Downtime::new(5, 10_i64.pow(18))];
        tasks.weights = vec![10_i64.pow(18) / 3; 3];
        (tasks.due_times, tasks.late_weights) = (vec![-10_i64.pow(18); 3], tasks.weights.clone());
        for reorder in [false, true] {
            let problem = Problem::new(Spec { reorder, ..spec.clone() }, &tasks).unwrap();
            let plan = solve(&problem, &Control::default()).unwrap();
            assert!(plan.is_confirmed_by(&plan.price(&problem)) && plan.ending == Ending::Optimal);
        }
    }
}
