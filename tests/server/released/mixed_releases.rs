//! While an upgrade is under way, an old server or client meets jobs that it does not understand.

use rustix::process::Signal;
use tonic::Code;

use super::release::Release;
use crate::support::{v1::*, *};

on_both_databases!(a_job_of_a_later_format_is_left_alone);
for_each_release!(
    its_running_server_takes_only_the_jobs_that_it_knows,
    its_server_is_sent_nothing_that_it_would_ignore,
    its_server_is_sent_no_shifts_or_downtimes,
    its_server_is_sent_no_pins,
    its_server_takes_a_file_without_its_other_columns,
    its_request_is_repeated_after_an_upgrade_despite_other_columns,
    its_client_prints_a_reordered_plan,
);

/// A job for [`five_tasks`], the stored format that it needs, and its cost.
struct Example {
    format: i64,
    spec: JobSpec,
    cost: &'static str,
}

/// Jobs of each stored format. Add one with a new format, and every earlier release's server
/// is then tested to keep away from it.
fn job_of_each_format() -> Vec<Example> {
    let oven = JobSpec { batch_time: BatchTime::Longest.into(), ..spec(1) };
    let machine = |name: &str| Machine { name: name.into(), ..Machine::default() };
    let two_machines =
        JobSpec { machines: vec![machine("a"), machine("b")], reorder: true, ..spec(1) };
    // Each of these two holds the whole plan up by 10, and the weights add up to 15.
    let down = JobSpec { downtimes: vec![downtime("", 0, 10)], ..spec(1) };
    let mut late_shift = in_shifts(ShiftEnd::Pause);
    late_shift.shifts.as_mut().unwrap().working_hours = vec!["Mon-Fri 16:00-12:00".into()];
    let pinned_batches = vec![PlannedBatch { tasks: vec![0, 1], ..PlannedBatch::default() }];
    let read_with = vec!["--name-column=Order".to_owned()];
    let provenance =
        Some(Provenance { replanned_job_id: "gone".into(), read_with, ..Provenance::default() });
    vec![
        Example { format: 1, spec: spec(1), cost: "153" },
        Example { format: 2, spec: oven, cost: "75" },
        Example { format: 3, spec: two_machines, cost: "68" },
        Example { format: 3, spec: down, cost: "303" },
        Example { format: 3, spec: late_shift, cost: "303" },
        Example { format: 3, spec: JobSpec { now: 10, ..spec(1) }, cost: "303" },
        Example { format: 3, spec: JobSpec { pinned_batches, ..spec(1) }, cost: "153" },
        Example { format: 1, spec: JobSpec { provenance, ..spec(1) }, cost: "153" },
    ]
}

/// The stored format that a command needs, the command, and what our client says when the server
/// is older than that. `JOB` stands for a job of [`five_tasks`]. Add to these with a new format too.
const NEWER_COMMANDS: &[(i64, &str, &str)] = &[
    (
        2,
        "submit examples/oven.csv --setup 15 --due-column 1 --detach",
        "would ignore --due-column, --late-weight-column",
    ),
    (2, "rerun JOB --batch-time longest", "would ignore --batch-time; upgrade it to 0.2"),
    (2, "rerun JOB --reorder", "would ignore reorder"),
    (2, "price JOB --batches 5 --order 1,0,2,3,4", "would ignore order"),
    (3, "rerun JOB --machines 2 --reorder", "--machines; upgrade it to 0.3"),
    (3, "submit examples/oven.csv --setup 15 --machines 1 --detach", "would ignore --machines"),
];

async fn a_job_of_a_later_format_is_left_alone(database: Database) {
    let server = Server::start(&database, "--workers 0").await;
    let info = server.rpc().raw().get_server_info(GetServerInfoRequest {}).await.unwrap();
    assert_eq!(info.get_ref().version, env!("CARGO_PKG_VERSION"));
    server.stop(Signal::TERM).await;
    assert_leaves_a_later_format_alone(OURS, database).await;
}

/// Release 0.1 has no such test, because it does not look at a job's format.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the released binary"]
async fn release_0_2_leaves_a_job_of_a_later_format_alone() {
    for database in [Database::sqlite(), Database::postgres().await] {
        assert_leaves_a_later_format_alone(&Release::V0_2.program(), database).await;
    }
}

