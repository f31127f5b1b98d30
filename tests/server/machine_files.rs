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

#[test]
fn coarse_rounding_is_warned_of_and_is_the_same_in_each_row_of_a_sweep() {
    let folder = Database::sqlite();
    let slow = format!("--machines {}", file(&folder, "m.csv", "name,speed\nA,95%\nB,95%\n"));
    let flags = format!("{slow} --reorder");
    let hours = "Duration (h)\n2\n3\n";
    let coarse = cost(&flags, hours);
    assert_contains(&coarse.err, "warning: at a machine's own speed");
    assert_contains(&coarse.err, "rounded up to whole hours; to avoid that");
    assert_eq!(coarse.ok(), "9");
    let fine = cost(&flags, "Duration (min)\n120\n180\n");
    assert!(!fine.err.contains("rounded"), "{}", fine.err);
    assert_eq!(fine.ok(), "319");

    let swept = run(&format!("sweep - --setup 1,1.1 {flags} --format csv"), hours);
    assert_eq!(swept.err.matches("rounded up").count(), 1, "{}", swept.err);
    assert_contains(&swept.err, "a multiple of 0.1 hours");
    let table = swept.ok();
    let costs = table.lines().skip(1).map(|row| row.split(',').nth(1).unwrap());
    assert_eq!(Vec::from_iter(costs), ["7.4", "7.6"]);
}

#[test]
fn capacities_must_be_in_the_sizes_unit() {
    let folder = Database::sqlite();
    let pounds = file(&folder, "lb.csv", "name,Capacity (lb)\nA,100\n");
    let kilos = file(&folder, "kg.csv", "name,Capacity (Kgs)\nA,100\n");
    let tasks = "duration,Size (kg)\n10,60\n";
    let refusal = r#"the capacities are in "lb", but the sizes are in "kg""#;
    cost(&format!("--machines {pounds}"), tasks).fails(2, refusal);
    cost(&format!("--machines {pounds}"), "duration,size\n10,60 kg\n").fails(2, refusal);
    run(&format!("sweep - --setup 1 --reorder --machines {kilos},{pounds}"), tasks)
        .fails(2, refusal);
    let same = cost(&format!("--machines {kilos}"), tasks);
    assert!(!same.err.contains("same unit"), "{}", same.err);
    assert_eq!(same.ok(), "11");
    assert_contains(&cost(&format!("--machines {kilos}"), TWO_TASKS).err, "in the same unit");
}

#[test]
fn a_limit_that_every_machine_replaces_is_warned_of() {
    let folder = Database::sqlite();
    let table = file(&folder, "m.csv", "name,capacity,most tasks\nA,5,2\nB,5,\n");
    let flags = format!("--machines {table} --reorder --max-batch-tasks 1 --max-batch-size");
    let swept = run(&format!("sweep - --setup 1 {flags} none,50,100"), TWO_TASKS);
    for ran in [cost(&format!("{flags} 50"), TWO_TASKS), swept] {
        assert_contains(&ran.err, "warning: --max-batch-size has no effect");
        assert_eq!(ran.err.matches("has no effect").count(), 1, "{}", ran.err);
    }
}

#[test]
fn a_whole_plan_is_priced_though_the_tasks_leave_a_choice_of_machines() {
    let price = "price - --setup 1 --machines 2 --batches 1,1 --format csv";
    let ran = run(&format!("{price} --batch-machines 1,1"), TWO_TASKS);
    assert_contains(&ran.err, "chooses the order too");
    let table = ran.ok();
    assert_contains(&table, "\n33,2,22,");
    assert_contains(&table, ",22,11");
    run(price, TWO_TASKS).fails(2, "--batch-machines: is needed");
}

#[test]
fn look_alike_machines_are_warned_of() {
    let ran = cost("--machine-column oven", "duration,oven\n10,Small\n20,small\n");
    assert_contains(&ran.err, r#"warning: "Small" and "small" count as different machines"#);
    assert_eq!(ran.ok(), "32");
}

#[tokio::test(flavor = "multi_thread")]
async fn machines_that_the_tasks_do_not_name_come_with_a_remedy() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let tasks = file(&database, "tasks.csv", ASSIGNED);
    let own = file(&database, "own.csv", "name,speed\nOven 9,95\nOven 10,100\n");
    let flags = "--setup 1 --machine-column oven --reorder";
    let id = server.cli(&format!("submit {tasks} {flags} --machines {own} --detach")).ok();
    server.rpc().wait(&id).await;
    let export = "export the tasks with `batchplan tasks`";
    for machines in ["1,2,3".to_owned(), format!("{own},2,3")] {
        let of_file = run(&format!("sweep {tasks} {flags} --machines {machines}"), "").err;
        assert_eq!(of_file.matches("leave out --machine-column").count(), 1, "{of_file}");
        let of_job = server.cli(&format!("sweep {id} --machines {machines}")).err;
        assert_eq!(of_job.matches(export).count(), 1, "{of_job}");
    }
    server.cli(&format!("rerun {id} --machines 2")).fails(3, export);
    let rerun = server.cli(&format!("rerun {id} --setup 2 --format cost"));
    assert_contains(&rerun.err, "rounded up to a whole number");
    assert_eq!(rerun.ok(), "36");
}
