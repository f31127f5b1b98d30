//! Overload.

use futures_util::{TryStreamExt, future::join_all};
use tonic::Code::{self, ResourceExhausted};

use crate::support::{v1::*, *};

on_both_databases!(
    each_limit_names_itself,
    a_thousand_watchers_all_hear,
    solves_share_the_memory_limit
);

async fn each_limit_names_itself(database: Database) {
    let flags = "--workers 0 --max-tasks 700000 --max-queued 2 --max-uploads 1 --upload-idle 2s --max-watchers 1 --max-streams 1 --solve-memory 40MB";
    let server = Server::start(&database, flags).await;
    let (rpc, tasks) = (server.rpc(), random_tasks(700_000, 1));
    let stalled = rpc.stalled_upload();
    until("a chunk is stored", async || database.count("chunks").await > 0).await;
    assert_refused(rpc.submit(spec(1), &five_tasks()).await, ResourceExhausted, "--max-uploads");
    assert_refused(stalled.reply.await.unwrap(), Code::DeadlineExceeded, "--upload-idle");
    assert_refused(
        rpc.submit(spec(1), &random_tasks(700_001, 1)).await,
        Code::InvalidArgument,
        "limit of 700000 tasks",
    );
    assert_refused(rpc.submit(slow_spec(), &tasks).await, ResourceExhausted, "--solve-memory");
    assert_refused(
        rpc.upload(parts(spec(1), &random_tasks(1_300_000, 1), 1_300_000)).await,
        ResourceExhausted,
        "4 MiB",
    );

    let once = JobSpec { request_id: "once".into(), ..spec(1) };
    let first = rpc.submit(once.clone(), &five_tasks()).await.unwrap();
    let mut wide = random_tasks(4000, 1);
    wide.names = vec!["n".repeat(4000); 4000];
    let second = rpc.upload(parts(spec(1), &wide, 500)).await.unwrap();
    assert_refused(rpc.submit(spec(1), &five_tasks()).await, ResourceExhausted, "--max-queued");
    assert_refused(rpc.rerun(&first.id, spec(2)).await, ResourceExhausted, "--max-queued");
    assert_eq!(rpc.submit(once, &five_tasks()).await.unwrap(), first);

    let _watch = rpc.watch(&first.id).await.unwrap();
    assert_refused(rpc.watch(&first.id).await, ResourceExhausted, "--max-watchers");
    let _unread = server
        .rpc()
        .raw()
        .stream_tasks(StreamTasksRequest { job_id: second.id, first_task: 0, as_submitted: false })
        .await
        .unwrap();
    assert_refused(rpc.tasks(&first.id, 0).await, ResourceExhausted, "--max-streams");
    rpc.cancel(&first.id).await.unwrap();
    rpc.submit(spec(1), &five_tasks()).await.unwrap();
    database.tidied().await;
}

async fn a_thousand_watchers_all_hear(database: Database) {
    let server = Server::start(&database, "--workers 0").await;
    let id = server.rpc().submit(spec(1), &five_tasks()).await.unwrap().id;
    let clients: Vec<_> = (0..10).map(|_| server.rpc()).collect();
    let watches = join_all(clients.iter().cycle().take(1000).map(|rpc| rpc.watch(&id))).await;
    server.rpc().cancel(&id).await.unwrap();
    for watch in watches {
        let states: Vec<_> =
            watch.unwrap().map_ok(|reply| reply.job.unwrap().state()).try_collect().await.unwrap();
        assert_eq!(states, [JobState::Queued, JobState::Cancelled]);
    }
}

async fn solves_share_the_memory_limit(database: Database) {
    let server = Server::start(&database, "--workers 2 --solve-memory 160MB").await;
    let rpc = server.rpc();
    let first = rpc.running().await;
    let second = rpc.rerun(&first.id, slow_spec()).await.unwrap();
    assert_eq!(rpc.finished(spec(1), &five_tasks()).await.cost(), "153");
    assert_eq!(rpc.job(&second.id).await.unwrap().state(), JobState::Queued);
    rpc.cancel(&first.id).await.unwrap();
    rpc.until_running(&second.id).await;
}

/// Tasks that get dearer and shorter keep every point on the hull, which is the worst case.
#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread")]
async fn a_solve_stays_within_the_memory_reserved_for_it() {
    const COUNT: i64 = 1_500_000;
    /// SQLite's caches, a few chunks in flight, and code that is paged in.
    const OVERHEAD: i64 = 16 << 20;
    let database = Database::sqlite();
    let mut tasks = TaskChunk {
        durations: (0..COUNT).map(|task| task << 8).collect(),
        weights: (0..COUNT).map(|task| (COUNT - task) << 8).collect(),
        ..TaskChunk::default()
    };
    let ruled = |rules, setup| JobSpec { rules: Some(rules), ..spec(setup) };
    let server = Server::start(&database, "--workers 0").await;
    let plain = server.rpc().submit(spec(0), &tasks).await.unwrap().id;
    tasks.families = (0..COUNT).map(|task| (task % 2).to_string()).collect();
    let alternating = server.rpc().submit(spec(0), &tasks).await.unwrap().id;
    tasks.families.fill("one".to_owned());
    tasks.release_times = (0..COUNT).map(|task| task * task * 150).collect();
    let dated = server.rpc().submit(spec(0), &tasks).await.unwrap().id;
    let briefly = Search {
        seed: 0,
        time_limit: Some(prost_types::Duration { seconds: 2, nanos: 0 }),
        start_from: Vec::new(),
    };
    for id in [&plain, &alternating, &dated] {
        server.rpc().cancel(id).await.unwrap();
    }
    drop(server);

    for (source, spec) in [
        (&plain, spec(0)),
        (&plain, spec(1 << 39)),
        (&plain, JobSpec { batch_cost: "0.5".into(), ..spec(1 << 30) }),
        (&plain, ruled(Rules { max_batch_tasks: Some(COUNT - 1), ..Rules::default() }, 1 << 39)),
        (&plain, ruled(Rules { max_batches: Some(COUNT / 2), ..Rules::default() }, 0)),
        (&alternating, spec(1)),
        (&plain, JobSpec { batch_time: BatchTime::Longest.into(), ..spec(1) }),
        (&dated, JobSpec { repeat_setup_time: Some(1), search: Some(briefly), ..spec(1 << 30) }),
    ] {
        let server = Server::start(&database, "").await;
        let idle = server.peak_bytes();
        let id = server.rpc().rerun(source, spec.clone()).await.unwrap().id;
        server.rpc().wait(&id).await.cost();
        let used = server.peak_bytes() - idle;
        let reserved =
            database.query(&format!("SELECT memory_bytes FROM jobs WHERE id = '{id}'")).await;
        assert!(
            (reserved / 10..reserved + OVERHEAD).contains(&used),
            "{used} of {reserved}: {spec:?}"
        );
    }
}
