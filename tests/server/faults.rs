//! Crashes, signals, full disks, locks and damage.

use futures_util::TryStreamExt;
use rustix::process::Signal;
use sqlx::Executor;
use tonic::Code;

use crate::support::{v1::*, *};

on_both_databases!(
    a_job_that_keeps_killing_the_server_fails,
    sigterm_ends_everything_and_uses_no_attempt,
    damage_is_reported,
    the_client_carries_on_across_a_restart,
);

async fn a_job_that_keeps_killing_the_server_fails(database: Database) {
    let flags = "--workers 1 --lease 1s";
    let mut server = Server::start(&database, flags).await;
    let killer = server.rpc().running().await;
    for attempt in 1..=5 {
        until("the next attempt", async || {
            server.rpc().job(&killer.id).await.unwrap().attempts == attempt
        })
        .await;
        drop(server);
        server = Server::start(&database, flags).await;
    }
    let failed = server.rpc().wait(&killer.id).await;
    assert_eq!((&*failed.failure().reason, failed.attempts), ("ATTEMPTS_EXHAUSTED", 5));
    assert_eq!(server.rpc().finished(spec(1), &five_tasks()).await.cost(), "153");
}

async fn sigterm_ends_everything_and_uses_no_attempt(database: Database) {
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let _silent = std::net::TcpStream::connect(&server.address).unwrap();
    let upload = rpc.stalled_upload();
    let job = rpc.running().await;
    let watch = rpc.watch(&job.id).await.unwrap();
    assert!(server.stop(Signal::TERM).await.success());
    assert_refused(watch.try_collect::<Vec<_>>().await, Code::Unavailable, "shutting down");
    assert_refused(upload.reply.await.unwrap(), Code::Unavailable, "shutting down");

    let server = Server::start(&database, "--workers 0").await;
    assert_eq!(server.rpc().all_jobs().await, [job]);
}

async fn damage_is_reported(database: Database) {
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let job = rpc.finished(spec(0), &random_tasks(140_000, 1)).await;
    database.query("UPDATE chunks SET data = substr(data, 1, 5000) WHERE first_item = 65536").await;
    assert_refused(rpc.plan(&job.id).await, Code::DataLoss, "batch 65536");
    assert_refused(rpc.tasks(&job.id, 0).await, Code::DataLoss, "task 65536");
    let rerun = async || {
        rpc.wait(&rpc.rerun(&job.id, spec(1)).await.unwrap().id).await.failure().reason.clone()
    };
    assert_eq!(rerun().await, "CORRUPT_DATA");
    database.query("DELETE FROM chunks WHERE first_item = 65536").await;
    assert_refused(rpc.plan(&job.id).await, Code::DataLoss, "batch 65536");
    assert_eq!(rerun().await, "CORRUPT_DATA");
}

async fn the_client_carries_on_across_a_restart(database: Database) {
    let server = Server::start(&database, "").await;
    let (address, tasks) = (server.address.clone(), random_tasks(500_000, 1));
    let client = batchplan::Client::connect(&server.url(), Default::default()).await.unwrap();
    let id = client.submit(problem(&spec(0), &tasks)).await.unwrap().id;
    client.wait(&id).await.unwrap();
    let mut plan = std::pin::pin!(client.plan(&id, 0));
    let mut batches = plan.try_next().await.unwrap().unwrap();
    drop(server);

    let submit = client.submit(problem(&spec(1), &five_tasks()));
    let (small, server) =
        tokio::join!(submit, Server::start_at(&address, &database, "--workers 0"));
    batches.extend(plan.try_concat().await.unwrap());
    assert!(batches.iter().map(|batch| batch.first_task).eq(0..500_000));

    let (small, (seen, mut watching)) = (small.unwrap(), tokio::sync::mpsc::unbounded_channel());
    let restart = async {
        watching.recv().await;
        drop(server);
        Server::start_at(&address, &database, "").await
    };
    let (ended, _server) =
        tokio::join!(client.watch(&small.id, |_| seen.send(()).unwrap_or(())), restart);
    assert_eq!(ended.unwrap().result.unwrap().total_cost.to_string(), "153");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_locked_database_serves_reads_and_recovers() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let slow = rpc.running().await;
    let mut other = database.open_sqlite().await;
    other.execute("BEGIN IMMEDIATE").await.unwrap();
    assert_refused(
        rpc.submit(spec(1), &five_tasks()).await,
        Code::Unavailable,
        "another program has locked it",
    );
    server.until_health(false).await;
    assert_eq!(rpc.all_jobs().await.len(), 1);
    other.execute("ROLLBACK").await.unwrap();
    server.until_health(true).await;
    let done = rpc.wait(&slow.id).await;
    assert_eq!((done.state(), done.attempts), (JobState::Succeeded, 1));
}

/// A file size limit makes writes fail as a full disk does, and needs no privileges.
#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread")]
async fn a_disk_that_takes_no_writes_serves_reads_and_recovers() {
    use rustix::process::{Resource, Rlimit, prlimit};
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let (rpc, tasks) = (server.rpc(), random_tasks(600_000, 1));
    let limit = |current| {
        prlimit(Some(server.pid()), Resource::Fsize, Rlimit { current, maximum: None }).unwrap()
    };
    let kept = rpc.finished(spec(1), &five_tasks()).await;
    limit(Some(1 << 20));
    assert_refused(rpc.submit(spec(1), &tasks).await, Code::Unavailable, "disk I/O error");
    server.until_health(false).await;
    assert_eq!(run_on_a_clock(&rpc.plan(&kept.id).await.unwrap(), &five_tasks()), "153");
    limit(None);
    server.until_health(true).await;
    assert_eq!(rpc.finished(spec(1), &tasks).await.cost(), optimum(&spec(1), &tasks));
    database.tidied().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn files_that_are_not_ours_to_use_are_refused_untouched() {
    let database = Database::sqlite();
    let refused = |why: &str| {
        let before = std::fs::read(&database.url).unwrap();
        run(&format!("serve --listen 127.0.0.1:0 --database {}", database.url), "").fails(1, why);
        assert!(before == std::fs::read(&database.url).unwrap());
    };
    let server = Server::start(&database, "").await;
    run(&format!("serve --listen 127.0.0.1:0 --database {}", database.url), "")
        .fails(1, "another batchplan server");
    assert_eq!(server.rpc().finished(spec(1), &five_tasks()).await.cost(), "153");
    server.stop(Signal::TERM).await;
    database.query("UPDATE batchplan_migrations SET version = version + 9999").await;
    refused("newer release");
    database.query("PRAGMA application_id = 0").await;
    refused("another program's tables");
    std::fs::write(&database.url, "a letter\n".repeat(100)).unwrap();
    refused("not a batchplan database");
    run("serve --listen 127.0.0.1:0 --database :memory:", "").fails(1, "in-memory");
}
