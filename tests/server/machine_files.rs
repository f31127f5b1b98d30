//! Machines as people describe them: a number, a table, a sheet or a column of the tasks.

use std::fs;

use rust_xlsxwriter::Workbook;

use crate::support::*;

const TWO_TASKS: &str = "name,duration,size,family,oven\na,10,1,red,\nb,10,1,blue,\n";
const ASSIGNED: &str = "name,duration,oven\na,10,Oven 10\nb,20,Oven 9\n";

fn cost(flags: &str, tasks: &str) -> Ran {
    run(&format!("solve - --setup 1 --format cost {flags}"), tasks)
}

/// Writes a file beside the database, and returns its path.
fn file(database: &Database, name: &str, content: impl AsRef<[u8]>) -> String {
    fs::write(database.path(name), content).unwrap();
    database.path(name).display().to_string()
}

#[test]
fn a_number_or_the_tasks_own_column_gives_the_machines() {
    assert_eq!(cost("--machines 2 --reorder", TWO_TASKS).ok(), "22");
    cost("--machines 2", TWO_TASKS).fails(2, "give --reorder");
    for count in ["0", "257", "-1", "1.5", "1,2"] {
        cost(&format!("--machines {count}"), TWO_TASKS).fails(2, "from 1 to 256");
    }
    assert_eq!(cost("", ASSIGNED).ok(), "43");
    let named = cost("--machine-column oven", ASSIGNED);
    assert_contains(&named.err, r#"the tasks name, all alike: "Oven 9", "Oven 10""#);
    assert_eq!(named.ok(), "32");
    assert_eq!(cost("--machine-column oven --machines none", ASSIGNED).ok(), "43");
    let numbered = cost("--machine-column m --machines 2", "p,m\n10,1\n20,2;7\n");
    assert_contains(&numbered.err, r#"that the job lacks: "7"; its machines are "1", "2""#);
    assert_eq!(numbered.ok(), "32");
}

#[test]
fn a_table_gives_each_machine_its_own_rules() {
    let folder = Database::sqlite();
    let table = "name;capacity;speed;families\nA;1,25;50%;red,Blue\nB;;200;blue\n";
    let flags = format!("--machines {}", file(&folder, "m.csv", table));
    let ran = cost(&flags, TWO_TASKS);
    assert_contains(&ran.err, r#"no task has the family "Blue" of --machines"#);
    assert_eq!(ran.ok(), "27");
    assert_eq!(cost(&flags, "p,size,family\n10,1,red\n10,0.25,red\n1,9,blue\n").ok(), "65");
    cost(&flags, "p,size,family\n10,1.3,red\n").fails(3, "INFEASIBLE");
    cost(&flags, "p,size,family\n10,big,red\n").fails(2, "row 2, column 2");
    cost(&flags, "p,family\n10,red\n").fails(2, "--size-column");
}

#[test]
fn the_machines_may_be_a_sheet_of_the_orders_workbook() {
    let mut book = Workbook::new();
    let shop = book.add_worksheet().set_name("Shop").unwrap();
    shop.write_row(0, 0, ["Machine", "Speed", "Time"]).unwrap();
    shop.write_row(1, 0, [1, 50, 8]).unwrap().write_row(2, 0, [2, 200, 8]).unwrap();
    let orders = book.add_worksheet().set_name("Orders").unwrap();
    orders.write_row(0, 0, ["Machine", "Duration"]).unwrap();
    orders.write_row(1, 0, [1, 10]).unwrap().write_row(2, 0, [2, 20]).unwrap();
    let folder = Database::sqlite();
    let path = file(&folder, "orders.xlsx", book.save_to_buffer().unwrap());
    let solve = |flags: &str| {
        run(&format!("solve {path} --setup 1 --machine-column Machine --format cost {flags}"), "")
    };
    assert_eq!(solve(&format!("--machines {path}")).ok(), "32");
    assert_eq!(solve("--machines-sheet shop").ok(), "32");
    solve("--machines-sheet Ovens").fails(2, r#"is none of "Shop", "Orders""#);
    solve("--machines-sheet Shop --sheet Shop").fails(2, "cannot hold both");
    solve("--machines-sheet Shop --sheet Orders --machines 2").fails(2, "not a number of them");
    cost("--machines-sheet Shop", TWO_TASKS).fails(2, "has no sheets");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_sweep_or_a_rerun_says_what_another_machine_saves() {
    let costs = |ran: Ran| {
        let table = ran.ok();
        let rows = table.lines().map(|row| Vec::from_iter(row.split(',').take(3)).join(" "));
        Vec::from_iter(rows).join(", ")
    };
    let sweep = "sweep - --setup 1 --machines 1,2,3 --format csv";
    let expected = "machines total_cost change, 1 33 0, 2 22 -11, 3 22 -11";
    assert_eq!(costs(run(&format!("{sweep} --reorder"), TWO_TASKS)), expected);
    run(sweep, TWO_TASKS).fails(2, "give --reorder");

    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let tasks = file(&database, "tasks.csv", TWO_TASKS);
    let slow = file(&database, "slow.csv", "name,speed\nOld,50\n");
    let id = server.cli(&format!("submit {tasks} --setup 1 --machines {slow} --detach")).ok();
    assert_eq!(server.rpc().wait(&id).await.cost(), "63");
    server.cli(&format!("sweep {id} --machines 1,2")).fails(2, "give --reorder");
    assert_eq!(database.count("jobs").await, 1);
    // The second oven is as slow as the first.
    let swept = server.cli(&format!("sweep {id} --machines 1,2 --reorder --format csv"));
    assert_eq!(costs(swept), "machines total_cost change, 1 63 0, 2 42 -21");
    let rerun = |flags: &str| server.cli(&format!("rerun {id} --format cost {flags}"));
    assert_eq!(rerun("--machines none").ok(), "33");
    let two = file(&database, "two.csv", "name,families,capacity\nA,red,1.5\nB,blue,\n");
    assert_eq!(rerun(&format!("--machines {two}")).ok(), "22");
    rerun("--machines-sheet Ovens").fails(2, "does not keep its file");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_jobs_machines_are_exported_with_flags_that_plan_it_the_same_way() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let plain = |name: &str| v1::Machine { name: name.to_owned(), ..Default::default() };
    let odd = v1::Machine {
        max_batch_size: Some(3),
        max_batch_tasks: Some(2),
        speed_percent: 5,
        families: vec!["a, b".to_owned(), "all".to_owned()],
        initial_family: Some("-".to_owned()),
        ..plain("=A1; 1.0")
    };
    let mut tasks = five_tasks();
    tasks.sizes = vec![1; 5];
    tasks.families = ["a, b", "c", "all", "c", "a, b"].map(str::to_owned).into();
    tasks.machines = ["", "1", "=A1; 1.0,2", "1,2", ""].map(str::to_owned).into();
    let table = database.path("machines.csv").display().to_string();
    for (machines, flag) in [
        (vec![odd, plain("1")], "--machines machines.csv"),
        (vec![plain("1"), plain("2")], "--machines 2"),
        (vec![], "--machines none"),
    ] {
        let spec = v1::JobSpec { machines, reorder: true, ..spec(1) };
        let job = server.rpc().finished(spec, &tasks).await;
        server.cli(&format!("tasks {} --machines -o {table}", job.id)).ok();
        let exported = server.cli(&format!("tasks {}", job.id));
        let flags = exported.err.split_once("its flags: ").unwrap().1.to_owned();
        assert_contains(&flags, flag);
        let flags = flags.replace("machines.csv", &table);
        let path = file(&database, "tasks.csv", exported.ok());
        let id = server.cli(&format!("submit {path} --detach {flags}")).ok();
        let again = server.rpc().wait(&id).await;
        assert_eq!(again.cost(), job.cost());
        assert_eq!(again.spec.unwrap().machines, job.spec.unwrap().machines);
        fs::remove_file(&table).unwrap();
    }
    fs::write(&table, "name\nA\n").unwrap();
    cost(&format!("--machines {table} -o {table}"), TWO_TASKS).fails(2, "an input of this command");
}
