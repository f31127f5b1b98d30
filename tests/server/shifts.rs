//! Shifts and downtime over gRPC: how their jobs are stored, priced, rerun and refused.

use std::time::Duration;

use futures_util::TryStreamExt;
use jiff::ToSpan;
use prost::Message;
use rustix::process::Signal;
use tonic::{Code, Status};
use tonic_types::StatusExt;

use crate::support::{v1::*, *};

on_both_databases!(
    a_job_survives_a_restart_and_a_copy,
    a_plan_of_centuries_is_read_from_its_middle,
    a_rerun_changes_the_hours_the_end_and_the_downtime,
    a_repeated_request_is_known_by_its_shifts_and_downtimes,
    a_batch_that_fits_no_shift_is_a_violation,
    a_task_that_fits_no_shift_is_infeasible,
    the_largest_spec_fits_every_reply,
);

/// [`in_shifts`] with a pause at the end of each, and then `change`.
fn pausing(change: impl FnOnce(&mut Shifts)) -> JobSpec {
    let mut spec = in_shifts(ShiftEnd::Pause);
    change(spec.shifts.as_mut().unwrap());
    spec
}

fn with_hours(hours: &str) -> JobSpec {
    pausing(|shifts| shifts.working_hours = vec![hours.into()])
}

fn with_downtimes(downtimes: Vec<Downtime>) -> JobSpec {
    JobSpec { downtimes, ..spec(1) }
}

fn in_units(unit: Duration, decimals: u32) -> JobSpec {
    let mut spec = in_shifts(ShiftEnd::Pause);
    spec.calendar.as_mut().unwrap().unit = unit.try_into().ok();
    JobSpec { decimals: Some(Decimals { time: decimals, ..Decimals::default() }), ..spec }
}

fn machine(name: &str) -> Machine {
    Machine { name: name.into(), ..Machine::default() }
}

/// Consecutive dates from the start of a year.
fn dates(year: i16, count: usize) -> Vec<String> {
    let days = jiff::civil::date(year, 1, 1).series(1.day());
    days.take(count).map(|day| day.to_string()).collect()
}

fn spans(batches: &[Batch]) -> Vec<(i64, i64)> {
    batches.iter().map(|batch| (batch.start_time, batch.finish_time)).collect()
}

async fn price(rpc: &Rpc, id: &str, tasks_per_batch: i64) -> Result<PricePlanResponse, Status> {
    let request = PricePlanRequest { job_id: id.into(), tasks_per_batch, ..Default::default() };
    Ok(rpc.raw().price_plan(request).await?.into_inner())
}

async fn a_job_survives_a_restart_and_a_copy(database: Database) {
    let mut spec = pausing(|shifts| {
        shifts.closed_dates = vec!["2027-01-05".into()];
        shifts.extra_shifts = vec!["2027-01-05 10:00–11:00".into()];
    });
    spec.machines = vec![machine("left"), machine("étuve")];
    spec.downtimes = vec![downtime("", 500, 600), downtime("étuve", 0, 4)];
    let tasks = TaskChunk { machines: vec!["left".into(), "étuve".into()], ..two_long_tasks() };

    let source = Database::sqlite();
    let server = Server::start(&source, "").await;
    let solved = server.rpc().solve(spec.clone(), tasks.clone()).await.unwrap();
    let job = solved.job.unwrap();
    // The second batch gets four hours on Monday, one in the extra shift, and one on Wednesday.
    assert_eq!((job.cost(), spans(&solved.batches)), ("55", vec![(0, 6), (4, 49)]));
    let machines = job.result().machines.iter().map(|it| (it.finish_time, it.busy_time));
    assert_eq!(Vec::from_iter(machines), [(6, 6), (49, 6)]);
    assert_eq!(job.spec.as_ref(), Some(&spec));
    server.stop(Signal::KILL).await;

    let server = Server::start(&source, "--workers 0").await;
    let queued = server.rpc().submit(spec.clone(), &tasks).await.unwrap();
    let backup = Database::sqlite();
    run(&format!("backup --database {} {}", source.url, backup.url), "").ok();
    run(&format!("copy --from {} --to {}", backup.url, database.url), "").ok();
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let queued = rpc.wait(&queued.id).await;
    assert_eq!(queued.spec, Some(spec));
    for id in [&job.id, &queued.id] {
        assert_eq!(rpc.plan(id).await.unwrap(), solved.batches);
    }
    assert_eq!(rpc.all_jobs().await, [queued, job]);
}

