//! FROZEN: a program written against release 0.2 (commit d6272c5). If it stops compiling or passing,
//! a promise is broken: mend the library, never this file. A later release gets a file of its own.
//! `.ci/released` compiles it against that commit too.
//!
//! It uses every public type, field, variant, method and function, with their exact types, and
//! asserts every trait that a program could rely on. An integration test is a crate of its own, so
//! privacy and `#[non_exhaustive]` bind it as they bind any other program.
//!
//! The library's `Index` impls and its other `From` impls take private types, so no program can use
//! them. `run_command_line` is hidden and says that it is no part of the interface.

// What needs a server only has to compile. An item may be deprecated, as long as it stays.
#![allow(dead_code, deprecated)]

use std::{
    collections::BTreeMap,
    error::Error,
    fmt::{Debug, Display},
    hash::Hash,
    panic::{RefUnwindSafe, UnwindSafe},
    rc::Rc,
    str::FromStr,
    time::{Duration, SystemTime},
};

use batchplan::{
    Batch, BatchTime, BestSoFar, Calendar, Client, ClientError, ClientOptions, Control, Decimal,
    Decimals, Ending, Infeasible, Invalid, Job, JobFailure, JobResult, JobState, ParseDecimalError,
    Plan, Problem, Provenance, Rules, Search, SolveError, Spec, Tasks, solve,
};
use futures_util::Stream;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

/// `implements!(A, B: Bounds)` compiles only if each of the types has the bounds.
macro_rules! implements {
    ($($type:ty),+ : $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            $(check::<$type>();)+
        };
    };
}

implements!(Batch, Decimal, Decimals, BatchTime, Rules, Search: Copy + Debug + Default + Eq);
implements!(BestSoFar, Ending, JobResult, JobState: Copy + Debug + Eq);
implements!(Calendar, Provenance, Spec, Tasks: Clone + Debug + Default + Eq);
implements!(Plan: Clone + Debug + Eq);
implements!(Job: Clone + Debug + PartialEq);
implements!(Problem: Clone + Debug);
implements!(Control: Debug + Default);
implements!(Client: Clone);
implements!(ClientOptions: Clone + Default);
implements!(Ending: Hash);
implements!(JobState: Display + Hash + Ord);
implements!(Decimal: Display + FromStr<Err = ParseDecimalError>);
implements!(BatchTime, Calendar, Decimals, Provenance: Serialize + DeserializeOwned);
implements!(Rules, Search, Spec: Serialize + DeserializeOwned);
implements!(Infeasible, Invalid, JobFailure, ParseDecimalError, SolveError: Clone + Eq + Error);
implements!(ClientError: Error + From<Invalid>);
implements!(tonic::Status: From<Invalid>);

