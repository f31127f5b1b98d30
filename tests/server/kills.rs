//! A kill in the middle of each stage of a job's life.
//!
//! A kill can land late, so each is repeated until what the server left behind shows that it hit.

use crate::support::{v1::*, *};

on_both_databases!(
    a_kill_around_the_commit_gives_one_job,
    a_kill_in_the_solve_or_the_plans_write_loses_nothing,
    a_kill_in_a_delete_leaves_nothing,
);

const FLAGS: &str = "--lease 1s --max-attempts 100";
const TRIES: usize = 20;

async fn a_kill_around_the_commit_gives_one_job(database: Database) {
    let (once, tasks) =
        (JobSpec { request_id: "once".into(), ..spec(0) }, random_tasks(3 << 16, 1));
    let mut parts = parts(once.clone(), &tasks, 50_000);
    let commit = parts.pop().unwrap();

    let server = Server::start(&database, "--workers 0 --lease 1s").await;
    let _uncommitted = server.rpc().open(parts.clone());
    until("the chunks are stored", async || database.count("chunks").await == 3).await;
    drop(server);
    let server = Server::start(&database, "--workers 0 --lease 1s").await;
    database.tidied().await;
    assert_eq!(server.rpc().all_jobs().await, []);

    // The caller never looks at the reply, as if the kill had cut it off.
    let unanswered = server.rpc().open(parts);
    unanswered.more.send(commit).unwrap();
    until("the job is stored", async || database.count("jobs").await == 1).await;
    drop(server);
    let server = Server::start(&database, FLAGS).await;
    let job = server.rpc().finished(once, &tasks).await;
    assert_eq!(job.cost(), optimum(&spec(0), &tasks));
    assert_eq!(server.rpc().all_jobs().await, [job]);
}

async fn a_kill_in_the_solve_or_the_plans_write_loses_nothing(database: Database) {
    let tasks = random_tasks(SLOW_TASKS, 1);
    let mut server = Server::start(&database, FLAGS).await;
    let source = server.rpc().finished(spec(256), &tasks).await.id;
    let solving = "jobs WHERE state = 'running' AND progress_ppm > 0 AND NOT EXISTS (SELECT 1 FROM loose_lists)";
    let writing = "jobs, loose_lists WHERE state = 'running' AND loose_lists.holder IS NOT NULL";
    for (spec, stage) in [(slow_spec(), solving), (spec(0), writing)] {
        let mut hit = None;
        for _ in 0..TRIES {
            let id = server.rpc().rerun(&source, spec.clone()).await.unwrap().id;
            until("the stage is reached or passed", async || {
                database.count(stage).await > 0
                    || database.count("jobs WHERE ended_at IS NULL").await == 0
            })
            .await;
            drop(server);
            let was_in_stage = database.count(stage).await > 0;
            server = Server::start(&database, FLAGS).await;
            let job = server.rpc().wait(&id).await;
            database.tidied().await;
            if was_in_stage && job.attempts > 1 {
                hit = Some(job);
                break;
            }
        }
        let job = hit.unwrap_or_else(|| panic!("no kill landed on {stage}"));
        assert_eq!(job.cost(), optimum(&spec, &tasks));
        assert_eq!(run_on_a_clock(&server.rpc().plan(&job.id).await.unwrap(), &tasks), job.cost());
    }
}

async fn a_kill_in_a_delete_leaves_nothing(database: Database) {
    let tasks = random_tasks(SLOW_TASKS, 1);
    let mut server = Server::start(&database, FLAGS).await;
    for _ in 0..TRIES {
        let id = server.rpc().finished(spec(0), &tasks).await.id;
        server.rpc().delete(&id).await.unwrap();
        drop(server);
        let chunks_left = database.count("chunks").await;
        server = Server::start(&database, FLAGS).await;
        database.tidied().await;
        assert_eq!((server.rpc().all_jobs().await.len(), database.count("chunks").await), (0, 0));
        if chunks_left > 0 {
            return;
        }
    }
    panic!("no kill landed before the chunks were gone");
}
