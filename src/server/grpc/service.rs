//! The RPC handlers: each converts its request, calls one operation, and converts the reply.

use futures_util::stream::{self, BoxStream};
use futures_util::{Stream, StreamExt};
use tonic::{Request, Response, Status, Streaming};

use super::upload;
use crate::job::JobFilter;
use crate::problem::{Batch, Split};
use crate::proto::PlanPiece;
use crate::proto::v1::batch_plan_service_server::BatchPlanService;
use crate::proto::v1::{self, *};
use crate::server::admission::Account;
use crate::server::jobs::{Jobs, JobsError, ResultPage};

type Reply<T> = Result<Response<T>, Status>;
type Replies<T> = BoxStream<'static, Result<T, Status>>;

fn replies<Item: 'static, T: 'static>(
    items: impl Stream<Item = Result<Item, JobsError>> + Send + 'static,
    reply: fn(Item) -> T,
) -> Reply<Replies<T>> {
    // tonic polls for the next item before it sends this one. If the caller stopped reading, that
    // item would stay half made, holding memory or a lock. Yielding makes tonic send first.
    let items = stream::unfold((Box::pin(items), false), |(mut items, pauses)| async move {
        if pauses {
            tokio::task::yield_now().await;
        }
        Some((items.next().await?, (items, true)))
    });
    Ok(Response::new(items.map(move |item| Ok(reply(item?))).boxed()))
}

fn open<T>(request: Request<T>) -> (Account, T) {
    let (_, mut extensions, message) = request.into_parts();
    (extensions.remove().expect("the gate opens an account for every call"), message)
}

fn wire(batches: Vec<Batch>) -> Vec<v1::Batch> {
    batches.into_iter().map(v1::Batch::from).collect()
}

#[tonic::async_trait]
impl BatchPlanService for Jobs {
    type WatchJobStream = Replies<WatchJobResponse>;
    type StreamPlanStream = Replies<PlanPiece>;
    type StreamTasksStream = Replies<StreamTasksResponse>;

    async fn submit_job(
        &self,
        request: Request<Streaming<SubmitJobRequest>>,
    ) -> Reply<SubmitJobResponse> {
        let (account, messages) = open(request);
        let job = upload::receive(self, &account, messages).await?;
        Ok(Response::new(SubmitJobResponse { job: Some(job.into()) }))
    }

    async fn solve(&self, request: Request<SolveRequest>) -> Reply<SolveResponse> {
        let (account, SolveRequest { spec, tasks }) = open(request);
        let solved =
            Jobs::solve(self, &account, spec.try_into()?, tasks.unwrap_or_default().into()).await?;
        Ok(Response::new(SolveResponse {
            job: Some(solved.job.into()),
            batches: wire(solved.first_page.items),
            next_page_token: solved.first_page.next_token,
            order: solved.order,
        }))
    }

    async fn rerun_job(&self, request: Request<RerunJobRequest>) -> Reply<RerunJobResponse> {
        let (account, RerunJobRequest { job_id, spec }) = open(request);
        let job = self.rerun(&account, &job_id, spec.try_into()?).await?;
        Ok(Response::new(RerunJobResponse { job: Some(job.into()) }))
    }

    async fn get_job(&self, request: Request<GetJobRequest>) -> Reply<GetJobResponse> {
        let (account, request) = open(request);
        let job = self.get(&account, &request.job_id).await?;
        Ok(Response::new(GetJobResponse { job: Some(job.into()) }))
    }

    async fn watch_job(&self, request: Request<WatchJobRequest>) -> Reply<Self::WatchJobStream> {
        let (account, request) = open(request);
        let jobs = self.watch(account, &request.job_id).await?;
        replies(jobs, |job| WatchJobResponse { job: Some(job.into()) })
    }

    async fn list_jobs(&self, request: Request<ListJobsRequest>) -> Reply<ListJobsResponse> {
        let (account, request) = open(request);
        let filter = JobFilter::try_from(&request)?;
        let ResultPage { items, next_token } =
            self.list(&account, &filter, request.page_size, &request.page_token).await?;
        let jobs = items.into_iter().map(v1::Job::from).collect();
        Ok(Response::new(ListJobsResponse { jobs, next_page_token: next_token }))
    }

    async fn cancel_job(&self, request: Request<CancelJobRequest>) -> Reply<CancelJobResponse> {
        let (account, request) = open(request);
        let job = self.cancel(&account, &request.job_id).await?;
        Ok(Response::new(CancelJobResponse { job: Some(job.into()) }))
    }

    async fn stop_job(&self, request: Request<StopJobRequest>) -> Reply<StopJobResponse> {
        let (account, request) = open(request);
        let job = self.stop(&account, &request.job_id).await?;
        Ok(Response::new(StopJobResponse { job: Some(job.into()) }))
    }

    async fn delete_job(&self, request: Request<DeleteJobRequest>) -> Reply<DeleteJobResponse> {
        self.delete(&request.get_ref().job_id).await?;
        Ok(Response::new(DeleteJobResponse {}))
    }

    async fn get_plan(&self, request: Request<GetPlanRequest>) -> Reply<GetPlanResponse> {
        let (account, GetPlanRequest { job_id, page_size, page_token }) = open(request);
        let ResultPage { items, next_token } =
            self.plan_page(&account, &job_id, page_size, &page_token).await?;
        Ok(Response::new(GetPlanResponse { batches: wire(items), next_page_token: next_token }))
    }

    async fn stream_plan(
        &self,
        request: Request<StreamPlanRequest>,
    ) -> Reply<Self::StreamPlanStream> {
        let (account, request) = open(request);
        let pieces = self.plan(account, &request.job_id, request.first_batch).await?;
        replies(pieces, PlanPiece)
    }

    async fn stream_tasks(
        &self,
        request: Request<StreamTasksRequest>,
    ) -> Reply<Self::StreamTasksStream> {
        let (account, request) = open(request);
        let pieces =
            self.tasks(account, &request.job_id, request.first_task, request.as_submitted).await?;
        replies(pieces, |tasks| StreamTasksResponse { chunk: Some(tasks.into()) })
    }

    async fn price_plan(&self, request: Request<PricePlanRequest>) -> Reply<PricePlanResponse> {
        let (account, request) = open(request);
        let split = Split::try_from(&request)?;
        drop(request.batch_task_counts);
        let PricePlanRequest { job_id, order, batch_machines, .. } = request;
        let price = self.price(&account, &job_id, split, order, batch_machines).await?;
        Ok(Response::new(price.into()))
    }

    async fn get_server_info(
        &self,
        _: Request<GetServerInfoRequest>,
    ) -> Reply<GetServerInfoResponse> {
        let version = env!("CARGO_PKG_VERSION").to_owned();
        Ok(Response::new(GetServerInfoResponse { version }))
    }
}
