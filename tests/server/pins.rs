//! `now`, pinned batches and a plan to start from, through the service.

use tonic::Code;

use crate::support::{v1::*, *};

on_both_databases!(a_replan_keeps_its_pins_and_outlives_the_job_that_it_follows);

fn pin(machine: u32, tasks: &[i64]) -> PlannedBatch {
    PlannedBatch { machine, tasks: tasks.to_vec(), started: None }
}

fn started(tasks: &[i64], start_time: i64, finish_time: i64) -> PlannedBatch {
    PlannedBatch { started: Some(Started { start_time, finish_time }), ..pin(0, tasks) }
}

fn pinned(pinned_batches: Vec<PlannedBatch>) -> JobSpec {
    JobSpec { pinned_batches, ..spec(1) }
}

fn starting_from(start_from: Vec<PlannedBatch>) -> JobSpec {
    JobSpec { reorder: true, search: Some(Search { start_from, ..Search::default() }), ..spec(1) }
}

async fn a_replan_keeps_its_pins_and_outlives_the_job_that_it_follows(database: Database) {
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let old = rpc.finished(spec(1), &five_tasks()).await;
    assert_eq!(old.result().started_cost, "");

    // The first batch finished at 6, the machine has stood until 10, and task 4 goes next.
    let provenance = Provenance { replanned_job_id: old.id.clone(), ..Provenance::default() };
    let spec = JobSpec {
        now: 10,
        provenance: Some(provenance),
        ..pinned(vec![started(&[0, 1], 0, 6), pin(0, &[4])])
    };
    let rerun = rpc.rerun(&old.id, spec.clone()).await.unwrap();
    rpc.delete(&old.id).await.unwrap();
    let submitted = rpc.submit(spec.clone(), &five_tasks()).await.unwrap();
    let solved = rpc.solve(spec.clone(), five_tasks()).await.unwrap();
    assert_eq!(solved.order, [0, 1, 4, 2, 3]);
    for id in [&rerun.id, &submitted.id, &solved.job.unwrap().id] {
        let job = rpc.wait(id).await;
        assert_eq!(job.spec.as_ref(), Some(&spec));
        // 5 x 6, 4 x 12, 3 x 17 and 3 x 20.
        assert_eq!((job.cost(), &*job.result().started_cost), ("189", "30"));
        let plan = rpc.plan(id).await.unwrap();
        let times = Vec::from_iter(plan.iter().map(|it| (it.start_time, it.finish_time)));
        assert_eq!(times, [(0, 6), (10, 12), (12, 17), (17, 20)]);
        assert_eq!(rpc.tasks(id, 0).await.unwrap().positions, solved.order);
    }

    let price = async |batch_task_counts: Vec<i64>, order: Vec<i64>| {
        let job_id = rerun.id.clone();
        let request = PricePlanRequest { job_id, batch_task_counts, order, ..Default::default() };
        rpc.raw().price_plan(request).await.unwrap().into_inner()
    };
    let kept = price(vec![2, 1, 2], solved.order.clone()).await;
    assert_eq!((&*kept.total_cost, &*kept.started_cost, kept.violations.len()), ("192", "30", 0));
    let broken = price(vec![2, 3], Vec::new()).await;
    assert_contains(&broken.violations[0], "entry 1 of pinned_batches");
}

