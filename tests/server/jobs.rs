//! From upload to plan.

use futures_util::future::join_all;
use rustix::process::Signal;
use tonic::Code;
use tonic_types::StatusExt;

use crate::support::{
    v1::{submit_job_request::Part, *},
    *,
};

on_both_databases!(
    a_job_is_solved_and_outlives_a_restart,
    bad_input_names_its_field_and_leaves_nothing,
    an_abandoned_upload_blocks_nobody_and_leaves_nothing,
    a_request_id_gives_one_job,
    no_reply_passes_four_mebibytes,
    reruns_share_tasks_and_outlive_their_source,
    own_plans_are_priced,
);

async fn a_job_is_solved_and_outlives_a_restart(database: Database) {
    let server = Server::start(&database, "").await;
    let (rpc, tasks) = (server.rpc(), random_tasks(200_000, 1));
    let job = rpc.finished(spec(256), &tasks).await;
    assert_eq!((job.cost(), job.attempts, job.progress), (&*optimum(&spec(256), &tasks), 1, 1.0));
    assert_contains(&server.log(), &job.id);

    let decimals = Some(Decimals { time: 1, weight: 2, size: 0 });
    let small = rpc.solve(JobSpec { decimals, ..spec(1) }, five_tasks()).await.unwrap();
    assert_eq!(small.job.unwrap().cost(), "0.153");
    assert_eq!(run_on_a_clock(&small.batches, &five_tasks()), "153");
    assert!(server.stop(Signal::INT).await.success());

    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    assert_eq!(rpc.job(&job.id).await.unwrap(), job);
    assert_eq!(run_on_a_clock(&rpc.plan(&job.id).await.unwrap(), &tasks), job.cost());
    assert_eq!(rpc.tasks(&job.id, 70_001).await.unwrap().weights, tasks.weights[70_001..]);
    assert_refused(rpc.tasks(&job.id, 200_001).await, Code::InvalidArgument, "first_task");
    assert_refused(rpc.plan_stream(&job.id, -1).await, Code::InvalidArgument, "first_batch");
    assert_refused(rpc.job("no\0such' --").await, Code::NotFound, "no\\0such");
}

async fn bad_input_names_its_field_and_leaves_nothing(database: Database) {
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    type Spoil = fn(&mut JobSpec, &mut Rules, &mut TaskChunk);
    let cases: [(Spoil, &str, &str); 12] = [
        (|_, _, tasks| tasks.weights[70_000] = -1, "chunk.weights", "task 70000 has -1"),
        (|_, _, tasks| tasks.durations[3] = i64::MIN, "chunk.durations", "task 3 has"),
        (|_, _, tasks| tasks.weights[9] = 10_i64.pow(18), "chunk.weights", "the limit is 10^18"),
        (|_, _, tasks| tasks.sizes = vec![1; 50_000], "chunk.sizes", "stop at task 50000"),
        (|spec, _, _| spec.setup_time = -1, "spec.setup_time", "at least 0"),
        (|spec, _, _| spec.setup_time = i64::MAX, "spec.setup_time", "10^18"),
        (|spec, _, _| spec.name = "n".repeat(4097), "spec.name", "4096"),
        (|spec, _, _| spec.batch_cost = "1e3".into(), "spec.batch_cost", "1e3"),
        (
            |spec, _, _| spec.decimals = Some(Decimals { time: 10, weight: 0, size: 0 }),
            "spec.decimals.time",
            "9",
        ),
        (|_, rules, _| rules.max_batch_size = Some(9), "spec.rules.max_batch_size", "sizes"),
        (
            |_, rules, _| (rules.min_batch_tasks, rules.max_batch_tasks) = (Some(3), Some(2)),
            "spec.rules.min_batch_tasks",
            "above",
        ),
        (
            |_, rules, tasks| (rules.max_batches, tasks.durations[99_999]) = (Some(3), -1),
            "spec.rules.max_batches",
            "task 99999",
        ),
    ];
    for (spoil, field, cause) in cases {
        let (mut spec, mut rules, mut tasks) =
            (spec(1), Rules::default(), random_tasks(100_000, 1));
        spoil(&mut spec, &mut rules, &mut tasks);
        let status = assert_refused(
            rpc.submit(JobSpec { rules: Some(rules), ..spec }, &tasks).await,
            Code::InvalidArgument,
            cause,
        );
        assert_eq!(status.get_details_bad_request().unwrap().field_violations[0].field, field);
    }
    let (first, chunk) = (Part::Spec(spec(1)), Part::Chunk(five_tasks()));
    let commit = |task_count| Part::Commit(Commit { task_count });
    for (parts, cause) in [
        (vec![chunk.clone()], "first message"),
        (vec![first.clone(), first.clone()], "twice"),
        (vec![first.clone(), chunk.clone()], "ended without it"),
        (vec![first.clone(), chunk, commit(6)], "5 tasks were sent"),
        (vec![first, commit(0)], "at least 1 task"),
    ] {
        assert_refused(rpc.upload(parts).await, Code::InvalidArgument, cause);
    }
    database.tidied().await;
    assert_eq!(rpc.all_jobs().await, []);
}