implements!(Client: Send + Sync + Unpin + 'static);
implements!(
    Batch, BatchTime, BestSoFar, Calendar, ClientError, ClientOptions, Control, Decimal, Decimals,
    Ending, Infeasible, Invalid, Job, JobFailure, JobResult, JobState, ParseDecimalError, Plan,
    Problem, Provenance, Rules, Search, SolveError, Spec, Tasks:
    Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static
);

/// Compiles only if each field is public and has exactly that type.
macro_rules! has_fields {
    ($type:ty { $($field:ident: $field_type:ty),+ $(,)? }) => {
        const _: fn(&mut $type) = |value| {
            $(let _: *mut $field_type = &raw mut value.$field;)+
        };
    };
}

has_fields!(Spec {
    setup_time: i64,
    name: String,
    labels: BTreeMap<String, String>,
    request_id: String,
    decimals: Decimals,
    rules: Rules,
    batch_cost: String,
    family_setup_times: BTreeMap<String, i64>,
    batch_time: BatchTime,
    changeovers: BTreeMap<String, BTreeMap<String, i64>>,
    repeat_setup_time: Option<i64>,
    initial_family: Option<String>,
    reorder: bool,
    search: Search,
    calendar: Option<Calendar>,
    provenance: Provenance,
});
has_fields!(Decimals { time: u32, weight: u32, size: u32 });
has_fields!(Rules {
    min_batch_tasks: Option<i64>,
    max_batch_tasks: Option<i64>,
    max_batch_size: Option<i64>,
    max_batch_duration: Option<i64>,
    max_batches: Option<i64>,
});
has_fields!(Search { time_limit: Option<Duration>, seed: u64 });
has_fields!(Calendar {
    start: String,
    unit: Duration,
    working_hours: Vec<String>,
    closed_dates: Vec<String>,
});
has_fields!(Provenance { source: String, variation: String, time_unit: String });
has_fields!(Tasks {
    durations: Vec<i64>,
    weights: Vec<i64>,
    sizes: Vec<i64>,
    release_times: Vec<i64>,
    due_times: Vec<i64>,
    late_weights: Vec<i64>,
    names: Vec<String>,
    families: Vec<String>,
    positions: Vec<i64>,
});
has_fields!(Batch {
    first_task: u64,
    task_count: u64,
    start_time: i64,
    finish_time: i64,
    weight: i64,
    setup_time: i64,
});
has_fields!(Job {
    id: String,
    spec: Spec,
    state: JobState,
    task_count: u64,
    progress: f64,
    create_time: SystemTime,
    start_time: Option<SystemTime>,
    end_time: Option<SystemTime>,
    result: Option<JobResult>,
    failure: Option<JobFailure>,
    attempts: u32,
    source_job_id: Option<String>,
    best_so_far: Option<BestSoFar>,
});
has_fields!(JobResult {
    total_cost: Decimal,
    batch_count: u64,
    finish_time: i64,
    solve_duration: Duration,
    lower_bound: Decimal,
    ending: Ending,
    late_task_count: u64,
    late_cost: Decimal,
    submitted_order_cost: Option<Decimal>,
});
has_fields!(JobFailure { reason: String, message: String });
has_fields!(BestSoFar { total_cost: Decimal, lower_bound: Decimal });
has_fields!(Invalid { field: String, cause: String });
has_fields!(ClientOptions {
    token: Option<String>,
    ca_pem: Option<Vec<u8>>,
    identity_pem: Option<(Vec<u8>, Vec<u8>)>,
    retry_for: Duration,
});

const _: fn(&Problem, &Control) -> Result<Plan, SolveError> = solve;
const _: fn(Vec<i64>, Vec<i64>) -> Tasks = Tasks::new;
const _: fn(Spec, &Tasks) -> Result<Problem, Invalid> = Problem::new;
const _: fn(&Plan) -> Decimal = Plan::total_cost;
const _: fn(&Plan) -> Decimal = Plan::lower_bound;
const _: fn(&Plan) -> Ending = Plan::ending;
const _: fn(&Plan) -> Option<&[u32]> = Plan::order;
const _: fn(&Plan) -> Option<Decimal> = Plan::submitted_order_cost;
const _: fn(&Plan) -> usize = Plan::batch_count;
const _: fn(&Control) -> f64 = Control::progress;
const _: fn(&Control) = Control::cancel;
const _: fn(&Control) = Control::stop;
const _: fn(&Control) -> Option<BestSoFar> = Control::best_so_far;
const _: fn(&Infeasible) -> Option<usize> = Infeasible::task;
const _: fn(JobState) -> bool = JobState::is_final;

const _: [SolveError; 2] = [SolveError::NoPlanFound, SolveError::Cancelled];
const _: fn(Infeasible) -> SolveError = SolveError::Infeasible;
const _: fn(String) -> ClientError = ClientError::Settings;
const _: fn(Invalid) -> ClientError = ClientError::Invalid;
const _: fn(ParseDecimalError) = |ParseDecimalError { .. }| ();

fn client_errors_have_their_fields(error: ClientError) {
    match error {
        ClientError::Unreachable { url, cause, .. } => drop::<(String, String)>((url, cause)),
        ClientError::Refused { code, message, .. } => drop::<(i32, String)>((code, message)),
        ClientError::ServerTooOld { version, needed, fields, .. } => {
            drop::<(String, String, Vec<String>)>((version, needed, fields));
        }
        _ => {}
    }
}

/// A field can be moved out only of a type that does not implement `Drop`.
fn fields_can_be_moved_out(
    (spec, calendar, provenance, tasks): (Spec, Calendar, Provenance, Tasks),
    (job, failure, invalid, options): (Job, JobFailure, Invalid, ClientOptions),
) {
    drop((spec.name, calendar.start, provenance.source, tasks.names));
    drop((job.id, failure.reason, invalid.field, options.token));
}

fn batches<'a>(plan: &'a Plan, problem: &'a Problem) -> impl Iterator<Item = Batch> + Unpin + 'a {
    plan.batches(problem)
}

/// These futures and streams are `Send`, so a program can use them inside `tokio::spawn`.
fn the_client_has_its_calls(client: &Client, id: &str, spec: Spec) {
    fn future<T>(_: impl Future<Output = Result<T, ClientError>> + Send) {}
    fn stream<T>(_: impl Stream<Item = Result<T, ClientError>> + Send) {}

    future::<Client>(Client::connect(id, ClientOptions::default()));
    future::<String>(client.server_version());
    future::<Job>(client.rerun(id, spec));
    future::<Job>(client.job(id));
    future::<Job>(client.wait(id));
    let mut states = Vec::new();
    future::<Job>(client.watch(id, |job: &Job| states.push(job.state)));
    future::<Job>(client.stop(id));
    future::<Job>(client.cancel(id));
    future::<()>(client.delete(id));
    stream::<Vec<Batch>>(client.plan(id, 0_u64));
    stream::<Tasks>(client.tasks(id, 0_u64));
    stream::<Tasks>(client.submitted_tasks(id, 0_u64));
}

/// In release 0.2 the compiler cannot prove this one future `Send`, so no program relies on that.
async fn submit(client: &Client, problem: Problem) -> Result<Job, ClientError> {
    client.submit(problem).await
}

async fn a_watcher_need_not_be_send(client: &Client, id: &str, shared: Rc<()>) {
    let _ = client.watch(id, move |_| drop(shared.clone())).await;
}

#[test]
fn variants_keep_their_numbers_order_and_names() {
    use JobState::{Cancelled, Failed, Queued, Running, Succeeded};
    let states = [Queued, Running, Succeeded, Failed, Cancelled];
    assert!(states.is_sorted());
    assert_eq!(states.map(|state| state as u8), [0, 1, 2, 3, 4]);
    assert_eq!(states.map(JobState::is_final), [false, false, true, true, true]);
    let names = ["queued", "running", "succeeded", "failed", "cancelled"];
    assert_eq!(states.map(|state| state.to_string()), names);
    let endings = [Ending::Optimal, Ending::WorkDone, Ending::TimeLimit, Ending::Stopped];
    assert_eq!(endings.map(|ending| ending as u8), [0, 1, 2, 3]);
    assert_eq!([BatchTime::Sum as u8, BatchTime::Longest as u8], [0, 1]);
}

/// Whether `new` is `old` with at most some more keys.
fn only_gains_keys(old: &Value, new: &Value) -> bool {
    match old.as_object() {
        Some(old) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| only_gains_keys(old, new)))
        }
        None => old == new,
    }
}

