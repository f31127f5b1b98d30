//! The week of `docs/week.md`, through the real binary: two ovens, 80 orders, and one command a step.

use std::collections::BTreeMap;

use crate::support::*;

/// Runs a command among the week's files. An argument in single quotes may hold spaces.
fn batchplan(server: &Server, line: &str) -> Ran {
    let parts = line.split('\'').enumerate();
    let args = parts.flat_map(|(index, part)| match index % 2 {
        0 => part.split_whitespace().collect(),
        _ => vec![part],
    });
    let mut command = command(OURS);
    command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/week"));
    let output = command.args(args).args(["--server", &server.url()]).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran { code: output.status.code().unwrap(), out, err }
}

/// A job that one command has made.
struct Step {
    id: String,
    /// What the command printed, with its lines joined.
    printed: String,
    /// Each order's row in the plan, by its name and then by header.
    orders: BTreeMap<String, BTreeMap<String, String>>,
}

impl Step {
    #[track_caller]
    fn run(server: &Server, line: &str) -> Self {
        let ran = batchplan(server, line);
        let id = ran.err.lines().find_map(|line| line.strip_prefix("job ")).map(str::to_owned);
        let printed = Vec::from_iter(ran.ok().split_whitespace()).join(" ");
        let id = id.unwrap();
        let csv = batchplan(server, &format!("plan {id} --by-task --format csv")).ok();
        let mut rows = csv.lines().map(|row| row.split(',').map(str::to_owned));
        let headers = rows.next().unwrap();
        let rows = rows.map(|row| BTreeMap::from_iter(headers.clone().zip(row)));
        Self { id, printed, orders: rows.map(|row| (row["name"].clone(), row)).collect() }
    }

    /// The orders that finish between two times, the last included, each with its oven and finish.
    fn finishing(&self, after: &str, until: &str) -> Vec<[&str; 3]> {
        let rows = self.orders.values();
        let rows = rows.map(|row| ["name", "machine", "finish_clock"].map(|it| row[it].as_str()));
        rows.filter(|[.., finish]| after < *finish && *finish <= until).collect()
    }

    fn cost(&self, server: &Server) -> i64 {
        batchplan(server, &format!("plan {} --format cost", self.id)).ok().parse().unwrap()
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_plan_is_carried_through_the_week() {
    let database = Database::sqlite();
    let server = &Server::start(&database, "").await;

    let monday = Step::run(server, "submit monday.csv --shop shop.toml --start '2027-01-11 06:00'");
    assert_eq!(monday.orders.len(), 80);

    let rush = Step::run(
        server,
        &format!("replan {} --now '2027-01-11 10:30' --add rush.csv --next 5281", monday.id),
    );
    assert_contains(&rush.printed, "What changed: 1 added");
    let done = monday.finishing("", "2027-01-11 10:30");
    assert!(!done.is_empty());
    assert_eq!(rush.finishing("", "2027-01-11 10:30"), done);
    // Nothing comes between the batch that is in its oven at 10:30 and the rush order.
    let [oven, finish] = ["machine", "finish_clock"].map(|it| rush.orders["5281"][it].as_str());
    let mut before = rush.finishing("2027-01-11 10:30", finish);
    before.retain(|[name, machine, _]| *machine == oven && *name != "5281");
    assert!(before.iter().all(|[name, _, finish]| monday.orders[*name]["finish_clock"] == *finish));

    let outage =
        format!("replan {} --now '2027-01-12 07:00' --down 'Big=2027-01-12 07:00..14:00'", rush.id);
    let refused = batchplan(server, &outage);
    assert_eq!(refused.code, 2, "{}", refused.err);
    assert_contains(&refused.err, "but its machine is down at 2027-01-12 07:00");
    let (_, advice) = refused.err.split_once(", or give ").unwrap();
    let (not_started, _) = advice.split_once(" if ").unwrap();
    let outage = Step::run(server, &format!("{outage} {not_started}"));
    assert_eq!(outage.finishing("", "2027-01-12 07:00"), rush.finishing("", "2027-01-12 07:00"));
    let tuesday = outage.finishing("2027-01-12 07:00", "2027-01-12 14:00");
    assert!(!tuesday.is_empty() && tuesday.iter().all(|[_, machine, _]| *machine == "Small"));

    let export = Step::run(
        server,
        &format!("replan {} wednesday.csv --now '2027-01-13 06:00' --keep-until 08:00", outage.id),
    );
    assert_contains(&export.printed, "What changed: 6 added");
    // The export no longer lists the rush order, but that is done and so stays.
    assert_eq!(export.orders["5281"]["finish_clock"], rush.orders["5281"]["finish_clock"]);
    assert_eq!(export.finishing("", "2027-01-13 06:00"), outage.finishing("", "2027-01-13 06:00"));
    assert_eq!(export.orders["5211"]["due_clock"], "2027-01-14 14:00");
    for cancelled in ["5203", "5208"] {
        let was_done = outage.orders[cancelled]["finish_clock"].as_str() < "2027-01-13";
        assert_eq!(export.orders.contains_key(cancelled), was_done, "{cancelled}");
    }
    let sheet = batchplan(server, &format!("report {}", export.id)).ok();
    assert_contains(&sheet, "Handrail");

    let waiting = export.finishing("2027-01-14", "2028");
    let is_late =
        |[name, _, finish]: &&[&str; 3]| export.orders[*name]["due_clock"].as_str() < *finish;
    let [late, ..] = waiting.iter().find(is_late).expect("the outage has made some order late");
    let why = batchplan(server, &format!("why {} {late} --format json", export.id)).ok();
    let why: serde_json::Value = serde_json::from_str(&why).unwrap();
    assert_eq!(why["finish_clock"], export.orders[*late]["finish_clock"]);
    let is_explained = !why["alone"].is_null() || !why["searches"][0]["found"].is_null();
    assert!(is_explained, "{why}");

    let saturday =
        Step::run(server, &format!("rerun {} --extra-shift '2027-01-16 06:00-14:00'", export.id));
    assert!(saturday.cost(server) < export.cost(server));
    assert!(!saturday.finishing("2027-01-16", "2027-01-17").is_empty());
    assert_eq!(
        saturday.finishing("", "2027-01-13 08:00"),
        export.finishing("", "2027-01-13 08:00")
    );
}
