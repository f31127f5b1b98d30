use futures_util::{TryStreamExt, stream};
use tokio::{sync::mpsc, task::JoinHandle};
use tonic::{Status, transport::Channel};

use super::{
    until,
    v1::{batch_plan_service_client::BatchPlanServiceClient, submit_job_request::Part, *},
};

pub fn spec(setup_time: i64) -> JobSpec {
    JobSpec { setup_time, ..JobSpec::default() }
}

/// Costs 153 with a setup time of 1.
pub fn five_tasks() -> TaskChunk {
    TaskChunk {
        durations: vec![1, 3, 4, 2, 1],
        weights: vec![3, 2, 3, 3, 4],
        ..TaskChunk::default()
    }
}

pub fn random_tasks(count: usize, seed: u64) -> TaskChunk {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut column = || (0..count).map(|_| rng.i64(1..=512)).collect();
    TaskChunk { durations: column(), weights: column(), ..TaskChunk::default() }
}

/// With [`SLOW_TASKS`] random tasks, this takes many slow passes.
pub fn slow_spec() -> JobSpec {
    let rules = Rules { min_batch_tasks: Some(2), max_batches: Some(777), ..Rules::default() };
    JobSpec { rules: Some(rules), ..spec(256) }
}
pub const SLOW_TASKS: usize = 1_000_000;

pub fn problem(spec: &JobSpec, tasks: &TaskChunk) -> batchplan::Problem {
    let (mut ours, rules) = (batchplan::Spec::default(), spec.rules.unwrap_or_default());
    (ours.setup_time, ours.request_id) = (spec.setup_time, spec.request_id.clone());
    (ours.rules.min_batch_tasks, ours.rules.max_batches) =
        (rules.min_batch_tasks, rules.max_batches);
    batchplan::Problem::new(
        ours,
        &batchplan::Tasks::new(tasks.durations.clone(), tasks.weights.clone()),
    )
    .unwrap()
}

pub fn optimum(spec: &JobSpec, tasks: &TaskChunk) -> String {
    batchplan::solve(&problem(spec, tasks), &Default::default()).unwrap().total_cost().to_string()
}

/// A setup time of 1, counted in hours from a Monday at 06:00. The shifts are 0 to 8, 24 to 32, and
/// so on until Friday.
pub fn in_shifts(shift_end: ShiftEnd) -> JobSpec {
    let unit = std::time::Duration::from_secs(3600).try_into().ok();
    let calendar = Calendar { start: "2027-01-04T06:00".into(), unit, ..Calendar::default() };
    let working_hours = vec!["Mon-Fri 06:00-14:00".into()];
    let shifts = Shifts { working_hours, shift_end: shift_end.into(), ..Shifts::default() };
    JobSpec { calendar: Some(calendar), shifts: Some(shifts), ..spec(1) }
}

/// In [`in_shifts`], the second meets the end of Monday's shift.
pub fn two_long_tasks() -> TaskChunk {
    TaskChunk { durations: vec![5, 5], weights: vec![1, 1], ..TaskChunk::default() }
}

pub fn downtime(machine: &str, start_time: i64, end_time: i64) -> Downtime {
    Downtime { machine: machine.into(), start_time, end_time }
}

pub fn changeover(from: &str, to: &str, setup_time: i64) -> Changeover {
    Changeover { from_family: from.into(), to_family: to.into(), setup_time }
}

/// Runs batches on a clock, checking each field, and returns their cost.
pub fn run_on_a_clock(batches: &[Batch], tasks: &TaskChunk) -> String {
    let (mut next, mut clock, mut cost) = (0, 0, 0);
    for batch in batches {
        assert_eq!((batch.first_task, batch.start_time), (next as i64, clock));
        let rows = next..next + batch.task_count as usize;
        clock += batch.setup_time + tasks.durations[rows.clone()].iter().sum::<i64>();
        assert_eq!(
            (batch.finish_time, batch.weight),
            (clock, tasks.weights[rows.clone()].iter().sum())
        );
        (next, cost) = (rows.end, cost + i128::from(clock) * i128::from(batch.weight));
    }
    assert_eq!(next, tasks.durations.len());
    cost.to_string()
}