#[tokio::test(flavor = "multi_thread")]
async fn bad_pins_are_refused_by_every_call() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let id = rpc.finished(spec(1), &five_tasks()).await.id;
    let overlapping = JobSpec { now: 9, ..pinned(vec![started(&[0], 0, 4), started(&[1], 3, 8)]) };
    for (spec, cause) in [
        (pinned(vec![pin(0, &[1]), pin(0, &[1])]), "entry 1 has task 1"),
        (pinned(vec![pin(0, &[5])]), "has position 5, but tasks count from 0 to 4"),
        (pinned(vec![pin(0, &[-1])]), "has position -1"),
        (starting_from(vec![pin(0, &[0, 9])]), "start_from: entry 0 has position 9"),
        (overlapping, "started at 3, but entry 0"),
    ] {
        assert_refused(rpc.submit(spec.clone(), &five_tasks()).await, Code::InvalidArgument, cause);
        assert_refused(rpc.solve(spec.clone(), five_tasks()).await, Code::InvalidArgument, cause);
        assert_refused(rpc.rerun(&id, spec).await, Code::InvalidArgument, cause);
    }
    assert_eq!(rpc.all_jobs().await.len(), 1);

    let rules = Some(Rules { max_batch_tasks: Some(1), ..Rules::default() });
    let names = ["a", "b", "rush", "d", "e"].map(String::from).into();
    let tasks = TaskChunk { names, ..five_tasks() };
    let job = rpc.finished(JobSpec { rules, ..pinned(vec![pin(0, &[2, 3])]) }, &tasks).await;
    assert_eq!(job.failure().reason, "INFEASIBLE");
    assert_contains(&job.failure().message, "rush");
    let job = rpc.finished(JobSpec { rules, ..pinned(vec![started(&[2, 3], 0, 7)]) }, &tasks).await;
    assert_eq!(job.result().started_cost, "42");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_pinned_task_needs_no_machine_of_its_own() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let machines =
        Vec::from(["a", "b"].map(|it| Machine { name: it.into(), ..Machine::default() }));
    let tasks =
        TaskChunk { machines: ["a", "", "b", "", "a"].map(String::from).into(), ..five_tasks() };
    let both = JobSpec { machines: machines.clone(), ..pinned(vec![pin(1, &[3, 1])]) };
    let job = rpc.finished(both.clone(), &tasks).await;
    assert_eq!(rpc.tasks(&job.id, 0).await.unwrap().positions, [0, 4, 3, 1, 2]);
    assert_eq!(rpc.wait(&rpc.rerun(&job.id, both).await.unwrap().id).await.cost(), job.cost());
    let one = JobSpec { machines, ..pinned(vec![pin(1, &[1])]) };
    assert_refused(rpc.submit(one.clone(), &tasks).await, Code::InvalidArgument, "can run on");
    assert_refused(rpc.rerun(&job.id, one).await, Code::InvalidArgument, "can run on");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_repeated_request_counts_its_pins_but_not_its_provenance() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let submit = async |spec: JobSpec| {
        let spec = JobSpec { request_id: "monday".into(), reorder: true, ..spec };
        rpc.submit(spec, &five_tasks()).await
    };
    let first = pinned(vec![pin(0, &[0, 1])]);
    let id = submit(first.clone()).await.unwrap().id;
    let read_with = vec!["--due-column=Ship date".to_owned()];
    let provenance =
        Provenance { replanned_job_id: id.clone(), read_with, ..Provenance::default() };
    let again = JobSpec { provenance: Some(provenance), ..first.clone() };
    assert_eq!(submit(again).await.unwrap().id, id);
    for other in [
        JobSpec { now: 1, ..first },
        pinned(vec![pin(0, &[0]), pin(0, &[1])]),
        pinned(vec![started(&[0, 1], 0, 0)]),
        starting_from(vec![pin(0, &[0, 1])]),
    ] {
        assert_refused(submit(other).await, Code::AlreadyExists, &id);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_running_search_says_what_the_started_batches_cost() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let (rpc, tasks) = (server.rpc(), random_tasks(300, 5));
    let rules = Some(Rules { max_batch_duration: Some(1500), ..Rules::default() });
    let spec =
        JobSpec { pinned_batches: vec![started(&[0], 0, 10)], rules, ..searching_for(60_000) };
    let id = rpc.submit(spec, &tasks).await.unwrap().id;
    let mut watch = rpc.watch(&id).await.unwrap();
    let best = loop {
        if let Some(best) = watch.message().await.unwrap().unwrap().job.unwrap().best_so_far {
            break best;
        }
    };
    assert_eq!(best.started_cost, (10 * tasks.weights[0]).to_string());
    rpc.stop(&id).await.unwrap();
    assert_eq!(rpc.wait(&id).await.result().started_cost, best.started_cost);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_most_pins_fit_every_reply() {
    const PINS: i64 = 200_000;
    let database = Database::sqlite();
    let server = Server::start(&database, "--memory 1GiB").await;
    let rpc = server.rpc();
    let count = PINS as usize + 1;
    let tasks =
        TaskChunk { durations: vec![1; count], weights: vec![1; count], ..TaskChunk::default() };
    let pins = (0..PINS).map(|task| started(&[task], 2 * task, 2 * task + 2));
    let mut spec = JobSpec { now: 2 * PINS, request_id: "most".into(), ..pinned(pins.collect()) };
    spec.labels = (0..64).map(|key| (format!("{key:0>256}"), "v".repeat(1024))).collect();
    let job = rpc.finished(spec.clone(), &tasks).await;
    assert_eq!(job.result().started_cost, (PINS * (PINS + 1)).to_string());
    assert_eq!(job.cost(), ((PINS + 1) * (PINS + 2)).to_string());

    spec.request_id.clear();
    let rerun = rpc.rerun(&job.id, spec.clone()).await.unwrap();
    rpc.cancel(&rerun.id).await.unwrap();
    let listed = rpc.all_jobs().await;
    assert!(listed.len() == 2 && listed[1] == job);
    let request =
        PricePlanRequest { job_id: job.id.clone(), tasks_per_batch: 1, ..Default::default() };
    let price = rpc.raw().price_plan(request).await.unwrap().into_inner();
    assert_eq!((&*price.total_cost, price.violations.len()), (job.cost(), 0));

    spec.pinned_batches.push(pin(0, &[PINS]));
    assert_refused(rpc.rerun(&job.id, spec).await, Code::InvalidArgument, "the limit is 200000");
}
