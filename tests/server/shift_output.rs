//! Plans with shifts and downtime, as the command line, the report and the workbook show them.

use std::fs;

use calamine::{Data, Reader, Xlsx, open_workbook};
use serde_json::json;

use crate::support::{v1::*, *};

on_both_databases!(jobs_are_compared_on_the_clock, long_lists_are_cut_short_only_for_people);

/// Each order is a load of its own. The third starts on Friday at 12:50, and needs 170 minutes.
const CURES: &str = "examples/cures.csv --setup 20 --max-batch-size 300 --name-column Order \
    --due-column Due --hours Mon-Fri06:00-14:00";
const FRIDAY: &str = "--start 2027-01-08T06:00";

fn table(flags: &str) -> String {
    unwrapped(&run(&format!("solve {CURES} {FRIDAY} {flags}"), "").ok())
}

fn report_of(args: &str, tasks: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("plan.html");
    run(&format!("solve {args} -o {}", page.display()), tasks).ok();
    fs::read_to_string(page).unwrap()
}

fn report(flags: &str) -> String {
    report_of(&format!("{CURES} {FRIDAY} {flags}"), "")
}

#[test]
fn lateness_is_said_in_the_time_that_the_job_counts() {
    assert_contains(&table("--shift-end pause --by-task"), "2 d 18 h");
    assert_contains(&report("--shift-end pause"), "2 d 18 h late");
    let flags = "--shift-end pause --by-task --format json";
    let json = parsed(&run(&format!("solve {CURES} {FRIDAY} {flags}"), "").ok());
    assert_eq!(json["tasks"][2]["lateness"], 3940);

    assert_contains(&report(""), "100 working minutes late");
    assert_contains(&table("--by-task"), "100 working minutes");
    for shown in [table(""), report("")] {
        assert_eq!(shown.matches("--shift-end").count(), 1, "{shown}");
    }
    assert!(!table("--shift-end pause").contains("working minutes"));
}

#[test]
fn the_load_sheet_says_when_to_take_a_load_out() {
    let paused = "Pauses overnight, from Fri 2027-01-08 14:00 to Mon 2027-01-11 06:00. \
        Take it out Mon 2027-01-11 07:40.";
    let ran_on = "Runs on overnight, unattended from Fri 2027-01-08 14:00. The cycle ends \
        Fri 2027-01-08 15:40. Take it out Mon 2027-01-11 06:00, when someone is back.";
    for (flags, note) in
        [("", paused), ("--shift-end pause", paused), ("--shift-end run-on", ran_on)]
    {
        let page = report(flags);
        for shown in [&table(flags), &page] {
            assert_contains(shown, note);
            assert_eq!(shown.matches("Take it out").count(), 1, "{shown}");
        }
        assert_contains(&page, "Work: 150 min");
    }
    let page = report("--shift-end finish-before --max-batch-duration 340");
    assert!(!page.contains("Take it out"));
    assert_contains(&page, "After 70 min idle");
    assert_contains(&report("--shift-end run-on --max-batch-duration 340"), "170 min of 340 min");

    let folder = tempfile::tempdir().unwrap();
    let book = folder.path().join("plan.xlsx");
    table(&format!("--shift-end run-on -o {}", book.display()));
    let mut book: Xlsx<_> = open_workbook(book).unwrap();
    let batches = book.worksheet_range("Batches").unwrap();
    let [.., Data::DateTime(end), note] = batches.rows().nth(3).unwrap() else { panic!() };
    assert_eq!(
        (end.to_ymd_hms_milli(), note.to_string()),
        ((2027, 1, 8, 15, 40, 0, 0), ran_on.into())
    );
    let tasks = book.worksheet_range("Tasks").unwrap();
    let [.., lateness, words] = tasks.rows().nth(3).unwrap() else { panic!() };
    assert_eq!((lateness, words.to_string()), (&Data::Float(3840.0), "2 d 16 h".into()));
}

#[test]
fn a_paused_setup_is_not_counted_as_work() {
    let args = "- --setup 60 --start 2027-01-05T13:30 --hours 06:00-14:00 --shift-end";
    for shift_end in ["pause", "run-on"] {
        let page = report_of(&format!("{args} {shift_end}"), "duration (min)\n45\n");
        assert_contains(&page, "Its setup pauses overnight, from Tue 2027-01-05 14:00");
        assert_contains(&page, "Take it out Wed 2027-01-06 07:15.");
        assert_contains(&page, "Work: 45 min");
    }
}

