//! A fault stays with what caused it, and is called by its name.

use std::os::unix::fs::{FileExt, symlink};

use futures_util::future::join_all;
use rustix::process::Signal;
use tonic::Code;

use crate::support::{v1::*, *};

on_both_databases!(
    a_rejected_write_fails_alone_and_for_good,
    retention_goes_on_past_a_job_that_it_cannot_delete,
    a_rerun_can_be_repeated_and_keeps_the_task_limit,
);

async fn a_rejected_write_fails_alone_and_for_good(database: Database) {
    let server = Server::start(&database, "--max-attempts 2").await;
    let rpc = server.rpc();
    database.reject("INSERT", "jobs", "NEW.task_count = 4").await;
    database.reject("UPDATE", "jobs", "(NEW.task_count = 3 AND NEW.state = 'succeeded') OR (NEW.task_count = 2 AND NEW.ended_at IS NOT NULL AND coalesce(NEW.failure_reason, '') <> 'ATTEMPTS_EXHAUSTED')").await;
    // An oven's jobs go through the queue. The others are stored with their plans, many to a statement.
    let oven = JobSpec { batch_time: v1::BatchTime::Longest.into(), ..spec(1) };
    let spec_for = |count| if count < 4 { oven.clone() } else { spec(1) };
    let counts = (0..120).map(|call| 2 + call % 4);
    let replies =
        join_all(counts.clone().map(|count| rpc.solve(spec_for(count), random_tasks(count, 1))))
            .await;
    for (count, reply) in counts.zip(replies) {
        match count {
            2 => assert_eq!(reply.unwrap().job.unwrap().failure().reason, "ATTEMPTS_EXHAUSTED"),
            3 => {
                let job = reply.unwrap().job.unwrap();
                assert_eq!((&*job.failure().reason, job.attempts), ("INTERNAL", 1));
                assert_contains(&job.failure().message, "not here");
            }
            4 => drop(assert_refused(reply, Code::Internal, "rejected a statement: not here")),
            _ => assert_eq!(
                reply.unwrap().job.unwrap().cost(),
                optimum(&spec(1), &random_tasks(5, 1))
            ),
        }
    }
    assert_contains(&server.log(), "cannot record the job's failure");
}

async fn retention_goes_on_past_a_job_that_it_cannot_delete(database: Database) {
    let server = Server::start(&database, &format!("{WITH_METRICS} --retention 1s")).await;
    let rpc = server.rpc();
    database.reject("DELETE", "jobs", "OLD.task_count = 4").await;
    let stuck = rpc.finished(spec(1), &random_tasks(4, 1)).await;
    join_all((0..5).map(|_| rpc.solve(spec(1), five_tasks()))).await;
    until("the others expire", async || rpc.all_jobs().await == [stuck.clone()]).await;
    server.until_logged("upkeep has set this aside").await;
    assert_eq!(server.metric("upkeep_set_aside"), 1.0);
    database.tidied().await;
}

async fn a_rerun_can_be_repeated_and_keeps_the_task_limit(database: Database) {
    let server = Server::start(&database, "").await;
    let (rpc, once) = (server.rpc(), JobSpec { request_id: "once".into(), ..spec(2) });
    let source = rpc.finished(spec(1), &five_tasks()).await.id;
    let rerun = rpc.wait(&rpc.rerun(&source, once.clone()).await.unwrap().id).await;
    rpc.delete(&source).await.unwrap();
    assert_eq!(rpc.rerun(&source, once.clone()).await.unwrap(), rerun);
    let other = JobSpec { setup_time: 3, ..once };
    assert_refused(rpc.rerun(&source, other).await, Code::AlreadyExists, &rerun.id);
    assert_refused(rpc.rerun(&source, spec(2)).await, Code::NotFound, &source);
    drop(server);

    let server = Server::start(&database, "--max-tasks 4").await;
    assert_refused(
        server.rpc().rerun(&rerun.id, spec(2)).await,
        Code::InvalidArgument,
        "--max-tasks",
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_damaged_page_of_a_deleted_job_harms_no_other() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let doomed = server.rpc().finished(spec(9), &random_tasks(60_000, 1)).await.id;
    server.stop(Signal::TERM).await;
    let page =
        database.query("SELECT min(pageno) + 2 FROM dbstat WHERE pagetype = 'overflow'").await;
    let file = std::fs::File::options().write(true).open(&database.url).unwrap();
    file.write_all_at(&[0xff; 8192], (page as u64 - 1) * 8192).unwrap();

    let server = Server::start(&database, "--retention 2s").await;
    let rpc = server.rpc();
    let healthy = join_all((0..8).map(async |_| {
        for _ in 0..40 {
            assert_eq!(rpc.solve(spec(1), five_tasks()).await.unwrap().job.unwrap().cost(), "153");
        }
    }));
    // Retention may have deleted it first.
    let _ = tokio::join!(healthy, rpc.delete(&doomed));
    server.until_logged("malformed").await;
    until("retention removes the rest", async || {
        database.count("jobs").await == 0 && database.count("chunks").await == 1
    })
    .await;
    server.until_health(true).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn every_name_of_a_file_shares_its_lock() {
    let (target, mut linked) = (Database::sqlite(), Database::sqlite());
    symlink(&target.url, linked.path("first")).unwrap();
    symlink("first", linked.path("second")).unwrap();
    linked.url = linked.path("second").display().to_string();
    let _server = Server::start(&linked, "").await;
    let mut names = vec![target.url.clone(), linked.url.clone()];
    if cfg!(target_os = "linux") {
        std::fs::hard_link(&target.url, target.path("twin")).unwrap();
        names.push(target.path("twin").display().to_string());
    }
    for name in names {
        run(&format!("serve --listen 127.0.0.1:0 --database {name}"), "")
            .fails(1, "another batchplan server");
    }
    symlink("circle", linked.path("circle")).unwrap();
    let circle =
        format!("serve --listen 127.0.0.1:0 --database {}", linked.path("circle").display());
    run(&circle, "").fails(1, "in a circle");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_empty_database_from_another_tool_gives_space_back() {
    for made_by in ["VACUUM", "PRAGMA journal_mode = WAL; CREATE TABLE t (a); DROP TABLE t"] {
        let database = Database::sqlite();
        std::fs::write(&database.url, "").unwrap();
        let mut other_tool = database.open_sqlite().await;
        sqlx::raw_sql(made_by).execute(&mut other_tool).await.unwrap();
        sqlx::Connection::close(other_tool).await.unwrap();

        let server = Server::start(&database, "").await;
        let id = server.rpc().finished(spec(9), &random_tasks(600_000, 1)).await.id;
        server.rpc().delete(&id).await.unwrap();
        until("the space is given back", async || database.bytes().await < 1 << 20).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_file_that_cannot_shrink_is_named_and_its_backup_can() {
    let (database, backup) = (Database::sqlite(), Database::sqlite());
    Server::start(&database, "").await.stop(Signal::TERM).await;
    let mut other_tool = database.open_sqlite().await;
    sqlx::raw_sql("PRAGMA auto_vacuum = NONE; VACUUM").execute(&mut other_tool).await.unwrap();
    assert_contains(&Server::start(&database, "").await.log(), "cannot shrink");
    run(&format!("backup --database {} {}", database.url, backup.url), "").ok();
    assert_eq!(backup.query("PRAGMA auto_vacuum").await, 2);
}
