//! Reflection, metrics, retention, backups, copies and old databases.

use std::os::unix::fs::PermissionsExt;

use futures_util::stream;
use rustix::process::Signal;

use crate::support::{v1::*, *};

on_both_databases!(
    metrics_count_what_happened,
    retention_gives_the_space_back,
    the_first_format_is_copied_and_read_whole
);

#[tokio::test(flavor = "multi_thread")]
async fn both_reflection_versions_list_the_service() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    macro_rules! check {
        ($version:ident) => {{
            use tonic_reflection::pb::$version::{
                server_reflection_client::*, server_reflection_request::*, *,
            };
            let request = ServerReflectionRequest {
                message_request: Some(MessageRequest::ListServices("".into())),
                ..Default::default()
            };
            let replies = ServerReflectionClient::new(server.channel())
                .server_reflection_info(stream::iter([request]))
                .await;
            assert_contains(
                &format!("{:?}", replies.unwrap().into_inner().message().await),
                "batchplan.v1.BatchPlanService",
            );
        }};
    }
    check!(v1);
    check!(v1alpha);
}

async fn metrics_count_what_happened(database: Database) {
    let server = Server::start(&database, WITH_METRICS).await;
    server.rpc().solve(spec(1), five_tasks()).await.unwrap();
    let mut text = String::new();
    until("the outcome is counted", async || {
        text = server.metrics();
        text.contains("batchplan_jobs_ended_total{outcome=\"succeeded\"} 1")
    })
    .await;
    for line in [
        "queued_jobs 0",
        "queue_age_seconds 0",
        "solve_seconds_count 1",
        "database_bytes ",
        "slots_limit{kind=\"uploads\"} 128",
        "slots_in_use{kind=\"connections\"} ",
        "memory_in_use_bytes{kind=\"solves\"} ",
        "memory_in_use_bytes{kind=\"work\"} 0",
        "rpc_seconds_count{method=\"Solve\",code=\"Ok\"} 1",
    ] {
        assert_contains(&text, &format!("\nbatchplan_{line}"));
    }
}

async fn retention_gives_the_space_back(database: Database) {
    let server = Server::start(&database, "--workers 0 --retention 1s").await;
    let rpc = server.rpc();
    let waiting = rpc.submit(spec(1), &five_tasks()).await.unwrap();
    let large = rpc.submit(spec(1), &random_tasks(3_000_000, 1)).await.unwrap();
    assert!(database.bytes().await > 10 << 20);
    rpc.cancel(&large.id).await.unwrap();
    until("the ended job expires", async || rpc.all_jobs().await == [waiting.clone()]).await;
    database.tidied().await;
    until("the space is given back", async || database.bytes().await < 1 << 20).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_live_backup_restores() {
    let (database, restored) = (Database::sqlite(), Database::sqlite());
    let server = Server::start(&database, "").await;
    let tasks = random_tasks(200_000, 1);
    let job = server.rpc().finished(spec(9), &tasks).await;
    let _upload = server.rpc().stalled_upload();
    until("an upload is under way", async || database.count("loose_lists").await > 0).await;
    let backup = format!("backup --database {} {}", database.url, restored.url);
    std::fs::set_permissions(&database.url, PermissionsExt::from_mode(0o640)).unwrap();
    run(&backup, "").ok();
    assert_eq!(std::fs::metadata(&restored.url).unwrap().permissions().mode() & 0o777, 0o640);
    run(&backup, "").fails(1, "exists already");

    let server = Server::start(&restored, "").await;
    assert_eq!(run_on_a_clock(&server.rpc().plan(&job.id).await.unwrap(), &tasks), job.cost());
    assert_eq!(server.rpc().all_jobs().await, [job]);
    restored.tidied().await;
}

/// The fixture has a job in each state. It is never regenerated: a new format adds another.
async fn the_first_format_is_copied_and_read_whole(target: Database) {
    let fixture = Database::sqlite();
    std::fs::write(&fixture.url, include_bytes!("../data/format-1.db")).unwrap();
    let copy = || run(&format!("copy --from {} --to {}", fixture.url, target.url), "").ok();
    assert_contains(&copy(), "copied: 5; there already: 0");
    // As an interruption leaves it: chunks written, and no job yet.
    target.query("INSERT INTO loose_lists SELECT plan_list, 'gone.1', 0 FROM jobs WHERE state = 'succeeded'").await;
    target.query("DELETE FROM jobs WHERE state = 'succeeded'").await;
    assert_contains(&copy(), "copied: 1; there already: 4");

    let mut histories = Vec::new();
    for database in [&fixture, &target] {
        let server = Server::start(database, "--workers 0").await;
        histories.push(server.rpc().all_jobs().await);
        server.stop(Signal::TERM).await;
        let server = Server::start(database, "").await;
        let rpc = server.rpc();
        let mut outcomes = Vec::new();
        for job in rpc.all_jobs().await {
            let (job, tasks) = (rpc.wait(&job.id).await, rpc.tasks(&job.id, 0).await.unwrap());
            assert_eq!(
                (&*tasks.names[11], &*tasks.families[11], tasks.sizes[11], tasks.weights[11]),
                ("Tool chests", "red", 110, 9)
            );
            let outcome = match job.state() {
                JobState::Succeeded => format!(
                    "{} {}",
                    job.cost(),
                    run_on_a_clock(&rpc.plan(&job.id).await.unwrap(), &tasks)
                ),
                JobState::Failed => job.failure().reason.clone(),
                _ => String::new(),
            };
            outcomes.push(format!("{}: {outcome}", job.spec.unwrap().name));
        }
        assert_eq!(
            outcomes,
            [
                "queued: 2136.675 213580",
                "running: 2135.8 213580",
                "cancelled: ",
                "failed: INFEASIBLE",
                "succeeded: 2135.8 213580"
            ]
        );
        database.tidied().await;
    }
    assert_eq!(histories[0], histories[1]);
    assert_eq!(target.count("job_labels").await, 5);
}
