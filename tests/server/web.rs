//! The web page's jobs, forms and downloads. `tests/browser/` drives it as a planner would.

use crate::support::*;

on_both_databases!(a_form_makes_the_job_that_the_flags_make);

const OVEN: &[u8] = include_bytes!("../../examples/oven.csv");
const COLOURS: &[u8] = include_bytes!("../../examples/colours.csv");
const COLUMNS: &str = "duration-column=Duration (min)&name-column=Order&due-column=Due (min)";

async fn a_form_makes_the_job_that_the_flags_make(database: Database) {
    let server = Server::start(&database, "--web").await;
    let rules = "setup=15&max-batch-size=300.5&family-setup=red=3, white=4&late-factor=10&late-weight-column=none\
        &start=2027-01-08T06:00&hours=Mon-Fri 06:00-14:00; Sat 08:00-12:00&closed=2027-01-11, 2027-01-12&label=a=1, b=2&reorder=on";
    let files = [("tasks", "oven.csv", OVEN), ("changeovers", "colours.csv", COLOURS)];
    let id = server.post("/jobs", &format!("{COLUMNS}&{rules}"), &files).job();
    let flags = "--name-column Order --due-column Due --setup 15 --max-batch-size 300.5 --family-setup red=3,white=4 \
        --late-factor 10 --start 2027-01-08T06:00 --hours Mon-Fri06:00-14:00 --changeovers examples/colours.csv --reorder";
    let job = server.rpc().wait(&id).await;
    for (file, by) in [("tasks", "--by-task"), ("batches", "")] {
        let expected = run(&format!("solve examples/oven.csv {flags} --format csv {by}"), "").ok();
        assert_eq!(server.get(&format!("/jobs/{id}/{file}.csv")).body.trim_end(), expected);
    }
    server.get(&format!("/jobs/{id}/plan.xlsx")).is(200, "xl/workbook.xml");
    server.get("/jobs?label=b%3D2&state=succeeded&from=2000-01-01").is(200, &id);
    server.get("/jobs?to=2000-01-01").is(200, "No job matches");
    server.get("/jobs?label=b").is(200, "Write it as in line=oven");

    // A rerun's form as it is drawn changes nothing, and an emptied field lifts its rule.
    let drawn = server.get(&format!("/jobs/{id}/rerun")).body;
    assert!(!drawn.contains("late-factor"));
    let fields = drawn.split("<input ").filter_map(|input| {
        let attribute = |name: &str| input.split('>').next()?.split_once(name)?.1.split('"').next();
        Some(format!("{}={}", attribute(" name=\"")?, attribute(" value=\"")?))
    });
    let fields = fields.collect::<Vec<_>>().join("&") + "&reorder=on";
    assert_contains(&fields, "family-setup=red=3, white=4");
    let rerun = async |changes: &str| {
        let rerun =
            server.post(&format!("/jobs/{id}/rerun"), &format!("{fields}&{changes}"), &[]).job();
        server.rpc().wait(&rerun).await.spec.unwrap()
    };
    assert_eq!(Some(rerun("").await), job.spec);
    let spec = rerun("max-batch-size=&family-setup=red=1&label=&no-changeovers=on").await;
    assert_eq!(spec.rules.unwrap_or_default().max_batch_size, None);
    assert_eq!(
        (spec.family_setup_times.len(), spec.labels.len(), spec.changeovers.len(), spec.calendar),
        (1, 0, 0, job.spec.unwrap().calendar)
    );
    server
        .post(&format!("/jobs/{id}/check"), "initial-family=Black&reorder=on", &[])
        .is(200, "the nearest is &quot;black&quot;");
}

