//! Tokens and TLS.

use futures_util::stream;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tonic::{
    Code,
    codegen::{Service, http::Request},
    transport::{Certificate, ClientTlsConfig, Endpoint, Identity},
};

use crate::support::*;

#[tokio::test(flavor = "multi_thread")]
async fn a_token_guards_everything_but_health() {
    use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
    let database = Database::sqlite();
    std::fs::write(database.path("token"), "open-sesame\n").unwrap();
    let token_file = format!("--token-file {}", database.path("token").display());
    let server = Server::start(&database, &format!("{token_file} --log debug")).await;
    server.until_health(true).await;
    assert_refused(server.rpc().job("any").await, Code::Unauthenticated, "token");
    let reflection =
        ServerReflectionClient::new(server.channel()).server_reflection_info(stream::empty()).await;
    assert_refused(reflection, Code::Unauthenticated, "token");
    server.cli("list --token open-sesam").fails(1, "missing or wrong");
    assert_eq!(
        server.cli(&format!("submit examples/five-tasks.txt --format cost {token_file}")).ok(),
        "153"
    );
    assert!(!server.log().contains("sesam"));
}

#[test]
fn listening_beyond_loopback_needs_authentication() {
    let database = Database::sqlite();
    run(&format!("serve --listen 0.0.0.0:0 --database {}", database.url), "")
        .fails(1, "--allow-unauthenticated");
    run(&format!("serve --listen 0.0.0.0:0 --token= --database {}", database.url), "")
        .fails(1, "token is empty");
}

#[tokio::test(flavor = "multi_thread")]
async fn tls_and_mutual_tls() {
    let database = Database::sqlite();
    let write = |name: &str, pem: String| {
        std::fs::write(database.path(name), pem).unwrap();
        database.path(name).display().to_string()
    };
    let [(ca, cert, key), (other_ca, other_cert, other_key)] = ["ours", "theirs"].map(|name| {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, name);
        let authority = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
        let key = KeyPair::generate().unwrap();
        let cert = CertificateParams::new(["127.0.0.1".to_owned()])
            .unwrap()
            .signed_by(&key, &authority)
            .unwrap();
        (
            write(name, authority.pem()),
            write(&format!("{name}.crt"), cert.pem()),
            write(&format!("{name}.key"), key.serialize_pem()),
        )
    });
    let submit = |server: &Server, flags: String| {
        run(
            &format!(
                "submit examples/five-tasks.txt --format cost --server https://{} {flags}",
                server.address
            ),
            "",
        )
    };

    let server = Server::start(&database, &format!("--tls-cert {cert} --tls-key {key}")).await;
    assert_eq!(submit(&server, format!("--ca-cert {ca}")).ok(), "153");
    submit(&server, format!("--ca-cert {other_ca}")).fails(4, "certificate");
    server.cli("list").fails(4, "https://");
    drop(server);

    let server = Server::start(
        &database,
        &format!("--tls-cert {cert} --tls-key {key} --tls-client-ca {ca} --web"),
    )
    .await;
    assert_eq!(
        submit(&server, format!("--ca-cert {ca} --client-cert {cert} --client-key {key}")).ok(),
        "153"
    );
    submit(&server, format!("--ca-cert {ca}")).fails(4, "cannot reach");
    submit(&server, format!("--ca-cert {ca} --client-cert {other_cert} --client-key {other_key}"))
        .fails(4, "cannot reach");

    let read = |path: &String| std::fs::read(path).unwrap();
    let page = async |tls: ClientTlsConfig| {
        let endpoint = Endpoint::from_shared(server.logged("url").unwrap()).unwrap();
        let mut channel = endpoint
            .tls_config(tls.ca_certificate(Certificate::from_pem(read(&ca))))
            .unwrap()
            .connect()
            .await
            .ok()?;
        std::future::poll_fn(|cx| channel.poll_ready(cx)).await.ok()?;
        let response =
            channel.call(Request::get("/jobs").body(Default::default()).unwrap()).await.ok()?;
        Some(response.headers()["content-type"].clone())
    };
    let identity = Identity::from_pem(read(&cert), read(&key));
    assert_eq!(
        page(ClientTlsConfig::new().identity(identity)).await.unwrap(),
        "text/html; charset=utf-8"
    );
    assert_eq!((page(ClientTlsConfig::new()).await, server.get("/jobs").status), (None, 0));
}
