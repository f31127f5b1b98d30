//! Holds each claim against the exact solver, on small random jobs with every feature.

use std::time::{Duration, SystemTime};

use enum_map::EnumMap;
use fastrand::Rng;

use super::alone::{Obstacle, late_even_alone};
use super::floor::Floor;
use super::overload::overload;
use super::{Answer, WholePlan, why};
use crate::job::{InMemory, JobResult, Solved};
use crate::problem::limits::MAX_TOTAL;
use crate::problem::{BatchTime, Ending, Problem, ShiftEnd, Spec, Tasks};
use crate::solver::{Control, random_job, solve};

fn planned(spec: Spec, tasks: &Tasks) -> Option<WholePlan> {
    let problem = Problem::new(spec, tasks).ok()?;
    let plan = solve(&problem, &Control::default()).ok()?;
    let price = plan.price(&problem);
    let solved = Solved {
        id: None,
        plan_time: SystemTime::UNIX_EPOCH,
        spec: &problem.spec,
        task_count: tasks.len() as u64,
        result: JobResult::new(&plan, &price, Duration::ZERO),
        machines: &price.machines,
        source: Box::new(InMemory { problem: &problem, plan: &plan }),
    };
    Some(WholePlan::read(&solved).unwrap())
}

/// Its due times lie where the plan's finishes do, so that many claims are close calls.
fn random_plan(rng: &mut Rng) -> WholePlan {
    loop {
        let reorder = rng.bool();
        let (spec, mut tasks) = random_job(rng, 6, reorder);
        let Some(first) = planned(spec.clone(), &tasks) else { continue };
        let last = first.batches.iter().map(|batch| batch.finish_time).max().unwrap();
        if last > MAX_TOTAL as i64 / 2 {
            continue;
        }
        let shared = rng.i64(0..=last);
        let mut due = |_| if rng.u8(..4) > 0 { shared } else { rng.i64(-1..=last) };
        tasks.due_times = (0..tasks.len()).map(&mut due).collect();
        tasks.late_weights = (0..tasks.len()).map(|_| rng.i64(0..8)).collect();
        if let Some(plan) = planned(spec, &tasks) {
            return plan;
        }
    }
}

/// The least that any plan has the `chosen` tasks finish after `due`, in all.
fn least_lateness(plan: &WholePlan, reorder: bool, chosen: &[usize], due: i64) -> i128 {
    let spec = Spec { reorder, batch_cost: String::new(), ..plan.spec.clone() };
    let mut tasks = plan.tasks.clone();
    tasks.weights.fill(0);
    tasks.due_times.fill(due);
    tasks.late_weights = (0..tasks.len()).map(|task| chosen.contains(&task).into()).collect();
    let best = solve(&Problem::new(spec, &tasks).unwrap(), &Control::default()).unwrap();
    assert_eq!(best.ending(), Ending::Optimal);
    best.total_cost().units_at(0).unwrap()
}

#[test]
fn no_plan_finishes_a_task_before_its_earliest_finish() {
    let mut rng = Rng::with_seed(71);
    let (mut claims, mut exact, mut named) = (0, 0, EnumMap::<Obstacle, u32>::default());
    for _ in 0..3_000 {
        let plan = random_plan(&mut rng);
        let floor = Floor::new(&plan);
        let Some(&task) = rng.choice(&floor.free_tasks) else { continue };
        let due = plan.batch_of(task).finish_time - rng.i64(1..6);
        let Some(alone) = late_even_alone(&floor, task, due) else { continue };
        let earliest = least_lateness(&plan, true, &[task], 0);
        let claimed = i128::from(alone.earliest_finish);
        assert!(claimed <= earliest, "{task} {alone:?} {:?} {:?}", plan.spec, plan.tasks);
        claims += 1;
        exact += u32::from(claimed == earliest);
        alone.obstacles.iter().for_each(|obstacle| named[*obstacle] += 1);
    }
    assert!(claims > 800 && exact > claims / 2, "{exact} of {claims}");
    assert!(named.values().all(|count| *count > 10), "{named:?}");
}

#[test]
fn no_plan_is_on_time_with_all_the_tasks_of_an_overload() {
    let mut rng = Rng::with_seed(72);
    let (mut claims, mut ovens, mut run_on, mut several) = (0, 0, 0, 0);
    for _ in 0..4_000 {
        let plan = random_plan(&mut rng);
        let floor = Floor::new(&plan);
        let Some(&task) = rng.choice(&floor.free_tasks) else { continue };
        // The last time at which an overload is claimed is the closest call.
        let last = plan.batches.iter().map(|batch| batch.finish_time).max().unwrap();
        let mut times = ((last - 200).max(0)..=last.min(MAX_TOTAL as i64)).rev();
        let Some((due, found)) = times.find_map(|due| Some((due, overload(&floor, task, due)?)))
        else {
            continue;
        };
        let is_counted = |task: &usize| {
            let is_confined =
                floor.machines_for(*task).iter().all(|it| found.machines.contains(&(it as u32)));
            is_confined && plan.due_time(*task).is_some_and(|own| own <= due)
        };
        let counted = Vec::from_iter(floor.free_tasks.iter().copied().filter(is_counted));
        assert_eq!(counted.len() as u64, found.task_count);
        let spec = &plan.spec;
        let lateness = least_lateness(&plan, true, &counted, due);
        assert!(lateness > 0, "{due} {found:?} {spec:?} {:?}", plan.tasks);
        claims += 1;
        ovens += u32::from(spec.batch_time == BatchTime::Longest);
        run_on += u32::from(spec.shifts.as_ref().is_some_and(|it| it.shift_end == ShiftEnd::RunOn));
        several += u32::from(found.machines.len() > 1);
    }
    let counts = [ovens, run_on, several];
    assert!(claims > 600 && counts.iter().all(|count| *count > 20), "{claims} {counts:?}");
}

#[test]
fn in_a_small_job_the_search_finds_a_way_whenever_there_is_one() {
    let (mut rng, mut found) = (Rng::with_seed(73), 0);
    for _ in 0..1_500 {
        let plan = random_plan(&mut rng);
        let late = Vec::from_iter((0..plan.tasks.len()).filter(|task| plan.is_late(*task)));
        let Some(task) = rng.choice(late) else { continue };
        let Answer::Crowded { trials, .. } = why(&plan, task).unwrap() else { continue };
        let due = plan.due_time(task).unwrap();
        for trial in trials {
            let is_possible = least_lateness(&plan, trial.reorders, &[task], due) == 0;
            let is_at_a_limit = plan.total_cost.approximate() > 1e12;
            assert!(trial.found.is_some() == is_possible || is_at_a_limit, "{:?}", plan.spec);
            if let Some(other) = trial.found {
                assert!(!other.extra_cost.is_negative() || trial.reorders != plan.spec.reorder);
                found += 1;
            }
        }
    }
    assert!(found > 50, "{found}");
}

#[test]
fn the_search_keeps_within_the_limit_on_weights() {
    let mut tasks = Tasks::new(vec![2, 2], vec![0, 0]);
    tasks.due_times = vec![2, 2];
    tasks.late_weights = vec![1, MAX_TOTAL as i64 / 4];
    let plan = planned(Spec { reorder: true, ..Spec::default() }, &tasks).unwrap();
    let Answer::Crowded { overload, trials } = why(&plan, 0).unwrap() else { panic!() };
    assert_eq!(overload.map(|it| (it.least_work, it.most_time)), Some((4, 2)));
    let other = trials[0].found.clone().unwrap();
    assert_eq!(other.extra_cost.to_string(), "499999999999999998");
    assert_eq!(other.newly_late, [(1, 2)]);
}
