//! The typed client. It retries only what is safe to repeat, and resumes streams where they broke.

mod connect;
mod error;
mod version;

use std::{
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

pub use connect::ClientOptions;
pub use error::ClientError;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use prost::Message;
use tonic::{
    Code, Response, Status, Streaming, service::interceptor::InterceptedService, transport::Channel,
};

use crate::{
    job::{Job, JobFilter, new_id},
    problem::{
        Batch, Column, Invalid, Price, Problem, Release, Spec, Split, Tasks, TextColumn, Totals,
        limits::{MAX_FAMILY_BYTES, MAX_NAME_BYTES},
    },
    proto::chunk,
    proto::v1::{
        self, batch_plan_service_client::BatchPlanServiceClient, submit_job_request::Part,
    },
};

type Stub = BatchPlanServiceClient<InterceptedService<Channel, connect::Bearer>>;
type Result<T, E = ClientError> = std::result::Result<T, E>;

/// More than this may keep a slow link busy for longer than a ping can wait.
const BULK_BYTES: usize = 64 << 10;

/// A connection to a server. Clones share it.
#[derive(Clone)]
pub struct Client {
    stub: Stub,
    /// A second connection, made when it is needed, that is patient with a slow link.
    bulk_stub: Stub,
    url: String,
    retry_for: Duration,
}

impl Client {
    /// Uploads a job and returns once it is on the server's disk.
    ///
    /// A spec with no request id is given a random one, so that a retry cannot make a second job.
    pub async fn submit(&self, problem: Problem) -> Result<Job> {
        self.submit_with_progress(problem, Arc::new(|_| ())).await
    }

    pub(crate) async fn submit_with_progress(
        &self,
        problem: Problem,
        sent: Arc<dyn Fn(u64) + Send + Sync>,
    ) -> Result<Job> {
        self.check_knows(problem.spec.later_features(&problem.tasks.totals)).await?;
        let (spec, tasks) = (repeatable(problem.spec), Arc::new(problem.tasks));
        let has_names = tasks.totals.has[Column::Text(TextColumn::Name)];
        let most_per_task = 64 + if has_names { MAX_NAME_BYTES } else { MAX_FAMILY_BYTES };
        let bytes = spec.encoded_len() + tasks.totals.count as usize * most_per_task;
        let reply = self.call_sending(bytes, |mut stub| {
            let commit = Part::Commit(v1::Commit { task_count: tasks.totals.count as i64 });
            let (tasks, sent, mut done) = (tasks.clone(), sent.clone(), 0);
            let chunks = (0..tasks.chunks.len()).map(move |index| {
                done += tasks.chunks[index].len() as u64;
                sent(done);
                v1::SubmitJobRequest {
                    chunk: vec![chunk::encode(&tasks.chunks[index]).into()],
                    part: None,
                }
            });
            let messages = [request(Part::Spec(spec.clone()))]
                .into_iter()
                .chain(chunks)
                .chain([request(commit)]);
            let messages = stream::iter(messages).boxed();
            async move { stub.submit_job(messages).await }
        });
        Ok(reply.await?.job.try_into()?)
    }

    /// Plans a stored job's tasks under another spec, as a new job.
    pub async fn rerun(&self, id: &str, spec: Spec) -> Result<Job> {
        self.check_knows(spec.later_features(&Totals::default())).await?;
        let request = &v1::RerunJobRequest { job_id: id.to_owned(), spec: Some(repeatable(spec)) };
        Ok(self
            .call_sending(request.encoded_len(), |mut stub| async move {
                stub.rerun_job(request.clone()).await
            })
            .await?
            .job
            .try_into()?)
    }

    pub(crate) fn without_retries(&self) -> Self {
        Self { retry_for: Duration::ZERO, ..self.clone() }
    }

    /// A job as it is now.
    pub async fn job(&self, id: &str) -> Result<Job> {
        let reply = self.call(|mut stub| async move {
            stub.get_job(v1::GetJobRequest { job_id: id.to_owned() }).await
        });
        Ok(reply.await?.job.try_into()?)
    }

    /// Has a search end with its best plan so far, and returns the job as it is now.
    pub async fn stop(&self, id: &str) -> Result<Job> {
        self.check_knows(vec![("StopJob", Release::V0_2)]).await?;
        let reply = self.call(|mut stub| async move {
            stub.stop_job(v1::StopJobRequest { job_id: id.to_owned() }).await
        });
        Ok(reply.await?.job.try_into()?)
    }

    /// Gives a job up, with no plan, unless it has ended. Returns it.
    pub async fn cancel(&self, id: &str) -> Result<Job> {
        let reply = self.call(|mut stub| async move {
            stub.cancel_job(v1::CancelJobRequest { job_id: id.to_owned() }).await
        });
        Ok(reply.await?.job.try_into()?)
    }

    /// Removes a job and its plan.
    pub async fn delete(&self, id: &str) -> Result<()> {
        let mut tries = 0;
        let reply = self.call(|mut stub| {
            tries += 1;
            async move { stub.delete_job(v1::DeleteJobRequest { job_id: id.to_owned() }).await }
        });
        match reply.await {
            // The try whose answer was lost did it.
            Err(ClientError::Refused { code, .. })
                if tries > 1 && Code::from(code) == Code::NotFound =>
            {
                Ok(())
            }
            outcome => outcome.map(drop),
        }
    }

    /// Waits for a job to reach a final state.
    pub async fn wait(&self, id: &str) -> Result<Job> {
        self.watch(id, |_| ()).await
    }

    /// Shows each change of a job to `changed`, and returns the job in its final state.
    pub async fn watch(&self, id: &str, mut changed: impl FnMut(&Job)) -> Result<Job> {
        let open = |mut stub: Stub, _| async move {
            stub.watch_job(v1::WatchJobRequest { job_id: id.to_owned() }).await
        };
        let mut replies = pin!(self.resumable(0, open, |_| 0));
        while let Some(reply) = replies.try_next().await? {
            let job = Job::try_from(reply.job)?;
            changed(&job);
            if job.state.is_final() {
                return Ok(job);
            }
        }
        Err(Invalid::new("job", "the watch ended before the job did").into())
    }

    /// A succeeded job's batches in order, from batch `first` on, some thousands at a time.
    pub fn plan<'a>(
        &'a self,
        id: &'a str,
        first: u64,
    ) -> impl Stream<Item = Result<Vec<Batch>>> + 'a {
        let open = move |mut stub: Stub, first_batch| async move {
            stub.stream_plan(v1::StreamPlanRequest { job_id: id.to_owned(), first_batch }).await
        };
        let replies = self.resumable(first, open, |piece| piece.0.len());
        replies.map_ok(|piece| piece.0)
    }

    /// A job's tasks from task `first` on, some thousands at a time. Once it has a plan they come
    /// in that plan's order, with [`Tasks::positions`] if it has an order of its own.
    pub fn tasks<'a>(&'a self, id: &'a str, first: u64) -> impl Stream<Item = Result<Tasks>> + 'a {
        self.task_stream(id, first, false)
    }

    /// The same in the submitted order, whatever the plan.
    pub fn submitted_tasks<'a>(
        &'a self,
        id: &'a str,
        first: u64,
    ) -> impl Stream<Item = Result<Tasks>> + 'a {
        self.task_stream(id, first, true)
    }

    fn task_stream<'a>(
        &'a self,
        id: &'a str,
        first: u64,
        as_submitted: bool,
    ) -> impl Stream<Item = Result<Tasks>> + 'a {
        // The job may get its plan while the stream is broken, and the order must not change midway.
        let keeps_order = Arc::new(AtomicBool::new(as_submitted));
        let seen = keeps_order.clone();
        let open = move |mut stub: Stub, first_task| {
            let request = v1::StreamTasksRequest {
                job_id: id.to_owned(),
                first_task,
                as_submitted: keeps_order.load(Relaxed),
            };
            async move { stub.stream_tasks(request).await }
        };
        let replies = self.resumable(first, open, |reply| {
            reply.chunk.as_ref().map_or(0, |chunk| chunk.durations.len())
        });
        replies.map_ok(move |reply| {
            let tasks = Tasks::from(reply.chunk.unwrap_or_default());
            seen.store(tasks.positions.is_empty(), Relaxed);
            tasks
        })
    }

    /// A page of jobs, and the token for the next, which is empty after the last.
    pub(crate) async fn list(
        &self,
        filter: &JobFilter,
        page_size: i32,
        page_token: String,
    ) -> Result<(Vec<Job>, String)> {
        let request = &v1::ListJobsRequest { page_size, page_token, ..filter.clone().into() };
        let page =
            self.call(|mut stub| async move { stub.list_jobs(request.clone()).await }).await?;
        let jobs = page.jobs.into_iter().map(|job| Some(job).try_into());
        Ok((jobs.collect::<Result<_, _>>()?, page.next_page_token))
    }

    pub(crate) async fn price(&self, id: &str, split: Split, order: Vec<i64>) -> Result<Price> {
        self.check_knows(Vec::from_iter((!order.is_empty()).then_some(("order", Release::V0_2))))
            .await?;
        let request = &v1::PricePlanRequest { job_id: id.to_owned(), order, ..split.into() };
        Ok(self
            .call_sending(request.encoded_len(), |mut stub| async move {
                stub.price_plan(request.clone()).await
            })
            .await?
            .try_into()?)
    }

    async fn call<T, Call>(&self, call: impl FnMut(Stub) -> Call) -> Result<T>
    where
        Call: Future<Output = Result<Response<T>, Status>>,
    {
        self.call_sending(0, call).await
    }

    async fn call_sending<T, Call>(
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
    fn resumable<'a, T: 'a, Open>(
        &'a self,
        first: u64,
        open: impl Fn(Stub, i64) -> Open + Clone + 'a,
        items: fn(&T) -> usize,
    ) -> impl Stream<Item = Result<T>> + 'a
    where
        Open: Future<Output = Result<Response<Streaming<T>>, Status>>,
    {
        stream::try_unfold(
            (None, first as i64),
            move |(mut replies, next): (Option<Streaming<T>>, i64)| {
                let open = open.clone();
                async move {
                    let mut failing_since = None;
                    loop {
                        let mut live = match replies.take() {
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
            },
        )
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

fn request(part: Part) -> v1::SubmitJobRequest {
    v1::SubmitJobRequest { part: Some(part), chunk: Vec::new() }
}

pub(crate) fn make_repeatable(spec: &mut Spec) {
    if spec.request_id.is_empty() {
        spec.request_id = new_id() + &new_id();
    }
}

fn repeatable(mut spec: Spec) -> v1::JobSpec {
    make_repeatable(&mut spec);
    spec.into()
}
