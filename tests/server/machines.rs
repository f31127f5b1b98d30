//! Several machines over gRPC: how their plans are stored, served, priced and rerun.

use futures_util::TryStreamExt;
use rustix::process::Signal;
use tonic::{Code, Status};

use crate::support::{v1::*, *};

on_both_databases!(
    a_plan_survives_a_restart_and_a_copy,
    overlapping_batches_cross_chunk_borders,
    a_plan_is_priced_on_its_machines,
    a_rerun_adds_and_removes_machines,
    a_repeated_request_is_known_by_its_machines,
    long_names_and_lists_follow_their_tasks,
    a_task_with_a_choice_is_refused_without_reorder,
);

fn texts(texts: &[&str]) -> Vec<String> {
    texts.iter().map(|text| text.to_string()).collect()
}

/// Machines with these names and nothing else of their own, and a setup time of 1.
fn on(names: &[&str]) -> JobSpec {
    let machine = |name| Machine { name, ..Machine::default() };
    JobSpec { machines: texts(names).into_iter().map(machine).collect(), ..spec(1) }
}

/// The best plan runs tasks 1 and 2 on "left", each alone, until 5 and 10. It runs tasks 0 and 3
/// together on "right", until 3. That costs 5 x 3 + 10 x 3 + 3 x 7 = 66.
fn assigned_tasks() -> TaskChunk {
    TaskChunk {
        durations: vec![1, 4, 4, 1],
        weights: vec![3, 3, 3, 4],
        names: texts(&["a", "b", "c", "d"]),
        machines: texts(&["right", "left", "left", "right,gone"]),
        ..TaskChunk::default()
    }
}

/// Each one's first batch, batch count, finish time and busy time.
fn figures(machines: &[MachineResult]) -> Vec<[i64; 4]> {
    machines
        .iter()
        .map(|it| [it.first_batch, it.batch_count, it.finish_time, it.busy_time])
        .collect()
}

/// Checks a job with no dates and no speeds against its tasks, running each machine on its own clock.
async fn assert_runs_as_stored(rpc: &Rpc, job: &Job, submitted: &TaskChunk) -> Vec<Batch> {
    let tasks = rpc.tasks(&job.id, 0).await.unwrap();
    let mut positions = tasks.positions.clone();
    positions.sort_unstable();
    assert!(positions.into_iter().eq(0..job.task_count));
    let row = |tasks: &TaskChunk, row: usize| {
        let texts = [&tasks.names, &tasks.machines].map(|column| column.get(row).cloned());
        (tasks.durations[row], tasks.weights[row], texts)
    };
    for (place, position) in tasks.positions.iter().enumerate() {
        assert_eq!(row(&tasks, place), row(submitted, *position as usize));
    }

    let batches = rpc.plan(&job.id).await.unwrap();
    assert!(batches.is_sorted_by_key(|batch| batch.machine));
    let machines = &job.spec.as_ref().unwrap().machines;
    let mut clocks = vec![0; machines.len()];
    let (mut next, mut cost) = (0, 0);
    for batch in &batches {
        let (machine, rows) = (batch.machine as usize, next..next + batch.task_count as usize);
        assert_eq!((batch.first_task, batch.start_time), (next as i64, clocks[machine]));
        clocks[machine] += batch.setup_time + tasks.durations[rows.clone()].iter().sum::<i64>();
        assert_eq!(batch.finish_time, clocks[machine]);
        for list in tasks.machines.get(rows.clone()).unwrap_or_default() {
            assert!(list.is_empty() || list.split(',').any(|name| name == machines[machine].name));
        }
        cost += batch.finish_time * tasks.weights[rows.clone()].iter().sum::<i64>();
        next = rows.end;
    }
    assert_eq!((next as i64, &*cost.to_string()), (job.task_count, job.cost()));

    let before = |machine: u32| batches.partition_point(|batch| batch.machine < machine) as i64;
    let expected = (0..).zip(&clocks).map(|(machine, clock)| {
        [before(machine), before(machine + 1) - before(machine), *clock, *clock]
    });
    assert_eq!(figures(&job.result().machines), Vec::from_iter(expected));
    assert_eq!(Some(&job.result().finish_time), clocks.iter().max());
    batches
}

