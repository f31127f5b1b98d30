//! What is remembered between commands: a shop's file, an earlier job, and a file's own columns.

use std::fs;

use crate::support::*;

const OVEN: &str = "examples/oven.csv --shop examples/shop.toml";
const ORDERS: &str = "Order,Mins,Prio,Colour,Ship,Customer,due\n\
    A,30,high,black,13/01/2027,=Acme,x\n\nB,45,low,white,14/01/2027,\"Bolt, Ltd\",\n\
    C,20,low,black,14/01/2027,,y\n";
const SHOP: &str = r#"
setup = 12.5
unit = "min"
reorder = true
start = 2027-01-11T06:00:00
hours = ["Mon-Fri 06:00-14:00", "Sat 08:00-12:00"]
shift-end = "pause"
down = ["Big=2027-01-11 06:00..07:00", "2027-01-18 06:00..06:30"]
family-setup = { white = 20 }
max-batch-tasks = 2
name = "Week 2"
request-id = "once"
name-column = "Order"
duration-column = "Mins"
weight-column = "Prio"
weight-words = { high = 3, low = 1 }
family-column = "Colour"
due-column = "Ship"
late-factor = 10

[changeovers]
black = { white = 25.25, "dark \"red\"\u001b" = 7 }

[[machines]]
name = "Big"

[[machines]]
name = "Small"
speed-percent = 125
most-tasks = 1
families = ["white"]
initial-family = "white"
"#;

fn write(database: &Database, name: &str, text: &str) -> String {
    fs::write(database.path(name), text).unwrap();
    database.path(name).display().to_string()
}

fn cost(arguments: &str) -> String {
    run(&format!("{arguments} --format cost"), "").ok()
}

#[test]
fn a_shop_file_stands_for_its_flags_and_flags_win() {
    assert_eq!(cost(&format!("solve {OVEN}")), "1706");
    assert_eq!(cost(&format!("solve {OVEN} --keep-order")), "1868");
    assert_eq!(cost(&format!("solve {OVEN} --changeovers examples/colours.csv")), "1706");
    let sweep = run(&format!("sweep {OVEN} --machines 1,2 --format csv"), "").ok();
    assert_contains(&sweep, "\n2,1462.4,-243.6,");
    let plain = "--changeovers none --due-column none --release-column none --batch-time sum";
    assert_eq!(cost(&format!("solve {OVEN} {plain} --keep-order")), "2135.8");

    let folder = Database::sqlite();
    write(&folder, "fast.csv", "Name,Speed (%)\nA,200\n");
    let tasks = write(&folder, "tasks.csv", "duration\n10\n20\n");
    let shop = write(&folder, "a.toml", "setup = 1\nmachines = 'fast.csv'\ntasks-per-batch = 1\n");
    assert_eq!(cost(&format!("solve {tasks} --shop {shop}")), "23");
    assert_eq!(cost(&format!("solve {tasks} --shop={shop} --setup 0 --machines none")), "40");
    assert_eq!(cost(&format!("price {tasks} --shop {shop}")), "23");
    assert_eq!(cost(&format!("price {tasks} --shop {shop} --batches 2")), "32");
    run(&format!("solve {tasks} --shop {shop} --report {shop}"), "").fails(2, "is an input");
}

