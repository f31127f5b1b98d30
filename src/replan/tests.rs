//! Replans of random jobs, through the real solver.

use std::time::{Duration, SystemTime};

use super::{Earlier, News, replan};
use crate::job::{InMemory, JobResult, Solved};
use crate::problem::{
    BatchTime, Calendar, Downtime, MachineSpec, Plan, Problem, ShiftEnd, Shifts, Spec, Tasks,
};
use crate::solver::{Control, solve};

fn earlier(problem: &Problem, plan: &Plan) -> Earlier {
    let price = plan.price(problem);
    let solved = Solved {
        id: Some("earlier"),
        plan_time: SystemTime::UNIX_EPOCH,
        spec: &problem.spec,
        task_count: problem.tasks.totals.count,
        result: JobResult::new(plan, &price, Duration::ZERO),
        machines: &price.machines,
        source: Box::new(InMemory { problem, plan }),
    };
    Earlier::of(&solved).unwrap()
}

fn random_job(rng: &mut fastrand::Rng) -> Problem {
    let count = rng.usize(2..=7);
    let mut column = |most: i64| Vec::from_iter((0..count).map(|_| rng.i64(0..=most)));
    let mut tasks = Tasks::new(column(90), column(5));
    (tasks.release_times, tasks.due_times) = (column(200), column(400));
    tasks.late_weights = column(9);
    tasks.names = (0..count).map(|task| format!("T{task}")).collect();
    tasks.families = column(1).iter().map(i64::to_string).collect();
    let mut spec = Spec { setup_time: rng.i64(0..30), reorder: rng.bool(), ..Spec::default() };
    spec.repeat_setup_time = rng.bool().then_some(2);
    spec.batch_time = if rng.bool() { BatchTime::Sum } else { BatchTime::Longest };
    spec.rules.max_batch_tasks = Some(rng.i64(1..=3));
    if rng.bool() {
        let slow = MachineSpec { speed_percent: 70, ..MachineSpec::new("B") };
        spec.machines = vec![MachineSpec::new("A"), slow];
        if !spec.reorder {
            tasks.machines = (0..count).map(|_| ["A", "B"][rng.usize(..2)].to_owned()).collect();
        }
    }
    if rng.bool() {
        spec.downtimes = vec![Downtime { start_time: 100, end_time: 130, ..Downtime::default() }];
    }
    let (start, unit) = ("2027-01-11T06:00".to_owned(), Duration::from_secs(60));
    spec.calendar = Some(Calendar { start, unit, ..Calendar::default() });
    if rng.bool() {
        let shift_end = [ShiftEnd::Pause, ShiftEnd::FinishBefore, ShiftEnd::RunOn][rng.usize(..3)];
        let working_hours = vec!["Mon-Fri 06:00-09:00".to_owned()];
        spec.shifts = Some(Shifts { working_hours, shift_end, ..Shifts::default() });
    }
    Problem::new(spec, &tasks).unwrap()
}

fn clock(minutes: i64) -> String {
    let start = jiff::civil::date(2027, 1, 11).at(6, 0, 0, 0);
    (start + jiff::SignedDuration::from_mins(minutes)).to_string()
}

#[test]
fn with_no_news_what_began_stays_and_the_rest_is_never_dearer() {
    let mut rng = fastrand::Rng::with_seed(24);
    for _ in 0..150 {
        let mut problem = random_job(&mut rng);
        let mut plan = solve(&problem, &Control::default()).unwrap();
        for _ in 0..3 {
            // Often exactly when a setup would begin.
            let batches = Vec::from_iter(plan.batches(&problem));
            let start = batches[rng.usize(..batches.len())].start_time;
            let now = problem.spec.now.max(start + rng.i64(-1..=1) * rng.i64(0..40));
            let mut news = News::at(clock(now));
            news.keep_until = rng.bool().then(|| clock(now + 60));
            let next = replan(&earlier(&problem, &plan), &news, &mut Vec::new()).unwrap().0;
            let next_plan = solve(&next, &Control::default()).unwrap();
            assert!(!plan.total_cost().is_below(next_plan.total_cost()), "{:?}", next.spec);

            let begun = |problem: &Problem, plan: &Plan| {
                let batches = plan.batches(problem).filter(|batch| batch.start_time < now);
                Vec::from_iter(
                    batches.map(|it| (it.machine, it.start_time, it.finish_time, it.weight)),
                )
            };
            assert_eq!(begun(&next, &next_plan), begun(&problem, &plan));
            (problem, plan) = (next, next_plan);
        }
    }
}

#[test]
fn a_plan_past_the_limit_is_not_started_from_and_cannot_be_pinned() {
    let tasks = Tasks::new(vec![1; 200_001], vec![1; 200_001]);
    let problem = Problem::new(Spec::default(), &tasks).unwrap();
    let earlier = earlier(&problem, &solve(&problem, &Control::default()).unwrap());

    let (mut news, mut notes) = (News::at("10"), Vec::new());
    news.spec = Some(Spec { reorder: true, ..Spec::default() });
    let spec = replan(&earlier, &news, &mut notes).unwrap().0.spec;
    assert_eq!((spec.pinned_task_count(), spec.start_from.len()), (10, 0));
    assert!(notes[0].to_string().contains("may cost more than it did"), "{notes:?}");

    let refusal = replan(&earlier, &News::at("300000"), &mut notes).unwrap_err().to_string();
    assert!(refusal.starts_with("200001 tasks have started or are frozen"), "{refusal}");
}