async fn a_plan_of_centuries_is_read_from_its_middle(database: Database) {
    const COUNT: usize = 40_000;
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let tasks = TaskChunk { durations: vec![5; COUNT], weights: vec![1; COUNT], ..<_>::default() };
    let job = rpc.finished(in_shifts(ShiftEnd::FinishBefore), &tasks).await;
    assert_eq!(job.result().ending(), Ending::Optimal);
    // One task fits each weekday.
    let starts = (0..COUNT as i64).map(|task| 168 * (task / 5) + 24 * (task % 5));
    let expected = Vec::from_iter(starts.map(|start| (start, start + 6)));
    assert_eq!(job.cost(), expected.iter().map(|span| span.1).sum::<i64>().to_string());
    for first in [0, 16_383, 16_384, 20_001, COUNT - 1] {
        let pieces = rpc.plan_stream(&job.id, first as i64).await.unwrap();
        let rest = pieces.map_ok(|piece| piece.batches).try_concat().await.unwrap();
        assert!(spans(&rest) == expected[first..]);
    }
    assert_eq!(price(&rpc, &job.id, 1).await.unwrap().total_cost, job.cost());
}

async fn a_rerun_changes_the_hours_the_end_and_the_downtime(database: Database) {
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let mut job = rpc.finished(spec(1), &two_long_tasks()).await;
    let closed = pausing(|shifts| shifts.closed_dates = vec!["2027-01-05".into()]);
    let longer = pausing(|shifts| shifts.extra_shifts = vec!["2027-01-04 14:00-16:00".into()]);
    let down = JobSpec { downtimes: vec![downtime("", 2, 3)], ..in_shifts(ShiftEnd::Pause) };
    let in_tenths = JobSpec {
        decimals: Some(Decimals { time: 1, ..Decimals::default() }),
        setup_time: 10,
        downtimes: vec![downtime("", 5, 15)],
        ..with_hours("Mon-Fri 06:00-14:30")
    };
    // Each is a rerun of the one before it.
    for (spec, format, cost, batches) in [
        (in_shifts(ShiftEnd::Pause), 3, "34", [(0, 6), (6, 28)]),
        (in_shifts(ShiftEnd::FinishBefore), 3, "36", [(0, 6), (24, 30)]),
        (in_shifts(ShiftEnd::RunOn), 3, "30", [(0, 6), (6, 24)]),
        (with_hours("Mon-Fri 06:00-18:00"), 3, "18", [(0, 6), (6, 12)]),
        (closed, 3, "58", [(0, 6), (6, 52)]),
        (longer, 3, "32", [(0, 6), (6, 26)]),
        (down, 3, "56", [(3, 25), (25, 31)]),
        (with_downtimes(vec![downtime("", 8, 10)]), 3, "22", [(0, 6), (10, 16)]),
        (spec(1), 1, "18", [(0, 6), (6, 12)]),
        // The last half hour counts only once the job has a decimal for it.
        (with_hours("Mon-Fri 06:00-14:30"), 3, "34", [(0, 6), (6, 28)]),
        (in_tenths, 3, "36.5", [(15, 75), (75, 290)]),
    ] {
        job = rpc.wait(&rpc.rerun(&job.id, spec.clone()).await.unwrap().id).await;
        assert_eq!((job.cost(), job.spec.as_ref()), (cost, Some(&spec)));
        assert_eq!(spans(&rpc.plan(&job.id).await.unwrap()), batches);
        assert_eq!(price(&rpc, &job.id, 1).await.unwrap().total_cost, cost);
        let select = format!("SELECT format FROM jobs WHERE id = '{}'", job.id);
        assert_eq!(database.query(&select).await, format);
    }
}

