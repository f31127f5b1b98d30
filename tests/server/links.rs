//! Slow links, and servers that do not answer.

use std::time::Duration;

use batchplan::{Client, ClientOptions};
use rustix::process::Signal;

use crate::support::*;

/// It takes long enough for a ping to wait behind the data, and for many idle periods.
#[tokio::test(flavor = "multi_thread")]
async fn an_upload_on_a_slow_link_goes_through_at_the_first_try() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--upload-idle 4s").await;
    let link = Link::to(&server.address, Some(32_000)).await;
    let mut options = ClientOptions::default();
    options.retry_for = Duration::ZERO;
    let client = Client::connect(&link.address, options).await.unwrap();
    let tasks = random_tasks(330_000, 1);
    let id = client.submit(problem(&spec(9), &tasks)).await.unwrap().id;
    assert_eq!(server.rpc().wait(&id).await.cost(), optimum(&spec(9), &tasks));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_that_does_not_answer_is_given_up_on_and_named_as_such() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    server.signal(Signal::STOP);
    let authority = rcgen::generate_simple_self_signed(["authority".to_owned()]).unwrap();
    let mut over_tls = ClientOptions::default();
    over_tls.ca_pem = Some(authority.cert.pem().into_bytes());
    let (plain, tls) = tokio::join!(
        Client::connect(&server.address, ClientOptions::default()),
        Client::connect(&server.address, over_tls)
    );
    assert_contains(&plain.err().unwrap().to_string(), "did not answer within 10 seconds");
    assert_contains(&tls.err().unwrap().to_string(), "TLS handshake timeout");
}
