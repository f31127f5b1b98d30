//! The two promises: what was written for a release, or stored by one, keeps working.
//!
//! The ignored tests need that release's binary, which `.ci/released` builds.

use rustix::process::Signal;
use tonic::Code;

use crate::support::{v1::*, *};

on_both_databases!(a_job_of_a_later_format_is_left_alone);

const OVEN: &str = "examples/oven.csv --setup 15 --max-batch-size 300";

/// This only has to compile.
const _: () = {
    use batchplan::*;
    const fn value<T: Copy + Eq + std::fmt::Debug + Send + Sync>() {}
    const fn data<T: Clone + Eq + std::fmt::Debug + Send + Sync>() {}
    const fn stored<T: Default + serde::Serialize + serde::de::DeserializeOwned>() {}
    const fn error<T: std::error::Error + Send + Sync>() {}
    const fn shared<T: Send + Sync + std::panic::RefUnwindSafe + std::panic::UnwindSafe>() {}
    let _ = [value::<Rules>, value::<Batch>, value::<JobResult>, value::<Decimals>];
    let _ = [value::<Decimal>, value::<JobState>];
    let _ = [data::<Spec>, data::<Tasks>, data::<Plan>, data::<JobFailure>, data::<SolveError>];
    let _ = [stored::<Spec>, stored::<Rules>, stored::<Decimals>];
    let _ = [error::<ClientError>, error::<Invalid>, error::<SolveError>, error::<Infeasible>];
    let _ = [shared::<Control>, shared::<Problem>, shared::<Plan>, shared::<Job>];
};

fn released() -> String {
    std::env::var("BATCHPLAN_TEST_RELEASED").expect("run this through .ci/released")
}

async fn released_server(database: &Database, flags: &str) -> Server {
    Server::start_program(&released(), "127.0.0.1:0", database, flags).await
}

