//! What the shop floor gets: clock times, the load sheet, the workbook, and a job's input back.

use calamine::{Data, Reader, Xlsx, open_workbook};
use tonic::Code;

use crate::support::{v1::*, *};

on_both_databases!(a_job_is_found_varied_and_exported);

const ORDERS: &str = "Order,Task,Duration (min),Size,Family,Due\n\
    007,=1+1,300,120,black,2027-01-08\n\
    008,\" <b>rails\",200,100,black,\n\
    009,Total,100,250,white,12 Jan 2027 07:00\n";
const SHOP: &str = "--setup 20 --max-batch-size 250 --due-column Due --keep-rows 4 \
    --start 2027-01-08T06:00 --hours Mon-Fri06:00-14:00 --closed 2027-01-11";

#[test]
fn times_are_placed_on_the_shops_clock() {
    assert_contains(
        &run(&format!("solve - {SHOP} --format csv"), ORDERS).ok(),
        "black,2027-01-08 06:00,2027-01-08 11:20\n",
    );
    let by_task = run(&format!("solve - {SHOP} --format json --by-task"), ORDERS).ok();
    let plan: serde_json::Value = serde_json::from_str(&by_task).unwrap();
    assert_eq!(plan["finish_clock"], "2027-01-12 09:00");
    assert_eq!(plan["tasks"][0]["due_clock"], "2027-01-08 14:00");
    assert_eq!(plan["tasks"][2]["lateness"], 120);
    for view in ["", "--by-task", "--reorder"] {
        let table = run(&format!("solve - {SHOP} {view}"), ORDERS).ok();
        assert!(table.lines().all(|line| line.len() <= 80), "{table}");
    }
    for (flags, error) in [
        ("--due-column Due --keep-rows 4", "give --start"),
        ("--hours 06:00-14:00", "--start"),
        ("--start 8/1/2027 --keep-rows 4", "--start"),
        ("--start 2027-01-08 --unit h --keep-rows 4", "the durations are in minutes"),
    ] {
        run(&format!("solve - --setup 1 {flags}"), ORDERS).fails(2, error);
    }
    run("solve - --setup 1 --start 2027-01-08", "p\n5\n").fails(2, "--unit");
    run("solve - --setup 1 --start 2027-01-08 --hours 06:00-14:00", "p (days)\n5\n")
        .fails(2, "--unit 8h");
}

#[test]
fn the_load_sheet_and_the_workbook_have_every_task() {
    let folder = tempfile::tempdir().unwrap();
    let [page, book] = ["plan.html", "plan.xlsx"].map(|name| folder.path().join(name));
    for _ in 0..2 {
        run(&format!("solve - {SHOP} --report {} -o {}", page.display(), book.display()), ORDERS)
            .ok();
    }
    let page = std::fs::read_to_string(page).unwrap();
    for part in [
        "Batch 3",
        "&lt;b&gt;rails",
        "Changeover from black",
        "120 of 250",
        "120 working minutes late",
        "Tue 2027-01-12 09:00",
    ] {
        assert_contains(&page, part);
    }
    let mut book: Xlsx<_> = open_workbook(book).unwrap();
    assert_eq!(book.sheet_names(), ["Summary", "Batches", "Tasks"]);
    let tasks = book.worksheet_range("Tasks").unwrap();
    let rows: Vec<_> = tasks.rows().collect();
    let headers: Vec<_> = rows[0].iter().map(Data::to_string).collect();
    assert_eq!(
        headers.join(","),
        "Order,Task,Duration (min),Size,Family,Due,Batch,Start,Finish,Lateness,Late by"
    );
    assert_eq!(
        rows[1][..3],
        [Data::String("007".into()), Data::String("=1+1".into()), Data::Float(300.0)]
    );
    let Data::DateTime(finish) = rows[3][8] else { panic!("{:?} is no date", rows[3][8]) };
    assert_eq!(finish.to_ymd_hms_milli(), (2027, 1, 12, 9, 0, 0, 0));
    assert_eq!(rows[3][9], Data::Float(120.0));

    let again = folder.path().join("again.xlsx");
    run(&format!("solve - --setup 1 -o {}", again.display()), "p,Batch\n5,old\n").ok();
    let tasks = open_workbook::<Xlsx<_>, _>(again).unwrap().worksheet_range("Tasks").unwrap();
    assert_eq!(
        tasks.headers().unwrap(),
        ["p", "Batch", "Batch (new)", "Start (new)", "Finish (new)"]
    );

    let past_the_limit = format!("1048576 1\n{}", "1 1\n".repeat(1 << 20));
    run(&format!("solve - -o {}/long.xlsx", folder.path().display()), &past_the_limit)
        .fails(2, "Excel's limit");
    run("solve - -o plan.pdf", "").fails(2, "must end in .xlsx");
}