/// Marks the second of three queued jobs as being of a format that no release knows.
async fn assert_leaves_a_later_format_alone(program: &str, database: Database) {
    let server = Server::start_program(program, "127.0.0.1:0", &database, "--workers 0").await;
    let mut ids = Vec::new();
    for _ in 0..3 {
        ids.push(server.rpc().submit(spec(1), &five_tasks()).await.unwrap().id);
    }
    server.stop(Signal::TERM).await;
    let later = &ids[1];
    let update = format!(
        r#"UPDATE jobs SET format = 99, fence = {fence}, attempts = {fence},
           task_summary = replace(task_summary, '"time":0', '"time":100') WHERE id = '{later}'"#,
        fence = 1_i64 << 60
    );
    database.query(&update).await;

    let server = Server::start_program(program, "127.0.0.1:0", &database, "").await;
    let rpc = server.rpc();
    assert_eq!(rpc.wait(&ids[2]).await.cost(), "153");
    let job = rpc.job(later).await.unwrap();
    assert_eq!((job.state(), job.attempts), (JobState::Queued, 0));
    assert_refused(rpc.rerun(later, spec(1)).await, Code::Unavailable, "later release");
    assert_refused(rpc.tasks(later, 0).await, Code::Unavailable, "later release");
}

/// The old server shares its database with one of ours that takes calls and solves nothing.
async fn its_running_server_takes_only_the_jobs_that_it_knows(release: Release) {
    let database = Database::postgres().await;
    let old = release.server(&database, "--lease 1s").await;
    let front = Server::start(&database, "--workers 0").await;
    let submit = async |example: &Example| {
        let id = front.rpc().submit(example.spec.clone(), &five_tasks()).await.unwrap().id;
        let format = database.query(&format!("SELECT format FROM jobs WHERE id = '{id}'")).await;
        assert_eq!(format, example.format);
        id
    };
    let (known, newer): (Vec<_>, Vec<_>) =
        job_of_each_format().into_iter().partition(|example| example.format <= release.format());

    let mut queued = Vec::new();
    let mut abandoned = Vec::new();
    for example in &newer {
        queued.push(submit(example).await);
        abandoned.push(submit(example).await);
    }
    // The old server has to pass the newer jobs to get to these.
    let mut solved = Vec::new();
    for example in &known {
        let job = front.rpc().wait(&submit(example).await).await;
        assert_eq!(job.cost(), example.cost);
        solved.push(job.id);
    }
    for id in &queued {
        let job = old.rpc().job(id).await.unwrap();
        assert_eq!((job.state(), job.attempts), (JobState::Queued, 0));
        let price =
            PricePlanRequest { job_id: id.clone(), tasks_per_batch: 1, ..Default::default() };
        assert!(old.rpc().raw().price_plan(price).await.is_err());
        assert!(old.rpc().rerun(id, spec(1)).await.is_err());
        assert!(old.rpc().tasks(id, 0).await.is_err());
    }

    // Only the old server is left to look for jobs whose server has died.
    drop(front);
    for id in abandoned.iter().chain(&solved) {
        abandon(&database, id).await;
    }
    for id in &solved {
        assert_eq!(old.rpc().wait(id).await.attempts, 2);
    }
    // Release 0.1 cannot read a newer job's lease. Later ones queue the job again, and leave it there.
    let expected = if release == Release::V0_1 { JobState::Running } else { JobState::Queued };
    for id in &abandoned {
        let job = old.rpc().job(id).await.unwrap();
        assert_eq!((job.state(), job.attempts), (expected, 1));
    }

    let new = Server::start(&database, "").await;
    for (ids, attempts) in [(queued, 1), (abandoned, 2)] {
        for (id, example) in ids.iter().zip(&newer) {
            let job = new.rpc().wait(id).await;
            assert_eq!((job.cost(), job.attempts), (example.cost, attempts));
            // The old server would show all of such a plan's batches as being on one machine.
            if !example.spec.machines.is_empty() {
                assert!(old.rpc().plan(id).await.is_err());
            }
        }
    }
    let outcomes = async |server: &Server| {
        let jobs = server.rpc().all_jobs().await;
        Vec::from_iter(jobs.iter().map(|job| (job.id.clone(), job.cost().to_owned())))
    };
    assert_eq!(outcomes(&old).await, outcomes(&new).await);
}