async fn an_abandoned_upload_blocks_nobody_and_leaves_nothing(database: Database) {
    let server = Server::start(&database, "").await;
    let upload = server.rpc().stalled_upload();
    until("a chunk is stored", async || database.count("chunks").await > 0).await;
    let job = server.rpc().finished(spec(1), &five_tasks()).await;
    upload.reply.abort();
    drop(upload);
    database.tidied().await;
    assert_eq!(server.rpc().all_jobs().await, [job]);
}

async fn a_request_id_gives_one_job(database: Database) {
    let server = Server::start(&database, "").await;
    let (rpc, mut tasks) = (server.rpc(), random_tasks(140_000, 2));
    let once = JobSpec { request_id: "once".into(), ..spec(5) };
    let racing = [997, 50_000, 65_536, 140_000]
        .map(|per_chunk| rpc.upload(parts(once.clone(), &tasks, per_chunk)));
    let ids: Vec<_> = join_all(racing).await.into_iter().map(|job| job.unwrap().id).collect();
    assert_eq!(ids, [&*ids[0]; 4]);
    assert_eq!(rpc.solve(once.clone(), tasks.clone()).await.unwrap().job.unwrap().id, ids[0]);
    assert_refused(
        rpc.submit(JobSpec { setup_time: 6, ..once.clone() }, &tasks).await,
        Code::AlreadyExists,
        &ids[0],
    );
    tasks.weights[77] += 1;
    assert_refused(rpc.submit(once, &tasks).await, Code::AlreadyExists, &ids[0]);
    database.tidied().await;
    assert_eq!(rpc.all_jobs().await.len(), 1);
}

async fn no_reply_passes_four_mebibytes(database: Database) {
    let server = Server::start(&database, "").await;
    let (rpc, mut tasks) = (server.rpc(), random_tasks(1_000_000, 3));
    tasks.durations.iter_mut().chain(&mut tasks.weights).for_each(|value| *value <<= 30);
    let job = rpc.finished(spec(0), &tasks).await;
    let plan = rpc.plan(&job.id).await.unwrap();
    assert_eq!((plan.len(), &*run_on_a_clock(&plan, &tasks)), (1_000_000, job.cost()));
    let (mut paged, mut request) = (
        Vec::new(),
        GetPlanRequest { job_id: job.id.clone(), page_size: i32::MAX, page_token: String::new() },
    );
    while paged.is_empty() || !request.page_token.is_empty() {
        let page = rpc.raw().get_plan(request.clone()).await.unwrap().into_inner();
        paged.extend(page.batches);
        request.page_token = page.next_page_token;
    }
    assert!(paged == plan);

    let mut named = random_tasks(3000, 4);
    named.names = (0..3000).map(|task| format!("{task:>4096}")).collect();
    named.families = vec!["f".repeat(256); 3000];
    let family_setup_times = (0..4096).map(|family| (format!("{family:>256}"), 1)).collect();
    let large = JobSpec { family_setup_times, ..spec(1) };
    let job = rpc.upload(parts(large.clone(), &named, 500)).await.unwrap();
    assert!(rpc.tasks(&job.id, 0).await.unwrap() == named);
    for _ in 0..4 {
        rpc.rerun(&job.id, large.clone()).await.unwrap();
    }
    assert_eq!(
        rpc.list(ListJobsRequest { page_size: i32::MAX, ..Default::default() })
            .await
            .unwrap()
            .len(),
        6
    );
}

