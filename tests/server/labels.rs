//! What people read about a plan: each batch's label and state, tasks' details, and the figures for
//! what is still to do.

use std::fs;
use std::time::Duration;

use batchplan::{
    Calendar, Client, DetailColumn, MachineSpec, PlannedBatch, Problem, ShiftEnd, Shifts, Spec,
    Started, Tasks,
};
use calamine::{Data, Reader, Xlsx, open_workbook};
use serde_json::json;

use crate::support::*;

fn texts<const N: usize>(texts: [&str; N]) -> Vec<String> {
    texts.map(str::to_owned).into()
}

fn on_two_machines() -> Spec {
    let mut spec = Spec::default();
    for name in ["A", "B"] {
        let mut machine = MachineSpec::default();
        machine.name = name.to_owned();
        spec.machines.push(machine);
    }
    spec
}

async fn server_with(spec: Spec, tasks: &Tasks, database: &Database) -> (Server, String) {
    let server = Server::start(database, "--web").await;
    let client = Client::connect(&server.url(), Default::default()).await.unwrap();
    let id = client.submit(Problem::new(spec, tasks).unwrap()).await.unwrap().id;
    assert_eq!(client.wait(&id).await.unwrap().failure, None);
    (server, id)
}

/// One column of a sheet of the job's workbook.
fn cells(server: &Server, id: &str, sheet: &str, header: &str) -> Vec<Data> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plan.xlsx");
    server.cli(&format!("plan {id} -o {}", path.display())).ok();
    let sheet = open_workbook::<Xlsx<_>, _>(path).unwrap().worksheet_range(sheet).unwrap();
    let index = sheet.headers().unwrap().iter().position(|it| it == header).unwrap();
    sheet.rows().skip(1).map(|row| row[index].clone()).collect()
}

#[test]
fn people_count_from_1_and_programs_from_0() {
    let solve = |flags: &str| run(&format!("solve examples/five-tasks.txt {flags}"), "").ok();
    assert_contains(&unwrapped(&solve("")), "weight 1 1 2 0 1 5 5 2 3 1 5 1 10 3 3 4 2 10 1 14 7");
    assert_contains(&unwrapped(&solve("--by-task")), "finish time 1 1 1 3 5 2 1 3 2 5 3 2 4 3 10");
    assert_contains(&solve("--format csv"), "weight\n0,0,2,0,1,5,5\n1,2,1,");

    let price = "price examples/five-tasks.txt --batches 2,3 --max-batch-tasks 2";
    assert_contains(&run(price, "").ok(), "batch 2 has a task count of 3");
    let json = parsed(&run(&format!("{price} --format json"), "").ok());
    assert_eq!(json["violations"][0], "batch 1 has a task count of 3; max_batch_tasks is 2");
}

