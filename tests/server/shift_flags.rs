//! Shifts and downtime as people give them: in flags, in reruns and sweeps, and on the page.

use std::fs;

use crate::support::*;

/// A Friday, with two hours of its shift left.
const SHOP: &str = "--setup 0 --start 2027-01-08T12:00 --hours Mon-Fri06:00-14:00";
const THREE_HOURS: &str = "Duration (min)\n180\n";
/// The first is due on a Sunday, and the last has no date.
const DATED: &str = "Duration (min),Ready,Due\n\
    180,,2027-01-10 10:00\n60,2027-01-11 09:00,2027-01-11\n30,,\n";
const DATES: &str = "--release-column Ready --due-column Due";

fn cost(flags: &str, tasks: &str) -> Ran {
    run(&format!("solve - --format cost {flags}"), tasks)
}

fn column(csv: &str, header: &str) -> Vec<String> {
    let mut rows = csv.lines().map(|row| row.split(','));
    let position = rows.next().unwrap().position(|name| name == header).unwrap();
    rows.map(|mut row| row.nth(position).unwrap().to_owned()).collect()
}

fn submit(server: &Server, database: &Database, tasks: &str, flags: &str) -> String {
    let path = database.path("tasks.csv");
    fs::write(&path, tasks).unwrap();
    server.cli(&format!("submit {} --detach {flags}", path.display())).ok()
}

/// The job's release dates, and then its due dates.
async fn dates(server: &Server, id: &str) -> [Vec<String>; 2] {
    server.rpc().wait(id).await;
    let plan = server.cli(&format!("plan {id} --by-task --format csv")).ok();
    ["release_clock", "due_clock"].map(|header| column(&plan, header))
}

/// The decimals of the job's times, and its downtimes.
async fn downtimes(server: &Server, id: &str) -> (i64, Vec<(i64, i64)>) {
    let spec = server.rpc().wait(id).await.spec.unwrap();
    let spans = spec.downtimes.iter().map(|it| (it.start_time, it.end_time));
    (spec.decimals.unwrap_or_default().time.into(), spans.collect())
}

#[test]
fn the_end_of_a_shift_decides_when_a_batch_finishes() {
    // Monday's shift starts 3,960 minutes after the plan does.
    for (flags, finish) in [
        ("", "180"),
        ("--shift-end pause", "4020"),
        ("--shift-end finish-before", "4140"),
        ("--shift-end run-on", "3960"),
        ("--shift-end pause --extra-shift 2027-01-09T06:00-12:00", "1140"),
        ("--shift-end pause --closed 2027-01-11..2027-01-12,2027-01-13", "8340"),
    ] {
        assert_eq!(cost(&format!("{SHOP} {flags}"), THREE_HOURS).ok(), finish, "{flags}");
    }
    let closed = format!("solve - {SHOP} --closed 2027-01-11..2027-01-13 --format csv");
    assert_eq!(column(&run(&closed, THREE_HOURS).ok(), "finish_clock"), ["2027-01-14 07:00"]);
}

