//! What changed between two plans, and why a task is late.

use serde_json::{Value, json};

use crate::support::*;

on_both_databases!(
    compare_lists_what_became_of_each_order,
    long_lists_are_shortened_and_bad_names_get_a_reason,
    a_task_that_is_late_even_alone_gets_its_cause,
    a_crowded_task_gets_a_proof_and_a_price,
    a_replanned_job_is_explained_and_compared,
    a_task_is_found_by_name_or_else_by_number,
);

const WEEKDAYS: &str = "--start 2027-01-08T06:00 --hours Mon-Fri06:00-14:00 --shift-end pause";
/// Each order is a load of its own.
const SHOP: &str = "--setup 0 --max-batch-tasks 1 --unit min --name-column Order --due-column Due";

async fn submit(server: &Server, flags: &str, tasks: &str) -> String {
    let id = run(&format!("submit - {flags} --detach --server {}", server.url()), tasks).ok();
    server.rpc().wait(&id).await;
    id
}

fn words(server: &Server, args: &str) -> String {
    unwrapped(&server.cli(args).ok())
}

fn as_json(server: &Server, args: &str) -> Value {
    parsed(&server.cli(&format!("{args} --format json")).ok())
}

fn task_changes(server: &Server, one: &str, other: &str) -> Value {
    let rows = as_json(server, &format!("compare {one} {other}"));
    let cost = rows.as_array().unwrap().iter().find(|row| row["field"] == "total_cost");
    cost.unwrap()["task_changes"].clone()
}

async fn compare_lists_what_became_of_each_order(database: Database) {
    let server = Server::start(&database, "--web").await;
    let flags = format!("{SHOP} {WEEKDAYS} --machine-column Oven");
    let before = "Order,Duration,Due,Oven\n\
        a,240,2027-01-08 14:00,Big\nb,240,2027-01-08 14:00,Big\n\
        gone,300,2027-01-08 14:00,Small\nc,60,2027-01-08 09:00,Small\nd,60,2027-01-08 14:00,Big\n";
    let after = "Order,Duration,Due,Oven\n\
        <i>rush,120,2027-01-08 14:00,Big\na,240,2027-01-08 14:00,Big\nb,240,2027-01-08 14:00,Big\n\
        c,60,2027-01-08 09:00,Small\nd,60,2027-01-08 14:00,Small\n";
    let (one, other) =
        (submit(&server, &flags, before).await, submit(&server, &flags, after).await);

    let table = words(&server, &format!("compare {one} {other}"));
    for part in [
        "1 added, 1 dropped, 1 updated, 2 moved to another day, 1 moved to another machine, 1 newly late, 2 no longer late.",
        "another day b Fri 2027-01-08 14:00 Mon 2027-01-11 08:00",
        "updated d machines Big machines Small",
        "another machine d Big Small",
        "newly late b on time 2 d 18 h late",
        "no longer late c 3 h late on time",
        "cost_covers its tasks other tasks so the costs",
    ] {
        assert_contains(&table, part);
    }
    let changes = task_changes(&server, &one, &other);
    let names = |key: &str| {
        Value::from_iter(changes[key].as_array().unwrap().iter().map(|it| it["name"].clone()))
    };
    assert_eq!(
        ["added", "dropped", "moved_day", "moved_machine", "newly_late", "no_longer_late"]
            .map(names),
        [
            json!(["<i>rush"]),
            json!(["gone"]),
            json!(["d", "b"]),
            json!(["d"]),
            json!(["b"]),
            json!(["c", "d"])
        ]
    );
    assert_eq!(changes["updated"][0]["fields"], json!(["machines"]));
    assert_eq!(changes["newly_late"][0]["second"]["lateness"], 3960);
    let csv = server.cli(&format!("compare {one} {other} --format csv")).ok();
    assert!(!csv.contains("rush") && !csv.contains("cost_covers"), "{csv}");

    let page = server.get(&format!("/compare?job={other}&job={one}")).body;
    assert_contains(
        &page,
        "<td>added</td><td>&lt;i&gt;rush</td><td></td><td>Fri 2027-01-08 08:00 on Big</td>",
    );
    assert_contains(&page, "so the costs cannot be compared");

    // The same numbers on another calendar are other days.
    let tasks = "Order,Duration\na,60\n";
    let flags = "--setup 0 --unit min --name-column Order";
    let plain = submit(&server, flags, tasks).await;
    let morning = submit(&server, &format!("{flags} --start 2027-01-08T06:00"), tasks).await;
    let night = submit(&server, &format!("{flags} --start 2027-01-08T23:30"), tasks).await;
    assert_contains(
        &words(&server, &format!("compare {morning} {night}")),
        "1 moved to another day",
    );
    let table = words(&server, &format!("compare {plain} {night}"));
    assert_contains(&table, "No task is added, dropped, newly late or no longer late.");
    assert_contains(&table, "total_cost 60 60 0");
}

