//! The RPC handlers: each checks its request, delegates, and converts the reply.

use std::sync::Arc;

use futures_util::{StreamExt, stream};
use tokio_util::sync::CancellationToken;
use tonic::{Request, Response, Status, Streaming};

use super::{
    limits::Limits,
    paging,
    reads::{self, Replies},
    status,
    upload::{self, Upload},
};
use crate::{
    job::{Job, JobFilter, new_id},
    metrics::Metrics,
    problem::{Invalid, Spec},
    proto::v1::{self, batch_plan_service_server::BatchPlanService},
    store::{NewJob, Origin, Store, StoredJob, Watch},
};

const DEFAULT_JOBS_PAGE: usize = 50;
const MAX_JOBS_PAGE: usize = 1000;
const DEFAULT_PLAN_PAGE: usize = 1000;
/// At most 70 bytes each, so that a page and the largest job fit one message.
const MAX_PLAN_PAGE: usize = 32_768;
/// A Solve with more tasks than this counts as an upload while it is stored.
const SMALL_SOLVE_TASKS: usize = 1000;

type Reply<T> = Result<Response<T>, Status>;

#[derive(Clone)]
pub(super) struct Service {
    pub store: Store,
    pub limits: Arc<Limits>,
    pub metrics: Arc<Metrics>,
    pub shutdown: CancellationToken,
}

impl Service {
    pub async fn unless_stopping<T>(&self, work: impl Future<Output = T>) -> Result<T, Status> {
        self.shutdown.run_until_cancelled(work).await.ok_or_else(status::shutting_down)
    }

    pub async fn create(&self, new: NewJob) -> Result<Job, Status> {
        let offered = new.id.clone();
        let job = self.store.create(new).await?.job;
        tracing::info!(id = %job.id, tasks = job.task_count, repeated = job.id != offered, "job accepted");
        Ok(job)
    }

    /// Stores a Solve's job, and returns a watch that is sure to hear of its end.
    async fn store_solve(self, request: v1::SolveRequest) -> Result<(Job, Watch), Status> {
        let spec = request.spec.try_into()?;
        let tasks = request.tasks.unwrap_or_default();
        let _slot = (tasks.durations.len() > SMALL_SOLVE_TASKS)
            .then(|| self.limits.uploads.take())
            .transpose()?;
        let upload = Upload::begin(&self, spec).await?.push("tasks", tasks.into()).await?;
        if upload.task_count() == 0 {
            return Err(Invalid::new("tasks.durations", "a job needs at least 1 task").into());
        }
        let (offered, watch) = (upload.id.clone(), self.store.watch(&upload.id));
        let job = upload.commit().await?;
        if job.id == offered {
            return Ok((job, watch));
        }
        let mut watch = self.store.watch(&job.id);
        Ok((watch.current().await?.job.clone(), watch))
    }
}

#[tonic::async_trait]
impl BatchPlanService for Service {
    type WatchJobStream = Replies<v1::WatchJobResponse>;
    type StreamPlanStream = Replies<v1::StreamPlanResponse>;
    type StreamTasksStream = Replies<v1::StreamTasksResponse>;

    async fn submit_job(
        &self,
        request: Request<Streaming<v1::SubmitJobRequest>>,
    ) -> Reply<v1::SubmitJobResponse> {
        let job = upload::receive(self, request.into_inner()).await?;
        Ok(Response::new(v1::SubmitJobResponse { job: Some(job.into()) }))
    }

    async fn solve(&self, request: Request<v1::SolveRequest>) -> Reply<v1::SolveResponse> {
        let _slot = self.limits.watchers.take()?;
        // A task of its own, so that the job is stored even if the caller leaves.
        let storing = tokio::spawn(self.clone().store_solve(request.into_inner()));
        let (job, mut watch) =
            storing.await.map_err(|_| Status::internal("the job could not be stored"))??;
        let mut ended = job.state.is_final();
        let stored = loop {
            if !ended {
                self.unless_stopping(watch.may_have_ended()).await?;
            }
            let stored = watch.current().await?;
            ended = stored.job.state.is_final();
            if ended {
                break stored;
            }
        };
        let (batches, next_page_token) = match stored.job.result {
            Some(_) => self.plan_page(&stored, 0, DEFAULT_PLAN_PAGE).await?,
            None => Default::default(),
        };
        Ok(Response::new(v1::SolveResponse {
            job: Some(stored.job.clone().into()),
            batches,
            next_page_token,
        }))
    }

    async fn rerun_job(
        &self,
        request: Request<v1::RerunJobRequest>,
    ) -> Reply<v1::RerunJobResponse> {
        let request = request.into_inner();
        let spec = Spec::try_from(request.spec)?;
        let StoredJob { job: source, tasks, task_list, .. } =
            self.store.job(&request.job_id).await?;
        let totals = tasks.totals.shifted(tasks.decimals.shift_to(spec.decimals)?)?;
        let memory_bytes = self.limits.admit(&spec, &totals)?;
        let origin = Origin::Rerun { source: source.id, list: task_list };
        let job = self.create(NewJob { id: new_id(), spec, tasks, origin, memory_bytes }).await?;
        Ok(Response::new(v1::RerunJobResponse { job: Some(job.into()) }))
    }

