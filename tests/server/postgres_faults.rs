//! What goes wrong with PostgreSQL alone: encodings, certificates, locks and lost connections.

use futures_util::future::join_all;
use rustix::process::Signal;
use sqlx::Executor;
use tonic::Code;

use crate::support::{v1::*, *};

const OUR_SESSIONS: &str =
    "pg_stat_activity WHERE datname = current_database() AND application_name = 'batchplan'";

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_latin1_database_holds_any_text() {
    let database = Database::postgres_in("LATIN1").await;
    let server = Server::start(&database, "").await;
    let tasks = TaskChunk { names: vec!["炉".into(); 5], sizes: vec![9; 5], ..five_tasks() };
    let rules = Some(Rules { max_batch_size: Some(1), ..Rules::default() });
    let asked = JobSpec { name: "炉 é 🔥".into(), rules, ..spec(1) };
    let job = server.rpc().finished(asked.clone(), &tasks).await;
    assert_eq!((&*job.failure().reason, job.spec.as_ref()), ("INFEASIBLE", Some(&asked)));
    assert_contains(&job.failure().message, "\"炉\"");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn sslrootcert_is_the_only_authority() {
    let database = Database::postgres().await;
    let (right, wrong) =
        (std::env::var("BATCHPLAN_TEST_POSTGRES_CA").unwrap(), database.path("ca"));
    let stranger = rcgen::generate_simple_self_signed(["stranger".to_owned()]).unwrap();
    std::fs::write(&wrong, stranger.cert.pem()).unwrap();
    let wrong = wrong.display();
    for (query, refusal) in [
        (format!("sslmode=require&sslrootcert={right}"), None),
        ("sslmode=verify-full".to_owned(), None),
        ("sslrootcert=system".to_owned(), None),
        (format!("sslmode=require&sslrootcert={wrong}"), Some("certificate")),
        (format!("sslmode=verify-full&sslrootcert={wrong}"), Some("certificate")),
        ("ssl_mode=require".to_owned(), Some("did you mean sslmode?")),
        ("channel_binding=require".to_owned(), Some("channel_binding")),
    ] {
        // The system trusts the database's authority.
        let mut copy = command(OURS);
        copy.env("SSL_CERT_FILE", &right).args([
            "copy",
            "--from",
            &format!("{}?{query}", database.url),
        ]);
        let output = copy.arg("--to").arg(database.path("copy.db")).output().unwrap();
        let err = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.success(), refusal.is_none(), "{query}: {err}");
        assert_contains(&err, refusal.unwrap_or_default());
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_locked_table_costs_neither_connections_nor_attempts() {
    let database = Database::postgres().await;
    let worker = Server::start(&database, "--lease 3s").await;
    let (rpc, other) = (worker.rpc(), Server::start(&database, "--lease 3s --workers 0").await);
    let id = rpc.submit(searching_for(3_600_000), &random_tasks(300, 1)).await.unwrap().id;
    rpc.until_running(&id).await;

    let mut locker = database.open_postgres().await;
    locker.execute("BEGIN; LOCK TABLE jobs").await.unwrap();
    for _ in 0..2 {
        for reply in join_all((0..40).map(|_| rpc.job(&id))).await {
            assert_refused(reply, Code::Unavailable, "the database is unavailable");
        }
        assert!(database.count(OUR_SESSIONS).await <= 2 * 12);
    }
    // The worker is late in coming back, and the other server must wait for it.
    worker.signal(Signal::STOP);
    locker.execute("ROLLBACK").await.unwrap();
    other.until_health(true).await;
    worker.signal(Signal::CONT);
    rpc.stop(&id).await.unwrap();
    assert_eq!(rpc.wait(&id).await.attempts, 1);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn the_janitor_locks_no_job_that_is_held() {
    let database = Database::postgres().await;
    let server = Server::start(&database, "--lease 1s --workers 0").await;
    let id = server.rpc().submit(spec(1), &five_tasks()).await.unwrap().id;
    let other = server.rpc().submit(spec(1), &five_tasks()).await.unwrap().id;
    let hold = |id, until| {
        format!(
            "UPDATE jobs SET state = 'running', attempts = 1, holder = 'other.1', lease_until = {until} WHERE id = '{id}'"
        )
    };
    database.query(&hold(&id, i64::MAX)).await;
    database.query(&hold(&other, 0)).await;
    server.until_logged("job was abandoned").await;
    // Locking a row leaves the locker's number on it.
    assert_eq!(database.count(&format!("jobs WHERE id = '{id}' AND xmax::text = '0'")).await, 1);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_start_that_waits_for_a_lock_says_so_and_heeds_sigterm() {
    let database = Database::postgres().await;
    drop(Server::start(&database, "").await);
    let mut locker = database.open_postgres().await;
    locker.execute("BEGIN; LOCK TABLE batchplan_migrations").await.unwrap();
    let server = Server::spawn(command(OURS), "127.0.0.1:0", &database, "");
    server.until_logged("waiting for the schema's migration").await;
    assert!(server.stop(Signal::TERM).await.success());
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_listener_that_is_lost_in_silence_is_replaced() {
    let database = Database::postgres().await;
    let (linked, link) = database.behind_a_link(None).await;
    let cut_off = Server::start(&linked, "--workers 0").await;
    let other = Server::start(&database, "--workers 0").await;
    let listening = format!("{OUR_SESSIONS} AND query LIKE '%pg_listening_channels%'");
    until("both listen", async || database.count(&listening).await == 2).await;
    link.lose_connections();
    cut_off.until_logged("listening for other servers' changes again").await;

    let id = other.rpc().submit(spec(1), &five_tasks()).await.unwrap().id;
    let client = batchplan::Client::connect(&cut_off.url(), Default::default()).await.unwrap();
    let (seen, mut watching) = tokio::sync::mpsc::unbounded_channel();
    let cancel = async {
        watching.recv().await;
        other.rpc().cancel(&id).await.unwrap()
    };
    let (ended, _) = tokio::join!(client.watch(&id, |_| seen.send(()).unwrap_or(())), cancel);
    assert_eq!(ended.unwrap().state, batchplan::JobState::Cancelled);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_copy_keeps_its_tasks_while_a_slow_plan_is_written() {
    let (source, target) = (Database::sqlite(), Database::postgres().await);
    let server = Server::start(&source, "").await;
    let job = server.rpc().finished(spec(0), &random_tasks(500_000, 1)).await;
    server.stop(Signal::TERM).await;
    let (linked, _link) = target.behind_a_link(Some(300_000)).await;
    let copy = format!("copy --from {} --to {}", source.url, linked.url);
    let server = Server::start(&target, "").await;
    let copying = tokio::task::spawn_blocking(move || run(&copy, "").ok());

    until("the tasks are written", async || target.count("loose_lists").await == 2).await;
    let oldest_lease =
        async || target.query("SELECT coalesce(min(lease_until), 0) FROM loose_lists").await;
    let first = oldest_lease().await;
    until("their lease is renewed", async || oldest_lease().await > first).await;
    copying.await.unwrap();
    assert_eq!(server.rpc().all_jobs().await, [job]);
}