#[test]
fn the_timeline_shades_closed_hours_and_downtime() {
    // The plan takes 4,530 minutes, of which the weekend is 480 to 4,320.
    for flags in ["", "--shift-end pause"] {
        let page = report(flags);
        assert_contains(&page, "#0000 0 10.60%,var(--closed) 0 95.36%,");
        assert_contains(&page, "</i>closed</span>");
        assert!(!page.contains("</i>downtime"));
    }
    let page = report("--shift-end pause --down 2027-01-11T08:00..2027-01-11T11:00");
    assert_contains(&page, "</i>downtime</span>");
    assert_contains(&page, "2027-01-11 08:00 to 2027-01-11 11:00");

    let args = format!("- --setup 1 {FRIDAY} --hours Mon-Fri06:00-14:00 --shift-end pause");
    let centuries = report_of(&args, "duration (h)\n500000\n");
    assert_contains(&centuries, "too long for its closed hours to be shaded");
    assert!(centuries.len() < 20_000, "{}", centuries.len());
}

#[test]
fn a_machine_is_busy_against_its_own_open_time() {
    // The plan ends after 10 open hours. Machine 2 is down for 2 of them, and for a closed night.
    let args = format!(
        "solve - --setup 0 --machines 2 --machine-column machine {FRIDAY} --format json \
         --hours Mon-Fri06:00-14:00 --shift-end pause --down 2=2027-01-08T12:00..2027-01-09T12:00"
    );
    let plan = parsed(&run(&args, "duration (h),machine\n10,1\n4,2\n").ok());
    let percents = [0, 1].map(|machine| &plan["machine_results"][machine]["busy_percent"]);
    assert_eq!(percents, [100, 50]);
}

async fn jobs_are_compared_on_the_clock(database: Database) {
    let server = Server::start(&database, "").await;
    let mut ids = Vec::new();
    // The second plan is 40 minutes shorter, and starts 95 minutes later.
    for (setup, start) in [("--setup 20", "06:00"), ("--setup 10", "07:35")] {
        let flags = CURES.replace("--setup 20", setup);
        let id = server.cli(&format!("submit {flags} --start 2027-01-08T{start} --detach")).ok();
        server.rpc().wait(&id).await;
        ids.push(id);
    }
    let compare = |flags: &str| server.cli(&format!("compare {} {flags}", ids.join(" "))).ok();
    let shown = unwrapped(&compare(""));
    assert_contains(&shown, "finish_clock 2027-01-11 09:30 2027-01-11 10:25 55 min later");
    assert!(!shown.contains("finish_time"), "{shown}");
    let rows = "finish_time,690,650,-40\nfinish_clock,2027-01-11 09:30,2027-01-11 10:25,\n";
    assert_contains(&compare("--format csv"), rows);
}

async fn long_lists_are_cut_short_only_for_people(database: Database) {
    let server = Server::start(&database, "").await;
    let mut ids = Vec::new();
    for count in [2000, 2001] {
        let calendar = Calendar {
            start: "2027-01-08T06:00".into(),
            unit: Some(std::time::Duration::from_secs(60).try_into().unwrap()),
            ..Calendar::default()
        };
        let shifts = Shifts {
            working_hours: vec!["Mon-Fri 06:00-14:00".into()],
            closed_dates: [13, 11, 12, 20].map(|day| format!("2027-01-{day}")).into(),
            extra_shifts: vec!["2027-01-09 06:00-12:00".into()],
            ..Shifts::default()
        };
        let downtime = |day: i64| Downtime {
            start_time: 1440 * day + 60,
            end_time: 1440 * day + 90,
            ..Downtime::default()
        };
        let spec = JobSpec {
            calendar: Some(calendar),
            shifts: Some(shifts),
            downtimes: (0..count).map(downtime).collect(),
            ..spec(1)
        };
        let first = server.cli("submit examples/five-tasks.txt --detach").ok();
        let id = server.rpc().rerun(&first, spec).await.unwrap().id;
        server.rpc().wait(&id).await;
        ids.push(id);
    }
    let shown = unwrapped(&server.cli(&format!("show {}", ids[0])).ok());
    for part in [
        "working hours Mon-Fri 06:00-14:00",
        "closed dates 2027-01-11 to 2027-01-13 2027-01-20",
        "extra shifts 2027-01-09 06:00-12:00",
        "shift end pause",
        "2027-01-15 07:00 to 2027-01-15 07:30 and 1,992 more",
    ] {
        assert_contains(&shown, part);
    }
    let job = parsed(&server.cli(&format!("show {} --format json", ids[0])).ok());
    assert_eq!(job["closed_dates"], "2027-01-13; 2027-01-11; 2027-01-12; 2027-01-20");
    assert_eq!(job["extra_shifts"], json!(["2027-01-09 06:00-12:00"]));
    assert_eq!(job["downtimes"].as_array().unwrap().len(), 2000);
    assert_eq!(
        job["downtimes"][1],
        json!({"machine": null, "start_time": 1500, "end_time": 1530,
            "start_clock": "2027-01-09 07:00", "end_clock": "2027-01-09 07:30"})
    );
    let differences = unwrapped(&server.cli(&format!("compare {}", ids.join(" "))).ok());
    for part in ["downtimes", "2032-06-30 07:00", "2,000 that both have"] {
        assert_contains(&differences, part);
    }
    assert!(differences.len() < 400, "{differences}");
}