async fn a_plan_survives_a_restart_and_a_copy(database: Database) {
    let source = Database::sqlite();
    let server = Server::start(&source, "").await;
    let (rpc, tasks) = (server.rpc(), assigned_tasks());
    let solved = rpc.solve(on(&["left", "idle", "right"]), tasks.clone()).await.unwrap();
    let job = solved.job.unwrap();
    // The last batch ends at 3, and the plan at 10.
    assert_eq!((job.cost(), job.result().finish_time), ("66", 10));
    assert_eq!(figures(&job.result().machines), [[0, 2, 10, 10], [2, 0, 0, 0], [2, 1, 3, 3]]);
    assert_eq!(solved.order, [1, 2, 0, 3]);

    let mut slow = on(&["only"]);
    slow.machines[0].speed_percent = 50;
    let one_task = TaskChunk { durations: vec![3], weights: vec![2], ..TaskChunk::default() };
    let alone = rpc.solve(slow, one_task).await.unwrap();
    assert!(alone.order.is_empty());
    assert_eq!(figures(&alone.job.unwrap().result().machines), [[0, 1, 7, 7]]);

    let reordered = rpc.finished(JobSpec { reorder: true, ..spec(1) }, &five_tasks()).await;
    assert_eq!(reordered.result().submitted_order_bound, "153");
    // Only a job that uses machines is kept from the earlier releases.
    assert_eq!(source.count("jobs WHERE format = 3").await, 2);
    assert_eq!(source.count("jobs WHERE format = 2 AND machine_results IS NULL").await, 1);
    let jobs = rpc.all_jobs().await;
    server.stop(Signal::KILL).await;

    let server = Server::start(&source, "--workers 0").await;
    let queued = server.rpc().submit(on(&["right", "left"]), &tasks).await.unwrap();
    let backup = Database::sqlite();
    run(&format!("backup --database {} {}", source.url, backup.url), "").ok();
    for _ in 0..2 {
        run(&format!("copy --from {} --to {}", backup.url, database.url), "").ok();
    }
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    assert_eq!(rpc.all_jobs().await[1..], jobs);
    assert_eq!(assert_runs_as_stored(&rpc, &job, &tasks).await, solved.batches);
    let as_submitted = StreamTasksRequest { job_id: job.id, first_task: 0, as_submitted: true };
    assert_eq!(rpc.tasks_for(as_submitted).await.unwrap(), tasks);
    let queued = rpc.wait(&queued.id).await;
    assert_eq!(figures(&queued.result().machines), [[0, 1, 3, 3], [1, 2, 10, 10]]);
}

async fn overlapping_batches_cross_chunk_borders(database: Database) {
    const CHUNK_BATCHES: usize = 16_384;
    const COUNT: usize = 70_000;
    let server = Server::start(&database, "").await;
    let (rpc, mut tasks) = (server.rpc(), random_tasks(COUNT, 1));
    // The first machine's batches end exactly with a chunk, and the others' in the middle of one.
    let machine = |task| match task % 4 {
        0 if task < 4 * CHUNK_BATCHES => "a",
        1 => "d",
        _ => "b",
    };
    tasks.machines = (0..COUNT).map(|task| machine(task).to_owned()).collect();
    let rules = Some(Rules { max_batch_tasks: Some(1), ..Rules::default() });
    let job = rpc.finished(JobSpec { rules, ..on(&["a", "b", "c", "d"]) }, &tasks).await;
    let batches = assert_runs_as_stored(&rpc, &job, &tasks).await;
    assert_eq!(job.result().machines[1].first_batch, CHUNK_BATCHES as i64);

    let order = rpc.tasks(&job.id, 0).await.unwrap().positions;
    let last_machine = job.result().machines[3].first_batch as usize;
    for first in [CHUNK_BATCHES - 1, CHUNK_BATCHES, last_machine - 1, last_machine, COUNT - 1] {
        let pieces = rpc.plan_stream(&job.id, first as i64).await.unwrap();
        let rest = pieces.map_ok(|piece| piece.batches).try_concat().await.unwrap();
        assert!(rest == batches[first..]);
        assert!(rpc.tasks(&job.id, first as i64).await.unwrap().positions == order[first..]);
    }
    let request =
        GetPlanRequest { job_id: job.id.clone(), page_size: 30_000, ..Default::default() };
    assert!(rpc.raw().get_plan(request).await.unwrap().get_ref().batches == batches[..30_000]);

    let client = batchplan::Client::connect(&server.url(), Default::default()).await.unwrap();
    let ours = client.plan(&job.id, 0).try_concat().await.unwrap();
    let ours = ours.iter().map(|batch| (batch.machine, batch.start_time));
    assert!(ours.eq(batches.iter().map(|batch| (batch.machine, batch.start_time))));
    let machines = client.job(&job.id).await.unwrap().machines;
    let counts = Vec::from_iter(machines.iter().map(|machine| machine.batch_count));
    assert_eq!(counts, [16_384, 36_116, 0, 17_500]);
}

