//! Makes the connection: TLS and the token.

use std::time::Duration;

use tonic::metadata::AsciiMetadataValue;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Identity};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;

use super::error::{ClientError, root_cause};
use super::retry::{Bearer, Client};
use crate::proto::v1::batch_plan_service_client::BatchPlanServiceClient;
use crate::proto::{self};

/// Applies separately to the TCP connection, the TLS handshake and the first answer.
const CONNECT_TIMEOUT_SECONDS: u32 = 10;
const PING_PERIOD_SECONDS: u32 = 10;
const PING_TIMEOUT_SECONDS: u32 = 20;
/// A ping queues behind an upload. This allows for 1 MiB ahead of it, on a link of 8 KiB a second.
const BULK_PING_TIMEOUT_SECONDS: u32 = 20 + 128;

/// How a [`Client`] connects. Start from the default and set what you need.
#[derive(Clone)]
#[non_exhaustive]
pub struct ClientOptions {
    /// The server's bearer token.
    pub token: Option<String>,
    /// A PEM authority to trust instead of the system's.
    pub ca_pem: Option<Vec<u8>>,
    /// A PEM certificate and its private key, for mutual TLS.
    pub identity_pem: Option<(Vec<u8>, Vec<u8>)>,
    /// How long to keep trying a server that has gone away or is busy; a minute by default.
    pub retry_for: Duration,
    /// The unit of the connection's timeouts, which tests shorten.
    pub(crate) second: Duration,
}

impl Default for ClientOptions {
    fn default() -> Self {
        Self {
            token: None,
            ca_pem: None,
            identity_pem: None,
            retry_for: Duration::from_secs(60),
            second: Duration::from_secs(1),
        }
    }
}

impl Client {
    /// Connects to a URL such as `http://127.0.0.1:50051`, and fails at once if nothing is there.
    pub async fn connect(url: &str, options: ClientOptions) -> Result<Self, ClientError> {
        let connect_timeout = CONNECT_TIMEOUT_SECONDS * options.second;
        let wants_tls = options.ca_pem.is_some() || options.identity_pem.is_some();
        let scheme = if wants_tls { "https" } else { "http" };
        let url = if url.contains("://") { url.to_owned() } else { format!("{scheme}://{url}") };
        let unusable = |what: &str, error: &dyn std::error::Error| {
            ClientError::Settings(format!("cannot use {what}: {}", root_cause(error)))
        };
        let mut endpoint = Endpoint::from_shared(url.clone())
            .map_err(|error| unusable("the server's URL", &error))?
            .connect_timeout(connect_timeout)
            .http2_keep_alive_interval(PING_PERIOD_SECONDS * options.second)
            .keep_alive_timeout(PING_TIMEOUT_SECONDS * options.second)
            .initial_stream_window_size(proto::WIDEST_STREAM_WINDOW)
            .initial_connection_window_size(proto::CONNECTION_WINDOW);
        if url.starts_with("https://") {
            let mut tls = match options.ca_pem {
                Some(pem) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)),
                None => ClientTlsConfig::new().with_native_roots(),
            };
            if let Some((cert, key)) = options.identity_pem {
                tls = tls.identity(Identity::from_pem(cert, key));
            }
            endpoint = endpoint
                .tls_config(tls.timeout(connect_timeout))
                .map_err(|error| unusable("the TLS certificates", &error))?;
        } else if wants_tls || !url.starts_with("http://") {
            let schemes =
                if wants_tls { "https:// to use certificates" } else { "http:// or https://" };
            let cause = format!("the server's URL must start with {schemes}");
            return Err(ClientError::Settings(cause));
        }
        let bearer =
            options.token.map(|token| format!("Bearer {token}").parse::<AsciiMetadataValue>());
        let mut bearer = bearer.transpose().map_err(|error| unusable("the token", &error))?;
        bearer.iter_mut().for_each(|value| value.set_sensitive(true));

        let unreachable = |cause| ClientError::Unreachable { url: url.clone(), cause };
        let channel = endpoint.connect().await.map_err(|error| unreachable(root_cause(&error)))?;
        // A wrong scheme or certificate shows only on the first call, and retrying will not mend it.
        let mut health = HealthClient::new(channel.clone());
        let probe =
            tokio::time::timeout(connect_timeout, health.check(HealthCheckRequest::default()));
        let answer = probe.await.map_err(|_| {
            let seconds = connect_timeout.as_secs();
            unreachable(format!(
                "it took the connection and did not answer within {seconds} seconds; it is paused or at its limit of connections, or the network is losing its data"
            ))
        })?;
        if let Err(ClientError::Unreachable { cause, .. }) =
            answer.map_err(|status| ClientError::from_status(&url, &status))
        {
            return Err(unreachable(format!(
                "it closed the connection ({cause}); check http:// against https://, and the client certificate"
            )));
        }
        let bulk =
            endpoint.keep_alive_timeout(BULK_PING_TIMEOUT_SECONDS * options.second).connect_lazy();
        let [stub, bulk_stub] = [channel, bulk].map(|channel| {
            BatchPlanServiceClient::with_interceptor(channel, Bearer(bearer.clone()))
        });
        Ok(Self { stub, bulk_stub, url, retry_for: options.retry_for })
    }
}