#[tokio::test(flavor = "multi_thread")]
async fn each_fault_is_beside_its_field_and_makes_no_job() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--web --max-time-limit 1m --max-tasks 12").await;
    let fault = |answer: &Answer, flag: &str| {
        let (_, rest) = answer.body.split_once(&format!("id=\"fault-{flag}\"")).unwrap();
        rest.split_once("</p>").unwrap().0.to_owned()
    };
    for (fields, flag, part) in [
        ("setup=", "setup", "Give the time"),
        ("setup=-1", "setup", "at least 0"),
        ("max-batch-tasks=1.5", "max-batch-tasks", "whole number"),
        ("max-batches=0", "max-batches", "at least 1"),
        ("batch-time=shortest", "batch-time", "one of these"),
        ("time-limit=5m", "time-limit", "at most 1m"),
        ("hours=Mon-Fri 06:00-14:00", "start", "needed with"),
        ("start=2027-01-08T06:00&hours=weekdays", "hours", "is not like Mon-Fri"),
        ("label=oven", "label", "then ="),
        ("due-column=&late-factor=3", "late-factor", "needs a column"),
        ("weight-column=Task", "tasks", "Gate hinges"),
        ("min-batch-tasks=3&max-batch-tasks=2", "min-batch-tasks", "“Most tasks in a batch”</a>"),
        ("family-setup=red=-1", "family-setup", "&quot;red&quot; is -1"),
        ("keep-rows=hidden", "keep-rows", "row numbers"),
        ("round=10", "round", "from 0 to 9"),
    ] {
        let answer = server.post(
            "/jobs",
            &format!("{COLUMNS}&setup=1&{fields}"),
            &[("tasks", "a.csv", OVEN)],
        );
        assert_contains(&fault(&answer, flag), part);
    }
    let files = [("tasks", "a.txt", &b"13 1"[..]), ("changeovers", "b.csv", b"%PDF-")];
    let answer = server.post("/jobs", "setup=x&batch-cost=y", &files);
    for (flag, part) in [
        ("tasks", "limit of 12"),
        ("changeovers", "a PDF"),
        ("setup", "a number"),
        ("batch-cost", "number"),
    ] {
        assert_contains(&fault(&answer, flag), part);
    }
    assert_contains(&fault(&server.post("/jobs", "setup=1", &[]), "tasks"), "Choose a file");
    // The columns have not been seen yet.
    server.post("/jobs", "setup=1", &[("tasks", "a.csv", OVEN)]).is(200, "Which column means what");
    assert_eq!(database.count("jobs").await, 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rerun_keeps_what_its_form_cannot_show_and_speaks_in_labels() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--web").await;
    let mut tasks = random_tasks(4, 1);
    tasks.families = ["a=b", "c", "a=b", "c"].map(str::to_owned).into();
    let mut spec = spec(1);
    spec.family_setup_times.insert("a=b".to_owned(), 3);
    let id = server.rpc().finished(spec.clone(), &tasks).await.id;
    let url = format!("/jobs/{id}/rerun");
    assert!(!server.get(&url).is(200, "repeat-setup").body.contains("family-setup"));
    server.post(&url, "", &[("changeovers", "b.csv", b"%PDF-")]).is(200, "a PDF");

    let failed = server.rpc().wait(&server.post(&url, "max-batches=2", &[]).job()).await;
    assert_eq!(failed.spec.unwrap().family_setup_times, spec.family_setup_times);
    server
        .get(&format!("/jobs/{}", failed.id))
        .is(200, "“Most batches” is 2")
        .is(200, "“Choose the order” tries other orders");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_page_of_a_long_plan_has_the_reports_own_blocks() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--web").await;
    let mut tasks = random_tasks(700, 3);
    tasks.families = (0..700).map(|task| format!("f{}", task / 7 % 3)).collect();
    tasks.release_times = (0..700).map(|task| 900 * task).collect();
    let id = server.rpc().finished(spec(40), &tasks).await.id;
    // The colours go by the order in which families appear.
    let blocks = |html: &str| -> Vec<String> {
        let blocks =
            html.split("<article").skip(1).map(|block| block.split_once("</article>").unwrap().0);
        blocks
            .map(|block| {
                block.split('<').filter_map(|part| Some(part.split_once('>')?.1)).collect()
            })
            .collect()
    };
    let whole = blocks(&server.cli(&format!("report {id}")).ok());
    let pages = (1..=whole.len())
        .step_by(50)
        .map(|first| server.get(&format!("/jobs/{id}?batch={first}")).body);
    assert!(whole.len() >= 100 && whole.concat().contains("idle"));
    assert_eq!(pages.flat_map(|page| blocks(&page)).collect::<Vec<_>>(), whole);
    server.get(&format!("/jobs/{id}?batch=0")).is(400, "no number from 1");
    server.get(&format!("/jobs/{id}/batches/9999")).is(404, "no such page");
    server.get("/jobs/nothing").is(404, "No job has the id");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_download_that_fails_midway_is_cut_off() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--web").await;
    let id = server.rpc().finished(spec(9), &random_tasks(200_000, 1)).await.id;
    let is_whole = || {
        let mut socket = std::net::TcpStream::connect(&server.address).unwrap();
        let request = format!(
            "GET /jobs/{id}/tasks.csv HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\n\r\n"
        );
        std::io::Write::write_all(&mut socket, request.as_bytes()).unwrap();
        answer(socket).body.ends_with("\r\n0\r\n\r\n")
    };
    assert!(is_whole());
    database.query("UPDATE chunks SET data = x'00' WHERE first_item = 65536").await;
    assert!(!is_whole());
}

