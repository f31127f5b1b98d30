//! The user's own columns, from an upload to every way of reading the tasks back.

use tonic::Code;

use crate::support::{v1::*, *};

on_both_databases!(details_follow_their_tasks, copy_keeps_details_and_the_started_cost);

fn column(header: &str, values: impl IntoIterator<Item = impl Into<String>>) -> TextColumn {
    TextColumn { header: header.into(), values: values.into_iter().map(Into::into).collect() }
}

fn five_orders() -> TaskChunk {
    let customers = column("Customer", ["Ré & Co", "", "=1+1", "007", "a\0b"]);
    TaskChunk { details: vec![customers, column("", ["1", "2", "3", "4", "5"])], ..five_tasks() }
}

async fn details_follow_their_tasks(database: Database) {
    let server = Server::start(&database, "").await;
    let (rpc, tasks) = (server.rpc(), five_orders());
    let solved = rpc.solve(spec(1), tasks.clone()).await.unwrap().job.unwrap();
    assert_eq!(solved.cost(), "153");
    assert_eq!(rpc.tasks(&solved.id, 0).await.unwrap(), tasks);
    assert_eq!(rpc.tasks(&solved.id, 3).await.unwrap().details[0].values, ["007", "a\0b"]);

    let rerun = rpc.rerun(&solved.id, JobSpec { reorder: true, ..spec(1) }).await.unwrap();
    rpc.delete(&solved.id).await.unwrap();
    let planned = assert_plan_is_whole(&rpc, &rpc.wait(&rerun.id).await, &tasks).await;
    assert!(!planned.positions.is_sorted());
    // An older server would send the tasks back without their details.
    assert_eq!(database.query("SELECT min(format) FROM jobs").await, 3);

    let negative = TaskChunk { durations: vec![-1, 3, -4, 2, 1], ..tasks };
    let job = rpc.finished(spec(1), &negative).await;
    assert_eq!(job.cost(), optimum(&spec(1), &negative));
    assert_eq!(rpc.tasks(&job.id, 0).await.unwrap(), negative);
}

async fn copy_keeps_details_and_the_started_cost(target: Database) {
    let source = Database::sqlite();
    let server = Server::start(&source, "").await;
    let started = Some(Started { start_time: 0, finish_time: 2 });
    let pinned_batches = vec![PlannedBatch { machine: 0, tasks: vec![4], started }];
    let job = server.rpc().finished(JobSpec { pinned_batches, ..spec(1) }, &five_orders()).await;
    assert_eq!(job.result().started_cost, "8");
    server.stop(rustix::process::Signal::TERM).await;
    run(&format!("copy --from {} --to {}", source.url, target.url), "").ok();

    let server = Server::start(&target, "").await;
    assert_eq!(server.rpc().job(&job.id).await.unwrap(), job);
    let tasks = assert_plan_is_whole(&server.rpc(), &job, &five_orders()).await;
    assert_eq!(tasks.details[1].values, ["5", "1", "2", "3", "4"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_widest_details_fit_every_reply() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--memory 512MiB").await;
    let rpc = server.rpc();
    // The first have the most text that a task may, and the second the most values in a chunk.
    for (count, width, per_chunk) in [(1500, 128, 700), (12_000, 1, 9000)] {
        let mut tasks = random_tasks(count, 3);
        tasks.names = (0..count).map(|task| format!("order {task}")).collect();
        for index in 0..32 {
            let value =
                |task| format!("{:0>width$}", (task + index) % 10_usize.pow(width.min(6) as u32));
            tasks.details.push(column(&format!("{index:0>256}"), (0..count).map(value)));
        }
        let last_first = Vec::from_iter((0..count as i64).rev().step_by(3));
        let pinned_batches = vec![PlannedBatch { tasks: last_first, ..PlannedBatch::default() }];
        let spec = JobSpec { pinned_batches, request_id: format!("wide {width}"), ..spec(1) };
        let job = rpc.upload(parts(spec.clone(), &tasks, per_chunk)).await.unwrap();
        assert_plan_is_whole(&rpc, &rpc.wait(&job.id).await, &tasks).await;
        let request =
            StreamTasksRequest { job_id: job.id.clone(), first_task: 0, as_submitted: true };
        assert!(rpc.tasks_for(request).await.unwrap() == tasks);

        assert_eq!(rpc.upload(parts(spec.clone(), &tasks, 333)).await.unwrap().id, job.id);
        tasks.details[31].values[count - 1].clear();
        assert_refused(rpc.upload(parts(spec, &tasks, 333)).await, Code::AlreadyExists, &job.id);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn bad_details_are_refused_by_name() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let blank = |header: &str| column(header, [""; 5]);
    let long = "x".repeat(2049);
    let half = |header| column(header, ["", "", &long, "", ""]);
    for (details, cause) in [
        (vec![column("Part", ["a"])], "5 durations but 1 values under \"Part\""),
        (vec![blank("Part"), blank("Part")], "two columns have the header \"Part\""),
        ((0..33).map(|it| blank(&it.to_string())).collect(), "33 columns; the limit is 32"),
        (vec![half("a"), half("b")], "task 2 has 4098 bytes of them; the limit is 4096"),
    ] {
        let refusal = rpc.solve(spec(1), TaskChunk { details, ..five_tasks() }).await;
        let status = assert_refused(refusal, Code::InvalidArgument, cause);
        assert_contains(status.message(), "tasks.details");
    }
    let mut changing = parts(spec(1), &five_orders(), 3);
    changing[2] = parts(spec(1), &five_tasks(), 3).remove(2);
    assert_refused(rpc.upload(changing).await, Code::InvalidArgument, "headers change at task 3");
    assert_eq!(rpc.all_jobs().await, []);
}
