//! `batchplan replan`, the Rust client's replan, and reruns of a job that has pins.

use std::fs;

use batchplan::{Client, ClientOptions, News, Tasks};

use crate::support::*;

/// With [`RULES`] they run in pairs, from 0 to 50, to 100 and to 150.
const SIX: &str = "Name,Duration,Weight\nA,10,6\nB,10,5\nC,10,4\nD,10,3\nE,10,2\nF,10,1\n";
const RULES: &str = "--name-column Name --setup 30 --max-batch-tasks 2";
const OVENS: &str = "Name,Speed (%)\nSlow,50\nFast,100\n";

struct Shop {
    server: Server,
    database: Database,
}

impl Shop {
    async fn open() -> Self {
        let database = Database::sqlite();
        Self { server: Server::start(&database, "").await, database }
    }

    fn file(&self, name: &str, text: &str) -> String {
        let path = self.database.path(name);
        fs::write(&path, text).unwrap();
        path.display().to_string()
    }

    /// Runs a command that makes a job. Returns its id and all that the command said on stderr.
    #[track_caller]
    fn make(&self, args: &str) -> (String, String) {
        let Ran { code, err, .. } = self.server.cli(&format!("{args} --format cost"));
        assert_eq!(code, 0, "{err}");
        let id = err.lines().find_map(|line| line.strip_prefix("job ").filter(|id| id.len() == 12));
        (id.unwrap().to_owned(), err)
    }

    #[track_caller]
    fn submit(&self, tasks: &str, flags: &str) -> String {
        self.make(&format!("submit {} {flags}", self.file("tasks.csv", tasks))).0
    }

    #[track_caller]
    fn replan(&self, job: &str, flags: &str) -> String {
        self.make(&format!("replan {job} {flags}")).0
    }

    #[track_caller]
    fn refuses(&self, job: &str, flags: &str, error: &str) {
        self.server.cli(&format!("replan {job} {flags}")).fails(2, error);
    }

    /// Each task's name and its value under `header`, by name.
    fn by_task(&self, job: &str, header: &str) -> String {
        let csv = self.server.cli(&format!("plan {job} --by-task --format csv")).ok();
        let rows = Vec::from_iter(csv.lines().map(|row| Vec::from_iter(row.split(','))));
        let [name, value] =
            ["name", header].map(|it| rows[0].iter().position(|h| *h == it).unwrap());
        let mut tasks =
            Vec::from_iter(rows[1..].iter().map(|row| [row[name], row[value]].join("=")));
        tasks.sort();
        tasks.join(" ")
    }

    fn finishes(&self, job: &str) -> String {
        self.by_task(job, "finish_time")
    }