#[tokio::test(flavor = "multi_thread")]
async fn the_form_takes_machines_as_a_number_a_table_or_a_sheet() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--web").await;
    let tasks = ("tasks", "a.csv", &b"name,duration,Machine\na,10,<A>\nb,10,B\n"[..]);
    let table = ("machines-file", "m.csv", &b"name,speed\n<A>,50%\nB,\n"[..]);
    let outcome = async |id: &str| {
        let job = server.rpc().wait(id).await;
        let names = job.spec.iter().flat_map(|spec| &spec.machines).map(|it| it.name.as_str());
        format!("{} for {}", Vec::from_iter(names).join(" "), job.cost())
    };
    let plan = |fields: &str, files: &[(&str, &str, &[u8])]| {
        server.post("/jobs", &format!("duration-column=duration&setup=1&{fields}"), files)
    };
    server.post("/check", "", &[tasks]).is(200, "would use more of it");
    let alike = plan("machines=2&reorder=on", &[tasks]).job();
    assert_eq!(outcome(&alike).await, "1 2 for 22");
    server.get(&format!("/jobs/{alike}/rerun")).is(200, r#"name="machines" type="text" value="2""#);
    let id = plan("machine-column=Machine", &[tasks, table]).job();
    assert_eq!(outcome(&id).await, "<A> B for 32");
    for path in [
        format!("/jobs/{id}"),
        format!("/jobs/{id}/batches/1"),
        format!("/compare?job={id}&job={alike}"),
    ] {
        assert!(!server.get(&path).is(200, "&lt;A&gt;").body.contains("<A>"), "{path}");
    }
    let book = b"<html><table><tr><th>duration<tr><td>10<tr><td>10</table>\
        <table><tr><th>oven<th>speed<tr><td>X<td>200<tr><td>Y<td>100</table></html>";
    let on_a_sheet = plan("machines-sheet=2&reorder=on", &[("tasks", "a.xls", book)]).job();
    assert_eq!(outcome(&on_a_sheet).await, "X Y for 17");

    plan("machines=2", &[tasks]).is(200, "tick “Choose the order”");
    plan("machines=2", &[tasks, table]).is(200, "not both");
    plan("machines=examples/oven.csv", &[tasks]).is(200, "Expected a whole number from 1 to 256");

    server.get(&format!("/jobs/{id}/rerun")).is(200, "the job keeps its own 2");
    let rerun = |fields, files| server.post(&format!("/jobs/{id}/rerun"), fields, files).job();
    assert_eq!(outcome(&rerun("machines=&machines-sheet=&setup=2", &[])).await, "<A> B for 34");
    assert_eq!(outcome(&rerun("machines=none", &[])).await, " for 33");
    let other = [("machines-file", "m.csv", &b"name\n<A>\nB\nC\n"[..])];
    assert_eq!(outcome(&rerun("machines=", &other)).await, "<A> B C for 22");
    server.post(&format!("/jobs/{id}/check"), "machines=2", &[]).is(200, "that the job lacks");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_long_plans_pages_go_from_one_machine_to_the_next() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--web").await;
    let tasks = "duration,oven\n".to_owned() + &"1,North\n1,South\n".repeat(300);
    let fields = "duration-column=1&machine-column=2&setup=1&max-batch-tasks=1";
    let id = server.post("/jobs", fields, &[("tasks", "a.csv", tasks.as_bytes())]).job();
    assert_eq!(server.rpc().wait(&id).await.cost(), "180600");
    let load_sheet = |path: &str| {
        let page = server.get(&format!("/jobs/{id}{path}")).is(200, "Load sheet").body;
        let sheet = page.split_once("Load sheet").unwrap().1.split("id=\"rules\"").next().unwrap();
        // The pager offers every machine.
        let is_listed = |machine: &str| {
            sheet.matches(machine).count() > sheet.matches(&format!("{machine}</option>")).count()
        };
        ["North", "South"].map(is_listed)
    };
    assert_eq!(load_sheet(""), [true, false]);
    assert_eq!(load_sheet("?batch=290"), [true, true]);
    assert_eq!(load_sheet("?batch=301"), [false, true]);
    assert_eq!(load_sheet("/batches/600"), [false, true]);
}
