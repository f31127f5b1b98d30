//! Ovens, changeovers and dates, through the server and the command line.

use serde_json::{Value, json};
use tonic::Code;
use tonic_types::StatusExt;

use crate::support::{v1::*, *};

on_both_databases!(
    a_dated_plan_is_stored_priced_rerun_and_copied,
    a_long_dated_plan_keeps_its_idle_time,
    the_largest_changeover_table_fits_every_reply,
);

fn dated_tasks() -> TaskChunk {
    TaskChunk {
        durations: vec![5, 9, 4],
        weights: vec![1, 1, 1],
        families: ["a", "a", "b"].map(String::from).into(),
        release_times: vec![0, 0, 30],
        due_times: vec![100, 10, 0],
        late_weights: vec![5, 3, 0],
        ..TaskChunk::default()
    }
}

fn oven() -> JobSpec {
    JobSpec {
        batch_time: BatchTime::Longest.into(),
        changeovers: vec![changeover("a", "b", 6), changeover("c", "a", 3)],
        repeat_setup_time: Some(1),
        initial_family: Some("c".into()),
        request_id: "oven".into(),
        ..spec(50)
    }
}

async fn a_dated_plan_is_stored_priced_rerun_and_copied(database: Database) {
    let source = Database::sqlite();
    let server = Server::start(&source, "").await;
    let job = server.rpc().finished(oven(), &dated_tasks()).await;
    drop(server);
    run(&format!("copy --from {} --to {}", source.url, database.url), "").ok();
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    assert_eq!((rpc.job(&job.id).await.unwrap(), job.spec.clone()), (job.clone(), Some(oven())));
    assert_eq!(rpc.tasks(&job.id, 0).await.unwrap(), dated_tasks());

    // 3 + 9 is 2 late at 3 a unit. The changeover of 6 ends just as the last task is released.
    let result = job.result();
    assert_eq!((job.cost(), &*result.lower_bound, result.ending()), ("64", "64", Ending::Optimal));
    assert_eq!((result.late_task_count, &*result.late_cost), (1, "6"));
    let times = rpc
        .plan(&job.id)
        .await
        .unwrap()
        .into_iter()
        .map(|it| (it.start_time, it.setup_time, it.finish_time));
    assert_eq!(times.collect::<Vec<_>>(), [(0, 3, 12), (24, 6, 34)]);

    let singles =
        PricePlanRequest { job_id: job.id.clone(), tasks_per_batch: 1, ..Default::default() };
    let price = rpc.raw().price_plan(singles).await.unwrap().into_inner();
    assert_eq!((&*price.total_cost, &*price.late_cost, price.finish_time), ("84", "24", 34));

    let decimals = Some(Decimals { time: 1, weight: 1, size: 0 });
    let finer = rpc.rerun(&job.id, JobSpec { decimals, ..spec(5) }).await.unwrap();
    let finer = rpc.wait(&finer.id).await;
    assert_eq!((finer.cost(), &*finer.result().late_cost), ("69.5", "15"));

    let mut again = oven();
    again.changeovers.reverse();
    assert_eq!(rpc.submit(again.clone(), &dated_tasks()).await.unwrap().id, job.id);
    again.repeat_setup_time = Some(0);
    assert_refused(rpc.submit(again, &dated_tasks()).await, Code::AlreadyExists, &job.id);
}

async fn a_long_dated_plan_keeps_its_idle_time(database: Database) {
    let server = Server::start(&database, "").await;
    let (rpc, mut tasks) = (server.rpc(), random_tasks(70_000, 1));
    let far = 10_i64.pow(18) - 70_000_000;
    tasks.release_times = (0..70_000).map(|task| far + 1000 * task).collect();
    (tasks.due_times, tasks.late_weights) = (vec![-far; 70_000], vec![1 << 43; 70_000]);
    tasks.names = vec!["sixteen letters.".to_owned(); 70_000];
    let job = rpc.wait(&rpc.upload(parts(spec(7), &tasks, 20_000)).await.unwrap().id).await;
    assert_eq!((job.result().ending(), job.result().late_task_count), (Ending::Optimal, 70_000));
    let starts = rpc.plan(&job.id).await.unwrap().into_iter().map(|batch| batch.start_time + 7);
    assert!(starts.eq(tasks.release_times.iter().copied()));
    assert!(rpc.tasks(&job.id, 0).await.unwrap() == tasks);
}

