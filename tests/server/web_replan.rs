//! Replanning on the web page.

use crate::support::{v1::*, *};

const HEADERS: &str = "Ref,Bake (min),Urgency,Customer\n";
const FIELDS: &str = "duration-column=Bake (min)&weight-column=Urgency&name-column=Ref&setup=10\
    &max-batch-tasks=1&start=2027-01-11T06:00";

fn file(rows: &str) -> Vec<u8> {
    format!("{HEADERS}{rows}").into_bytes()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_form_carries_a_plan_forward() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--web").await;
    let rpc = server.rpc();
    // Each order takes an hour with its setup, so at 07:30 A is done and B is in the oven.
    let monday = file("A,50,4,Acme\nB,50,3,Bolt\nC,50,2,Crux\nD,50,1,Dune\nE,50,1,Edge\n");
    let old = server.post("/jobs", FIELDS, &[("tasks", "monday.csv", &monday)]).job();
    rpc.wait(&old).await;
    let url = format!("/jobs/{old}/replan");
    server.get(&format!("/jobs/{old}")).is(200, &url);
    server.get(&url).is(200, "type=\"datetime-local\"").is(200, "New export");

    // Only the job knows that Urgency is the weight and Ref the name. A has gone, but it has run.
    let export = file("B,50,3,Bolt\nC,50,2,Crux\nD,20,7,Dune Ltd\nE,50,1,Edge\n");
    let rush = file("R,5,1,<b>Rush</b>\n");
    let files = [("export", "tuesday.csv", &export[..]), ("add", "rush.csv", &rush[..])];
    let news = "now=2027-01-11T07:30&finished=B=08:15&keep-until=08:30&next=R&remove=E\
        &down=09:30..10:00";
    let new = server.post(&url, news, &files).job();
    let spec = rpc.wait(&new).await.spec.unwrap();
    let provenance = spec.provenance.unwrap();
    assert_eq!((spec.now, &*provenance.source), (90, "tuesday.csv"));
    assert_eq!(provenance.replanned_job_id, old);
    let tasks = rpc.tasks(&new, 0).await.unwrap();
    assert_eq!(tasks.names, ["A", "B", "C", "R", "D"]);
    assert_eq!(tasks.weights, [4, 3, 2, 1, 7]);
    assert_eq!(tasks.details[0].values, ["Acme", "Bolt", "Crux", "<b>Rush</b>", "Dune Ltd"]);
    let plan = rpc.plan(&new).await.unwrap();
    let times = Vec::from_iter(plan.iter().map(|it| (it.start_time, it.finish_time)));
    assert_eq!(times, [(0, 60), (60, 135), (135, 195), (195, 210), (240, 270)]);

    let page = server.get(&format!("/jobs/{new}")).is(200, &format!("href=\"/jobs/{old}\""));
    assert!(!page.is(200, &format!("/compare?job={old}&amp;job={new}")).body.contains("<b>Rush"));

    let fault = |fields: &str, files: &[(&str, &str, &[u8])], input: &str| {
        let body = server.post(&url, fields, files).is(200, "").body;
        let (_, rest) = body.split_once(&format!("id=\"fault-{input}\"")).unwrap();
        rest.split_once("</p>").unwrap().0.to_owned()
    };
    assert_contains(&fault("now=", &[], "now"), "Give the time");
    let now = "now=2027-01-11T07:30";
    assert_contains(&fault(&format!("{now}&next=<i>"), &[], "next"), "&quot;&lt;i&gt;&quot;");
    assert_contains(&fault(&format!("{now}&finished=B"), &[], "finished"), "has no time");
    let early = fault(&format!("{now}&finished=B=05:00"), &[], "finished");
    assert_contains(&early, "2027-01-11 05:00 is before the job");
    let twice = file("C,50,2,Crux\nD,50,1,Dune\nC,50,1,Edge\n");
    server
        .post(&url, now, &[("export", "twice.csv", &twice)])
        .is(200, "row 2 and the task in row 4");
    let outage = format!("{now}&down=2027-01-11 07:45..09:00");
    assert_contains(&fault(&outage, &[], "down"), "href=\"#field-finished\"");
    let unreadable = file("F,soon,1,Fern\n");
    assert_contains(&fault(now, &[("add", "more.csv", &unreadable)], "add"), "soon");
    server.post(&format!("{url}/check"), news, &files).is(200, "tuesday.csv&quot;: it has 4 tasks");
    assert_eq!(rpc.all_jobs().await.len(), 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_job_with_no_plan_or_too_many_tasks_is_refused() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--web --memory 256MiB").await;
    let rpc = server.rpc();
    let rules = Some(Rules { max_batch_duration: Some(1), ..Rules::default() });
    let failed = rpc.finished(JobSpec { rules, ..spec(1) }, &five_tasks()).await.id;
    server.get(&format!("/jobs/{failed}/replan")).is(409, "has no plan");
    server.post(&format!("/jobs/{failed}/replan"), "now=1", &[]).is(409, "has no plan");

    let large = rpc.finished(spec(1), &random_tasks(700_000, 1)).await.id;
    server.post(&format!("/jobs/{large}/replan"), "now=1", &[]).is(413, "on the command line");
    let modest = rpc.finished(spec(1), &random_tasks(10_000, 1)).await;
    let new = server.post(&format!("/jobs/{}/replan", modest.id), "now=900000", &[]).job();
    assert_eq!(rpc.wait(&new).await.cost(), modest.cost());
}