async fn a_job_of_a_later_format_is_left_alone(database: Database) {
    let server = Server::start(&database, "--workers 0").await;
    let info = server.rpc().raw().get_server_info(GetServerInfoRequest {}).await.unwrap();
    assert_eq!(info.get_ref().version, env!("CARGO_PKG_VERSION"));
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

    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    assert_eq!(rpc.wait(&ids[2]).await.cost(), "153");
    let job = rpc.job(later).await.unwrap();
    assert_eq!((job.state(), job.attempts), (JobState::Queued, 0));
    assert_refused(rpc.rerun(later, spec(1)).await, Code::Unavailable, "later release");
    assert_refused(rpc.tasks(later, 0).await, Code::Unavailable, "later release");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the released binary"]
async fn its_sqlite_file_opens_whole() {
    its_database_opens_whole(Database::sqlite()).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the released binary"]
async fn its_shared_database_opens_whole() {
    its_database_opens_whole(Database::postgres().await).await;
}

async fn its_database_opens_whole(database: Database) {
    let mut tasks = random_tasks(70_000, 1);
    tasks.sizes = tasks.weights.clone();
    tasks.names = (0..70_000).map(|task| format!("the order with the number {task}")).collect();
    tasks.families = (0..70_000).map(|task| (task / 900 % 3).to_string()).collect();
    let full = |request_id: &str, max_batch_size| JobSpec {
        name: "wéek".into(),
        labels: [("line".into(), "oven".into())].into(),
        request_id: request_id.into(),
        decimals: Some(Decimals { time: 1, weight: 2, size: 3 }),
        rules: Some(Rules { max_batch_size: Some(max_batch_size), ..Rules::default() }),
        batch_cost: "0.5".into(),
        family_setup_times: [("1".into(), 7)].into(),
        ..spec(3)
    };
    let requests = async |rpc: Rpc| {
        let first = rpc.submit(full("upload", 900), &tasks).await.unwrap().id;
        let rerun = rpc.rerun(&first, full("rerun", 9)).await.unwrap().id;
        let small = JobSpec { request_id: "solve".into(), ..spec(1) };
        [first, rerun, rpc.solve(small, five_tasks()).await.unwrap().job.unwrap().id]
    };

    let old = released_server(&database, "").await;
    let ids = requests(old.rpc()).await;
    old.rpc().wait(&ids[0]).await;
    old.rpc().wait(&ids[1]).await;
    let plan = old.rpc().plan(&ids[0]).await.unwrap();
    old.stop(Signal::TERM).await;
    let old = released_server(&database, "--workers 0").await;
    let queued = old.rpc().submit(spec(1), &five_tasks()).await.unwrap();
    old.rpc().cancel(&old.rpc().rerun(&queued.id, spec(2)).await.unwrap().id).await.unwrap();
    let shown = async |server: &Server| {
        let jobs = server.rpc().all_jobs().await;
        let show = |job: &Job| {
            run_program(
                &released(),
                &format!("show {} --format json --server {}", job.id, server.url()),
                "",
            )
            .ok()
        };
        jobs.iter().map(show).collect::<Vec<_>>()
    };
    let history = shown(&old).await;
    old.stop(Signal::TERM).await;

    let new = Server::start(&database, "--workers 0").await;
    assert_eq!(requests(new.rpc()).await, ids, "repeated requests give the first jobs");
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

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the released binary"]
async fn either_command_line_works_with_either_server() {
    let mut transcripts = Vec::new();
    for (cli, program) in [(&*released(), &*released()), (&*released(), OURS), (OURS, &*released())]
    {
        let database = Database::sqlite();
        let server = Server::start_program(program, "127.0.0.1:0", &database, "").await;
        let run = |args: &str| run_program(cli, &format!("{args} --server {}", server.url()), "");
        let id = run(&format!("submit {OVEN} --detach")).ok();
        assert_contains(&run(&format!("watch {id}")).ok(), "succeeded");
        assert_contains(&run(&format!("report {id}")).ok(), "Bike frames");
        assert_contains(&run(&format!("sweep {id} --setup 5,30")).ok(), "total cost");
        assert_contains(&run("list --format csv").ok(), &id);
        run(&format!("rerun {id} --max-batches 2")).fails(3, "INFEASIBLE");
        let commands = [
            "plan ID --format csv",
            "plan ID --format csv --by-task",
            "rerun ID --setup 7.25 --format cost",
            "price ID --batches 5,5,2 --format csv",
            "cancel ID",
            "delete ID",
        ];
        let other = run(&format!("rerun {id} --setup 1 --detach")).ok();
        run(&format!("watch {other}")).ok();
        let headers = ["show ID", "list", "sweep ID --setup 2"].map(|args| {
            run(&format!("{} --format csv", args.replace("ID", &id)))
                .ok()
                .lines()
                .next()
                .map(str::to_owned)
        });
        let changes = run(&format!("compare {id} {other} --format csv"))
            .ok()
            .replace(&id, "")
            .replace(&other, "");
        transcripts.push((
            headers,
            changes,
            commands.map(|args| run(&args.replace("ID", &id)).ok()),
        ));
        run(&format!("show {id}")).fails(5, &id);
    }
    assert_eq!([&transcripts[1], &transcripts[2]], [&transcripts[0]; 2]);
}

/// Whether `new` is `old` with at most some more keys.
fn only_gains_keys(old: &serde_json::Value, new: &serde_json::Value) -> bool {
    use serde_json::Value::{Array, Object};
    match (old, new) {
        (Object(old), Object(new)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| only_gains_keys(old, new)))
        }
        (Array(old), Array(new)) => {
            old.len() == new.len()
                && old.iter().zip(new).all(|(old, new)| only_gains_keys(old, new))
        }
        _ => old == new,
    }
}

#[test]
#[ignore = "needs the released binary"]
fn the_same_files_give_the_same_plans() {
    let (mut rng, mut planned) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..200 {
        // Small values force ties, which must still fall the same way.
        let (top, lowest) = (rng.choice([2, 9, 500]).unwrap(), rng.choice([0, 0, -3]).unwrap());
        let family = rng.choice(["family", "other"]).unwrap();
        let mut file = format!("name,duration,weight,size,due,{family}\n");
        for task in 0..rng.u32(1..60) {
            let (duration, weight, size) = (rng.i64(lowest..top), rng.i64(0..top), rng.u8(..9));
            file += &format!("t{task},{duration},{weight}.5,{size},{task},f{}\n", task / 9 % 2);
        }
        let rules = [
            "--min-batch-tasks 2",
            "--max-batch-tasks 5",
            "--max-batch-size 20",
            "--max-batch-duration 900",
            "--max-batches 9",
            "--batch-cost 0.125",
            "--family-setup f0=3",
        ];
        let rules: Vec<_> = rules.into_iter().filter(|_| rng.u8(..4) == 0).collect();
        let solve = format!("solve - --setup {} {}", rng.i64(0..top), rules.join(" "));
        for format in ["csv", "csv --by-task", "json"] {
            let [old, new] = [&*released(), OURS]
                .map(|program| run_program(program, &format!("{solve} --format {format}"), &file));
            assert_eq!(old.code, new.code, "{solve}\n{file}");
            if format == "json" && old.code == 0 {
                let [old, new] = [old, new].map(|ran| serde_json::from_str(&ran.out).unwrap());
                assert!(only_gains_keys(&old, &new), "{old}\n{new}");
                planned += 1;
            } else {
                assert_eq!(old.out, new.out, "{solve}\n{file}");
            }
        }
    }
    assert!(planned > 80, "{planned}");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the released binary"]
async fn its_client_prints_a_reordered_plan() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let submit = format!("submit - --setup 4 --reorder --detach --server {}", server.url());
    let id = run(&submit, "task,duration,weight\nslow,9,1\nquick,1,5\nsoon,2,4\n").ok();
    server.cli(&format!("watch {id}")).ok();
    let plan = format!("plan {id} --by-task --format csv --server {}", server.url());
    let rows = run_program(&released(), &plan, "").ok();
    assert_eq!(
        rows.lines().skip(1).collect::<Vec<_>>(),
        ["0,0,1,5,7,quick", "1,0,2,4,7,soon", "2,1,9,1,20,slow"]
    );
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the released binary"]
async fn its_server_is_sent_nothing_that_it_would_ignore() {
    let database = Database::sqlite();
    let old = released_server(&database, "").await;
    let id = old.cli(&format!("submit {OVEN} --detach")).ok();
    old.cli(&format!("submit {OVEN} --due-column 1"))
        .fails(2, "would ignore --due-column, --late-weight-column");
    old.cli(&format!("rerun {id} --batch-time longest"))
        .fails(2, "would ignore --batch-time; upgrade it to 0.2");
    old.cli(&format!("rerun {id} --reorder")).fails(2, "would ignore reorder");
    old.cli(&format!("price {id} --batches 2 --order 1,0")).fails(2, "would ignore order");
    assert_eq!(old.rpc().all_jobs().await.len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the released binary"]
async fn its_running_server_never_takes_a_newer_job() {
    let database = Database::postgres().await;
    let old = released_server(&database, "--lease 1s").await;
    let front = Server::start(&database, "--workers 0").await;
    let oven = JobSpec { batch_time: BatchTime::Longest.into(), ..spec(1) };
    let mut ids = Vec::new();
    for spec in [spec(1), oven.clone(), spec(1), oven] {
        ids.push(front.rpc().submit(spec, &five_tasks()).await.unwrap().id);
    }
    // The old server has to pass the newer jobs to get to this one.
    assert_eq!(front.rpc().finished(spec(1), &five_tasks()).await.cost(), "153");
    let waiting = old.rpc().job(&ids[1]).await.unwrap();
    assert_eq!((waiting.state(), waiting.attempts), (JobState::Queued, 0));
    let price =
        PricePlanRequest { job_id: ids[1].clone(), tasks_per_batch: 1, ..Default::default() };
    assert!(old.rpc().raw().price_plan(price).await.is_err());
    assert!(old.rpc().rerun(&ids[1], spec(1)).await.is_err());
    assert!(old.rpc().tasks(&ids[1], 0).await.is_err());

    // As a newer server that died would leave them; only the janitor of the old one is running.
    drop(front);
    let abandon = |id: &str| {
        format!(
            "UPDATE jobs SET state = 'running', attempts = 1 + fence, holder = 'gone.1', lease_until = 1 + fence,
             ended_at = NULL, plan_list = NULL, total_cost = NULL WHERE id = '{id}'"
        )
    };
    old.rpc().wait(&ids[0]).await;
    database.query(&abandon(&ids[3])).await;
    database.query(&abandon(&ids[0])).await;
    assert_eq!(old.rpc().wait(&ids[0]).await.attempts, 2);
    assert_eq!(old.rpc().job(&ids[3]).await.unwrap().state(), JobState::Running);

    let new = Server::start(&database, "").await;
    for (id, attempts) in [(&ids[1], 1), (&ids[3], 2)] {
        let job = new.rpc().wait(id).await;
        assert_eq!((job.cost(), job.attempts), ("75", attempts));
    }
}
