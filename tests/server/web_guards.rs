//! Who may use the web page, and what its input may cost.

use std::io::Write;

use tonic::codegen::{Service, http::Request};

use crate::support::*;

const FIVE_TASKS: (&str, &str, &[u8]) =
    ("tasks", "five.txt", include_bytes!("../../examples/five-tasks.txt"));

#[tokio::test(flavor = "multi_thread")]
async fn without_the_flag_nothing_is_served() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    assert_eq!((server.get("/").status, server.logged("url")), (0, None));
    // Over TLS a browser speaks HTTP/2, and another site's page could send this.
    let mut channel = server.channel();
    std::future::poll_fn(|cx| channel.poll_ready(cx)).await.unwrap();
    let call = Request::post("/batchplan.v1.BatchPlanService/DeleteJob")
        .header("content-type", "text/plain");
    assert_eq!(channel.call(call.body(Default::default()).unwrap()).await.unwrap().status(), 415);
}

#[tokio::test(flavor = "multi_thread")]
async fn only_known_hosts_and_our_own_origin_are_answered() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--web --web-host Plan.example").await;
    assert_eq!(server.logged("url"), Some(server.url() + "/"));
    for (host, status) in [
        ("localhost:1", 200),
        ("[::1]", 200),
        ("plan.example:8", 200),
        ("other.example", 421),
        ("localhost.example", 421),
        ("", 421),
    ] {
        assert_eq!(
            server.request("GET /jobs", &[&format!("host: {host}")], b"").status,
            status,
            "{host}"
        );
    }
    let id = server.post("/jobs", "", &[FIVE_TASKS]).job();
    let (delete, ours) = (format!("POST /jobs/{id}/delete"), server.origin());
    for headers in [
        &[][..],
        &["origin: null"],
        &["origin: http://127.0.0.1:1"],
        &["origin: https://other.example"],
        &["origin: https://plan.example:8"],
        &[&ours, "sec-fetch-site: same-site"],
    ] {
        server.request(&delete, headers, b"").is(403, "--web-host");
    }
    server
        .request("GET /jobs", &["sec-fetch-site: cross-site", "sec-fetch-dest: script"], b"")
        .is(403, "");
    let call = [&[0, 0, 0, 0, 14, 10, 12], id.as_bytes()].concat();
    server
        .request(
            "POST /batchplan.v1.BatchPlanService/DeleteJob",
            &[&ours, "content-type: application/grpc"],
            &call,
        )
        .is(404, "");
    server.get(&format!("/jobs/{id}/delete")).is(200, "cannot be undone");
    assert_eq!(database.count("jobs").await, 1);
    // As from a proxy that does not pass the host on.
    server.request(&delete, &["origin: https://plan.example"], b"").is(303, "");
    assert_eq!(database.count("jobs").await, 0);

    for path in ["/", "/nothing", "/assets/page.js"] {
        let answer = server.get(path);
        let policy = answer.header("content-security-policy");
        assert!(
            policy.starts_with("default-src 'none'")
                && policy.contains("frame-ancestors 'none'")
                && !policy.contains("unsafe")
        );
        assert_eq!(answer.header("x-content-type-options"), "nosniff");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_token_guards_every_page_and_stays_secret() {
    let database = Database::sqlite();
    let server =
        Server::start(&database, "--web --web-host plan.example --token open-sesame --log trace")
            .await;
    let id = server.cli("submit examples/five-tasks.txt --detach --token open-sesame").ok();
    for path in ["/", "/jobs", "/nothing", &format!("/jobs/{id}"), &format!("/jobs/{id}/tasks.csv")]
    {
        assert!(server.get(path).is(303, "").header("location").starts_with("/sign-in?next=%2F"));
    }
    for path in ["/jobs", &format!("/jobs/{id}/delete")] {
        assert_eq!(server.post(path, "", &[FIVE_TASKS]).header("location"), "/sign-in?");
    }
    assert_eq!(database.count("jobs").await, 1);

    let sign_in =
        |origin: &str, fields: &str| server.request("POST /sign-in", &[origin], fields.as_bytes());
    let refused = sign_in(&server.origin(), "token=open-sesam").is(403, "not the token");
    assert!(!refused.head.contains("set-cookie") && !refused.body.contains("sesam"));
    for (next, goes_to) in [
        ("/jobs", "/jobs"),
        ("//other.example", "/"),
        ("/%5Cother.example", "/"),
        ("/%09/x", "/"),
        ("http://x", "/"),
    ] {
        assert_eq!(
            sign_in(&server.origin(), &format!("token=open-sesame&next={next}")).header("location"),
            goes_to
        );
    }
    let signed_in = sign_in("origin: https://plan.example", "token=open-sesame");
    let (cookie, attributes) = signed_in.header("set-cookie").split_once(';').unwrap();
    assert!(attributes.ends_with("HttpOnly; SameSite=Lax; Secure") && !cookie.contains("sesam"));
    for (header, status) in [
        (format!("cookie: other=1; {cookie}"), 200),
        (format!("cookie: {}", cookie.replace('=', "=1")), 303),
        ("authorization: Bearer open-sesame".to_owned(), 200),
        ("authorization: Bearer open".to_owned(), 303),
    ] {
        assert_eq!(server.request("GET /jobs", &[&header], b"").status, status, "{header}");
    }
    assert!(!server.log().contains("sesam"));
}

#[tokio::test(flavor = "multi_thread")]
async fn users_text_stays_text() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--web").await;
    let table = b"<b>name,duration,family\n<b>a,1,<b>f\n";
    let file = ("tasks", "<b>%22; x=1\u{202e}é.csv", &table[..]);
    let fields =
        "duration-column=duration&name-column=<b>name&setup=1&label=<b>=\"><b>&initial-family=<b>";
    let checked = server.post("/check", fields, &[file]);
    let id = server.post("/jobs", fields, &[file]).job();
    let other = server
        .post(&format!("/jobs/{id}/rerun"), "name=<b>\r\nx: y&family-setup=<b>f=2", &[])
        .job();
    server.rpc().wait(&id).await;
    server.rpc().wait(&other).await;
    let paths = [
        "/jobs?name=%22%3E%3Cb%3E".to_owned(),
        "/jobs".to_owned(),
        "/jobs/%3Cb%3E".to_owned(),
        format!("/compare?job={id}&job={other}"),
    ];
    let paths =
        paths.into_iter().chain(["", "/rerun", "/delete"].map(|view| format!("/jobs/{id}{view}")));
    for page in paths.map(|path| server.get(&path)).chain([checked]) {
        // The timeline has bold numbers of its own.
        assert!(
            page.body.contains("&lt;b&gt;") && !page.body.replace("<b>1</b>", "").contains("<b>"),
            "{}",
            page.body
        );
    }
    for (id, name) in [(&id, "b-x-1-u-202e-%C3%A9"), (&other, "b-r-nx-y")] {
        assert_eq!(
            server.get(&format!("/jobs/{id}/tasks.csv")).header("content-disposition"),
            format!("attachment; filename=\"{id}-tasks.csv\"; filename*=UTF-8''{name}-tasks.csv")
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_upload_is_limited_in_size_and_time_and_counts_against_the_budget() {
    let database = Database::sqlite();
    let server = Server::start(
        &database,
        &format!("--web --web-max-upload 5MiB --memory 128MiB {WITH_METRICS}"),
    )
    .await;
    let announce = |server: &Server, length| {
        server.start_request("POST /jobs", &[&server.origin(), FORM_TYPE], length)
    };
    answer(announce(&server, 1 << 40)).is(413, "limit of 5.0 MiB");
    server
        .post("/jobs", "", &[("tasks", "a.txt", &vec![b' '; (5 << 20) + 1])])
        .is(413, "limit of 5.0 MiB");
    server.post("/jobs", &format!("name={}", "x".repeat(200_000)), &[]).is(413, "128 KiB");
    server.request("POST /jobs", &[&server.origin(), FORM_TYPE], b"--cut\r\n").is(400, "no form");

    let reserved = || server.metric("memory_in_use_bytes{kind=\"requests\"}");
    let waiting = announce(&server, 5 << 20);
    until("its room is reserved", async || reserved() > 10e6).await;
    answer(announce(&server, 5 << 20)).is(503, "memory for requests is in use");
    server.post("/jobs", "", &[FIVE_TASKS]).job();
    drop(waiting);
    until("its room is free", async || reserved() == 0.0 && server.in_use("uploads") == 0.0).await;
    drop(server);

    let server = Server::start(&database, "--web --upload-idle 1s").await;
    answer(announce(&server, 100)).is(408, "--upload-idle");
}

#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread")]
async fn a_hostile_file_fails_only_its_own_request() {
    let database = Database::sqlite();
    let server = Server::start_under("-d 400000", &database, "--web").await;
    let mut bomb = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    bomb.write_all(b"duration\n").unwrap();
    (0..100).for_each(|_| bomb.write_all(&b"1\n".repeat(1 << 19)).unwrap());
    server
        .post("/jobs", "setup=1", &[("tasks", "a.gz", &bomb.finish().unwrap())])
        .is(200, "memory");
    // Each of these cells takes fifty times its bytes, in allocations that cannot be refused.
    let wide = (["1"; 16_000].join(",") + "\n").repeat(50);
    server
        .post("/jobs", "setup=1", &[FIVE_TASKS, ("changeovers", "a.csv", wide.as_bytes())])
        .is(200, "more than the limit of");
    assert_eq!(database.count("jobs").await, 0);
    assert_eq!(
        server.rpc().wait(&server.post("/jobs", "", &[FIVE_TASKS]).job()).await.cost(),
        "153"
    );
}