async fn a_repeated_request_is_known_by_its_shifts_and_downtimes(database: Database) {
    let server = Server::start(&database, "--workers 0").await;
    let (rpc, tasks) = (server.rpc(), two_long_tasks());
    let source = rpc.submit(spec(1), &tasks).await.unwrap();
    let always_open = pausing(|shifts| shifts.working_hours.clear());
    let down =
        |downtime| JobSpec { machines: vec![machine("a")], ..with_downtimes(vec![downtime]) };
    let specs = [
        JobSpec { shifts: None, ..always_open.clone() },
        always_open,
        in_shifts(ShiftEnd::Pause),
        in_shifts(ShiftEnd::RunOn),
        pausing(|shifts| shifts.closed_dates = vec!["2027-01-05".into()]),
        pausing(|shifts| shifts.extra_shifts = vec!["2027-01-09 06:00-12:00".into()]),
        down(downtime("", 0, 3)),
        down(downtime("", 1, 3)),
        down(downtime("", 1, 4)),
        down(downtime("a", 1, 4)),
    ];
    let named = |id: String, spec: &JobSpec| JobSpec { request_id: id, ..spec.clone() };
    for (index, first) in specs.iter().enumerate() {
        let submit = async |spec| rpc.submit(named(format!("upload {index}"), spec), &tasks).await;
        let rerun = async |spec| rpc.rerun(&source.id, named(format!("rerun {index}"), spec)).await;
        assert_eq!(submit(first).await.unwrap(), submit(first).await.unwrap());
        assert_eq!(rerun(first).await.unwrap(), rerun(first).await.unwrap());
        for other in &specs[..index] {
            assert_refused(submit(other).await, Code::AlreadyExists, "other content");
            assert_refused(rerun(other).await, Code::AlreadyExists, "other content");
        }
    }
    // An unset end of a shift is a pause.
    let unset = named("upload 2".into(), &in_shifts(ShiftEnd::Unspecified));
    rpc.submit(unset, &tasks).await.unwrap();
    assert_eq!(rpc.all_jobs().await.len(), 1 + 2 * specs.len());
}

async fn a_batch_that_fits_no_shift_is_a_violation(database: Database) {
    let server = Server::start(&database, "--workers 0").await;
    let (rpc, mut spec) = (server.rpc(), in_shifts(ShiftEnd::FinishBefore));
    let id = rpc.submit(spec.clone(), &two_long_tasks()).await.unwrap().id;
    let apart = price(&rpc, &id, 1).await.unwrap();
    assert_eq!((&*apart.total_cost, apart.finish_time, apart.violations.len()), ("36", 30, 0));
    let together = price(&rpc, &id, 2).await.unwrap();
    assert_eq!((&*together.total_cost, together.finish_time), ("22", 11));
    let violation = "batch 0 takes 11 with its setup, and no shift from then on is that long";
    assert_eq!(together.violations, [violation]);

    spec.shifts.as_mut().unwrap().extra_shifts = vec!["2027-01-09 06:00-18:00".into()];
    let id = rpc.rerun(&id, spec).await.unwrap().id;
    let on_saturday = price(&rpc, &id, 2).await.unwrap();
    assert_eq!((on_saturday.finish_time, on_saturday.violations.len()), (5 * 24 + 11, 0));
}