async fn a_plan_is_priced_on_its_machines(database: Database) {
    let server = Server::start(&database, "--workers 0").await;
    let (rpc, mut spec) = (server.rpc(), on(&["left", "right"]));
    spec.machines[0].max_batch_tasks = Some(1);
    let id = rpc.submit(spec, &assigned_tasks()).await.unwrap().id;
    let price = async |counts: &[i64], order: &[i64], machines: &[u32]| {
        let request = PricePlanRequest {
            job_id: id.clone(),
            batch_task_counts: counts.into(),
            order: order.into(),
            batch_machines: machines.into(),
            tasks_per_batch: 0,
        };
        Ok::<_, Status>(rpc.raw().price_plan(request).await?.into_inner())
    };

    let in_turns = price(&[1, 2, 1], &[1, 0, 3, 2], &[0, 1, 0]).await.unwrap();
    assert_eq!((&*in_turns.total_cost, in_turns.finish_time), ("66", 10));
    assert_eq!(figures(&in_turns.machines), [[0, 2, 10, 10], [2, 1, 3, 3]]);
    assert!(in_turns.violations.is_empty());

    let broken = price(&[1, 2, 1], &[], &[0, 0, 1]).await.unwrap();
    assert_eq!((&*broken.total_cost, broken.finish_time), ("80", 11));
    let [unlisted, too_many] = &broken.violations[..] else { panic!("{broken:?}") };
    assert_contains(unlisted, "batch 0 holds task 0");
    assert_contains(too_many, "batch 1 has a task count of 2; max_batch_tasks is 1");

    for (machines, cause) in [
        (&[][..], "batch_machines: is needed"),
        (&[0], "there are 1, but the plan has 2 batches"),
        (&[0, 256], "batch 1 is on machine 256"),
    ] {
        assert_refused(price(&[2, 2], &[], machines).await, Code::InvalidArgument, cause);
    }
}

async fn a_rerun_adds_and_removes_machines(database: Database) {
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let rerun = async |id: &str, spec| rpc.wait(&rpc.rerun(id, spec).await.unwrap().id).await;
    let one = rpc.finished(spec(1), &five_tasks()).await;
    let two = rerun(&one.id, JobSpec { reorder: true, ..on(&["left", "right"]) }).await;
    assert_runs_as_stored(&rpc, &two, &five_tasks()).await;
    let result = two.result();
    assert_eq!(
        (two.cost(), &*result.submitted_order_cost, &*result.submitted_order_bound),
        ("68", "", "")
    );
    let again = rerun(&two.id, spec(1)).await;
    assert_eq!((again.cost(), again.result().machines.len()), ("153", 0));

    let tasks = assigned_tasks();
    let assigned = rpc.finished(on(&["left", "right"]), &tasks).await;
    let merged = rerun(&assigned.id, spec(1)).await;
    let plain = TaskChunk { machines: Vec::new(), ..tasks.clone() };
    assert_eq!(merged.cost(), optimum(&spec(1), &plain));
    assert_eq!(rpc.tasks(&merged.id, 0).await.unwrap(), tasks);

    let stranded = rerun(&assigned.id, on(&["right", "other"])).await;
    assert_eq!(stranded.failure().reason, "INFEASIBLE");
    assert_contains(&stranded.failure().message, "(task 1 is \"b\")");
}

