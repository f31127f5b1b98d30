//! Plans on several machines, as the command line, the report and the workbook show them.

use std::fs;

use calamine::{Reader, Xlsx, open_workbook};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::*;

/// `<B>` works at double speed and starts set up for red. No task lists `Spare`.
const MACHINES: &str = "\
name,capacity,speed,initial family
A,10,100,
<B>,20,200,red
Spare,5,100,
";

/// No two tasks fit one batch. With a setup of 1, A runs 0 to 5 and 5 to 12, and `<B>` runs 2 to 7
/// and 7 to 9.
const TASKS: &str = "\
name,duration,weight,size,family,release,machine
a1,4,1,8,red,0,A
b1,8,1,15,blue,3,<B>
a2,6,1,5,blue,0,A
b2,2,1,10,blue,0,<B>
";

struct Shop(TempDir);

impl Shop {
    fn new() -> Self {
        let shop = Self(tempfile::tempdir().unwrap());
        fs::write(shop.path("machines.csv"), MACHINES).unwrap();
        fs::write(shop.path("tasks.csv"), TASKS).unwrap();
        shop
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    /// The file of tasks, and its flags.
    fn args(&self) -> String {
        let columns = "--name-column name --release-column release --machine-column machine";
        let (tasks, machines) = (self.path("tasks.csv"), self.path("machines.csv"));
        format!("{tasks} --setup 1 --machines {machines} {columns}")
    }

    fn run(&self, command: &str, flags: &str) -> Ran {
        run(&format!("{command} {} {flags}", self.args()), "")
    }
}

fn workloads() -> Value {
    json!([
        {"name": "A", "batch_count": 2, "finish_time": 12, "finish_clock": null, "busy_time": 12, "busy_percent": 100},
        {"name": "<B>", "batch_count": 2, "finish_time": 9, "finish_clock": null, "busy_time": 7, "busy_percent": 58.3},
        {"name": "Spare", "batch_count": 0, "finish_time": null, "finish_clock": null, "busy_time": 0, "busy_percent": 0},
    ])
}

/// Tasks of one minute that take turns on `machines` machines, which are named from 1.
fn assigned_in_turn(tasks: usize, machines: usize) -> String {
    let rows = (0..tasks).map(|task| format!("1,{}\n", task % machines + 1));
    "duration,machine\n".to_owned() + &rows.collect::<String>()
}

#[test]
fn listings_name_the_machine_and_measure_idle_time_on_it() {
    let shop = Shop::new();
    let batches = "\
machine,batch,first_task,task_count,start_time,setup_time,finish_time,weight,idle_before,tasks,family
A,0,0,1,0,1,5,1,0,a1,red
A,1,1,1,5,1,12,1,0,a2,blue
<B>,2,2,1,2,1,7,1,2,b1,blue
<B>,3,3,1,7,1,9,1,0,b2,blue";
    assert_eq!(shop.run("solve", "--format csv").ok(), batches);
    let tasks = "\
task,batch,duration,weight,finish_time,machine,release_time,name,family
0,0,4,1,5,A,0,a1,red
2,1,6,1,12,A,0,a2,blue
1,2,8,1,7,<B>,3,b1,blue
3,3,2,1,9,<B>,0,b2,blue";
    assert_eq!(shop.run("solve", "--format csv --by-task").ok(), tasks);

    let plan = parsed(&shop.run("solve", "--format json").ok());
    assert_eq!((&plan["total_cost"], &plan["finish_time"]), (&json!("33"), &json!(12)));
    assert_eq!(plan["machine_results"], workloads());
    assert_eq!(plan["batches"][2]["machine"], "<B>");

    let table = shop.run("solve", "").ok();
    assert_contains(&table, "<B>                2            9          7          58.3");
    assert!(!table.contains("saves") && !table.contains("reordering"), "{table}");
}

#[test]
fn a_table_for_256_machines_is_short_and_narrow() {
    let solve = "solve - --setup 1 --machines 256 --machine-column machine";
    let tasks = assigned_in_turn(512, 256);
    let table = run(solve, &tasks).ok();
    assert_contains(&table, "and 236 more; --all");
    assert!(table.lines().count() < 65, "{table}");
    let whole = run(&format!("{solve} --all"), &tasks).ok();
    assert_eq!(whole.lines().filter(|line| line.starts_with("256 ")).count(), 2, "{whole}");
    assert!(table.lines().chain(whole.lines()).all(|line| line.len() <= 80));
}

#[test]
fn a_table_with_long_names_and_clock_times_fits_a_terminal() {
    let shop = Shop::new();
    let machines = shop.path("long.csv");
    fs::write(&machines, "name,speed\nThe small oven by the loading dock,125\nBig,100\n").unwrap();
    let flags = "--reorder --setup 15 --name-column Order --start 2027-01-08T06:00";
    let table = run(&format!("solve examples/oven.csv --machines {machines} {flags}"), "").ok();
    assert!(table.lines().all(|line| line.len() <= 80), "{table}");
}

#[test]
fn the_report_and_the_workbook_go_machine_by_machine() {
    let shop = Shop::new();
    let (page, book) = (shop.path("plan.html"), shop.path("plan.xlsx"));
    shop.run("solve", &format!("--report {page} -o {book}")).ok();

    let page = fs::read_to_string(page).unwrap();
    assert!(!page.contains("<B>"));
    let sections: Vec<_> = page.split("id=\"machine-").skip(1).collect();
    let [first, second, spare] = sections[..] else { panic!("{page}") };
    assert_contains(first, "Fill: 8 of 10");
    for part in ["&lt;B&gt;", "Busy: 7, 58.3%", "After 2 idle", "Changeover from red", "15 of 20"] {
        assert_contains(second, part);
    }
    assert_contains(spare, "Not used");
    assert_eq!(page.matches("<div class=\"lane\">").count(), 3);

    let mut book: Xlsx<_> = open_workbook(book).unwrap();
    let mut column = |sheet: &str, header: &str| {
        let sheet = book.worksheet_range(sheet).unwrap();
        let index = sheet.headers().unwrap().iter().position(|it| it == header).unwrap();
        sheet.rows().skip(1).map(|row| row[index].to_string()).collect::<Vec<_>>()
    };
    assert_eq!(column("Batches", "Machine"), ["A", "A", "<B>", "<B>"]);
    assert_eq!(column("Batches", "Capacity"), ["10", "10", "20", "20"]);
    assert_eq!(column("Batches", "Idle before"), ["0", "0", "2", "0"]);
    assert_eq!(column("Tasks", "Machine (new)"), ["A", "<B>", "A", "<B>"]);
    assert_eq!(column("Tasks", "Place in plan (new)"), ["1", "3", "2", "4"]);
    assert_eq!(column("Machines", "Finish"), ["12", "9", "not used"]);
    assert_eq!(column("Machines", "Busy (%)"), ["100", "58.3", "0"]);
}

#[test]
fn no_output_replaces_the_table_of_machines() {
    let shop = Shop::new();
    let path = shop.path("machines.csv");
    shop.run("solve", &format!("-o {path}")).fails(2, "an input of this command");
    assert_eq!(fs::read_to_string(path).unwrap(), MACHINES);
}

#[test]
fn a_long_report_stays_small_and_shows_every_machine() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plan.html");
    for machines in [3, 256] {
        let flags = format!("--machines {machines} --machine-column machine --max-batch-tasks 20");
        let solve = format!("solve - --setup 50 {flags} --format cost -o {}", path.display());
        run(&solve, &assigned_in_turn(100_000, machines)).ok();
        let page = fs::read_to_string(&path).unwrap();
        assert_eq!(page.matches("<span>The first ").count(), machines);
        assert_eq!(page.matches("<div class=\"lane\">").count(), machines);
        assert!(page.len() < 100_000 + 2500 * machines, "{}", page.len());
    }
}