    async fn get_job(&self, request: Request<v1::GetJobRequest>) -> Reply<v1::GetJobResponse> {
        let job = self.store.job(&request.get_ref().job_id).await?.job;
        Ok(Response::new(v1::GetJobResponse { job: Some(job.into()) }))
    }

    async fn watch_job(
        &self,
        request: Request<v1::WatchJobRequest>,
    ) -> Reply<Self::WatchJobStream> {
        let slot = self.limits.watchers.take()?;
        let mut watch = self.store.watch(&request.get_ref().job_id);
        let first = watch.current().await?;
        let state = (self.clone(), watch, first.clone(), slot);
        let later = stream::try_unfold(state, |(service, mut watch, last, slot)| async move {
            while !last.job.state.is_final() {
                service.unless_stopping(watch.changed()).await?;
                let now = watch.current().await?;
                if now.job != last.job {
                    return Ok(Some((now.clone(), (service, watch, now, slot))));
                }
            }
            Ok(None)
        });
        let jobs = stream::iter([Ok(first)]).chain(later);
        let reply =
            |stored: Arc<StoredJob>| v1::WatchJobResponse { job: Some(stored.job.clone().into()) };
        Ok(Response::new(jobs.map(move |stored| stored.map(reply)).boxed()))
    }

    async fn list_jobs(
        &self,
        request: Request<v1::ListJobsRequest>,
    ) -> Reply<v1::ListJobsResponse> {
        let request = request.get_ref();
        let filter = JobFilter::try_from(request)?;
        let size = paging::page_size(request.page_size, DEFAULT_JOBS_PAGE, MAX_JOBS_PAGE)?;
        let cursor = paging::jobs_cursor(&filter, &request.page_token)?;
        let (jobs, next) = self.store.list(&filter, cursor.as_ref(), size).await?;
        Ok(Response::new(v1::ListJobsResponse {
            jobs: jobs.into_iter().map(|stored| stored.job.into()).collect(),
            next_page_token: next
                .map(|next| paging::jobs_token(&filter, &next))
                .unwrap_or_default(),
        }))
    }

    async fn cancel_job(
        &self,
        request: Request<v1::CancelJobRequest>,
    ) -> Reply<v1::CancelJobResponse> {
        let (stored, stopped) = self.store.cancel(&request.get_ref().job_id).await?;
        if stopped {
            tracing::info!(id = %stored.job.id, "job cancelled");
            self.metrics.job_ended("cancelled");
        }
        Ok(Response::new(v1::CancelJobResponse { job: Some(stored.job.into()) }))
    }

    async fn delete_job(
        &self,
        request: Request<v1::DeleteJobRequest>,
    ) -> Reply<v1::DeleteJobResponse> {
        let id = &request.get_ref().job_id;
        self.store.delete(id).await?;
        tracing::info!(%id, "job deleted");
        Ok(Response::new(v1::DeleteJobResponse {}))
    }

    async fn get_plan(&self, request: Request<v1::GetPlanRequest>) -> Reply<v1::GetPlanResponse> {
        let request = request.get_ref();
        let size = paging::page_size(request.page_size, DEFAULT_PLAN_PAGE, MAX_PLAN_PAGE)?;
        let stored = self.store.job(&request.job_id).await?;
        let first = paging::plan_position(&request.job_id, &request.page_token)?;
        let (batches, next_page_token) = self.plan_page(&stored, first, size).await?;
        Ok(Response::new(v1::GetPlanResponse { batches, next_page_token }))
    }

    async fn stream_plan(
        &self,
        request: Request<v1::StreamPlanRequest>,
    ) -> Reply<Self::StreamPlanStream> {
        let stored = self.store.job(&request.get_ref().job_id).await?;
        let (first, count) =
            (("first_batch", request.get_ref().first_batch), reads::batch_count(&stored)?);
        self.stream(stored, first, count, reads::plan_reply).map(Response::new)
    }

    async fn stream_tasks(
        &self,
        request: Request<v1::StreamTasksRequest>,
    ) -> Reply<Self::StreamTasksStream> {
        let stored = self.store.job(&request.get_ref().job_id).await?;
        let (first, count) = (("first_task", request.get_ref().first_task), stored.job.task_count);
        self.stream(stored, first, count, reads::tasks_reply).map(Response::new)
    }

    async fn price_plan(
        &self,
        request: Request<v1::PricePlanRequest>,
    ) -> Reply<v1::PricePlanResponse> {
        Ok(Response::new(self.price(request.into_inner()).await?.into()))
    }
}