#[test]
fn a_fault_in_a_shop_file_is_refused_with_its_line() {
    let folder = Database::sqlite();
    for (text, error) in [
        (
            "\nmax_batch_sise = 3",
            r#"line 2: there is no setting "max_batch_sise"; the nearest is max-batch-size"#,
        ),
        ("due = 'Due'", "the nearest is due-column"),
        ("setup = 'soon'", r#"line 1: setup cannot be "soon": expected a number"#),
        ("setup = -1", r#"shop.toml: line 1: setup cannot be "-1": it must be at least 0"#),
        ("\nmax-batches = 0", r#"line 2: max-batches cannot be "0": it must be at least 1"#),
        ("family-setup = { red = '-5min' }", "line 1: family-setup cannot be"),
        ("setup = [1, 2]", "line 1: expected one number"),
        ("batch-time = 'max'", "expected one of sum, longest"),
        ("reorder = 'yes'", "line 1: reorder takes true or false"),
        ("setup = 1\nsetup = 2", "line 2: this is not TOML"),
        (
            "[[machines]]\nname = 'A'\nspeed = 5",
            "line 3: there is no setting \"speed\"; the nearest is speed-percent",
        ),
        ("[[machines]]\ncapacity = 5", "line 1: give each machine"),
        ("[changeovers]\nsetup = 5", "line 2: expected changeovers such as"),
        ("[changeovers]\na = { b = -1 }", "line 2: a changeover cannot be \"-1\""),
    ] {
        let shop = write(&folder, "shop.toml", text);
        run(&format!("solve examples/oven.csv --shop {shop}"), "").fails(2, error);
    }
    run("solve examples/oven.csv --shop missing.toml", "").fails(2, "missing.toml: ");
    run(&format!("solve {OVEN} --setpu 1"), "").fails(2, "unexpected argument");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_jobs_settings_come_back_by_like_and_as_a_file() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let spec_of = async |arguments: String| {
        let id = server.cli(&format!("{arguments} --detach")).ok();
        let mut spec = server.rpc().wait(&id).await.spec.unwrap();
        // The client makes one up if none is given.
        spec.request_id.clear();
        (spec, id)
    };
    let (orders, shop) = (write(&database, "o.csv", ORDERS), write(&database, "shop.toml", SHOP));
    let (mut first, id) = spec_of(format!("submit {orders} --shop {shop}")).await;
    assert_eq!((&*first.name, first.setup_time, first.machines.len()), ("Week 2", 1250, 2));
    first.name.clear();

    let written = database.path("written.toml").display().to_string();
    for _ in 0..2 {
        server.cli(&format!("shop {id} -o {written}")).ok();
    }
    assert_eq!(spec_of(format!("submit {orders} --shop {written}")).await.0, first);
    assert_eq!(spec_of(format!("submit {orders} --like {id}")).await.0, first);
    let stored_cost = server.cli(&format!("plan {id} --format cost")).ok();
    let solved = server.cli(&format!("solve {orders} --like {id} --format cost"));
    assert_contains(&solved.err, "the plan starts at 2027-01-11 06:00");
    assert_eq!(solved.ok(), stored_cost);

    // These dates could be read either way, but the first file showed that the day comes first.
    let later =
        write(&database, "later.csv", &ORDERS.replace("13/01", "02/03").replace("14/01", "03/02"));
    let small = write(&database, "small.toml", "setup = 3\nmax-batch-tasks = 3\nreorder = true");
    let flags = "--start 2027-01-18T06:00 --setup 1";
    let (next, _) = spec_of(format!("submit {later} --like {id} --shop {small} {flags}")).await;
    assert_eq!((next.setup_time, next.rules.unwrap().max_batch_tasks), (100, Some(3)));
    assert_eq!(Vec::from_iter(next.downtimes.iter().map(|it| it.end_time)), [3000]);

    let changes =
        "--max-batch-duration 400 --family-setup black=1 --batch-cost 2 --closed 2027-01-12";
    let (_, other) = spec_of(format!("rerun {id} --shop {small} {changes}")).await;
    let (mut back, _) = spec_of(format!("rerun {other} --like {id}")).await;
    (back.name, back.provenance) = (String::new(), first.provenance.clone());
    assert_eq!(back, first);
    let now = "--now 2027-01-11T07:10";
    let (moved_on, replanned) =
        spec_of(format!("replan {other} {orders} {now} --shop {written}")).await;
    assert_eq!((moved_on.now, &moved_on.changeovers), (7000, &first.changeovers));
    assert!(!moved_on.pinned_batches.is_empty());
    let (afresh, _) = spec_of(format!("submit {orders} --like {replanned}")).await;
    assert_eq!((afresh.now, afresh.pinned_batches.len(), afresh.search), (0, 0, None));
    let sweep =
        server.cli(&format!("sweep {id} --shop {written} --setup 12.5,0 --format csv")).ok();
    assert_contains(&sweep, &format!("\n12.5,{stored_cost},0,"));
    server.cli(&format!("price {id} --like {other} --batches 3")).fails(2, "--like is for a file");
    server.cli(&format!("solve {orders} --like zzzzzzzzzzzz")).fails(5, "zzzzzzzzzzzz");
}

#[tokio::test(flavor = "multi_thread")]
async fn other_columns_are_stored_and_exported_on_request() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--web").await;
    let fields = "setup=1&duration-column=Mins&name-column=Order&skip-rows=99,zeros&keep-column=Customer, due";
    let id = server.post("/jobs", fields, &[("tasks", "o.csv", ORDERS.as_bytes())]).job();
    let read_with = server.rpc().wait(&id).await.spec.unwrap().provenance.unwrap().read_with;
    let expected = "--duration-column=Mins --name-column=Order --keep-column=Customer \
        --keep-column=due --skip-rows=zeros";
    assert_eq!(read_with.join(" "), expected);
    let plain = "batchplan_task,duration,weight,name\n0,30,1,A\n1,45,1,B\n2,20,1,C";
    assert_eq!(server.cli(&format!("tasks {id}")).ok(), plain);
    let full = "batchplan_task,duration,weight,name,detail:Customer,detail:due\n\
        0,30,1,A,'=Acme,x\n1,45,1,B,\"Bolt, Ltd\",\n2,20,1,C,,y";
    assert_eq!(server.cli(&format!("tasks {id} --with-details")).ok(), full);
    let exported = write(&database, "exported.csv", full);
    let again = server.cli(&format!("submit {exported} --setup 1 --detach")).ok();
    assert_eq!(server.cli(&format!("tasks {again} --with-details")).ok(), full);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_error_names_a_task_by_its_name_and_its_row() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--web").await;
    let orders = write(&database, "o.csv", ORDERS);
    let short = format!("{orders} --setup 1 --duration-column Mins --max-batch-duration 40");
    for (flags, at_hand, stored) in [
        ("--name-column Order", r#"task "B" (row 4) fits"#, r#"task "B" fits no batch"#),
        ("", "the task in row 4 fits no batch", "task 2 fits no batch"),
    ] {
        run(&format!("solve {short} {flags}"), "").fails(3, at_hand);
        server.cli(&format!("submit {short} {flags}")).fails(3, at_hand);
        let id = server.cli(&format!("submit {short} {flags} --detach")).ok();
        assert!(server.rpc().wait(&id).await.failure().message.starts_with("task 1 fits"));
        server.cli(&format!("plan {id}")).fails(3, stored);
        assert_contains(&server.cli(&format!("show {id}")).ok(), stored);
        server.get(&format!("/jobs/{id}")).is(200, &stored[1..].replace('"', "&quot;"));
    }
    let tasks = "name,duration\na,1\nb,-1\n";
    run("solve - --setup 1 --machines 2", &tasks.replace('-', ""))
        .fails(2, r#"task "a" (row 2) can run"#);
    run("solve - --setup 1 --max-batches 2", tasks).fails(2, r#"task "b" (row 3)"#);
    let sweep =
        run("sweep - --setup 1 --max-batch-duration 1,2 --format csv", "name,duration\na,1\n");
    assert_contains(&sweep.ok(), r#"max_batch_duration is 1 (task 0 is ""a"")"#);
}