#[test]
fn a_bad_value_is_refused_with_its_flag() {
    for (flags, error) in [
        ("--extra-shift 2027-01-09T06:00-12:00", "give --shift-end pause"),
        ("--shift-end pause --extra-shift Saturday", r#"--extra-shift: "Saturday" is not like"#),
        ("--shift-end pause --hours Sat", r#"--hours: "Sat" is not like"#),
        ("--closed 2027-01-12..2027-01-11", "ends before it starts"),
        ("--closed 2027-01-12..15", "is no range of dates"),
        ("--closed 0001-01-01..9999-12-31", "limit of 3660"),
        ("--down 5", r#"--down: "5" is not like"#),
        ("--down 8:00:00..9:00:00", "is not like"),
        ("--down 5..5", "does not end after it starts"),
        ("--down 2027-01-11T08:00..5:00", "use a 24-hour clock"),
        ("--down 0..0.0000000001", "9 decimals"),
        ("--down 0..10000000000000000000", "10^18"),
        ("--down A=1..2", "the job lists none"),
        ("--down A=1..2 --machines 2 --reorder", r#"which are "1", "2""#),
    ] {
        cost(&format!("{SHOP} {flags}"), THREE_HOURS).fails(2, error);
    }
    cost("--setup 0 --shift-end pause", THREE_HOURS)
        .fails(2, "--start: is needed with --shift-end");
    cost("--setup 0 --down 2027-01-11", THREE_HOURS).fails(2, "give --start");
}

#[test]
fn downtime_is_given_in_dates_or_in_the_jobs_time() {
    for (down, finish) in [
        ("60..90.5", "270.5"),
        ("1h..2h", "300"),
        ("-30..15;none", "195"),
        ("2027-01-08T13:00..13:30", "270"),
        ("2027-01-07T09:00..2027-01-08T12:10", "190"),
        ("2027-01-08", "900"),
        ("2027-01-08..2027-01-09", "2340"),
        ("1=0..50 --down 2=0..20 --machines 2 --reorder", "200"),
    ] {
        let flags = format!("--setup 0 --start 2027-01-08T12:00 --down {down}");
        assert_eq!(cost(&flags, THREE_HOURS).ok(), finish, "{down}");
    }
    // In working time, Monday 06:30 is 150 minutes after the start.
    let working = |down: &str| cost(&format!("{SHOP} --down {down}"), THREE_HOURS);
    assert_eq!(working("2027-01-09..2027-01-11T06:30").ok(), "330");
    for (down, note) in [("2027-01-07", "over by the start"), ("2027-01-09", "outside the working")]
    {
        let ran = working(down);
        assert_contains(&ran.err, note);
        assert_eq!(ran.ok(), "180");
    }
}

#[test]
fn a_date_with_no_time_means_that_days_work() {
    let days = ["2027-01-08", "2027-01-09", "2027-01-10", "2027-01-11"];
    let tasks = days.map(|day| format!("1,{day},{day}\n")).concat();
    let flags = "--setup 0 --start 2027-01-08T00:00 --hours Mon-Fri22:00-06:00 --shift-end pause \
        --extra-shift 2027-01-09T08:00-12:00 --closed 2027-01-11 --by-task --format csv";
    let plan =
        run(&format!("solve - {flags} {DATES}"), &format!("Duration (h),Ready,Due\n{tasks}"));
    let plan = plan.ok();
    assert_eq!(column(&plan, "release_time"), ["22", "32", "48", "72"]);
    assert_eq!(column(&plan, "due_time"), ["30", "36", "72", "96"]);
}

#[test]
fn a_twelve_hour_clock_is_warned_of() {
    let said = |flags: &str| cost(&format!("{SHOP} --shift-end pause {flags}"), THREE_HOURS).err;
    let warning = r#"warning: --hours: "8:00-5:00" is a shift of 21 hours"#;
    assert_contains(&said("--hours Sat8:00-5:00"), warning);
    assert_contains(&said("--extra-shift 2027-01-09T9:00-1:30"), "if you mean 09:00-13:30");
    assert!(!said("--hours Mon-Fri22:00-06:00").contains("warning"));
}

#[tokio::test(flavor = "multi_thread")]
async fn times_get_only_the_decimals_that_their_edges_need() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let flags = format!("{SHOP} --shift-end pause");
    let id = submit(&server, &database, "Duration (h)\n3\n", &flags);
    for (flags, places, spans) in [
        ("--setup 1", 0, vec![]),
        ("--hours Mon-Fri06:00-14:30", 1, vec![]),
        ("--hours Mon-Fri06:20-14:00", 4, vec![]),
        ("--start 2027-01-08T12:15", 2, vec![]),
        ("--start 2027-01-08T12:30 --hours none", 0, vec![]),
        ("--start 2027-01-08T12:30 --hours none --closed 2027-01-09", 1, vec![]),
        ("--extra-shift 9000-01-04T18:00-22:45", 2, vec![]),
        ("--extra-shift 2027-01-11T07:10-08:10 --extra-shift 2027-01-02T07:10-08:10", 0, vec![]),
        ("--down 2027-01-08T11:10..13:30", 1, vec![(0, 15)]),
        ("--down 2027-01-08T12:20..12:40", 4, vec![(3333, 6666)]),
    ] {
        let rerun = server.cli(&format!("rerun {id} --detach {flags}")).ok();
        assert_eq!(downtimes(&server, &rerun).await, (places, spans), "{flags}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rerun_with_shifts_moves_no_date() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let down = "--down 2027-01-08T12:00..13:00 --down 2027-01-11T08:00..09:00";
    let id = submit(&server, &database, DATED, &format!("{SHOP} {DATES} {down} --shift-end pause"));
    let before = dates(&server, &id).await;
    assert_eq!(before[1], ["2027-01-10 10:00", "2027-01-11 14:00", ""]);
    let rerun = |flags: &str| server.cli(&format!("rerun {id} --detach {flags}"));

    let longer = rerun("--hours Mon-Sat05:00-22:00 --shift-end run-on").ok();
    assert_eq!(dates(&server, &longer).await, before);
    assert_eq!(downtimes(&server, &longer).await, (0, vec![(0, 60), (4080, 4140)]));

    let later = rerun("--start 2027-01-11T06:00:30");
    assert_contains(&later.err, "over by the start");
    let later = later.ok();
    let [releases, dues] = dates(&server, &later).await;
    assert_eq!(releases[1], "2027-01-11 09:00:00");
    assert_eq!(dues, ["2027-01-10 10:00:00", "2027-01-11 14:00:00", ""]);
    assert_eq!(downtimes(&server, &later).await, (1, vec![(1195, 1795)]));
    assert_eq!(server.rpc().tasks(&later, 0).await.unwrap().durations, [1800, 600, 300]);

    assert_eq!(downtimes(&server, &rerun("--down 5..6").ok()).await.1, [(5, 6)]);
    assert_eq!(downtimes(&server, &rerun("--down none").ok()).await.1, []);
    let working = rerun("--shift-end none").ok();
    assert_eq!(dates(&server, &working).await[1], ["2027-01-08 14:00", "2027-01-11 14:00", ""]);
    assert_eq!(downtimes(&server, &working).await.1, [(0, 60), (240, 300)]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_job_in_working_time_is_converted_as_it_is_shown() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let flags = format!("{SHOP} {DATES} --down 2027-01-11T08:00..09:00");
    let id = submit(&server, &database, DATED, &flags);
    let shown = dates(&server, &id).await;
    assert_eq!(shown[1], ["2027-01-08 14:00", "2027-01-11 14:00", ""]);

    let rerun = server.cli(&format!("rerun {id} --detach --shift-end pause --hours 05:00-22:00"));
    assert_contains(&rerun.err, "any that fell in closed hours have moved");
    let rerun = rerun.ok();
    assert_eq!(dates(&server, &rerun).await, shown);
    assert_eq!(downtimes(&server, &rerun).await.1, [(4080, 4140)]);

    let swept = server.cli(&format!("sweep {id} --shift-end pause,run-on --format csv")).ok();
    assert_eq!(column(&swept, "shift_end"), ["pause", "run-on"]);
    assert_eq!(column(&swept, "change")[0], "0");
    for row in column(&swept, "id") {
        assert_eq!(dates(&server, &row).await, shown);
    }
}

#[test]
fn a_sweep_tries_hours_shift_ends_and_downtime() {
    let sweep = |flags: &str| run(&format!("sweep - {SHOP} --format csv {flags}"), THREE_HOURS);
    for (flags, costs) in [
        ("--shift-end pause,finish-before", ["4020", "4140"]),
        ("--shift-end pause --hours none|Fri14:00-16:00", ["4020", "180"]),
        ("--shift-end pause --extra-shift 2027-01-09T06:00-12:00|none", ["1140", "4020"]),
        ("--shift-end pause --closed 2027-01-11,2027-01-12|2027-01-11", ["6900", "5460"]),
        ("--down 0..0.5|none", ["180.5", "180"]),
    ] {
        assert_eq!(
            column(&sweep(flags).ok().replace("11,2027", ""), "total_cost"),
            costs,
            "{flags}"
        );
    }
    sweep("--hours none|Sat06:00-12:00").fails(2, "give --shift-end pause");
    sweep("--shift-end pause,none").fails(2, "cannot be compared");
    sweep("--shift-end pause,run-on --down 1..2|none").fails(2, "varies one rule");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_exported_job_comes_back_the_same() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let flags = "--shift-end finish-before --closed 2027-01-12..2027-01-15 --machines 2 --reorder \
        --extra-shift 2027-01-09T06:00-12:00 --down 2=2027-01-09T06:00..07:00:20 --down 0.001..3";
    let id = submit(&server, &database, DATED, &format!("{SHOP} {DATES} {flags}"));
    let job = server.rpc().wait(&id).await;
    let exported = server.cli(&format!("tasks {id}"));
    let flags = exported.err.split_once("its flags: ").unwrap().1.to_owned();
    assert_contains(&flags, "--closed 2027-01-12..2027-01-15");
    assert_contains(&flags, "--down '2=2027-01-09 06:00..2027-01-09 07:00:20' --down 0.001..3");
    let flags = flags.replace('\'', "").replace("-09 0", "-09T0");
    let again = submit(&server, &database, &exported.ok(), &flags);
    let again = server.rpc().wait(&again).await;
    assert_eq!(again.cost(), job.cost());
    let [again, first] = [again, job].map(|job| job.spec.unwrap());
    assert_eq!(
        (again.shifts, again.downtimes, again.calendar, again.decimals),
        (first.shifts, first.downtimes, first.calendar, first.decimals)
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn the_page_changes_shifts_and_moves_no_date() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--web").await;
    let fields = "duration-column=Duration (min)&release-column=Ready&due-column=Due&setup=0\
        &start=2027-01-08T12:00&hours=Mon-Fri 06:00-14:00&down=2027-01-11 08:00..09:00; 0..5";
    let file = [("tasks", "week.csv", DATED.as_bytes())];
    let id = server.post("/jobs", fields, &file).job();
    let shown = dates(&server, &id).await;
    let rerun = |id: &str, fields: &str| server.post(&format!("/jobs/{id}/rerun"), fields, &[]);
    rerun(&id, "hours=06:00-22:00").is(200, "would move with the calendar");
    rerun(&id, "start=").is(200, "since the tasks have dates");
    rerun(&id, "extra-shift=2027-01-09 06:00-12:00").is(200, "href=\"#field-shift-end\"");
    rerun(&id, "down=soon").is(200, "is not like");
    let changes = "shift-end=run-on&hours=Mon-Fri 06:00-22:00&extra-shift=2027-01-09 06:00-12:00";
    server.post(&format!("/jobs/{id}/check"), changes, &[]).is(200, "closed hours have moved");
    assert_eq!(server.rpc().all_jobs().await.len(), 1);

    let converted = rerun(&id, changes).job();
    assert_eq!(dates(&server, &converted).await, shown);
    assert_eq!(downtimes(&server, &converted).await.1, [(4080, 4140), (0, 5)]);
    server
        .get(&format!("/jobs/{converted}/rerun"))
        .is(200, r#"<option value="run-on" selected>"#)
        .is(200, r#"value="Mon-Fri 06:00-22:00""#)
        .is(200, r#"value="2027-01-09 06:00-12:00""#)
        .is(200, "2027-01-11 08:00..2027-01-11 09:00; 2027-01-08 12:00..2027-01-08 12:05");
    let earlier = rerun(&converted, "start=2027-01-08T06:00&extra-shift=&down=").job();
    assert_eq!(dates(&server, &earlier).await[1], shown[1]);
    let spec = server.rpc().wait(&earlier).await.spec.unwrap();
    assert_eq!((spec.shifts.unwrap().extra_shifts.len(), spec.downtimes.len()), (0, 0));

    let direct = server.post("/jobs", &format!("{fields}&shift-end=pause"), &file).job();
    assert_eq!(dates(&server, &direct).await[1][0], "2027-01-10 10:00");
}

#[test]
fn a_shift_keeps_its_length_in_hours_that_cannot_hold_its_edges() {
    let shop = "solve - --format csv --start 2027-01-08T06:00 --hours Mon-Fri06:20-14:20";
    let solve = |flags: &str, tasks| run(&format!("{shop} {flags}"), tasks);
    let full = solve("--setup 0.5 --shift-end finish-before", "Duration (h)\n7.5\n7.5\n");
    assert!(!full.err.contains("in minutes"), "{}", full.err);
    assert_eq!(column(&full.ok(), "finish_clock"), ["2027-01-08 14:20:00", "2027-01-11 14:20:00"]);
    let long = solve("--setup 0 --shift-end pause", "Duration (h)\n80.00000\n").ok();
    assert_eq!(column(&long, "finish_clock"), ["2027-01-21 14:20:00"]);

    let dated = "Duration (h),Ready,Due\n2,2027-01-08 07:20,2027-01-08 09:20\n";
    let flags =
        format!("--setup 0 --shift-end pause --down 2027-01-08T06:00..07:20 {DATES} --by-task");
    let plan = solve(&flags, dated).ok();
    assert_eq!(column(&plan, "finish_time"), ["3.3333"]);
    assert_eq!(column(&plan, "lateness"), ["0"]);

    let mixed = solve("--setup 0 --shift-end pause --hours Sat06:00-12:00", "Duration (h)\n1\n");
    assert_contains(&mixed.err, "give the durations in minutes");
}

#[test]
fn an_extra_shift_that_adds_nothing_draws_a_note() {
    let notes =
        |shift| cost(&format!("{SHOP} --shift-end pause --extra-shift {shift}"), THREE_HOURS).err;
    assert_contains(&notes("2026-01-09T06:00-12:00"), "is over by the start, so it has no effect");
    assert_contains(&notes("2027-01-11T06:00-12:00"), "is within the working hours");
    assert!(!notes("2027-01-11T06:00-15:00").contains("no effect"));
}

#[test]
fn the_load_sheet_tells_downtime_from_idle_time() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plan.html");
    let flags = format!("{SHOP} --shift-end run-on --down 10..70 --report {}", path.display());
    cost(&flags, THREE_HOURS).ok();
    assert_contains(&fs::read_to_string(path).unwrap(), "After 60 min of downtime and 10 min idle");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rerun_moves_the_starts_fraction_and_never_shows_it() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let flags = "--setup 0 --start 2027-01-08T06:00 --hours Mon-Fri06:20-14:20 --shift-end pause";
    let id = submit(&server, &database, "Duration (h)\n8\n", flags);
    for (flags, start) in [
        ("--setup 0.00001", "2027-01-08T06:00:00.12"),
        ("--hours Mon-Fri06:40-14:40", "2027-01-08T06:00:00.24"),
        ("--hours Mon-Fri06:00-14:00", "2027-01-08T06:00"),
        ("--shift-end none", "2027-01-08T06:00"),
    ] {
        let rerun = server.cli(&format!("rerun {id} --detach {flags}")).ok();
        let spec = server.rpc().wait(&rerun).await.spec.unwrap();
        assert_eq!(spec.calendar.unwrap().start, start, "{flags}");
        let shown = server.cli(&format!("show {rerun} --format json")).ok();
        assert_contains(&shown, "\"2027-01-08 06:00\"");
    }
    let export = server.cli(&format!("tasks {id}")).err;
    assert!(export.contains("T06:00") && !export.contains("06:00:00"), "{export}");
}

#[tokio::test(flavor = "multi_thread")]
async fn changing_a_job_says_what_it_drops_and_what_cannot_be_compared() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let flags = format!("{SHOP} --machines 2 --reorder --down 1=0..30 --closed 2027-01-12");
    let id = submit(&server, &database, THREE_HOURS, &flags);
    let rerun = |flags: &str| server.cli(&format!("rerun {id} --detach {flags}"));
    let notes = rerun("--down 2=0..30 --closed 2027-01-13").err;
    assert_contains(&notes, r#"drops "1=2027-01-08 12:00..2027-01-08 12:30""#);
    assert_contains(&notes, r#"drops "2027-01-12""#);
    assert!(!rerun("--down 1=0..30 --down 2=0..30 --closed none").err.contains("drops"));
    rerun("--machines none").fails(2, "give --down none");

    let sweep = server.cli(&format!("sweep {id} --hours 06:00-14:00|06:00-22:00"));
    assert!(!sweep.err.contains("move"), "{}", sweep.err);
    sweep.fails(2, "only on the real clock");

    let elapsed = rerun("--shift-end pause").ok();
    for id in [&id, &elapsed] {
        server.rpc().wait(id).await;
    }
    let table = server.cli(&format!("compare {id} {elapsed} --format table")).ok();
    let costs = table.lines().find(|line| line.starts_with("total_cost")).unwrap();
    assert_eq!(Vec::from_iter(costs.split_whitespace().skip(1)), ["180", "4020"]);
    assert_contains(&table, "the costs cannot be compared");
    assert_contains(&server.cli(&format!("compare {id} {elapsed} --format csv")).ok(), ",3840");
}