/// Leaves a job as a server that died in its first attempt would.
async fn abandon(database: &Database, id: &str) {
    let update = format!(
        "UPDATE jobs SET state = 'running', attempts = 1 + fence, holder = 'gone.1',
         lease_until = 1 + fence, ended_at = NULL, plan_list = NULL, total_cost = NULL
         WHERE id = '{id}'"
    );
    database.query(&update).await;
}

async fn its_server_is_sent_nothing_that_it_would_ignore(release: Release) {
    let database = Database::sqlite();
    let old = release.server(&database, "").await;
    let id = old.rpc().finished(spec(1), &five_tasks()).await.id;
    for (format, command, refusal) in NEWER_COMMANDS {
        let jobs_before = old.rpc().all_jobs().await.len();
        let ran = old.cli(&command.replace("JOB", &id));
        if *format <= release.format() {
            ran.ok();
        } else {
            ran.fails(2, refusal);
            assert_eq!(old.rpc().all_jobs().await.len(), jobs_before);
        }
    }

    // With no list of machines, the column would be lost to a later rerun that has one.
    let mut tasks = batchplan::Tasks::new(vec![1], vec![1]);
    tasks.machines = vec!["a".into()];
    let problem = batchplan::Problem::new(batchplan::Spec::default(), &tasks).unwrap();
    let client = batchplan::Client::connect(&old.url(), Default::default()).await.unwrap();
    match client.submit(problem).await {
        Ok(_) => assert!(release.format() >= 3),
        Err(error) => assert_contains(&error.to_string(), "would ignore chunk.machines"),
    }
}

async fn its_server_is_sent_no_shifts_or_downtimes(release: Release) {
    let database = Database::sqlite();
    let old = release.server(&database, "").await;
    let id = old.rpc().finished(spec(1), &five_tasks()).await.id;
    let client = batchplan::Client::connect(&old.url(), Default::default()).await.unwrap();

    let mut down = batchplan::Spec::default();
    down.downtimes.push(batchplan::Downtime::new(0, 10));
    let mut calendar = batchplan::Calendar::default();
    calendar.start = "2027-01-04T06:00".into();
    calendar.unit = std::time::Duration::from_secs(60);
    let mut shifts = batchplan::Spec::default();
    (shifts.calendar, shifts.shifts) = (Some(calendar), Some(Default::default()));

    for (spec, field) in [(down, "downtimes"), (shifts, "shifts")] {
        let tasks = batchplan::Tasks::new(vec![1], vec![1]);
        let problem = batchplan::Problem::new(spec.clone(), &tasks).unwrap();
        for outcome in [client.submit(problem).await, client.rerun(&id, spec).await] {
            let refusal = outcome.unwrap_err().to_string();
            assert_contains(&refusal, &format!("would ignore {field}"));
            assert_contains(&refusal, "upgrade it to 0.3");
        }
    }
    assert_eq!(old.rpc().all_jobs().await.len(), 1);
}

async fn its_server_is_sent_no_pins(release: Release) {
    let database = Database::sqlite();
    let old = release.server(&database, "").await;
    let client = batchplan::Client::connect(&old.url(), Default::default()).await.unwrap();
    let mut tasks = batchplan::Tasks::new(vec![1], vec![1]);
    let problem = |spec: &batchplan::Spec| batchplan::Problem::new(spec.clone(), &tasks).unwrap();

    let mut plain = batchplan::Spec::default();
    plain.provenance.replanned_job_id = "gone".into();
    plain.provenance.read_with = vec!["--name-column=Order".into()];
    let id = client.submit(problem(&plain)).await.unwrap().id;

    let [mut later, mut pinned, mut restarted] = [(); 3].map(|()| plain.clone());
    let batches = vec![batchplan::PlannedBatch::new(0, vec![0])];
    later.now = 5;
    pinned.pinned_batches = batches.clone();
    (restarted.reorder, restarted.start_from) = (true, batches);
    for (spec, field) in [(later, "now"), (pinned, "pinned_batches"), (restarted, "start_from")] {
        for outcome in [client.submit(problem(&spec)).await, client.rerun(&id, spec).await] {
            assert_contains(
                &outcome.unwrap_err().to_string(),
                &format!("{field}; upgrade it to 0.3"),
            );
        }
    }
    // A program that sends details has asked for them, so it is told.
    tasks.details.push(batchplan::DetailColumn::new("Customer", vec!["Acme".into()]));
    let refusal = client.submit(batchplan::Problem::new(plain, &tasks).unwrap()).await.unwrap_err();
    assert_contains(&refusal.to_string(), "would ignore details");
    assert_eq!(old.rpc().all_jobs().await.len(), 1);
}