/// Prices plans for the shop, as a file or as a job.
fn check_prices(price: impl Fn(&str) -> Ran) {
    let best =
        parsed(&price("--tasks-per-batch 1 --batch-machines A,<B>,A,<B> --format json").ok());
    assert_eq!((&best["total_cost"], &best["optimum_saves"]), (&json!("33"), &json!("0")));
    assert_eq!((&best["finish_time"], &best["violations"]), (&json!(12), &json!([])));
    assert_eq!(best["machine_results"], workloads());

    // b2 and b1 finish at 2 and 7, and a2 and a1 at 7 and 12.
    let reversed = "--batches 1,1,1,1 --order 3,2,1,0 --batch-machines <B>,A,<B>,A --format cost";
    assert_eq!(price(reversed).ok(), "28");
    let misplaced = price("--tasks-per-batch 1 --batch-machines A,<B>,Spare,<B>").ok();
    assert_contains(&misplaced, r#"batch 1 on Spare holds task "a2""#);

    let needed = r#"--batch-machines: is needed, since the job has 3 machines; name one for each batch, 2 in all, from "A", "<B>", "Spare""#;
    price("--batches 2,2").fails(2, needed);
    price("--batches 2,2 --batch-machines A,C").fails(2, r#"name 2 is "C", but the job's"#);
    price("--batches 2,2 --batch-machines A").fails(2, "there are 1, but the plan has 2 batches");
}

#[test]
fn a_plan_for_a_file_is_priced_on_its_machines() {
    let shop = Shop::new();
    check_prices(|flags| shop.run("price", flags));
    run("price examples/five-tasks.txt --batches 5 --batch-machines A", "")
        .fails(2, "the job lists no machines");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stored_job_is_shown_priced_and_compared() {
    let (shop, database) = (Shop::new(), Database::sqlite());
    let server = Server::start(&database, "").await;
    let id = server.cli(&format!("submit {} --detach", shop.args())).ok();
    server.rpc().wait(&id).await;
    for flags in ["", "--format csv", "--format json --by-task"] {
        assert_eq!(server.cli(&format!("plan {id} {flags}")).ok(), shop.run("solve", flags).ok());
    }
    check_prices(|flags| server.cli(&format!("price {id} {flags}")));

    let job = parsed(&server.cli(&format!("show {id} --format json")).ok());
    assert_eq!(job["machine_results"], workloads());
    let second = json!({"name": "<B>", "max_batch_tasks": null, "max_batch_size": 20,
        "speed_percent": 200, "families": [], "initial_family": "red"});
    assert_eq!(job["machines"][1], second);
    let shown = server.cli(&format!("show {id}")).ok();
    assert_contains(&shown, "Spare (max batch size 5)");
    assert_contains(&shown, "58.3");

    let fewer = shop.path("fewer.csv");
    fs::write(&fewer, "name,capacity,speed,initial family\nA,10,200,\n<B>,20,200,red\n").unwrap();
    let other = server.cli(&format!("rerun {id} --machines {fewer} --detach")).ok();
    server.rpc().wait(&other).await;
    let differences = server.cli(&format!("compare {id} {other} --format csv")).ok();
    for row in [
        "machine_count,3,2,-1",
        "machine A speed percent,100,200,100",
        "machine Spare,max batch size 5,,",
        "machine A finish time,12,7,-5",
        "machine <B> busy percent,58.3,77.8,19.5",
    ] {
        assert_contains(&differences, row);
    }
    assert_contains(&server.cli("list").ok(), "2 machines");

    let single = server.cli(&format!("rerun {id} --machines none --detach")).ok();
    server.rpc().wait(&single).await;
    let table = server.cli(&format!("compare {single} {id}")).ok();
    assert!(table.lines().all(|line| line.len() <= 80), "{table}");
    for whole in ["machine Spare busy percent", &single, &id] {
        assert_contains(&table, whole);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_page_of_a_plan_may_start_in_the_middle_of_a_machine() {
    let (shop, database) = (Shop::new(), Database::sqlite());
    let server = Server::start(&database, "--web").await;
    let path = shop.path("long.csv");
    fs::write(&path, assigned_in_turn(600, 3)).unwrap();
    let flags = "--setup 1 --machines 3 --machine-column machine --max-batch-tasks 1 --detach";
    let id = server.cli(&format!("submit {path} {flags}")).ok();
    server.rpc().wait(&id).await;
    let page = |first: u64| server.get(&format!("/jobs/{id}?batch={first}"));
    page(181)
        .is(200, "Continued: 20 of its 200 batches")
        .is(200, "The first 30 of its 200 batches");
    page(201).is(200, "0 to 2</span></header><p class=\"facts\"><span>Setup: 1");
}