/// It is Friday at 13:30, and the shift ends at 14:00. The running batch will finish at 14:40.
#[tokio::test(flavor = "multi_thread")]
async fn a_replanned_job_shows_what_is_fixed_and_what_is_still_to_do() {
    let mut spec = on_two_machines();
    let mut shifts = Shifts::default();
    shifts.working_hours = texts(["Mon-Fri 06:00-14:00"]);
    shifts.shift_end = ShiftEnd::Pause;
    spec.shifts = Some(shifts);
    let mut calendar = Calendar::default();
    calendar.start = "2027-01-08T06:00".to_owned();
    calendar.unit = Duration::from_secs(60);
    spec.calendar = Some(calendar);
    (spec.setup_time, spec.now) = (10, 450);
    spec.provenance.replanned_job_id = "0123456789ab".to_owned();
    for (machine, task, times) in
        [(0, 0, Some((0, 110))), (1, 3, Some((0, 60))), (0, 1, Some((400, 520))), (0, 2, None)]
    {
        let mut pin = PlannedBatch::new(machine, vec![task]);
        pin.started = times.map(|(start, finish)| Started::new(start, finish));
        spec.pinned_batches.push(pin);
    }
    let mut tasks = Tasks::new(vec![100, 100, 60, 50, 30, 40], vec![1; 6]);
    tasks.names = texts(["a1", "a2", "a3", "b1", "b2", "a4"]);
    tasks.machines = texts(["A", "A", "A", "B", "B", "A"]);
    let database = Database::sqlite();
    let (server, id) = server_with(spec, &tasks, &database).await;

    let table = unwrapped(&server.cli(&format!("plan {id}")).ok());
    for part in [
        "now 2027-01-08 13:30 fixed batches 2 done, 1 running, 1 pinned follows job 0123456789ab",
        "total cost 13850 cost still to do 13160",
        "A 2 1 2027-01-08 12:40 10 2027-01-08 14:40 running a2 A 3 1",
        "pinned a3",
        "B 1 1 2027-01-08 06:00 10 2027-01-08 07:00 done b1",
        "B 2 1 2027-01-08 13:30 10 2027-01-11 06:10 b2 Pauses overnight",
    ] {
        assert_contains(&table, part);
    }
    assert_eq!(table.matches("Take it out").count(), 1, "{table}");

    let plan = parsed(&server.cli(&format!("plan {id} --format json")).ok());
    let shown = parsed(&server.cli(&format!("show {id} --format json")).ok());
    for (key, value) in [
        ("started_cost", json!("690")),
        ("cost_still_to_do", json!("13160")),
        ("bound_still_to_do", json!("13160")),
        ("now", json!(450)),
        ("done_batch_count", json!(2)),
        ("running_batch_count", json!(1)),
        ("pinned_batch_count", json!(1)),
        ("replanned_job_id", json!("0123456789ab")),
    ] {
        assert_eq!((&plan[key], &shown[key]), (&value, &value), "{key}");
    }
    let batch = &plan["batches"][4];
    assert_eq!(
        json!([batch["batch"], batch["batch_number"], batch["state"]]),
        json!([4, 1, "done"])
    );

    let page = server.get(&format!("/jobs/{id}")).is(200, "now, Fri 2027-01-08 13:30").body;
    assert_contains(&page, r#"<h3>Batch 2</h3><strong class="fixed running">running</strong>"#);
    assert_contains(&page, "<dt>cost still to do</dt><dd>13,160</dd>");
    assert_eq!(page.matches("<h3>Batch 1</h3>").count(), 2);
    assert_eq!(page.matches("Take it out").count(), 1);
    assert_eq!(page.matches("<i class=\"now p").count(), 2);
    let column =
        |header| Vec::from_iter(cells(&server, &id, "Batches", header).iter().map(Data::to_string));
    assert_eq!(column("Batch"), ["1", "2", "3", "4", "1", "2"]);
    assert_eq!(column("State"), ["done", "running", "pinned", "", "done", ""]);

    let price = |flags: &str| server.cli(&format!("price {id} --tasks-per-batch 1 {flags}"));
    let same = unwrapped(&price("--batch-machines A,A,A,B,B,A").ok());
    assert_contains(&same, "optimum saves 0 (0.0%) for what is still to do");
    let swapped = price("--batch-machines A,A,A,B,B,A --order 0,1,2,4,3,5");
    assert_contains(&swapped.err, "no saving is given");
    let swapped = unwrapped(&swapped.ok());
    assert_contains(
        &swapped,
        "batch 1 on B has started or is pinned, and this plan gives it other",
    );
    assert!(!swapped.contains("saves"), "{swapped}");
}

#[tokio::test(flavor = "multi_thread")]
async fn details_stay_text_and_enter_csv_only_on_request() {
    let mut tasks = Tasks::new(vec![1, 2], vec![1, 1]);
    tasks.details = vec![
        DetailColumn::new("batch", texts(["007", "=1+2"])),
        DetailColumn::new(
            "Remark, in full",
            texts(["", "a remark that takes more room than is left"]),
        ),
        DetailColumn::new("<i>\u{1b}", texts(["<b>Acme", "\u{1b}[2J"])),
    ];
    let database = Database::sqlite();
    let (server, id) = server_with(Spec::default(), &tasks, &database).await;
    let by_task = |flags: &str| server.cli(&format!("plan {id} --by-task {flags}")).ok();

    assert_eq!(
        by_task("--format csv"),
        "task,batch,duration,weight,finish_time\n0,0,1,1,1\n1,1,2,1,3"
    );
    let csv = r#"task,batch,duration,weight,finish_time,batch (detail),"Remark, in full",<i>\u{1b}
0,0,1,1,1,007,,<b>Acme
1,1,2,1,3,'=1+2,a remark that takes more room than is left,\u{1b}[2J"#;
    assert_eq!(by_task("--format csv --with-details"), csv);
    assert_eq!(
        parsed(&by_task("--format json"))["tasks"][0]["details"],
        json!({"batch": "007", "Remark, in full": "", "<i>\u{1b}": "<b>Acme"})
    );

    let table = unwrapped(&by_task(""));
    assert_contains(&table, r"2 2 2 1 3 =1+2 \u{1b}[2J Some details do not fit; --with-details");
    let whole = unwrapped(&by_task("--with-details --all"));
    assert!(
        whole.ends_with("Remark, in full: a remark that takes more room than is left"),
        "{whole}"
    );

    server.get(&format!("/jobs/{id}")).is(200, r"&lt;i&gt;\u{1b}: <b>&lt;b&gt;Acme</b>");
    let kept = ["007", "=1+2"].map(|text| Data::String(text.to_owned()));
    assert_eq!(cells(&server, &id, "Tasks", "batch (detail)"), kept);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_long_plan_is_paged_by_label_and_its_details_are_bounded() {
    const COUNT: usize = 1200;
    let mut tasks = Tasks::new(vec![1; COUNT], vec![1; COUNT]);
    tasks.machines = (0..COUNT).map(|task| ["A", "B"][task % 2].to_owned()).collect();
    let column =
        |index| DetailColumn::new(format!("Column {index}"), vec!["\"".repeat(128); COUNT]);
    tasks.details = (0..32).map(column).collect();
    let database = Database::sqlite();
    let (server, id) = server_with(on_two_machines(), &tasks, &database).await;

    let page = server.get(&format!("/jobs/{id}?batch=7&machine=2"));
    page.is(200, "From batch 7 on B to batch 56 on B, of 1,200 in all").is(200, "<h3>Batch 7</h3>");
    server.get(&format!("/jobs/{id}?machine=3")).is(404, "");

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plan.html");
    server.cli(&format!("report {id} -o {}", path.display())).ok();
    let report = fs::read_to_string(path).unwrap();
    assert_eq!(report.matches("More in the workbook").count(), COUNT);
    assert!(report.len() < 5 << 20, "{}", report.len());
}