async fn reruns_share_tasks_and_outlive_their_source(database: Database) {
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let tasks = TaskChunk {
        sizes: vec![4, 4, 1, 7, 3],
        names: "abcde".chars().map(String::from).collect(),
        ..five_tasks()
    };
    let source = rpc.finished(spec(1), &tasks).await;
    let finer = JobSpec {
        decimals: Some(Decimals { time: 1, weight: 0, size: 0 }),
        batch_cost: "20".into(),
        ..spec(10)
    };
    let rerun = rpc.wait(&rpc.rerun(&source.id, finer).await.unwrap().id).await;
    assert_eq!((rerun.cost(), &rerun.source_job_id), ("195", &source.id));
    assert_eq!(database.count("chunks").await, 3, "one task list and two plans");

    let tight =
        JobSpec { rules: Some(Rules { max_batch_size: Some(6), ..Rules::default() }), ..spec(1) };
    let failed = rpc.wait(&rpc.rerun(&source.id, tight).await.unwrap().id).await;
    assert_eq!(failed.failure().reason, "INFEASIBLE");
    assert_contains(
        &failed.failure().message,
        "size of 7, and max_batch_size is 6 (task 3 is \"d\")",
    );
    assert_refused(rpc.plan(&failed.id).await, Code::FailedPrecondition, "INFEASIBLE");

    rpc.delete(&source.id).await.unwrap();
    rpc.delete(&failed.id).await.unwrap();
    database.tidied().await;
    assert_eq!(rpc.tasks(&rerun.id, 0).await.unwrap().durations, [10, 30, 40, 20, 10]);
    assert_refused(rpc.rerun(&source.id, spec(1)).await, Code::NotFound, &source.id);
    rpc.delete(&rerun.id).await.unwrap();
    database.tidied().await;
    assert_eq!(database.count("chunks").await, 0);
}

async fn own_plans_are_priced(database: Database) {
    let server = Server::start(&database, "--workers 0").await;
    let rules = Some(Rules { max_batch_tasks: Some(2), ..Rules::default() });
    let id = server.rpc().submit(JobSpec { rules, ..spec(1) }, &five_tasks()).await.unwrap().id;
    let price = async |counts: &[i64], tasks_per_batch| {
        let request = PricePlanRequest {
            batch_machines: vec![],
            order: Vec::new(),
            job_id: id.clone(),
            batch_task_counts: counts.into(),
            tasks_per_batch,
        };
        server.rpc().raw().price_plan(request).await.map(|reply| reply.into_inner())
    };
    let best = price(&[2, 1, 2], 0).await.unwrap();
    assert_eq!((&*best.total_cost, best.finish_time, best.violations.len()), ("153", 14, 0));
    let threes = price(&[], 3).await.unwrap();
    assert_eq!(
        (&*threes.total_cost, threes.violations),
        ("163", vec!["batch 0 has a task count of 3; max_batch_tasks is 2".to_owned()])
    );
    assert_refused(price(&[2, i64::MAX, i64::MAX], 0).await, Code::InvalidArgument, "has 5 tasks");
    assert_refused(price(&[5, 0], 0).await, Code::InvalidArgument, "batch 1");
    assert_refused(price(&[5], 5).await, Code::InvalidArgument, "either");
}