async fn the_largest_changeover_table_fits_every_reply(database: Database) {
    let server = Server::start(&database, "").await;
    let (rpc, mut tasks) = (server.rpc(), random_tasks(2000, 1));
    let with_names_of = |bytes: usize| {
        let names: Vec<_> = (0..200).map(|family| format!("{family:>bytes$}")).collect();
        let pairs =
            names.iter().flat_map(|from| names.iter().map(move |to| changeover(from, to, 300)));
        let labels = (0..64).map(|key| (format!("{key:>256}"), "v".repeat(1024))).collect();
        (JobSpec { changeovers: pairs.collect(), labels, name: "n".repeat(4096), ..spec(1) }, names)
    };
    let (largest, names) = with_names_of(43);
    tasks.families = names.into_iter().cycle().take(2000).collect();
    let solved = rpc.solve(largest.clone(), tasks.clone()).await.unwrap();
    assert_eq!(solved.batches.len(), 1000);
    for _ in 0..2 {
        rpc.rerun(&solved.job.as_ref().unwrap().id, largest.clone()).await.unwrap();
    }
    assert_eq!(rpc.all_jobs().await.len(), 3);
    assert_refused(
        rpc.submit(with_names_of(44).0, &tasks).await,
        Code::InvalidArgument,
        "shorten the names",
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn bad_shops_name_their_field() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    type Spoil = fn(&mut JobSpec, &mut TaskChunk);
    let cases: [(Spoil, &str, &str); 12] = [
        (|spec, _| spec.changeovers.push(changeover("a", "b", 6)), "spec.changeovers", "twice"),
        (|spec, _| spec.changeovers[0].setup_time = -1, "spec.changeovers", "at least 0"),
        (|spec, _| spec.changeovers[0].setup_time = i64::MAX, "spec.changeovers", "10^18"),
        (|spec, _| spec.repeat_setup_time = Some(-1), "spec.repeat_setup_time", "at least 0"),
        (|spec, _| spec.batch_time = 9, "spec.batch_time", "9 is not"),
        (
            |spec, _| spec.search.get_or_insert_default().time_limit = Some(Default::default()),
            "spec.search.time_limit",
            "above 0",
        ),
        (|_, tasks| tasks.families.clear(), "spec.changeovers", "families column"),
        (|_, tasks| tasks.durations[1] = -1, "spec.batch_time", "task 1's is negative"),
        (
            |shop, tasks| (*shop, tasks.durations[2]) = (spec(1), -1),
            "release_times",
            "task 2's is negative",
        ),
        (|_, tasks| tasks.release_times[1] = -1, "chunk.release_times", "task 1 has -1"),
        (|_, tasks| tasks.due_times[2] = i64::MIN, "chunk.due_times", "the limit is 10^18"),
        (|_, tasks| tasks.late_weights.clear(), "chunk.late_weights", "go together"),
    ];
    for (spoil, field, cause) in cases {
        let (mut spec, mut tasks) = (oven(), dated_tasks());
        spoil(&mut spec, &mut tasks);
        let status =
            assert_refused(server.rpc().submit(spec, &tasks).await, Code::InvalidArgument, cause);
        assert_eq!(status.get_details_bad_request().unwrap().field_violations[0].field, field);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn every_command_knows_a_shop() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let file = |name: &str, text: &str| {
        std::fs::write(database.path(name), text).unwrap();
        database.path(name).display().to_string()
    };
    let tasks =
        file("tasks.csv", "duration,family,Release,Due\n5,ash,,\n9,ash,0,10\n4,black,30,99\n");
    let (matrix, typo) =
        (file("matrix.csv", ",ash,black\nash,,6\n"), file("typo.csv", "ash,Black,6.5\n"));
    assert_contains(
        &run(&format!("solve {tasks} --setup 3"), "").err,
        "would use more of it: --release-column Release --due-column Due",
    );

    let shop = format!(
        "{tasks} --setup 3 --batch-time longest --changeovers {matrix} --release-column Release --due-column Due --late-factor 3"
    );
    let by_task = "task,batch,duration,weight,finish_time,release_time,due_time,late_weight,lateness,family\n\
                   0,0,5,1,12,0,,0,0,ash\n1,0,9,1,12,0,10,3,2,ash\n2,1,4,1,34,30,99,3,0,black";
    assert_eq!(run(&format!("solve {shop} --by-task --format csv"), "").ok(), by_task);
    assert_eq!(server.cli(&format!("submit {shop} --by-task --format csv")).ok(), by_task);
    let id = server.cli(&format!("submit {shop} --detach")).ok();
    assert_contains(&server.cli(&format!("watch {id}")).ok(), "ash to black=6");
    assert_contains(
        &server.cli(&format!("plan {id} --format csv")).ok(),
        "\n1,2,1,24,6,34,1,12,black",
    );
    assert_contains(&server.cli(&format!("report {id}")).ok(), "Changeover from ash: 6");

    let json = |args: String| {
        serde_json::from_str::<Value>(&server.cli(&format!("{args} --format json")).ok()).unwrap()
    };
    let plan = json(format!("plan {id}"));
    assert_eq!([&plan["lower_bound"], &plan["ending"], &plan["late_cost"]], ["64", "optimal", "6"]);
    assert_eq!(json(format!("price {id} --tasks-per-batch 1"))["late_cost"], "30");
    assert_contains(
        &server.cli(&format!("sweep {id} --setup 1,3 --format csv")).ok(),
        "\n1,54,-10,2,34,0,0,",
    );

    let rerun = server.cli(&format!("rerun {id} --changeovers {typo} --detach"));
    assert_contains(
        &rerun.err,
        "no task has the family \"Black\" of --changeovers; the nearest is \"black\"",
    );
    let changes = json(format!("compare {id} {}", rerun.ok()));
    assert_eq!(
        changes[2],
        json!({"field": "changeover ash to black", "first": 6, "second": null, "change": null})
    );
    for command in [format!("submit {shop}"), format!("rerun {id}")] {
        assert_contains(
            &server.cli(&format!("{command} --family-setup ahs=1")).err,
            "nearest is \"ash\"",
        );
        assert_contains(
            &server.cli(&format!("{command} --initial-family blakc")).err,
            "nearest is \"black\"",
        );
    }
    assert_eq!(
        server.cli(&format!("rerun {id} --changeovers none --batch-time sum --format cost")).ok(),
        "89"
    );
    run(&format!("solve {shop} --report {matrix}"), "").fails(2, "an input");
}

#[test]
fn doubtful_input_is_refused_or_pointed_out() {
    let folder = tempfile::tempdir().unwrap();
    let solve = |changeovers: &str, flags: &str, tasks: &str| {
        let file = folder.path().join("changeovers.csv");
        std::fs::write(&file, changeovers).unwrap();
        run(&format!("solve - --setup 1 --changeovers {} {flags}", file.display()), tasks)
    };
    let tasks = "family,duration (min),Due (h)\nblack,5,1\nwhite,7,1\n";
    let table = "from,to,time\nBlack,white,9\n";
    solve(table, "--due-column Due", tasks)
        .fails(2, "headed as hours, and the durations as minutes");
    assert_eq!(solve("from,to,time (h)\nblack,white,1\n", "--format cost", tasks).ok(), "79");
    assert_contains(&solve(table, "--initial-family Black", tasks).err, "the nearest is \"black\"");
    assert!(
        !solve("from,to,time\nred,white,9\n", "--initial-family red", tasks)
            .err
            .contains("nearest")
    );
    let half = solve(",black,white\nblack,,\nwhite,9,\n", "", tasks).err;
    assert_contains(&half, "usual setup: 1 of them, such as from \"black\" to \"white\"");
    let accents = solve(table, "", "family,duration\ncaf\u{e9},5\ncafe\u{301},7\n").err;
    assert_contains(&accents, "count as different families");
}

#[test]
fn a_formula_with_no_saved_value_is_refused() {
    let ran = run("solve tests/data/unsaved-formula.xlsx --setup 1 --due-column due", "");
    ran.fails(2, "row 2, column 3 \"Due\": the cell is a formula with no calculated result");
}