async fn a_repeated_request_is_known_by_its_machines(database: Database) {
    let server = Server::start(&database, "").await;
    let (rpc, tasks) = (server.rpc(), assigned_tasks());
    // So many that the spec is too large to be read with the job's header.
    let mut spec = JobSpec { request_id: "week".into(), ..on(&["left", "right"]) };
    spec.machines
        .extend((2..256).map(|index| Machine { name: format!("é{index}"), ..Machine::default() }));
    let job = rpc.finished(spec.clone(), &tasks).await;
    assert_runs_as_stored(&rpc, &job, &tasks).await;
    assert_eq!(rpc.submit(spec.clone(), &tasks).await.unwrap(), job);
    assert_eq!(rpc.all_jobs().await, [job]);

    let other_tasks = TaskChunk { machines: texts(&["left"; 4]), ..tasks.clone() };
    assert_refused(
        rpc.submit(spec.clone(), &other_tasks).await,
        Code::AlreadyExists,
        "other content",
    );
    spec.machines[255].speed_percent = 99;
    assert_refused(rpc.submit(spec, &tasks).await, Code::AlreadyExists, "other content");
}

async fn long_names_and_lists_follow_their_tasks(database: Database) {
    let server = Server::start(&database, "").await;
    let (rpc, mut tasks) = (server.rpc(), random_tasks(5_000, 1));
    // Neither column fits the job's memory at once.
    tasks.names = (0..5_000).map(|task| format!("{task:>900}")).collect();
    let list = |task: usize| ["a", "b", "c"][task % 3].to_owned() + &",gone".repeat(400);
    tasks.machines = (0..5_000).map(list).collect();
    let job = rpc.upload(parts(on(&["a", "b", "c"]), &tasks, 1_000)).await.unwrap();
    assert_runs_as_stored(&rpc, &rpc.wait(&job.id).await, &tasks).await;
}

async fn a_task_with_a_choice_is_refused_without_reorder(database: Database) {
    let server = Server::start(&database, "--workers 0").await;
    let (rpc, two) = (server.rpc(), on(&["left", "right"]));
    let mut named = assigned_tasks();
    named.machines[2].clear();
    let cause = r#"task 2 ("c") can run on "left" or "right""#;
    let status = assert_refused(rpc.solve(two.clone(), named).await, Code::InvalidArgument, cause);
    assert_contains(status.message(), "reorder");

    // One is in a full chunk, and one in the chunk that the commit completes.
    for task in [60_000, 69_999] {
        let mut tasks = random_tasks(70_000, 1);
        tasks.machines = vec!["left".to_owned(); 70_000];
        tasks.machines[task] = "right,left".to_owned();
        let cause = &format!("task {task} can run on");
        assert_refused(rpc.submit(two.clone(), &tasks).await, Code::InvalidArgument, cause);
        let source = rpc.submit(spec(1), &tasks).await.unwrap();
        assert_refused(rpc.rerun(&source.id, two.clone()).await, Code::InvalidArgument, cause);
        rpc.rerun(&source.id, on(&["left", "other"])).await.unwrap();
    }
    assert_eq!(rpc.all_jobs().await.len(), 4);
    database.tidied().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn bad_lists_of_machines_are_refused() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--memory 512MiB").await;
    let rpc = server.rpc();
    let many = |count| JobSpec { machines: vec![Machine::default(); count], ..spec(1) };
    let rules = Some(Rules { max_batches: Some(2), ..Rules::default() });
    let mut by_family = on(&["a", "b"]);
    by_family.machines[0].families = texts(&["red"]);
    for (spec, code, cause) in [
        (many(257), Code::InvalidArgument, "there are 257; the limit is 256"),
        (many(1_000_000), Code::ResourceExhausted, "decoding this message"),
        (on(&["a", "a"]), Code::InvalidArgument, "given twice"),
        (JobSpec { rules, ..on(&["a", "b"]) }, Code::InvalidArgument, "one machine only"),
        (by_family, Code::InvalidArgument, "needs the families column"),
    ] {
        assert_refused(rpc.solve(spec.clone(), five_tasks()).await, code, cause);
        assert_refused(rpc.submit(spec, &five_tasks()).await, code, cause);
    }
    assert_eq!(rpc.all_jobs().await, []);
}