const ORDERS: &str = "task,duration,weight,Customer\nslow,9,1,Acme\nquick,1,5,Bolt\n";
const SUBMIT_ORDERS: &str = "submit - --setup 4 --request-id monday --by-task --format csv";

async fn its_server_takes_a_file_without_its_other_columns(release: Release) {
    let database = Database::sqlite();
    let old = release.server(&database, "").await;
    let submit = format!("{SUBMIT_ORDERS} --server {}", old.url());
    let ours = run(&submit, ORDERS);
    assert_contains(
        &ours.err,
        "does not keep the file's other columns (\"Customer\"): the server is",
    );
    assert_eq!(ours.ok(), run_program(&release.program(), &submit, ORDERS).ok());
    assert_eq!(old.rpc().all_jobs().await.len(), 1);
}

async fn its_request_is_repeated_after_an_upgrade_despite_other_columns(release: Release) {
    let database = Database::sqlite();
    let submit = |server: &Server| format!("{SUBMIT_ORDERS} --server {}", server.url());
    let old = release.server(&database, "").await;
    let before = run_program(&release.program(), &submit(&old), ORDERS).ok();
    old.stop(Signal::TERM).await;
    let new = Server::start(&database, "").await;
    let again = run(&submit(&new), ORDERS);
    assert_contains(&again.err, "was first sent without them");
    assert_eq!(again.ok(), before);
    assert_eq!(new.rpc().all_jobs().await.len(), 1);
    assert_ne!(run(&submit(&new), &ORDERS.replace('9', "8")).code, 0);
}

/// Release 0.1 has no such test, because it shows no clock times.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the released binary"]
async fn release_0_2_shows_the_clock_times_of_a_plan_in_shifts() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    // Under a calendar with hours, a downtime counts working time like everything else.
    let mut down = in_shifts(ShiftEnd::Pause);
    down.calendar.as_mut().unwrap().working_hours = down.shifts.take().unwrap().working_hours;
    down.downtimes.push(downtime("", 7, 9));
    for (spec, second_batch) in [
        (in_shifts(ShiftEnd::Pause), ["2027-01-04 12:00", "2027-01-05 10:00"]),
        (in_shifts(ShiftEnd::FinishBefore), ["2027-01-05 06:00", "2027-01-05 12:00"]),
        (in_shifts(ShiftEnd::RunOn), ["2027-01-04 12:00", "2027-01-05 06:00"]),
        (down, ["2027-01-05 07:00", "2027-01-05 13:00"]),
    ] {
        let id = server.rpc().finished(spec, &two_long_tasks()).await.id;
        let rows = Release::V0_2.cli(&server, &format!("plan {id} --format csv")).ok();
        let cells = rows.split([',', '\n']).filter(|cell| cell.starts_with("2027"));
        let times = Vec::from_iter(cells.map(|cell| cell[..16].replace('T', " ")));
        assert_eq!(times, [["2027-01-04 06:00", "2027-01-04 12:00"], second_batch].concat());
        Release::V0_2.cli(&server, &format!("plan {id}")).ok();
    }
}

async fn its_client_prints_a_reordered_plan(release: Release) {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let submit = format!("submit - --setup 4 --reorder --detach --server {}", server.url());
    let id = run(&submit, "task,duration,weight\nslow,9,1\nquick,1,5\nsoon,2,4\n").ok();
    server.cli(&format!("watch {id}")).ok();
    let rows = release.cli(&server, &format!("plan {id} --by-task --format csv")).ok();
    let expected = match release {
        // It knows nothing of submitted positions, so it numbers the tasks in the plan's order.
        Release::V0_1 => ["0,0,1,5,7,quick", "1,0,2,4,7,soon", "2,1,9,1,20,slow"],
        Release::V0_2 => ["1,0,1,5,7,quick", "2,0,2,4,7,soon", "0,1,9,1,20,slow"],
    };
    assert_eq!(Vec::from_iter(rows.lines().skip(1)), expected);
}