pub fn parts(spec: JobSpec, tasks: &TaskChunk, per_chunk: usize) -> Vec<Part> {
    let count = tasks.durations.len();
    let chunks = (0..count).step_by(per_chunk).map(|first| {
        let rows = first..count.min(first + per_chunk);
        let numbers = |column: &[i64]| column.get(rows.clone()).unwrap_or_default().to_vec();
        let texts = |column: &[String]| column.get(rows.clone()).unwrap_or_default().to_vec();
        let detail =
            |it: &TextColumn| TextColumn { header: it.header.clone(), values: texts(&it.values) };
        Part::Chunk(TaskChunk {
            details: tasks.details.iter().map(detail).collect(),
            durations: numbers(&tasks.durations),
            weights: numbers(&tasks.weights),
            sizes: numbers(&tasks.sizes),
            names: texts(&tasks.names),
            families: texts(&tasks.families),
            machines: texts(&tasks.machines),
            release_times: numbers(&tasks.release_times),
            due_times: numbers(&tasks.due_times),
            late_weights: numbers(&tasks.late_weights),
            positions: Vec::new(),
        })
    });
    [Part::Spec(spec)]
        .into_iter()
        .chain(chunks)
        .chain([Part::Commit(Commit { task_count: count as i64 })])
        .collect()
}

impl Job {
    pub fn cost(&self) -> &str {
        &self.result().total_cost
    }

    pub fn result(&self) -> &JobResult {
        match &self.outcome {
            Some(job::Outcome::Result(result)) => result,
            _ => panic!("no result: {self:?}"),
        }
    }

    pub fn failure(&self) -> &JobFailure {
        match &self.outcome {
            Some(job::Outcome::Failure(failure)) => failure,
            _ => panic!("no failure: {self:?}"),
        }
    }
}

/// An upload that has sent some parts and stays open.
pub struct OpenUpload {
    pub more: mpsc::UnboundedSender<Part>,
    pub reply: JoinHandle<Result<Job, Status>>,
}

/// A generated client with its default settings, and no retries.
#[derive(Clone)]
pub struct Rpc(BatchPlanServiceClient<Channel>);

impl Rpc {
    pub fn new(channel: Channel) -> Self {
        Self(BatchPlanServiceClient::new(channel))
    }

    pub fn raw(&self) -> BatchPlanServiceClient<Channel> {
        self.0.clone()
    }

    pub fn open(&self, parts: Vec<Part>) -> OpenUpload {
        let (more, mut queued) = mpsc::unbounded_channel();
        parts.into_iter().for_each(|part| more.send(part).unwrap());
        let messages = stream::poll_fn(move |cx| {
            queued.poll_recv(cx).map(|part| part.map(|part| SubmitJobRequest { part: Some(part) }))
        });
        let mut raw = self.raw();
        OpenUpload {
            more,
            reply: tokio::spawn(async move {
                Ok(raw.submit_job(messages).await?.into_inner().job.unwrap())
            }),
        }
    }

    /// Stops short of the commit, with a chunk on disk.
    pub fn stalled_upload(&self) -> OpenUpload {
        let mut parts = parts(spec(1), &random_tasks(100_000, 9), 50_000);
        parts.pop();
        self.open(parts)
    }

    pub async fn upload(&self, parts: Vec<Part>) -> Result<Job, Status> {
        let OpenUpload { more, reply } = self.open(parts);
        drop(more);
        reply.await.unwrap()
    }

    pub async fn submit(&self, spec: JobSpec, tasks: &TaskChunk) -> Result<Job, Status> {
        self.upload(parts(spec, tasks, 50_000)).await
    }

    pub async fn finished(&self, spec: JobSpec, tasks: &TaskChunk) -> Job {
        self.wait(&self.submit(spec, tasks).await.unwrap().id).await
    }

    pub async fn running(&self) -> Job {
        let job = self.submit(slow_spec(), &random_tasks(SLOW_TASKS, 1)).await.unwrap();
        self.until_running(&job.id).await;
        job
    }

    pub async fn until_running(&self, id: &str) {
        until("the job runs", async || self.job(id).await.unwrap().state() == JobState::Running)
            .await;
    }

    pub async fn solve(&self, spec: JobSpec, tasks: TaskChunk) -> Result<SolveResponse, Status> {
        Ok(self
            .raw()
            .solve(SolveRequest { spec: Some(spec), tasks: Some(tasks) })
            .await?
            .into_inner())
    }

    pub async fn rerun(&self, id: &str, spec: JobSpec) -> Result<Job, Status> {
        Ok(self
            .raw()
            .rerun_job(RerunJobRequest { job_id: id.into(), spec: Some(spec) })
            .await?
            .into_inner()
            .job
            .unwrap())
    }

    pub async fn job(&self, id: &str) -> Result<Job, Status> {
        Ok(self.raw().get_job(GetJobRequest { job_id: id.into() }).await?.into_inner().job.unwrap())
    }

