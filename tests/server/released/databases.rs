//! A database that a release wrote, with jobs of several chunks, opens whole.

use rustix::process::Signal;

use super::release::Release;
use crate::support::{v1::*, *};

for_each_release!(its_sqlite_file_opens_whole, its_shared_database_opens_whole);

/// More than one stored chunk holds.
const TASK_COUNT: usize = 70_000;

async fn its_sqlite_file_opens_whole(release: Release) {
    its_database_opens_whole(release, Database::sqlite()).await;
}

async fn its_shared_database_opens_whole(release: Release) {
    its_database_opens_whole(release, Database::postgres().await).await;
}

/// Makes an upload, a rerun that fails, and a `Solve`, each with a request id. Returns their ids.
async fn send_requests(rpc: Rpc, release: Release, tasks: &TaskChunk) -> [String; 3] {
    let full = |request_id: &str, max_batch_size| JobSpec {
        name: "wéek".into(),
        labels: [("line".into(), "oven".into())].into(),
        request_id: request_id.into(),
        decimals: Some(Decimals { time: 1, weight: 2, size: 3 }),
        rules: Some(Rules { max_batch_size: Some(max_batch_size), ..Rules::default() }),
        batch_cost: "0.5".into(),
        family_setup_times: [("1".into(), 7)].into(),
        repeat_setup_time: if release >= Release::V0_2 { Some(1) } else { None },
        ..spec(3)
    };
    let upload = rpc.submit(full("upload", 900), tasks).await.unwrap().id;
    let rerun = rpc.rerun(&upload, full("rerun", 9)).await.unwrap().id;
    let small = JobSpec { request_id: "solve".into(), ..spec(1) };
    [upload, rerun, rpc.solve(small, five_tasks()).await.unwrap().job.unwrap().id]
}

async fn its_database_opens_whole(release: Release, database: Database) {
    let mut tasks = random_tasks(TASK_COUNT, 1);
    tasks.sizes = tasks.weights.clone();
    tasks.names = (0..TASK_COUNT).map(|task| format!("the order with the number {task}")).collect();
    tasks.families = (0..TASK_COUNT).map(|task| (task / 900 % 3).to_string()).collect();
    if release >= Release::V0_2 {
        // So far apart that the machine waits for most tasks, and the plan stores idle time.
        tasks.release_times = (0..TASK_COUNT as i64).map(|task| task * 1000).collect();
    }

    let old = release.server(&database, "").await;
    let ids = send_requests(old.rpc(), release, &tasks).await;
    old.rpc().wait(&ids[0]).await;
    old.rpc().wait(&ids[1]).await;
    let plan = old.rpc().plan(&ids[0]).await.unwrap();
    old.stop(Signal::TERM).await;
    let old = release.server(&database, "--workers 0").await;
    let queued = old.rpc().submit(spec(1), &five_tasks()).await.unwrap();
    old.rpc().cancel(&old.rpc().rerun(&queued.id, spec(2)).await.unwrap().id).await.unwrap();
    let shown = async |server: &Server| {
        let jobs = server.rpc().all_jobs().await;
        let show = |job: &Job| release.cli(server, &format!("show {} --format json", job.id)).ok();
        jobs.iter().map(show).collect::<Vec<_>>()
    };
    let history = shown(&old).await;
    old.stop(Signal::TERM).await;

    let new = Server::start(&database, "--workers 0").await;
    let repeated = send_requests(new.rpc(), release, &tasks).await;
    assert_eq!(repeated, ids, "repeated requests give the first jobs");
    assert_eq!((history.len(), shown(&new).await), (5, history));
    let first = new.rpc().job(&ids[0]).await.unwrap();
    assert_eq!(
        (first.result().ending(), &*first.result().lower_bound),
        (Ending::Optimal, first.cost())
    );
    assert!(new.rpc().plan(&ids[0]).await.unwrap() == plan);
    assert!(new.rpc().tasks(&ids[1], 0).await.unwrap() == tasks);
    new.stop(Signal::TERM).await;
    let new = Server::start(&database, "").await;
    assert_eq!(new.rpc().wait(&queued.id).await.cost(), "153");
}