async fn long_lists_are_shortened_and_bad_names_get_a_reason(database: Database) {
    let server = Server::start(&database, "--web").await;
    let flags = "--setup 1 --name-column Order";
    let orders = |count: u32| {
        String::from("Order,Duration\n")
            + &String::from_iter((0..count).map(|it| format!("n{it},5\n")))
    };
    let few = submit(&server, flags, &orders(1)).await;
    let many = submit(&server, flags, &orders(26)).await;
    assert_contains(&words(&server, &format!("compare {few} {many}")), "and 15 more; --all lists");
    assert_eq!(
        words(&server, &format!("compare {few} {many} --all")).matches("added n").count(),
        25
    );
    assert_eq!(task_changes(&server, &few, &many)["added"].as_array().unwrap().len(), 25);

    for (flags, tasks, reason) in [
        ("--setup 1", "Duration\n5\n", "have no names"),
        (flags, "Order,Duration\na,5\n,6\nb,7\n", "has a task with no name"),
        (flags, "Order,Duration\na,5\na,6\n", "has more than one task named \"a\""),
    ] {
        let id = submit(&server, flags, tasks).await;
        assert_contains(&words(&server, &format!("compare {few} {id}")), reason);
        assert_eq!(task_changes(&server, &few, &id), Value::Null);
    }
    let huge = submit(&server, flags, &orders(70_000)).await;
    let page = server.get(&format!("/compare?job={few}&job={huge}")).body;
    assert_contains(&page, &format!("job {huge} is too large to match task by task"));
}

async fn a_task_that_is_late_even_alone_gets_its_cause(database: Database) {
    let server = Server::start(&database, "").await;
    let flags = format!(
        "{SHOP} {WEEKDAYS} --release-column Ready --down 2027-01-12T06:30..2027-01-12T09:00"
    );
    let tasks = "Order,Duration,Ready,Due\n\
        long,120,2027-01-08 06:00,2027-01-08 07:00\n\
        unready,60,2027-01-08 10:00,2027-01-08 10:30\n\
        weekend,120,2027-01-08 13:00,2027-01-09 12:00\n\
        outage,60,2027-01-12 06:00,2027-01-12 08:00\n\
        fine,60,2027-01-08 06:00,2027-01-12 12:00\n\
        stock,60,2027-01-08 06:00,\n";
    let id = submit(&server, &flags, tasks).await;
    for (task, causes, earliest, part) in [
        ("long", json!([]), "2027-01-08 08:00", "due too soon after the plan starts"),
        (
            "unready",
            json!(["release"]),
            "2027-01-08 11:00",
            "not released until Fri 2027-01-08 10:00",
        ),
        ("weekend", json!(["release", "closed"]), "2027-01-11 07:00", "the shop is closed"),
        ("outage", json!(["release", "downtime"]), "2027-01-12 10:00", "a downtime is in its way"),
    ] {
        let alone = &as_json(&server, &format!("why {id} {task}"))["alone"];
        assert_eq!(
            (&alone["causes"], &alone["earliest_finish_clock"]),
            (&causes, &json!(earliest))
        );
        assert_contains(&words(&server, &format!("why {id} {task}")), part);
    }
    assert_contains(
        &words(&server, &format!("why {id} fine")),
        "in batch 5 answer It is on time, with 1 h to spare.",
    );
    assert_contains(&words(&server, &format!("why {id} stock")), "It has no due time");
}

