//! Everything that release 0.2 can store opens whole.
//!
//! `tests/data/format-2.db` was made by running [`write_history`] with the binary of commit d6272c5
//! on SQLite, and then that binary's `backup` while the server still ran. `format-2.txt` beside it
//! is what [`outcomes`] got from that same server. Neither file is ever made again, and the jobs
//! below are never changed: a new format adds files of its own.

use std::time::Duration;

use rustix::process::Signal;

use super::release::Release;
use crate::support::{v1::*, *};

on_both_databases!(the_second_format_is_read_whole);

/// On SQLite the file is opened as it is, and for PostgreSQL it is copied.
async fn the_second_format_is_read_whole(database: Database) {
    let file = include_bytes!("../../data/format-2.db");
    if database.url.starts_with("postgres") {
        let source = Database::sqlite();
        std::fs::write(&source.url, file).unwrap();
        run(&format!("copy --from {} --to {}", source.url, database.url), "").ok();
    } else {
        std::fs::write(&database.url, file).unwrap();
        assert_has_a_job_in_each_state(&database).await;
    }
    assert_opens_whole(&database, include_str!("../../data/format-2.txt")).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the released binary"]
async fn a_killed_servers_sqlite_file_opens_whole() {
    a_killed_servers_database_opens_whole(Database::sqlite()).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the released binary"]
async fn a_killed_servers_shared_database_opens_whole() {
    a_killed_servers_database_opens_whole(Database::postgres().await).await;
}

async fn a_killed_servers_database_opens_whole(database: Database) {
    let old = write_history(&database).await;
    let stored_outcomes = outcomes(&old.rpc()).await;
    old.stop(Signal::KILL).await;
    assert_has_a_job_in_each_state(&database).await;
    assert_opens_whole(&database, &stored_outcomes).await;
}

/// One call that made a job.
struct Request {
    spec: JobSpec,
    /// As the server sends them back in the submitted order.
    tasks: TaskChunk,
    /// The name of the job that it reruns. Without one, the tasks are uploaded.
    rerun_of: Option<&'static str>,
}

/// The requests, oldest first. Each job's name is also its request id. "proved" and "searched" are
/// both reordered, and the second ends with a gap between its cost and its bound.
fn requests() -> Vec<Request> {
    let request = |name: &str, spec, tasks, rerun_of| Request {
        spec: JobSpec { name: name.into(), request_id: name.into(), ..spec },
        tasks,
        rerun_of,
    };
    let reordered_oven = JobSpec {
        reorder: true,
        batch_time: BatchTime::Longest.into(),
        decimals: Some(Decimals { time: 1, weight: 2, size: 0 }),
        provenance: Some(Provenance { variation: "reorder".into(), ..Provenance::default() }),
        ..dated_spec()
    };
    // That rerun has one more decimal in its weights, and shares the stored tasks all the same.
    let mut finer_tasks = dated_tasks();
    for weight in finer_tasks.weights.iter_mut().chain(&mut finer_tasks.late_weights) {
        *weight *= 10;
    }
    let one_batch = Some(Rules { max_batches: Some(1), ..Rules::default() });
    let infeasible = JobSpec { rules: one_batch, ..dated_spec() };
    let (briefly, for_an_hour) = (Duration::from_millis(300), Duration::from_secs(3600));
    vec![
        request("plain", spec(1), five_tasks(), None),
        request("dated", dated_spec(), dated_tasks(), None),
        request("proved", reordered_oven, finer_tasks, Some("dated")),
        request("failed", infeasible, dated_tasks(), Some("dated")),
        request("searched", search_spec(briefly), search_tasks(), None),
        request("running", search_spec(for_an_hour), search_tasks(), Some("searched")),
        request("cancelled", search_spec(briefly), search_tasks(), Some("searched")),
        request("queued", search_spec(briefly), search_tasks(), None),
    ]
}

fn dated_spec() -> JobSpec {
    JobSpec {
        labels: [("line".into(), "oven".into()), ("wéek".into(), "2".into())].into(),
        decimals: Some(Decimals { time: 1, weight: 1, size: 0 }),
        rules: Some(Rules {
            min_batch_tasks: Some(1),
            max_batch_tasks: Some(3),
            max_batch_size: Some(200),
            max_batch_duration: Some(900),
            max_batches: Some(6),
        }),
        batch_cost: "2.5".into(),
        family_setup_times: [("red".into(), 180)].into(),
        changeovers: vec![changeover("black", "white", 250), changeover("white", "black", 100)],
        repeat_setup_time: Some(20),
        initial_family: Some("white".into()),
        calendar: Some(Calendar {
            start: "2027-01-08T12:00".into(),
            unit: Duration::from_secs(60).try_into().ok(),
            working_hours: vec!["Mon-Fri 06:00-14:00".into(), "Sat 22:00-06:00".into()],
            closed_dates: vec!["2027-01-11".into()],
        }),
        provenance: Some(Provenance {
            read_with: Vec::new(),
            replanned_job_id: String::new(),
            source: "orders.xlsx".into(),
            variation: String::new(),
            time_unit: "minutes".into(),
        }),
        ..spec(150)
    }
}

/// The machine has to wait for the last two, and some task is late in every plan.
fn dated_tasks() -> TaskChunk {
    let texts = |texts: [&str; 7]| texts.map(String::from).to_vec();
    TaskChunk {
        names: texts(["Hinges", "Posts", "Frames", "Lamps", "Grilles", "Caps", "Tool chésts"]),
        families: texts(["black", "black", "black", "white", "white", "red", "red"]),
        durations: vec![60, 140, 90, 50, 35, 70, 150],
        weights: vec![8, 15, 40, 32, 11, 28, 9],
        sizes: vec![40, 120, 35, 20, 15, 60, 110],
        release_times: vec![0, 0, 100, 0, 600, 1900, 1900],
        due_times: vec![600, 0, 150, 400, 1800, 2250, 0],
        late_weights: vec![80, 0, 40, 320, 110, 280, 0],
        ..TaskChunk::default()
    }
}

fn search_spec(time_limit: Duration) -> JobSpec {
    JobSpec {
        reorder: true,
        search: Some(Search {
            time_limit: time_limit.try_into().ok(),
            seed: 7,
            start_from: Vec::new(),
        }),
        rules: Some(Rules { max_batch_size: Some(100), ..Rules::default() }),
        ..spec(40)
    }
}

/// Too many for release 0.2 to prove its order optimal.
fn search_tasks() -> TaskChunk {
    let column = |step: i64, top: i64| (0..30).map(|task| 1 + task * step % top).collect();
    TaskChunk {
        names: (0..30).map(|task| format!("order {task}")).collect(),
        durations: column(17, 23),
        weights: column(7, 11),
        sizes: column(29, 61),
        ..TaskChunk::default()
    }
}

async fn send(rpc: &Rpc, request: &Request) -> Job {
    let spec = request.spec.clone();
    match request.rerun_of {
        Some(name) => rpc.rerun(&job_named(rpc, name).await.id, spec).await.unwrap(),
        None => rpc.submit(spec, &request.tasks).await.unwrap(),
    }
}

async fn job_named(rpc: &Rpc, name: &str) -> Job {
    let filter = ListJobsRequest { name_contains: name.into(), ..ListJobsRequest::default() };
    rpc.list(filter).await.unwrap().pop().expect(name)
}

/// Has release 0.2 store the [`requests`], and returns its server, which is still searching.
async fn write_history(database: &Database) -> Server {
    // The one worker is kept busy by the job "running", so the searches after it stay queued.
    let server = Release::V0_2.server(database, "--workers 1 --lease 2s").await;
    let rpc = server.rpc();
    for request in requests() {
        let id = send(&rpc, &request).await.id;
        match &*request.spec.name {
            "running" => {
                let has_a_plan = async || rpc.job(&id).await.unwrap().best_so_far.is_some();
                until("the search has a plan", has_a_plan).await;
            }
            "cancelled" => drop(rpc.cancel(&id).await.unwrap()),
            "queued" => {}
            _ => drop(rpc.wait(&id).await),
        }
    }
    server
}

async fn assert_has_a_job_in_each_state(database: &Database) {
    assert_eq!(database.query("SELECT count(DISTINCT state) FROM jobs").await, 5);
}

/// Every field that release 0.2 gives for a job that has ended, with its plan and its order.
async fn outcomes(rpc: &Rpc) -> String {
    let mut text = String::new();
    for name in ["plain", "dated", "proved", "failed", "searched", "cancelled"] {
        let job = job_named(rpc, name).await;
        text += &format!("{name}: {} {:?}, attempts {}\n", job.id, job.state(), job.attempts);
        text += &format!("  progress {}, {} tasks\n", job.progress, job.task_count);
        let times = [job.create_time, job.start_time, job.end_time];
        let [created, started, ended] =
            times.map(|time| time.map_or("never".into(), |time| time.to_string()));
        text += &format!("  created {created}, started {started}, ended {ended}\n");
        if job.state() == JobState::Failed {
            text += &format!("  {}: {}\n", job.failure().reason, job.failure().message);
        }
        if job.state() != JobState::Succeeded {
            continue;
        }
        let result = job.result();
        text += &format!(
            "  cost {}, bound {}, {:?}, submitted order {:?}, solved in {}\n",
            result.total_cost,
            result.lower_bound,
            result.ending(),
            result.submitted_order_cost,
            result.solve_duration.unwrap(),
        );
        text += &format!(
            "  {} batches, finish {}, {} late at a cost of {}\n",
            result.batch_count, result.finish_time, result.late_task_count, result.late_cost
        );
        let tasks = rpc.tasks(&job.id, 0).await.unwrap();
        text += &format!("  order {:?}\n", tasks.positions);
        for batch in rpc.plan(&job.id).await.unwrap() {
            let Batch {
                first_task, task_count, start_time, finish_time, weight, setup_time, ..
            } = batch;
            text += &format!(
                "  {task_count} from task {first_task}: start {start_time}, setup {setup_time}, \
                 finish {finish_time}, weight {weight}\n"
            );
        }
    }
    text
}

async fn assert_opens_whole(database: &Database, stored_outcomes: &str) {
    let server = Server::start(database, "--workers 0").await;
    let rpc = server.rpc();
    assert_eq!(outcomes(&rpc).await, stored_outcomes);
    for request in requests() {
        assert_is_stored(&rpc, &request).await;
    }
    assert_eq!(rpc.all_jobs().await.len(), requests().len());
    let labels = [("wéek".into(), "2".into())].into();
    let labelled = rpc.list(ListJobsRequest { labels, ..ListJobsRequest::default() }).await;
    assert_eq!(labelled.unwrap().len(), 3);
    server.stop(Signal::TERM).await;

    let server = Server::start(database, "").await;
    let rpc = server.rpc();
    // The rerun keeps the tasks that it shares, and they can still be planned.
    let proved = job_named(&rpc, "proved").await;
    rpc.delete(&proved.source_job_id).await.unwrap();
    let again = JobSpec { request_id: String::new(), ..proved.spec.clone().unwrap() };
    let again = rpc.rerun(&proved.id, again).await.unwrap();
    assert_eq!(rpc.wait(&again.id).await.cost(), proved.cost());

    // Left alone, this search would go on for an hour.
    rpc.stop(&job_named(&rpc, "running").await.id).await.unwrap();
    for name in ["running", "queued"] {
        let job = rpc.wait(&job_named(&rpc, name).await.id).await;
        assert_plan_is_whole(&rpc, &job, &search_tasks()).await;
    }
    database.tidied().await;
}

/// Checks a job's spec, its source and its tasks, and that repeating its request returns it.
async fn assert_is_stored(rpc: &Rpc, request: &Request) {
    let job = job_named(rpc, &request.spec.name).await;
    assert_eq!(job.spec.as_ref(), Some(&request.spec));
    let source = match request.rerun_of {
        Some(name) => job_named(rpc, name).await.id,
        None => String::new(),
    };
    assert_eq!(job.source_job_id, source);
    assert_eq!(send(rpc, request).await.id, job.id);

    let submitted =
        StreamTasksRequest { job_id: job.id.clone(), first_task: 0, as_submitted: true };
    assert_eq!(rpc.tasks_for(submitted).await.unwrap(), request.tasks);
    // A reordered plan has a copy of the tasks of its own.
    if job.state() == JobState::Succeeded && request.spec.reorder {
        let planned = rpc.tasks(&job.id, 0).await.unwrap();
        assert_eq!(planned, in_order(&request.tasks, &planned.positions));
    }
}

fn in_order(tasks: &TaskChunk, positions: &[i64]) -> TaskChunk {
    /// An optional column that is absent stays so.
    fn pick<T: Clone>(column: &[T], positions: &[i64]) -> Vec<T> {
        positions.iter().filter_map(|position| column.get(*position as usize).cloned()).collect()
    }
    let mut ordered = TaskChunk { positions: positions.to_vec(), ..TaskChunk::default() };
    ordered.names = pick(&tasks.names, positions);
    ordered.families = pick(&tasks.families, positions);
    ordered.durations = pick(&tasks.durations, positions);
    ordered.weights = pick(&tasks.weights, positions);
    ordered.sizes = pick(&tasks.sizes, positions);
    ordered.release_times = pick(&tasks.release_times, positions);
    ordered.due_times = pick(&tasks.due_times, positions);
    ordered.late_weights = pick(&tasks.late_weights, positions);
    ordered
}
