//! The [`Client`] type, and how it retries a call or resumes a stream.

use std::time::{Duration, Instant};

use futures_util::{Stream, stream};
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Channel;
use tonic::{Request, Response, Status, Streaming};

use super::error::{self, ClientError};
use crate::proto::v1::batch_plan_service_client::BatchPlanServiceClient;

pub(super) type Stub = BatchPlanServiceClient<InterceptedService<Channel, Bearer>>;
pub(super) type Result<T, E = ClientError> = std::result::Result<T, E>;

/// A larger request could delay the keep-alive ping on a slow link, so it uses the second connection.
const BULK_BYTES: usize = 64 << 10;

/// A connection to a server. Clones share it.
#[derive(Clone)]
pub struct Client {
    pub(super) stub: Stub,
    /// A second connection with a longer ping timeout, which is made on first use.
    pub(super) bulk_stub: Stub,
    pub(super) url: String,
    pub(super) retry_for: Duration,
}

/// Adds the bearer token to each request.
#[derive(Clone)]
pub(super) struct Bearer(pub Option<AsciiMetadataValue>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(value) = &self.0 {
            request.metadata_mut().insert("authorization", value.clone());
        }
        Ok(request)
    }
}

impl Client {
    pub(super) async fn call<T, Call>(&self, call: impl FnMut(Stub) -> Call) -> Result<T>
    where
        Call: Future<Output = Result<Response<T>, Status>>,
    {
        self.call_sending(0, call).await
    }

    /// `bytes` is about the size of the request.
    pub(super) async fn call_sending<T, Call>(
        &self,
        bytes: usize,
        mut call: impl FnMut(Stub) -> Call,
    ) -> Result<T>
    where
        Call: Future<Output = Result<Response<T>, Status>>,
    {
        let stub = if bytes > BULK_BYTES { &self.bulk_stub } else { &self.stub };
        let mut failing_since = None;
        loop {
            match call(stub.clone()).await {
                Ok(response) => return Ok(response.into_inner()),
                Err(status) => self.back_off(&status, &mut failing_since).await?,
            }
        }
    }

    /// Follows a stream, opening it again at the next item whenever it breaks.
    pub(super) fn resumable<'a, T: 'a, Open>(
        &'a self,
        first: u64,
        open: impl Fn(Stub, i64) -> Open + Clone + 'a,
        items: fn(&T) -> usize,
    ) -> impl Stream<Item = Result<T>> + 'a
    where
        Open: Future<Output = Result<Response<Streaming<T>>, Status>>,
    {
        stream::try_unfold((None, first as i64), move |(mut replies, next)| {
            let open = open.clone();
            async move {
                let mut failing_since = None;
                loop {
                    let mut live: Streaming<T> = match Option::take(&mut replies) {
                        Some(live) => live,
                        None => self.call(|stub| open(stub, next)).await?,
                    };
                    match live.message().await {
                        Ok(reply) => {
                            let next = next + reply.as_ref().map_or(0, items) as i64;
                            return Ok(reply.map(|reply| (reply, (Some(live), next))));
                        }
                        Err(status) => self.back_off(&status, &mut failing_since).await?,
                    }
                }
            }
        })
    }

    /// Pauses before another try, or gives up with the error.
    async fn back_off(&self, status: &Status, failing_since: &mut Option<Instant>) -> Result<()> {
        let failing_for = failing_since.get_or_insert_with(Instant::now).elapsed();
        if !error::is_passing(status) || failing_for >= self.retry_for {
            return Err(ClientError::from_status(&self.url, status));
        }
        if failing_for < Duration::from_millis(1) {
            tracing::warn!(cause = %ClientError::from_status(&self.url, status), "retrying");
        }
        let pause = (failing_for / 2).clamp(Duration::from_millis(50), Duration::from_secs(2));
        tokio::time::sleep(pause.mul_f64(0.5 + fastrand::f64())).await;
        Ok(())
    }
}