    pub async fn cancel(&self, id: &str) -> Result<Job, Status> {
        Ok(self
            .raw()
            .cancel_job(CancelJobRequest { job_id: id.into() })
            .await?
            .into_inner()
            .job
            .unwrap())
    }

    pub async fn stop(&self, id: &str) -> Result<Job, Status> {
        Ok(self
            .raw()
            .stop_job(StopJobRequest { job_id: id.into() })
            .await?
            .into_inner()
            .job
            .unwrap())
    }

    pub async fn delete(&self, id: &str) -> Result<(), Status> {
        self.raw().delete_job(DeleteJobRequest { job_id: id.into() }).await.map(drop)
    }

    pub async fn watch(&self, id: &str) -> Result<tonic::Streaming<WatchJobResponse>, Status> {
        Ok(self.raw().watch_job(WatchJobRequest { job_id: id.into() }).await?.into_inner())
    }

    pub async fn wait(&self, id: &str) -> Job {
        self.watch(id)
            .await
            .unwrap()
            .try_collect::<Vec<_>>()
            .await
            .unwrap()
            .pop()
            .unwrap()
            .job
            .unwrap()
    }

    pub async fn plan_stream(
        &self,
        id: &str,
        first_batch: i64,
    ) -> Result<tonic::Streaming<StreamPlanResponse>, Status> {
        Ok(self
            .raw()
            .stream_plan(StreamPlanRequest { job_id: id.into(), first_batch })
            .await?
            .into_inner())
    }

    pub async fn plan(&self, id: &str) -> Result<Vec<Batch>, Status> {
        self.plan_stream(id, 0).await?.map_ok(|reply| reply.batches).try_concat().await
    }

    pub async fn tasks(&self, id: &str, first_task: i64) -> Result<TaskChunk, Status> {
        self.tasks_for(StreamTasksRequest { job_id: id.into(), first_task, as_submitted: false })
            .await
    }

    pub async fn tasks_for(&self, request: StreamTasksRequest) -> Result<TaskChunk, Status> {
        let replies = self.raw().stream_tasks(request).await?.into_inner();
        let join = async |mut all: TaskChunk, reply: StreamTasksResponse| {
            let mut chunk = reply.chunk.unwrap();
            // Merging would put a later chunk's details beside the earlier ones, not below them.
            if !all.details.is_empty() {
                assert_eq!(all.details.len(), chunk.details.len());
                for (column, more) in all.details.iter_mut().zip(chunk.details.drain(..)) {
                    assert_eq!(column.header, more.header);
                    column.values.extend(more.values);
                }
            }
            prost::Message::merge(&mut all, &*prost::Message::encode_to_vec(&chunk)).unwrap();
            Ok(all)
        };
        replies.try_fold(TaskChunk::default(), join).await
    }

    /// Every page.
    pub async fn list(&self, mut request: ListJobsRequest) -> Result<Vec<Job>, Status> {
        let mut jobs = Vec::new();
        loop {
            let page = self.raw().list_jobs(request.clone()).await?.into_inner();
            jobs.extend(page.jobs);
            request.page_token = page.next_page_token;
            if request.page_token.is_empty() {
                return Ok(jobs);
            }
        }
    }

    pub async fn all_jobs(&self) -> Vec<Job> {
        self.list(ListJobsRequest::default()).await.unwrap()
    }
}

pub fn searching_for(milliseconds: u64) -> JobSpec {
    let time_limit = std::time::Duration::from_millis(milliseconds).try_into().ok();
    JobSpec { reorder: true, search: Some(Search { time_limit, ..Search::default() }), ..spec(200) }
}

/// Checks a reordered plan against the submitted tasks, and returns them in its order.
pub async fn assert_plan_is_whole(rpc: &Rpc, job: &Job, submitted: &TaskChunk) -> TaskChunk {
    let tasks = rpc.tasks(&job.id, 0).await.unwrap();
    let mut sorted = tasks.positions.clone();
    sorted.sort_unstable();
    assert!(sorted.into_iter().eq(0..job.task_count));
    let row = |tasks: &TaskChunk, row: usize| {
        let details = Vec::from_iter(tasks.details.iter().map(|it| it.values[row].clone()));
        (tasks.durations[row], tasks.weights[row], tasks.names.get(row).cloned(), details)
    };
    for (place, position) in tasks.positions.iter().enumerate() {
        assert_eq!(row(&tasks, place), row(submitted, *position as usize));
    }
    assert_eq!(run_on_a_clock(&rpc.plan(&job.id).await.unwrap(), &tasks), job.cost());
    tasks
}