#[test]
fn a_spec_keeps_its_json() {
    let saved = json!({
        "setup_time": 15,
        "name": "Week 2",
        "labels": {"line": "oven"},
        "request_id": "once",
        "decimals": {"time": 1, "weight": 2, "size": 3},
        "rules": {
            "min_batch_tasks": 1,
            "max_batch_tasks": 2,
            "max_batch_size": 3,
            "max_batch_duration": 4,
            "max_batches": 5,
        },
        "batch_cost": "0.5",
        "family_setup_times": {"red": 7},
        "batch_time": "longest",
        "changeovers": {"red": {"white": 22}},
        "repeat_setup_time": 2,
        "initial_family": "red",
        "reorder": true,
        "search": {"time_limit": {"secs": 10, "nanos": 5}, "seed": 7},
        "calendar": {
            "start": "2027-01-04T06:00",
            "unit": {"secs": 60, "nanos": 0},
            "working_hours": ["Mon-Fri 06:00-14:00"],
            "closed_dates": ["2027-01-06"],
        },
        "provenance": {"source": "orders.csv", "variation": "setup 15", "time_unit": "minutes"},
    });
    let spec: Spec = serde_json::from_value(saved.clone()).unwrap();
    let written = serde_json::to_value(spec).unwrap();
    assert!(only_gains_keys(&saved, &written), "{written}");
    assert_eq!(serde_json::from_str::<Spec>("{}").unwrap(), Spec::default());
}

#[test]
fn solving_gives_the_same_answers() -> Result<(), Box<dyn Error>> {
    let mut spec = Spec::default();
    spec.setup_time = 1;
    let tasks = Tasks::new(vec![1, 3, 4, 2, 1], vec![3, 2, 3, 3, 4]);
    let problem = Problem::new(spec.clone(), &tasks)?;
    let control = Control::default();
    let plan = solve(&problem, &control)?;
    assert_eq!((plan.total_cost(), plan.ending()), ("153".parse()?, Ending::Optimal));
    assert_eq!((plan.order(), control.progress()), (None, 1.0));
    let finishes = batches(&plan, &problem).map(|batch| batch.finish_time);
    assert_eq!(Vec::from_iter(finishes), [5, 10, 14]);

    spec.reorder = true;
    let reordered = solve(&Problem::new(spec.clone(), &tasks)?, &Control::default())?;
    assert_eq!(reordered.submitted_order_cost(), Some(plan.total_cost()));
    assert_eq!(reordered.lower_bound(), reordered.total_cost());
    assert_eq!(reordered.order().map(<[u32]>::len), Some(5));

    spec.reorder = false;
    spec.rules.max_batch_duration = Some(4);
    match solve(&Problem::new(spec.clone(), &tasks)?, &Control::default()) {
        Err(SolveError::Infeasible(why)) => assert_eq!(why.task(), Some(2)),
        other => panic!("the third task fits no batch, but: {other:?}"),
    }

    spec.setup_time = -1;
    assert_eq!(Problem::new(spec, &tasks).unwrap_err().field, "spec.setup_time");
    assert_eq!(ClientOptions::default().retry_for, Duration::from_secs(60));
    Ok(())
}
