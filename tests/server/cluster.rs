//! Several servers on one PostgreSQL.

use futures_util::future::join_all;
use rustix::process::Signal;

use crate::support::{
    v1::{submit_job_request::Part, *},
    *,
};

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn postgres_servers_start_together_and_share_all_calls() {
    let database = Database::postgres().await;
    let flags = ["--workers 0 --lease 1s", "--workers 0 --lease 1s", "--workers 1 --lease 3s"];
    let servers = join_all(flags.map(|flags| Server::start(&database, flags))).await;
    let upload = servers[0].rpc().stalled_upload();
    let slow = servers[0].rpc().running().await;
    let _newcomer = Server::start(&database, "--workers 0").await;
    assert_eq!(servers[1].rpc().cancel(&slow.id).await.unwrap().attempts, 1);
    until("the solve stops", async || servers[2].log().contains("job interrupted")).await;

    // The upload has outlived its lease by now, and its server has kept it alive.
    let lease = database.query("SELECT max(lease_until) FROM loose_lists").await;
    let now = "SELECT (extract(epoch FROM now()) * 1000000)::bigint - 1000000";
    until("a lease has passed", async || database.query(now).await > lease).await;
    upload.more.send(Part::Commit(Commit { task_count: 100_000 })).unwrap();
    let id = upload.reply.await.unwrap().unwrap().id;
    assert_eq!(
        servers[1].rpc().wait(&id).await.cost(),
        optimum(&spec(1), &random_tasks(100_000, 9))
    );
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn postgres_a_paused_server_cannot_overwrite_its_successor() {
    let database = Database::postgres().await;
    let paused = Server::start(&database, "--lease 2s").await;
    let id = paused.rpc().running().await.id;
    paused.signal(Signal::STOP);
    let successor = Server::start(&database, "--lease 10s").await;
    until("the job is taken over", async || successor.rpc().job(&id).await.unwrap().attempts == 2)
        .await;
    paused.signal(Signal::CONT);
    until("the old attempt gives up", async || paused.log().contains("job interrupted")).await;
    let job = paused.rpc().wait(&id).await;
    assert_eq!((job.state(), job.attempts), (JobState::Succeeded, 2));
    assert!(!paused.log().contains("job succeeded"));
    database.tidied().await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn postgres_tls_works_and_the_password_is_never_shown() {
    let mut database = Database::postgres().await;
    let password = database.url.split([':', '@']).nth(2).unwrap().to_owned();
    let authority = std::env::var("BATCHPLAN_TEST_POSTGRES_CA").unwrap();
    let plain = database.url.clone();
    database.url += &format!("?sslmode=verify-full&sslrootcert={authority}");
    let server = Server::start(&database, "--log trace").await;
    assert_eq!(server.rpc().finished(spec(1), &five_tasks()).await.cost(), "153");
    assert!(database.count("pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE ssl AND application_name = 'batchplan'").await > 0);
    assert!(!server.log().contains(&password));
    for url in [
        plain.replace("test_", "absent_"),
        plain.replace("postgres:", "postgress:"),
        format!("{plain}?sslmode=verify-full"),
    ] {
        let refused = run(&format!("serve --listen 127.0.0.1:0 --database {url}"), "");
        assert!(refused.code == 1 && !refused.err.contains(&password), "{}", refused.err);
    }
}
