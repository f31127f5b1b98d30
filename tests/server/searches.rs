//! Searches in progress: watching, stopping, killing, and the jobs behind them.

use std::{
    io::{BufRead, BufReader},
    os::unix::process::ExitStatusExt,
    process::Stdio,
};

use rustix::process::{Pid, Signal, kill_process};
use tonic::Code;

use crate::support::{v1::*, *};

on_both_databases!(
    a_stop_keeps_the_best_plan,
    a_stop_racing_the_end_always_leaves_a_whole_plan,
    a_kill_in_mid_search_loses_neither_the_job_nor_its_stop,
    long_searches_keep_no_quick_job_waiting,
);

const AN_HOUR: u64 = 3_600_000;

async fn first_best(rpc: &Rpc, id: &str) -> BestSoFar {
    let mut changes = rpc.watch(id).await.unwrap();
    loop {
        if let Some(best) = changes.message().await.unwrap().unwrap().job.unwrap().best_so_far {
            return best;
        }
    }
}

async fn a_stop_keeps_the_best_plan(database: Database) {
    let server = Server::start(&database, "").await;
    let (rpc, tasks) = (server.rpc(), random_tasks(300, 1));
    let id = rpc.submit(searching_for(AN_HOUR), &tasks).await.unwrap().id;
    let best = first_best(&rpc, &id).await;
    assert_eq!(rpc.tasks(&id, 0).await.unwrap(), tasks);
    let other = match database.url.starts_with("postgres") {
        true => Some(Server::start(&database, "--workers 0").await),
        false => None,
    };
    assert_contains(&other.as_ref().unwrap_or(&server).cli(&format!("stop {id}")).ok(), "stopped");

    let job = rpc.job(&id).await.unwrap();
    assert_eq!((job.result().ending(), &job.best_so_far), (Ending::Stopped, &None));
    let costs = [&best.lower_bound, &job.result().lower_bound, job.cost(), &best.total_cost];
    assert!(costs.map(|cost| cost.parse::<i128>().unwrap()).is_sorted(), "{costs:?}");
    assert_plan_is_whole(&rpc, &job, &tasks).await;
    assert_eq!(rpc.stop(&id).await.unwrap(), job);
    assert_refused(rpc.stop("no\0such").await, Code::NotFound, "such");
    assert_contains(&server.cli("list").ok(), "unproved");
}

async fn a_stop_racing_the_end_always_leaves_a_whole_plan(database: Database) {
    let server = Server::start(&database, "").await;
    let (rpc, tasks) = (server.rpc(), random_tasks(100, 2));
    for round in 0..30 {
        let id = rpc.submit(searching_for(1 + round % 5), &tasks).await.unwrap().id;
        for _ in 0..round {
            rpc.job(&id).await.unwrap();
        }
        rpc.stop(&id).await.unwrap();
        let job = rpc.wait(&id).await;
        assert!(matches!(job.result().ending(), Ending::Stopped | Ending::TimeLimit), "{job:?}");
        assert_plan_is_whole(&rpc, &job, &tasks).await;
    }
}

async fn a_kill_in_mid_search_loses_neither_the_job_nor_its_stop(database: Database) {
    let (server, tasks) = (Server::start(&database, "--lease 1s").await, random_tasks(300, 3));
    let id = server.rpc().submit(searching_for(AN_HOUR), &tasks).await.unwrap().id;
    first_best(&server.rpc(), &id).await;
    server.stop(Signal::KILL).await;
    let server = Server::start(&database, "--workers 0").await;
    assert!(server.rpc().stop(&id).await.unwrap().outcome.is_none());
    server.stop(Signal::KILL).await;

    let server = Server::start(&database, "--lease 1s").await;
    let job = server.rpc().wait(&id).await;
    assert_eq!((job.attempts, job.result().ending()), (2, Ending::Stopped));
    assert_plan_is_whole(&server.rpc(), &job, &tasks).await;
}

async fn long_searches_keep_no_quick_job_waiting(database: Database) {
    let server = Server::start(&database, "--workers 1").await;
    let (rpc, tasks) = (server.rpc(), random_tasks(300, 4));
    let first = rpc.submit(searching_for(AN_HOUR), &tasks).await.unwrap().id;
    let second = rpc.submit(searching_for(AN_HOUR), &tasks).await.unwrap().id;
    rpc.until_running(&first).await;
    assert_eq!(rpc.finished(spec(1), &five_tasks()).await.cost(), "153");
    assert_eq!(
        rpc.finished(JobSpec { reorder: true, ..spec(1) }, &five_tasks()).await.cost(),
        "102"
    );
    assert_eq!(rpc.job(&second).await.unwrap().state(), JobState::Queued);
    rpc.cancel(&first).await.unwrap();
    rpc.until_running(&second).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_server_limits_the_time_and_a_search_may_find_no_plan() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--max-time-limit 2s").await;
    let (rpc, mut tasks) = (server.rpc(), random_tasks(42, 5));
    let refusal = "is 2s 1ms; this server allows at most 2s (--max-time-limit)";
    assert_refused(rpc.submit(searching_for(2001), &tasks).await, Code::InvalidArgument, refusal);

    tasks.sizes = [34, 35].repeat(21);
    let rules =
        Some(Rules { max_batch_size: Some(100), max_batches: Some(20), ..Rules::default() });
    let job = rpc.finished(JobSpec { rules, ..searching_for(50) }, &tasks).await;
    assert_eq!(job.failure().reason, "NO_PLAN_FOUND");
    assert_refused(rpc.rerun(&job.id, searching_for(2001)).await, Code::InvalidArgument, refusal);
}

#[tokio::test(flavor = "multi_thread")]
async fn ctrl_c_prints_the_best_plan_or_leaves_the_job_running() {
    let database = Database::sqlite();
    let (server, file) = (Server::start(&database, "").await, database.path("tasks.csv"));
    let rows = (0..300).map(|task| format!("{},{}\n", 1 + task * 37 % 101, 1 + task % 7));
    std::fs::write(&file, format!("duration,weight\n{}", rows.collect::<String>())).unwrap();
    let interrupted = async |verb: &[&str]| {
        let mut command = command(OURS);
        command.args(verb).arg(&file).args(["--setup", "50", "--reorder", "--time-limit", "1h"]);
        let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        until("it catches Ctrl-C", async || {
            let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
            let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:\t")).unwrap();
            // The handler is complete before the threads that follow it start, or the job is named.
            u64::from_str_radix(caught, 16).unwrap() & 2 != 0 && !status.contains("Threads:\t1\n")
        })
        .await;
        child
    };
    let press =
        |child: &std::process::Child| kill_process(Pid::from_child(child), Signal::INT).unwrap();

    let solve = interrupted(&["solve"]).await;
    press(&solve);
    let output = solve.wait_with_output().unwrap();
    assert!(output.status.success());
    assert_contains(&String::from_utf8_lossy(&output.stdout), "the search was stopped");

    let mut submit = interrupted(&["submit", "--server", &server.url()]).await;
    let mut notes = BufReader::new(submit.stderr.take().unwrap()).lines().map(Result::unwrap);
    let id = notes.find_map(|note| note.strip_prefix("job ").map(str::to_owned)).unwrap();
    press(&submit);
    assert_contains(&notes.next().unwrap(), &format!("`batchplan stop {id}`"));
    assert_eq!(submit.wait().unwrap().signal(), Some(Signal::INT.as_raw()));
    first_best(&server.rpc(), &id).await;
}
