//! The client's calls.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use prost::Message;
use tonic::Code;

use super::error::ClientError;
use super::retry::{Client, Result, Stub};
use super::version::later_features;
use crate::job::{Job, JobFilter, new_id};
use crate::problem::limits::{MAX_DETAIL_BYTES, MAX_FAMILY_BYTES, MAX_NAME_BYTES};
use crate::problem::{
    Batch, Column, Invalid, Price, Problem, Release, Spec, Split, Tasks, TextColumn, Totals,
};
use crate::proto::chunk;
use crate::proto::v1::submit_job_request::Part;
use crate::proto::v1::{self};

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
        self.check_server_supports(later_features(&problem.spec, &problem.tasks.totals)).await?;
        let spec = repeatable(problem.spec);
        let tasks = Arc::new(problem.tasks);
        let has_names = tasks.totals.has[Column::Text(TextColumn::Name)];
        let mut most_bytes_per_task =
            64 + if has_names { MAX_NAME_BYTES } else { MAX_FAMILY_BYTES };
        if tasks.totals.has[Column::Text(TextColumn::Machine)] {
            most_bytes_per_task += TextColumn::Machine.facts().max_bytes;
        }
        if tasks.totals.detail_columns > 0 {
            most_bytes_per_task += MAX_DETAIL_BYTES;
        }
        let bytes = spec.encoded_len() + tasks.totals.count as usize * most_bytes_per_task;
        let reply = self.call_sending(bytes, |mut stub| {
            let commit = Part::Commit(v1::Commit { task_count: tasks.totals.count as i64 });
            let (tasks, sent, mut done) = (tasks.clone(), sent.clone(), 0);
            let chunks = (0..tasks.chunks.len()).map(move |index| {
                done += tasks.chunks[index].len() as u64;
                sent(done);
                let chunk = vec![chunk::encode(&tasks.chunks[index]).into()];
                v1::SubmitJobRequest { chunk, part: None }
            });
            let first = [request(Part::Spec(spec.clone()))].into_iter();
            let messages = stream::iter(first.chain(chunks).chain([request(commit)])).boxed();
            async move { stub.submit_job(messages).await }
        });
        Ok(reply.await?.job.try_into()?)
    }

    /// Plans a stored job's tasks under another spec, as a new job.
    pub async fn rerun(&self, id: &str, spec: Spec) -> Result<Job> {
        self.check_server_supports(later_features(&spec, &Totals::default())).await?;
        let request = &v1::RerunJobRequest { job_id: id.to_owned(), spec: Some(repeatable(spec)) };
        let reply = self.call_sending(request.encoded_len(), |mut stub| async move {
            stub.rerun_job(request.clone()).await
        });
        Ok(reply.await?.job.try_into()?)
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

    /// Ends a search with its best plan so far, and returns the job as it is now.
    pub async fn stop(&self, id: &str) -> Result<Job> {
        self.check_server_supports(vec![("StopJob", Release::V0_2)]).await?;
        let reply = self.call(|mut stub| async move {
            stub.stop_job(v1::StopJobRequest { job_id: id.to_owned() }).await
        });
        Ok(reply.await?.job.try_into()?)
    }

    /// Cancels a job that has not ended, which leaves it without a plan. Returns the job.
    pub async fn cancel(&self, id: &str) -> Result<Job> {
        let reply = self.call(|mut stub| async move {
            stub.cancel_job(v1::CancelJobRequest { job_id: id.to_owned() }).await
        });
        Ok(reply.await?.job.try_into()?)
    }

    /// Removes a job and its plan.
    pub async fn delete(&self, id: &str) -> Result<()> {
        const NOT_FOUND: i32 = Code::NotFound as i32;
        let mut tries = 0;
        let reply = self.call(|mut stub| {
            tries += 1;
            async move { stub.delete_job(v1::DeleteJobRequest { job_id: id.to_owned() }).await }
        });
        match reply.await {
            // An earlier try deleted the job, but its answer was lost.
            Err(ClientError::Refused { code, .. }) if tries > 1 && code == NOT_FOUND => Ok(()),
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
        self.resumable(first, open, |piece| piece.0.len()).map_ok(|piece| piece.0)
    }

    /// A job's tasks from task `first` on, some thousands at a time. Once it has a plan they come
    /// in that plan's order, with [`Tasks::positions`] if it has an order of its own.
    pub fn tasks<'a>(&'a self, id: &'a str, first: u64) -> impl Stream<Item = Result<Tasks>> + 'a {
        self.task_stream(id, first, false)
    }

    /// Like [`Self::tasks`], but always in the submitted order.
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
            let as_submitted = keeps_order.load(Relaxed);
            let request =
                v1::StreamTasksRequest { job_id: id.to_owned(), first_task, as_submitted };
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

    pub(crate) async fn price(
        &self,
        id: &str,
        split: Split,
        order: Vec<i64>,
        batch_machines: Vec<u32>,
    ) -> Result<Price> {
        let mut features = Vec::new();
        if !order.is_empty() {
            features.push(("order", Release::V0_2));
        }
        if !batch_machines.is_empty() {
            features.push(("batch_machines", Release::V0_3));
        }
        self.check_server_supports(features).await?;
        let request =
            &v1::PricePlanRequest { job_id: id.to_owned(), order, batch_machines, ..split.into() };
        let reply = self.call_sending(request.encoded_len(), |mut stub| async move {
            stub.price_plan(request.clone()).await
        });
        Ok(reply.await?.try_into()?)
    }
}

fn request(part: Part) -> v1::SubmitJobRequest {
    v1::SubmitJobRequest { part: Some(part), chunk: Vec::new() }
}

/// Gives the spec a request id, by which the server recognises a retry and makes no second job.
pub(crate) fn make_repeatable(spec: &mut Spec) {
    if spec.request_id.is_empty() {
        spec.request_id = new_id() + &new_id();
    }
}

fn repeatable(mut spec: Spec) -> v1::JobSpec {
    make_repeatable(&mut spec);
    spec.into()
}
