//! The command line.

use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::*;

const OVEN: &str = "examples/oven.csv --setup 15 --max-batch-size 300";

#[test]
fn solve_prints_each_format() {
    let solve = |flags: &str| run(&format!("solve examples/five-tasks.txt {flags}"), "").ok();
    assert_eq!(solve("--format cost"), "153");
    assert_eq!(solve("--format cost --setup 0.5"), "133");
    assert_eq!(
        solve("--format csv"),
        "batch,first_task,task_count,start_time,setup_time,finish_time,weight\n0,0,2,0,1,5,5\n1,2,1,5,1,10,3\n2,3,2,10,1,14,7"
    );
    assert_contains(&solve("--format csv --by-task"), "\n2,1,4,3,10\n3,2,2,3,14\n");
    let plan: Value = serde_json::from_str(&solve("--format json")).unwrap();
    assert_eq!(
        (&plan["total_cost"], &plan["batches"][2]["finish_time"]),
        (&json!("153"), &json!(14))
    );
    assert_contains(&solve(""), "27 (15.0%) over one batch");
    assert!(!solve("--max-batch-tasks 4").contains("over one batch"));
}

#[test]
fn errors_have_their_exit_codes() {
    run("solve -", "2\n1\n1 1\n1 x\n").fails(2, "stdin: line 4: \"x\"");
    run("solve examples/oven.csv", "").fails(2, "--setup");
    run("solve examples/oven.csv --setup 1 --max-batch-size 155", "")
        .fails(3, "task \"Locker panels\" (row 11) fits no batch");
    let unused = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    run(&format!("list --server {unused}"), "").fails(4, "batchplan serve");
    assert_contains(&run("completions bash", "").ok(), "--max-batch-size");
}

#[test]
fn names_stay_text() {
    let file = "name,duration\n=SUM(A1),1\n\u{1b}[2J\u{9b}<b>&,90\n";
    let solve = |flags: &str| run(&format!("solve - --setup 1 {flags}"), file).ok();
    assert_contains(&solve("--format csv --by-task"), ",'=SUM(A1)\n");
    assert_contains(&solve("--format cost --report -"), "&lt;b&gt;&amp;");
    let plan: Value = serde_json::from_str(&solve("--format json")).unwrap();
    assert_eq!(plan["batches"][1]["last_name"], "\u{1b}[2J\u{9b}<b>&");
    for flags in ["", "--format csv", "--format json", "--report -"] {
        assert!(!solve(flags).contains(['\u{1b}', '\u{9b}']), "{flags}");
    }
}

#[test]
fn a_long_plan_is_shortened_and_a_closed_pipe_is_no_error() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("50000 0\n{}", "1 1\n".repeat(50_000))).unwrap();
    let path = file.path().to_str().unwrap();
    assert_contains(&run(&format!("solve {path}"), "").ok(), "49975 batches are not shown; --all");
    for format in ["csv", "json", "table"] {
        let mut child = command(OURS)
            .args(["solve", path, "--all", "--format", format])
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        drop(child.stdout.take());
        let ended = child.wait_with_output().unwrap();
        assert_eq!((ended.status.code(), ended.stderr), (Some(0), vec![]));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_job_from_submit_to_delete() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    for flags in ["", "--format json", "--format csv --by-task"] {
        assert_eq!(
            server.cli(&format!("submit {OVEN} {flags}")).ok(),
            run(&format!("solve {OVEN} {flags}"), "").ok()
        );
    }
    let cost =
        |flags: &str| run(&format!("solve examples/oven.csv --format cost {flags}"), "").ok();
    let json = |args: String| {
        serde_json::from_str::<Value>(&server.cli(&format!("{args} --format json")).ok()).unwrap()
    };
    let id = server.cli(&format!("submit {OVEN} --detach --name week --label line=oven")).ok();
    assert_contains(&server.cli(&format!("watch {id}")).ok(), "succeeded");
    assert_eq!(
        server.cli(&format!("plan {id} --format cost")).ok(),
        cost("--setup 15 --max-batch-size 300")
    );
    assert_contains(&server.cli(&format!("report {id}")).ok(), "Bike frames");
    assert_eq!(json("list --label line=oven --state succeeded --since 1h".into())[0]["id"], id);

    let rerun = server.cli(&format!("rerun {id} --setup 7.25 --detach")).ok();
    server.cli(&format!("watch {rerun}")).ok();
    let shown = json(format!("show {rerun}"));
    assert_eq!((&shown["name"], &shown["max_batch_size"]), (&json!("week"), &json!(300)));
    assert_eq!(shown["total_cost"], cost("--setup 7.25 --max-batch-size 300"));
    assert_eq!(
        server.cli(&format!("rerun {rerun} --max-batch-size none --format cost")).ok(),
        cost("--setup 7.25")
    );
    assert_eq!(
        json(format!("compare {id} {rerun}"))[1],
        json!({"field": "setup_time", "first": 15, "second": 7.25, "change": -7.75})
    );
    assert_eq!(
        json(format!("sweep {id} --setup 0,30"))[1]["total_cost"],
        cost("--setup 30 --max-batch-size 300")
    );
    assert_eq!(
        json(format!("price {id} --tasks-per-batch 1"))["total_cost"],
        cost("--setup 15 --max-batch-tasks 1")
    );
    assert_contains(
        &server.cli(&format!("price {id} --batches 5,5,2")).ok(),
        "batch 1 has a size of 360; max_batch_size is 300",
    );
    server.cli(&format!("rerun {id} --max-batches 2")).fails(3, "INFEASIBLE");

    assert_eq!(server.cli(&format!("cancel {id}")).ok(), "succeeded");
    server.cli(&format!("delete {id}")).ok();
    server.cli(&format!("show {id}")).fails(5, &id);
}

/// The expected outcomes are model-labelled. Any one of a case's is right, and a cost is preferred.
#[test]
fn awkward_files_are_read_right_or_refused() {
    let cases: Vec<serde_json::Value> =
        serde_json::from_str(include_str!("../data/files/cases.json")).unwrap();
    for case in cases {
        let text = |key: &str| case[key].as_str();
        let flags = case["flags"].as_array().unwrap().iter().map(|flag| flag.as_str().unwrap());
        let (file, flags) = (text("file").unwrap(), flags.collect::<Vec<_>>().join(" "));
        let ran = run(&format!("solve tests/data/files/{file} --format cost {flags}"), "");
        match (text("note_or_refusal_names"), text("cost"), text("refusal_names")) {
            (Some(note), ..) => assert_contains(&ran.err, note),
            (_, Some(cost), _) => assert_eq!(ran.ok(), cost, "{file}"),
            (.., refusal) => ran.fails(2, refusal.unwrap()),
        }
    }
}

#[test]
fn flags_are_taken_as_typed_and_named_in_errors() {
    let file = "Duration (min),Family\n6,a\n14,b\n";
    let cost = |flags: &str| run(&format!("solve - --format cost {flags}"), file);
    assert_eq!(cost("--setup 0,5h").ok(), cost("--setup 30").ok());
    assert_eq!(cost("--setup 0 --family-setup a=1,b=2m").ok(), "30");
    cost("--setup 5 --max-batch-size 9").fails(
        2,
        "--max-batch-size: needs the sizes column, and the tasks have none; give --size-column",
    );
    cost("--setup 5 --min-batch-tasks 3 --max-batch-tasks 2")
        .fails(2, "--min-batch-tasks: is 3, above --max-batch-tasks");
    run("solve - --setup 15m", "p\n6\n")
        .fails(2, "type a plain number in it: 15 if they are in minutes");
}
