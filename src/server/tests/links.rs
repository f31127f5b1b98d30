//! Slow links, and servers that do not answer. The client's timeouts are a tenth of the real ones.

use std::time::Duration;

use tokio::net::TcpListener;

use super::config;
use crate::server::{self, Config, Listeners};
use crate::store::Location;
use crate::{Client, ClientOptions, Control, Problem, Spec, Tasks};

#[allow(dead_code)]
#[path = "../../../tests/server/support/link.rs"]
mod link;

fn hurried() -> ClientOptions {
    let second = Duration::from_millis(100);
    ClientOptions { second, retry_for: Duration::ZERO, ..ClientOptions::default() }
}

async fn listen() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    (listener, address)
}

/// The upload takes several idle periods, and a ping waits behind it past the usual timeout.
#[tokio::test(flavor = "multi_thread")]
async fn an_upload_on_a_slow_link_goes_through_at_the_first_try() {
    let folder = tempfile::tempdir().unwrap();
    let database = Location::Sqlite(folder.path().join("jobs.db"));
    let upload_idle = Duration::from_secs(1);
    let config = Config { database, upload_idle, max_tasks: u64::MAX, ..config() };
    let (calls, address) = listen().await;
    let serving = server::run(Listeners { calls, metrics: None }, config, std::future::pending());

    let mut rng = fastrand::Rng::with_seed(1);
    let mut column = || (0..330_000).map(|_| rng.i64(1..=512)).collect();
    let spec = Spec { setup_time: 9, ..Spec::default() };
    let problem = Problem::new(spec, &Tasks::new(column(), column())).unwrap();
    let optimum = crate::solve(&problem, &Control::default()).unwrap().total_cost();
    let uploading = async {
        let direct = Client::connect(&address, ClientOptions::default()).await.unwrap();
        let link = link::Link::to(&address, Some(320_000)).await;
        let client = Client::connect(&link.address, hurried()).await.unwrap();
        let id = client.submit(problem).await.unwrap().id;
        direct.wait(&id).await.unwrap()
    };
    tokio::select! {
        job = uploading => assert_eq!(job.result.unwrap().total_cost, optimum),
        outcome = serving => panic!("the server stopped: {outcome:?}"),
    }
}

/// The kernel accepts connections for a listener that nobody serves, as for a paused server.
#[tokio::test(flavor = "multi_thread")]
async fn a_server_that_does_not_answer_is_given_up_on_and_named_as_such() {
    let (_listener, address) = listen().await;
    let authority = rcgen::generate_simple_self_signed(["authority".to_owned()]).unwrap();
    let over_tls = ClientOptions { ca_pem: Some(authority.cert.pem().into_bytes()), ..hurried() };
    let (plain, tls) =
        tokio::join!(Client::connect(&address, hurried()), Client::connect(&address, over_tls));
    let [plain, tls] = [plain, tls].map(|outcome| outcome.err().unwrap().to_string());
    assert!(plain.contains("did not answer within 1 seconds"), "{plain}");
    assert!(tls.contains("TLS handshake timeout"), "{tls}");
}