async fn a_task_that_fits_no_shift_is_infeasible(database: Database) {
    let server = Server::start(&database, "").await;
    let names = vec!["rails".into(), "long cure".into()];
    let tasks = TaskChunk { durations: vec![5, 9], names, ..two_long_tasks() };
    for (reorder, machines) in [(false, 0), (true, 0), (false, 1), (true, 2)] {
        let machines = ["a", "b"][..machines].iter().copied().map(machine).collect();
        let spec = JobSpec { reorder, machines, ..in_shifts(ShiftEnd::FinishBefore) };
        let job = server.rpc().finished(spec, &tasks).await;
        let JobFailure { reason, message } = job.failure();
        assert_eq!(reason, "INFEASIBLE");
        assert_contains(message, "takes 10 with its setup of 1, but the longest shift is 8");
        assert_contains(message, r#"(task 1 is "long cure")"#);
    }
}

async fn the_largest_spec_fits_every_reply(database: Database) {
    let server = Server::start(&database, "--memory 512MiB").await;
    let (rpc, name) = (server.rpc(), "m".repeat(256));
    let mut spec = pausing(|shifts| {
        shifts.closed_dates = dates(2030, 3660);
        let padded = |date: String| format!("{:64}", date + " 15:00-16:00");
        shifts.extra_shifts = dates(2035, 3660).into_iter().map(padded).collect();
    });
    spec.machines = vec![machine(&name)];
    let starts = (0..10_000).map(|index| 100_000_000_000_000_000 + 10 * index);
    spec.downtimes = starts.map(|start| downtime(&name, start, start + 5)).collect();
    spec.name = "n".repeat(4096);
    spec.labels = (0..64).map(|key| (format!("{key:0256}"), "v".repeat(1024))).collect();
    // These fill what is left of the 3,800,000 bytes.
    let to_family = |to| changeover(&name, &format!("{to:0256}"), 1);
    spec.changeovers = (0..1270).map(to_family).collect();
    assert!(spec.encoded_len() > 3_850_000);
    let tasks = TaskChunk { families: vec!["red".into(); 2], ..two_long_tasks() };

    let solved = rpc.solve(spec.clone(), tasks).await.unwrap();
    assert_eq!(spans(&solved.batches), [(0, 6), (6, 28)]);
    let job = solved.job.unwrap();
    assert!(job.spec.as_ref() == Some(&spec));
    assert!(rpc.job(&job.id).await.unwrap() == job);
    let rerun = rpc.wait(&rpc.rerun(&job.id, spec.clone()).await.unwrap().id).await;
    assert_eq!(rerun.cost(), "34");
    assert_eq!(price(&rpc, &job.id, 2).await.unwrap().total_cost, "54");

    let client = batchplan::Client::connect(&server.url(), Default::default()).await.unwrap();
    let ours = client.job(&job.id).await.unwrap().spec;
    assert_eq!((ours.downtimes.len(), ours.shifts.unwrap().extra_shifts.len()), (10_000, 3660));

    spec.changeovers.extend((1270..1280).map(to_family));
    assert_refused(rpc.rerun(&job.id, spec).await, Code::InvalidArgument, "the limit is 3800000");
    assert!(rpc.all_jobs().await == [rerun, job]);
}

#[tokio::test(flavor = "multi_thread")]
async fn many_tasks_with_shifts_or_downtime_are_a_long_search() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--workers 0").await;
    let rpc = server.rpc();
    let stored = async |column: &str, job: &Job| {
        database.query(&format!("SELECT {column} FROM jobs WHERE id = '{}'", job.id)).await
    };
    for (count, is_long) in [(2000, 0), (2001, 1)] {
        let tasks = random_tasks(count, 1);
        let plain = rpc.submit(spec(1), &tasks).await.unwrap();
        assert_eq!(stored("long_search", &plain).await, 0);
        for spec in [in_shifts(ShiftEnd::Pause), with_downtimes(vec![downtime("", 1, 2)])] {
            let submitted = rpc.submit(spec.clone(), &tasks).await.unwrap();
            for job in [submitted, rpc.rerun(&plain.id, spec).await.unwrap()] {
                assert_eq!(stored("long_search", &job).await, is_long);
                assert!(stored("memory_bytes", &job).await > 128 << 20);
            }
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn each_machine_s_copy_of_the_downtimes_counts_as_memory() {
    let mut spec = JobSpec { reorder: true, ..spec(1) };
    spec.machines = (0..256).map(|index| machine(&index.to_string())).collect();
    spec.downtimes = spec.machines.iter().map(|it| downtime(&it.name, 0, 1)).collect();
    spec.downtimes.extend((256..10_000).map(|index| downtime("", 10 * index, 10 * index + 5)));
    let database = Database::sqlite();
    let server = Server::start(&database, "--workers 0 --memory 8GiB").await;
    let id = server.rpc().submit(spec.clone(), &two_long_tasks()).await.unwrap().id;
    server.stop(Signal::TERM).await;

    let server = Server::start(&database, "--workers 0 --memory 512MiB").await;
    let rpc = server.rpc();
    assert_refused(price(&rpc, &id, 1).await, Code::ResourceExhausted, "fewer downtimes");
    assert_refused(rpc.rerun(&id, spec).await, Code::ResourceExhausted, "of memory");
    assert_eq!(rpc.job(&id).await.unwrap().spec.unwrap().downtimes.len(), 10_000);
}

#[tokio::test(flavor = "multi_thread")]
async fn bad_shifts_and_downtimes_are_refused() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--workers 0").await;
    let rpc = server.rpc();
    let assert_invalid = async |spec: JobSpec, tasks: &TaskChunk, field: &str, cause: &str| {
        let source = rpc.submit(crate::support::spec(1), tasks).await.unwrap();
        for outcome in [
            rpc.submit(spec.clone(), tasks).await.map(drop),
            rpc.solve(spec.clone(), tasks.clone()).await.map(drop),
            rpc.rerun(&source.id, spec).await.map(drop),
        ] {
            let status = assert_refused(outcome, Code::InvalidArgument, cause);
            let named = status.get_details_bad_request().unwrap().field_violations;
            assert_eq!(named[0].field, field);
        }
        rpc.delete(&source.id).await.unwrap();
    };

    let plain = in_shifts(ShiftEnd::Pause);
    let with_calendar = |change: fn(&mut Calendar)| {
        let mut spec = plain.clone();
        change(spec.calendar.as_mut().unwrap());
        spec
    };
    let own_hours = with_calendar(|it| it.working_hours = vec!["Mon 06:00-14:00".into()]);
    let own_dates = with_calendar(|it| it.closed_dates = vec!["2027-01-05".into()]);
    let many_hours = pausing(|it| it.working_hours = vec!["Mon 06:00-14:00".into(); 65]);
    let closed = |dates| pausing(|it| it.closed_dates = dates);
    let extra = |text: &str, count| pausing(|it| it.extra_shifts = vec![text.into(); count]);
    let down = |machine, start, end| with_downtimes(vec![downtime(machine, start, end)]);
    let in_nanoseconds = in_units(Duration::from_secs(1), 9);
    let far_off = JobSpec { shifts: closed(dates(2100, 7)).shifts, ..in_nanoseconds };
    let hours_field = "spec.shifts.working_hours";
    let closed_field = "spec.shifts.closed_dates";
    let extra_field = "spec.shifts.extra_shifts";
    let unit_field = "spec.calendar.unit";
    for (spec, field, cause) in [
        (JobSpec { calendar: None, ..plain.clone() }, "spec.calendar.start", "is needed"),
        (own_hours, "spec.calendar.working_hours", "must be empty"),
        (own_dates, "spec.calendar.closed_dates", "must be empty"),
        (with_hours("weekdays"), hours_field, r#""weekdays" is not like"#),
        (with_hours("Mon 06:10-06:50"), hours_field, "no shift holds a whole value"),
        (many_hours, hours_field, "there are 65; the limit is 64"),
        (closed(vec!["2027-02-30".into()]), closed_field, "is no date"),
        (closed(dates(2030, 3661)), closed_field, "there are 3661; the limit is 3660"),
        (far_off, closed_field, "limit of 10^18"),
        (extra("2027-01-09", 1), extra_field, "is not like"),
        (extra("2027-01-09 06:00-12:00", 3661), extra_field, "there are 3661; the limit is 3660"),
        (pausing(|it| it.shift_end = 9), "spec.shifts.shift_end", "9 is not an end"),
        (in_units(Duration::from_secs(10_007), 0), unit_field, "the limit is 16384 shifts"),
        (in_units(Duration::from_millis(1), 9), unit_field, "limit of 10^17"),
        (down("", -1, 5), "spec.downtimes", "downtime 0 starts at -1"),
        (down("", 5, 5), "spec.downtimes", "must be after its start"),
        (down("", 5, i64::MAX), "spec.downtimes", "the limit is 10^18"),
        (down("gone", 0, 5), "spec.downtimes", "no machine of that name"),
        (with_downtimes(vec![downtime("", 0, 1); 10_001]), "spec.downtimes", "limit is 10000"),
    ] {
        assert_invalid(spec, &two_long_tasks(), field, cause).await;
    }

    let negative = TaskChunk { durations: vec![5, -1], ..two_long_tasks() };
    assert_invalid(plain.clone(), &negative, "spec.shifts", "task 1's is negative").await;
    assert_invalid(down("", 0, 5), &negative, "spec.downtimes", "task 1's is negative").await;
    // Forty hours a week stretch these past the limit, though their sum is within it.
    let endless = TaskChunk { durations: vec![150_000_000_000_000_000; 2], ..two_long_tasks() };
    assert_invalid(plain, &endless, hours_field, "could take longer than the limit").await;
    assert_eq!(rpc.all_jobs().await, []);
}