#[test]
fn a_file_is_swept_and_priced_with_no_server() {
    let file = "examples/five-tasks.txt --server http://127.0.0.1:0";
    assert_eq!(
        run(&format!("sweep {file} --max-batch-tasks none,1 --format csv"), "").ok(),
        "max_batch_tasks,total_cost,change,batch_count,finish_time,id,failure\n,153,0,3,14,,\n1,157,4,5,16,,"
    );
    assert_contains(
        &run(&format!("sweep {file} --setup 2 --min-batch-tasks 2,3 --max-batch-tasks 3"), "").ok(),
        "INFEASIBLE",
    );
    run(&format!("sweep {file} --setup 1,2 --max-batches 1,2"), "").fails(2, "varies one rule");
    assert_eq!(run(&format!("price {file} --batches 2,1,2 --format cost"), "").ok(), "153");
    assert_eq!(
        run(&format!("price {file} --tasks-per-batch 1 --order 4,3,2,1,0 --format cost"), "").ok(),
        "129"
    );
    let unruly = run(&format!("price {file} --max-batch-tasks 1 --batches 2,1,2"), "").ok();
    assert_contains(&unruly, "cheaper only by breaking the rules");
}

async fn a_job_is_found_varied_and_exported(database: Database) {
    let server = Server::start(&database, "").await;
    let (file, export) = (database.path("orders.csv"), database.path("export.csv"));
    std::fs::write(&file, ORDERS.replace("white", "-white")).unwrap();
    let (changeovers, exported_changeovers) = (database.path("in.csv"), database.path("out.csv"));
    std::fs::write(&changeovers, "from,to,time\nblack,-white,7\n-white,black,9\n").unwrap();
    let flags = format!("{SHOP} --changeovers {} --reorder --detach", changeovers.display());
    let id = server.cli(&format!("submit {} {flags}", file.display())).ok();
    let job = server.rpc().wait(id.trim()).await;
    assert_eq!(job.spec.as_ref().unwrap().calendar.as_ref().unwrap().closed_dates, ["2027-01-11"]);
    let prefix = &job.id[..9];
    let plan = server.cli(&format!("plan {prefix} --by-task --format csv")).ok();

    let exported = server.cli(&format!("tasks {prefix} -o {}", export.display()));
    let flags = exported.err.split("its flags: ").nth(1).unwrap();
    server.cli(&format!("tasks {prefix} --changeovers -o {}", exported_changeovers.display())).ok();
    let flags = flags.replace("changeovers.csv", exported_changeovers.to_str().unwrap());
    assert_eq!(
        run(&format!("solve {} {flags} --by-task --format csv", export.display()), "").ok(),
        plan
    );

    server.cli(&format!("sweep {prefix} --max-batch-size 250,400")).ok();
    let list = server.cli("list").ok();
    assert!(list.lines().all(|line| line.len() <= 80), "{list}");
    let words = list.split_whitespace().collect::<Vec<_>>().join(" ");
    for part in ["orders.csv, max batch size 250", "orders.csv, max batch size 400"] {
        assert_contains(&words, part);
    }
    server.cli(&format!("price {prefix} --batches 3 --setup 5")).fails(2, "--setup is for a file");

    // There are fewer first letters than this.
    let mut firsts = std::collections::HashSet::new();
    let shared = loop {
        let first = server.rpc().submit(spec(1), &five_tasks()).await.unwrap().id.remove(0);
        if !firsts.insert(first) {
            break first;
        }
    };
    server.cli(&format!("delete {shared}")).fails(2, "starts more than one id");
    let calendar = Some(Calendar { start: "2027-01-08T06:00".to_owned(), ..Calendar::default() });
    let refused = server.rpc().submit(JobSpec { calendar, ..spec(1) }, &five_tasks()).await;
    assert_refused(refused, Code::InvalidArgument, "spec.calendar.unit");
}