    async fn client(&self) -> Client {
        Client::connect(&self.server.url(), ClientOptions::default()).await.unwrap()
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rush_order_follows_the_started_and_the_frozen_batches() {
    let shop = Shop::open().await;
    let job = shop.submit(SIX, &format!("{RULES} --request-id monday"));
    let add = format!("--add {}", shop.file("rush.csv", "Name,Duration,Weight\nR,5,1\n"));

    // The second batch would begin at 50 exactly, so it has not started.
    let (rushed, said) = shop.make(&format!("replan {job} --now 50 {add} --next R"));
    assert_eq!(shop.finishes(&rushed), "A=50 B=50 C=135 D=135 E=185 F=185 R=85");
    assert_contains(&said, "1 added");
    let spec = shop.client().await.job(&rushed).await.unwrap().spec;
    assert_eq!(spec.provenance.replanned_job_id, job);
    assert_eq!(spec.provenance.variation, "replanned at 50, 1 added, next R");
    assert_ne!(spec.request_id, "monday");

    let frozen = shop.replan(&job, &format!("--now 20 --keep-until 60 {add} --next R"));
    assert_eq!(shop.finishes(&frozen), "A=50 B=50 C=100 D=100 E=185 F=185 R=135");
    let again = shop.replan(&frozen, "--now 30");
    assert_eq!(shop.finishes(&again), shop.finishes(&frozen));
    let freed = shop.replan(&frozen, "--now 30 --keep-until none");
    assert_contains(&shop.finishes(&freed), "E=150 F=150 R=185");

    shop.refuses(&frozen, "--now 10", "10 is too early, since the job was already replanned at 20");
    shop.refuses(&job, "--now 20 --next A", r#""A" is in batch 1, which has started"#);
    shop.refuses(&job, "--now 20 --next f", r#"no task is named "f", but one is named "F""#);
    shop.refuses(&job, "--now 20 --keep-until 10", "--keep-until: 10 is before now, 20");
    shop.refuses(&job, "--now 10:30", "the job has no calendar");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rush_order_takes_the_quickest_machine_and_the_company_that_it_needs() {
    let shop = Shop::open().await;
    let ovens = shop.file("ovens.csv", OVENS);
    let job = shop.submit(SIX, &format!("{RULES} --reorder --machines {ovens}"));
    let rushed = shop.replan(&job, "--now 0 --next F");
    assert_contains(&shop.finishes(&rushed), "F=40");
    assert_contains(&shop.by_task(&rushed, "machine"), "F=Fast");
    let settings = shop.file("shop.toml", "down = \"Fast=0..15\"\n");
    let around = shop.replan(&job, &format!("--now 0 --next F --shop {settings}"));
    assert_contains(&shop.by_task(&around, "machine"), "F=Slow");

    // Three of the eight would leave five, which make no batches of three or four.
    let eight = format!("{SIX}G,10,1\nH,10,1\n");
    let rules = "--name-column Name --setup 30 --min-batch-tasks 3 --max-batch-tasks 4";
    for order in ["", "--reorder"] {
        let job = shop.submit(&eight, &format!("{rules} {order}"));
        let rushed = shop.replan(&job, "--now 0 --next H");
        assert_eq!(shop.finishes(&rushed), "A=70 B=70 C=70 D=140 E=140 F=140 G=140 H=70");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_planner_corrects_what_has_happened() {
    let shop = Shop::open().await;
    let job = shop.submit(SIX, RULES);
    let (late, said) = shop.make(&format!("replan {job} --now 80 --finished A=65"));
    assert_eq!(shop.finishes(&late), "A=65 B=65 C=115 D=115 E=165 F=165");
    assert_contains(&said, "batch 2 is taken to run from 65 to 115");
    assert_eq!(shop.finishes(&shop.replan(&late, "--now 90")), shop.finishes(&late));
    shop.refuses(
        &late,
        "--now 90 --finished 1=70",
        "batch 2 started at 65, but batch 1 comes first",
    );

    let running = shop.replan(&job, "--now 80 --finished 1=90.5");
    assert_eq!(shop.finishes(&running), "A=90.5 B=90.5 C=140.5 D=140.5 E=190.5 F=190.5");
    let idle = shop.replan(&job, "--now 120 --not-started D");
    assert_eq!(shop.finishes(&idle), "A=50 B=50 C=170 D=170 E=220 F=220");
    let ahead = shop.replan(&job, "--now 45 --finished A=40 --finished C=85");
    assert_eq!(shop.finishes(&ahead), "A=40 B=40 C=85 D=85 E=135 F=135");

    shop.refuses(&job, "--now 20 --finished E=90", "batch 3 comes after batch 2, which has not");
    shop.refuses(&job, "--now 20 --finished 9=90", "the plan has no batch 9");
    shop.refuses(
        &job,
        "--now 20 --finished A=9 --not-started B",
        "is also said not to have started",
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_downtime_waits_for_word_of_the_batch_that_it_interrupts() {
    let shop = Shop::open().await;
    let job = shop.submit(SIX, &format!("{RULES} --down 400..410"));
    let outage = "--now 70 --down 70..90";
    shop.refuses(&job, outage, "batch 2 runs from 50 to 100, but its machine is down at 70");
    let restarted = shop.replan(&job, &format!("{outage} --not-started C"));
    assert_eq!(shop.finishes(&restarted), "A=50 B=50 C=140 D=140 E=190 F=190");
    let resumed = shop.replan(&job, &format!("{outage} --finished C=120"));
    assert_eq!(shop.finishes(&resumed), "A=50 B=50 C=120 D=120 E=170 F=170");
    assert_eq!(shop.client().await.job(&resumed).await.unwrap().spec.downtimes.len(), 2);

    // It is not asked twice, unless the outage grows.
    assert_eq!(shop.finishes(&shop.replan(&resumed, "--now 95")), shop.finishes(&resumed));
    shop.refuses(&resumed, "--now 95 --down 70..110", "batch 2 runs from 50 to 120");
    shop.server.cli(&format!("rerun {resumed} --down 60..65")).fails(2, "replan the job");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_export_is_read_as_before_and_matched_by_name() {
    let shop = Shop::open().await;
    let job =
        shop.submit(&SIX.replace("Duration", "Oven"), &format!("{RULES} --duration-column Oven"));
    let export = "Customer,Name,Oven,Weight\nAda,B,99,5\nBo,C,10.25,4\nCy,E,10,2\nDi,N,10,2\n";
    let (new, said) = shop.make(&format!("replan {job} {} --now 20", shop.file("new.csv", export)));
    assert_eq!(shop.finishes(&new), "A=50 B=50 C=100.25 E=100.25 N=140.25");
    assert_contains(&said, r#"the export changes "B", but what has started stays as it was"#);
    assert_contains(&said, "2 dropped");
    let tasks = shop.server.cli(&format!("tasks {new} --with-details")).ok();
    assert!(tasks.lines().any(|row| row.contains("B,") && row.ends_with("Ada")), "{tasks}");

    for (rows, error) in [
        ("C,1,1\nC,2,1\n", r#"the task in row 2 and the task in row 3 are both named "C""#),
        ("C,1,1\n,2,1\nD,2,1\n", "in the export the task in row 3 has none"),
    ] {
        let export = shop.file("bad.csv", &format!("Name,Oven,Weight\n{rows}"));
        shop.refuses(&job, &format!("{export} --now 20"), error);
    }
    let again = shop.file("again.csv", "Name,Oven,Weight\nF,20,1\n");
    shop.refuses(
        &job,
        &format!("--now 20 --add {again}"),
        r#"row 2: there is already a task named "F""#,
    );
    let replaced = shop.replan(&job, &format!("--now 20 --add {again} --remove F --remove E"));
    assert_eq!(shop.finishes(&replaced), "A=50 B=50 C=100 D=100 F=150");
    shop.refuses(&job, "--now 20 --remove A", r#""A" is in a batch that has started"#);

    let nameless = shop.submit("Duration\n10\n20\n", "--setup 1");
    let export = shop.file("named.csv", SIX);
    shop.refuses(&nameless, &format!("{export} --now 5"), "the job has no names");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_frozen_batch_is_planned_again_once_it_breaks_a_rule() {
    let shop = Shop::open().await;
    let job = shop.submit(SIX, RULES);
    let smaller = shop.replan(&job, "--now 20 --keep-until 60 --remove D");
    assert_eq!(shop.finishes(&smaller), "A=50 B=50 C=90 E=140 F=140");
    let (single, said) =
        shop.make(&format!("replan {job} --now 20 --keep-until 60 --max-batch-tasks 1"));
    assert_contains(
        &said,
        "batch 2 cannot stay frozen, so it is planned again: it has a task count of 2, and --max",
    );
    assert_eq!(shop.finishes(&single), "A=50 B=50 C=90 D=130 E=170 F=210");
}

#[tokio::test(flavor = "multi_thread")]
async fn what_has_happened_stays_put_under_another_start_or_other_machines() {
    let shop = Shop::open().await;
    let clock = "--start 2027-01-11T06:00 --unit min --hours Mon-Fri06:00-14:00 --shift-end pause";
    let ovens = shop.file("ovens.csv", OVENS);
    let job = shop.submit(SIX, &format!("{RULES} {clock} --reorder --machines {ovens}"));
    shop.refuses(&job, "--now 20", "is not a date and time");
    let job = shop.replan(&job, "--now 2027-01-11T06:20 --finished Slow:1=07:30");
    let clocks = shop.by_task(&job, "finish_clock");
    assert_contains(&clocks, "2027-01-11 07:30");

    let swapped = shop.file("swapped.csv", "Name,Speed (%)\nFast,100\nSlow,50\n");
    for change in ["--start 2027-01-11T05:00".to_owned(), format!("--machines {swapped}")] {
        for command in ["rerun JOB", "replan JOB --now 2027-01-11T06:20"] {
            let (changed, _) = shop.make(&format!("{} {change}", command.replace("JOB", &job)));
            assert_eq!(shop.by_task(&changed, "finish_clock"), clocks, "{command} {change}");
            assert_eq!(shop.by_task(&changed, "machine"), shop.by_task(&job, "machine"));
        }
    }
    let (finer, _) = shop.make(&format!("rerun {job} --setup 30.5"));
    assert_eq!(shop.client().await.job(&finer).await.unwrap().spec.now, 200);

    let rerun = |flags: &str| shop.server.cli(&format!("rerun {job} {flags}"));
    rerun("--start 2027-01-11T06:10").fails(2, "must not be after 2027-01-11 06:00");
    rerun("--machines 1").fails(2, r#"leaves out "Fast", which has started batches"#);
    assert_contains(&rerun("--machines 3").err, r#""Slow" is taken to be "1" now"#);
    let refused = shop.server.cli(&format!("sweep {job} --machines 2,1,3"));
    assert!(!refused.err.contains("warning"), "{}", refused.err);
    refused.fails(2, r#"the value 1 leaves out "Fast", which has started batches"#);
    let sweep = shop.server.cli(&format!("sweep {job} --machines 2,3 --format csv")).ok();
    assert_eq!(sweep.lines().count(), 3, "{sweep}");

    let single = shop.replan(&shop.submit(SIX, &format!("{RULES} --reorder")), "--now 20");
    let (in_order, _) = shop.make(&format!("rerun {single} --keep-order"));
    assert_eq!(shop.finishes(&in_order), "A=50 B=50 C=100 D=100 E=150 F=150");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_rust_client_replans() {
    let shop = Shop::open().await;
    let (client, job) = (shop.client().await, shop.submit(SIX, RULES));
    let mut rush = Tasks::new(vec![5], vec![1]);
    rush.names = vec!["R".to_owned()];
    let mut news = News::at("60");
    news.added.push(rush);
    news.next.push("R".to_owned());
    news.finished.push(("batch 1".to_owned(), "55".to_owned()));
    let (new, notes) = client.replan(&job, &news).await.unwrap();
    assert_eq!(notes, ["batch 2 is taken to run from 55 to 105"]);
    client.wait(&new.id).await.unwrap();
    assert_eq!(shop.finishes(&new.id), "A=55 B=55 C=105 D=105 E=190 F=190 R=140");

    let refusal = client.replan(&new.id, &News::at("5")).await.unwrap_err();
    assert_contains(&refusal.to_string(), "already replanned at 60");
}

#[tokio::test(flavor = "multi_thread")]
async fn times_are_on_the_date_of_now_and_never_before_the_start() {
    let shop = Shop::open().await;
    // Only working time counts, so 05:00 and 06:00 are both time 0.
    let clock = "--start 2027-01-11T06:00 --unit min --hours Mon-Fri06:00-14:00";
    let job = shop.submit(SIX, &format!("{RULES} {clock}"));
    let now = "--now 2027-01-11T06:20";
    for (flags, time) in [
        (format!("{now} --finished A=05:00"), "--finished: 2027-01-11 05:00"),
        (format!("{now} --finished A=2026-01-11T07:00"), "--finished: 2026-01-11 07:00"),
        ("--now 2026-01-11T09:00".to_owned(), "--now: 2026-01-11 09:00"),
        ("--now 2027-01-11T06:00 --keep-until 05:00".to_owned(), "--keep-until: 2027-01-11 05:00"),
    ] {
        shop.refuses(&job, &flags, &format!("{time} is before the job's start, 2027-01-11 06:00"));
    }
    let down = shop.replan(&job, &format!("{now} --down 06:50..07:00"));
    assert_eq!(shop.finishes(&down), "A=50 B=50 C=110 D=110 E=160 F=160");
    let (_, said) = shop.make(&format!("replan {job} {now} --like {job}"));
    assert!(!said.contains("move with the calendar"), "{said}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_pinned_order_can_leave_a_broken_machine() {
    let shop = Shop::open().await;
    let ovens = shop.file("ovens.csv", OVENS);
    let job = shop.submit(SIX, &format!("{RULES} --reorder --machines {ovens}"));
    let rushed = shop.replan(&job, "--now 0 --next F");
    let outage = format!("replan {rushed} --now 0 --down Fast=0..100");
    let (held, said) = shop.make(&outage);
    assert_contains(
        &said,
        "batch 1 on Fast is pinned, so it waits out the downtime and finishes at 140, not 40; give --next F",
    );
    assert!(!shop.make(&format!("replan {held} --now 0")).1.contains("warning"));
    let (moved, said) = shop.make(&format!("{outage} --next F"));
    assert!(!said.contains("warning"), "{said}");
    assert_contains(&shop.finishes(&moved), "F=50");
    assert_contains(&shop.by_task(&moved, "machine"), "F=Slow");

    // After both frozen batches C would finish later than it does in the first of them.
    let job = shop.submit(SIX, RULES);
    let (kept, said) = shop.make(&format!("replan {job} --now 20 --keep-until 120 --next C"));
    assert_contains(&said, r#""C" stays pinned in batch 2"#);
    assert_eq!(shop.finishes(&kept), shop.finishes(&job));
}

#[tokio::test(flavor = "multi_thread")]
async fn what_is_wrong_with_a_new_order_is_said_in_its_files_terms() {
    let shop = Shop::open().await;
    let ovens = shop.file("ovens.csv", "Name,Capacity\nBig,250\nSmall,130\n");
    let headers = "Name,Duration,Prio,Kg,Colour,From";
    let columns = "--name-column Name --weight-column Prio --size-column Kg --family-column Colour \
        --release-column From";
    let job = shop.submit(
        &format!("{headers}\nA,10,1,80,red,0\nB,10,1,80,white,0\n"),
        &format!("{columns} --setup 5 --reorder --machines {ovens}"),
    );
    let file = |rows: &str| shop.file("new.csv", &format!("{headers}\n{rows}\n"));
    let replan = |flags: String| format!("replan {job} --now 0 {flags}");

    let heavy = file("A,10,1,80,red,0\nR,10,1,900,red,0");
    shop.server.cli(&replan(heavy.clone())).fails(3, r#"task "R" (row 3)"#);
    let refused = shop.server.cli(&replan(format!("{heavy} --next R")));
    assert_contains(
        &refused.err,
        r#"on "Small", its batch has a size of 900, and that machine's capacity is 130"#,
    );
    refused.fails(2, r#"task "R" (row 3) cannot go next: on "Big", its batch"#);
    let added = file("R,10,1,900,red,0");
    shop.server.cli(&replan(format!("--add {added}"))).fails(3, r#"task "R" (row 2)"#);

    let add = replan(format!("--add {}", file("R,10,1,50,Red,200")));
    let (_, said) = shop.make(&format!("{add} --next R"));
    assert_contains(&said, r#""red" and "Red" count as different families"#);
    assert_contains(&said, r#""R" cannot start until its release at 200"#);
    let (merged, _) = shop.make(&format!("{add} --merge-families"));
    assert_eq!(shop.by_task(&merged, "family"), "A=red B=white R=red");

    let bare = shop.file("bare.csv", "Name,Duration\nR,30\n");
    let lack = r#"the job's own file had the weight column "Prio", which is none of"#;
    shop.refuses(&job, &format!("--now 0 --add {bare}"), lack);

    let (updated, _) = shop.make(&replan(file("A,10,1,80,red,0\nB,10,1,100.5,black,7")));
    let table = shop.server.cli(&format!("compare {job} {updated}")).ok();
    let words = Vec::from_iter(table.split_whitespace()).join(" ");
    assert_contains(&words, "so the costs cannot be compared");
    assert_contains(&words, "What changed: 1 updated");
    assert_contains(
        &words,
        "updated B size 80 size 100.5 updated B family white family black \
         updated B release time 0 release time 7",
    );
}