async fn a_crowded_task_gets_a_proof_and_a_price(database: Database) {
    let server = Server::start(&database, "").await;
    let flags = format!("{SHOP} {WEEKDAYS} --weight-column Weight --late-weight-column Penalty");
    let tasks = "Order,Duration,Weight,Due,Penalty\n\
        a,300,1,2027-01-08 14:00,3\nb,240,1,2027-01-08 14:00,1\n";
    let id = submit(&server, &format!("{flags} --reorder"), tasks).await;
    // Whichever is second finishes on Monday at 07:00, which is 3,900 minutes late.
    let table = words(&server, &format!("why {id} b"));
    for part in [
        "late by 2 d 17 h",
        "2 tasks are due by then. They need at least 9 h, and the machine has at most 8 h.",
        "some task must be late, though not necessarily this one",
        "finishing at Fri 2027-01-08 10:00. That plan costs 7,740 more",
        "found by a short search, not proved",
        "makes late a, by 2 d 17 h",
    ] {
        assert_contains(&table, part);
    }
    let json = as_json(&server, &format!("why {id} b"));
    assert_eq!(json["overload"]["least_work_time"], 540);
    assert_eq!(json["searches"][0]["found"]["extra_cost"], "7740");

    let given = submit(&server, &flags, &tasks.replace(",1\n", ",9\n")).await;
    let table = words(&server, &format!("why {given} b"));
    assert_contains(&table, "found no plan in the given order that has it on time.");
    assert_contains(
        &table,
        "with the tasks reordered, finishing at Fri 2027-01-08 10:00. That plan costs 23,460 less",
    );
}

async fn a_replanned_job_is_explained_and_compared(database: Database) {
    let server = Server::start(&database, "").await;
    let tasks = "Order,Duration,Due\nrunning,120,2027-01-08 07:00\nstaged,60,2027-01-08 08:30\n\
        blocked,60,2027-01-08 09:30\nmissed,60,2027-01-08 07:15\n";
    let old = submit(&server, &format!("{SHOP} {WEEKDAYS}"), tasks).await;
    let times = "--now 2027-01-08T06:30 --keep-until 2027-01-08T08:30";
    let new = server.cli(&format!("replan {old} {times} --detach")).ok();
    server.rpc().wait(&new).await;
    for (task, part) in [
        ("running", "Its batch has already started"),
        ("staged", "Its batch is pinned"),
        ("staged", "to unpin Replan with --keep-until none"),
        (
            "blocked",
            "batches are in its way, until Fri 2027-01-08 09:00. No plan finishes it before Fri 2027-01-08 10:00.",
        ),
        ("missed", "nothing new can start before now, Fri 2027-01-08 06:30."),
    ] {
        assert_contains(&words(&server, &format!("why {new} {task}")), part);
    }
    let table = words(&server, &format!("compare {old} {new}"));
    let progress = "now 2027-01-08 06:30 fixed_batches 1 running, 1 pinned";
    assert_contains(&table, &format!("{progress} follows_job {old}"));
    assert!(!table.contains("cannot be compared"), "{table}");
}

async fn a_task_is_found_by_name_or_else_by_number(database: Database) {
    let server = Server::start(&database, "").await;
    let tasks = "Order,Duration\nWO-5201,5\ntwin,6\ntwin,7\n";
    let named = submit(&server, "--setup 1 --name-column Order", tasks).await;
    server.cli(&format!("why {named} wo5210")).fails(2, "the nearest is \"WO-5201\"");
    server.cli(&format!("why {named} 1")).fails(2, "no task is named \"1\"");
    server.cli(&format!("why {named} twin")).fails(2, "is the name of tasks 2, 3");
    assert_eq!(as_json(&server, &format!("why {named} 3"))["task"], 2);

    let unnamed = submit(&server, "--setup 0 --reorder", "Duration\n9\n1\n").await;
    assert_eq!(as_json(&server, &format!("why {unnamed} 1"))["finish_time"], 10);
    server.cli(&format!("why {unnamed} 3")).fails(2, "give a number from 1 to 2");
}
