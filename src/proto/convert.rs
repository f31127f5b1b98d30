//! Conversions between the wire types and ours.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use prost_types::Timestamp;

use super::v1;
use crate::job::{Job, JobFilter, JobResult, JobState};
use crate::problem::limits::MAX_NAME_BYTES;
use crate::problem::{
    Batch, Decimal, Ending, Invalid, MachineResult, Price, Spec, Split, check_labels,
};
use crate::solver::BestSoFar;

impl From<JobState> for v1::JobState {
    fn from(state: JobState) -> Self {
        match state {
            JobState::Queued => Self::Queued,
            JobState::Running => Self::Running,
            JobState::Succeeded => Self::Succeeded,
            JobState::Failed => Self::Failed,
            JobState::Cancelled => Self::Cancelled,
        }
    }
}

fn job_state(field: &str, number: i32) -> Result<JobState, Invalid> {
    let state = JobState::ALL.into_iter().find(|state| v1::JobState::from(*state) as i32 == number);
    state.ok_or_else(|| Invalid::new(field, format!("{number} is not a job state")))
}

/// No job is older than 1970, so an earlier time counts as that.
fn system_time(field: &str, time: Option<Timestamp>) -> Result<Option<SystemTime>, Invalid> {
    const YEARS_1_TO_9999: std::ops::Range<i64> = -62_135_596_800..253_402_300_800;
    let Some(Timestamp { seconds, nanos }) = time else { return Ok(None) };
    if !YEARS_1_TO_9999.contains(&seconds) || !(0..1_000_000_000).contains(&nanos) {
        return Err(Invalid::new(field, "is not a time in the years 1 to 9999"));
    }
    let since = u64::try_from(seconds).map(|seconds| Duration::new(seconds, nanos as u32));
    Ok(Some(UNIX_EPOCH + since.unwrap_or_default()))
}

fn cost(text: &str) -> Result<Decimal, Invalid> {
    text.parse().map_err(|error| Invalid::new("cost", format!("{error}")))
}

/// An empty string is a cost that is unset, or that release 0.1 does not send.
fn optional_cost(text: &str) -> Result<Option<Decimal>, Invalid> {
    if text.is_empty() { Ok(None) } else { cost(text).map(Some) }
}

/// Most jobs have no started batch, and their replies spend no bytes on saying so.
fn empty_if_zero(cost: Decimal) -> String {
    if cost == Decimal::default() { String::new() } else { cost.to_string() }
}

impl From<MachineResult> for v1::MachineResult {
    fn from(result: MachineResult) -> Self {
        let MachineResult { first_batch, batch_count, finish_time, busy_time } = result;
        let (first_batch, batch_count) = (first_batch as i64, batch_count as i64);
        Self { first_batch, batch_count, finish_time, busy_time }
    }
}

impl From<v1::MachineResult> for MachineResult {
    fn from(result: v1::MachineResult) -> Self {
        let v1::MachineResult { first_batch, batch_count, finish_time, busy_time } = result;
        let (first_batch, batch_count) = (first_batch as u64, batch_count as u64);
        Self { first_batch, batch_count, finish_time, busy_time }
    }
}

/// The machines' results sit beside a [`JobResult`], which is `Copy`, but inside it on the wire.
impl From<(JobResult, Vec<MachineResult>)> for v1::JobResult {
    fn from((result, machines): (JobResult, Vec<MachineResult>)) -> Self {
        let ending = match result.ending {
            Ending::Optimal => v1::Ending::Optimal,
            Ending::WorkDone => v1::Ending::WorkDone,
            Ending::TimeLimit => v1::Ending::TimeLimit,
            Ending::Stopped => v1::Ending::Stopped,
        };
        let submitted_order_cost = result.submitted_order_cost.map(|cost| cost.to_string());
        let submitted_order_bound = result.submitted_order_bound.map(|cost| cost.to_string());
        Self {
            total_cost: result.total_cost.to_string(),
            batch_count: result.batch_count as i64,
            finish_time: result.finish_time,
            solve_duration: result.solve_duration.try_into().ok(),
            lower_bound: result.lower_bound.to_string(),
            ending: ending.into(),
            late_task_count: result.late_task_count as i64,
            late_cost: result.late_cost.to_string(),
            started_cost: empty_if_zero(result.started_cost),
            submitted_order_cost: submitted_order_cost.unwrap_or_default(),
            submitted_order_bound: submitted_order_bound.unwrap_or_default(),
            machines: machines.into_iter().map(Into::into).collect(),
        }
    }
}

impl TryFrom<v1::JobResult> for JobResult {
    type Error = Invalid;

    fn try_from(result: v1::JobResult) -> Result<Self, Invalid> {
        let total_cost = cost(&result.total_cost)?;
        let ending = match v1::Ending::try_from(result.ending) {
            Ok(v1::Ending::Unspecified | v1::Ending::Optimal) => Ending::Optimal,
            Ok(v1::Ending::TimeLimit) => Ending::TimeLimit,
            Ok(v1::Ending::Stopped) => Ending::Stopped,
            // An ending from a later release must not pass for a proof.
            Ok(v1::Ending::WorkDone) | Err(_) => Ending::WorkDone,
        };
        let solve_duration = result.solve_duration.and_then(|it| it.try_into().ok());
        Ok(Self {
            total_cost,
            batch_count: result.batch_count as u64,
            finish_time: result.finish_time,
            solve_duration: solve_duration.unwrap_or_default(),
            lower_bound: optional_cost(&result.lower_bound)?.unwrap_or(total_cost),
            ending,
            late_task_count: result.late_task_count as u64,
            started_cost: optional_cost(&result.started_cost)?.unwrap_or_default(),
            late_cost: optional_cost(&result.late_cost)?.unwrap_or_default(),
            submitted_order_cost: optional_cost(&result.submitted_order_cost)?,
            submitted_order_bound: optional_cost(&result.submitted_order_bound)?,
        })
    }
}

impl From<BestSoFar> for v1::BestSoFar {
    fn from(best: BestSoFar) -> Self {
        Self {
            total_cost: best.total_cost.to_string(),
            lower_bound: best.lower_bound.to_string(),
            started_cost: empty_if_zero(best.started_cost),
        }
    }
}

impl TryFrom<v1::BestSoFar> for BestSoFar {
    type Error = Invalid;

    fn try_from(best: v1::BestSoFar) -> Result<Self, Invalid> {
        Ok(Self {
            total_cost: cost(&best.total_cost)?,
            lower_bound: cost(&best.lower_bound)?,
            started_cost: optional_cost(&best.started_cost)?.unwrap_or_default(),
        })
    }
}

impl From<Job> for v1::Job {
    fn from(job: Job) -> Self {
        let result = job.result.map(|result| v1::JobResult::from((result, job.machines)));
        let failure = job.failure.map(|failure| v1::job::Outcome::Failure(failure.into()));
        Self {
            id: job.id,
            spec: Some(job.spec.into()),
            state: v1::JobState::from(job.state).into(),
            task_count: job.task_count as i64,
            progress: job.progress,
            create_time: Some(job.create_time.into()),
            start_time: job.start_time.map(Into::into),
            end_time: job.end_time.map(Into::into),
            outcome: result.map(v1::job::Outcome::Result).or(failure),
            attempts: job.attempts as i32,
            source_job_id: job.source_job_id.unwrap_or_default(),
            best_so_far: job.best_so_far.map(Into::into),
        }
    }
}

impl TryFrom<Option<v1::Job>> for Job {
    type Error = Invalid;

    fn try_from(job: Option<v1::Job>) -> Result<Self, Invalid> {
        let job = job.ok_or_else(|| Invalid::new("job", "is missing"))?;
        let spec = Spec::try_from(job.spec)?;
        let mut machines = Vec::new();
        let (result, failure) = match job.outcome {
            Some(v1::job::Outcome::Result(result)) => {
                if result.machines.len() != spec.machines.len() {
                    let cause = "there is not one for each of the job's machines";
                    return Err(Invalid::new("result.machines", cause));
                }
                machines.extend(result.machines.iter().copied().map(MachineResult::from));
                (Some(result.try_into()?), None)
            }
            Some(v1::job::Outcome::Failure(failure)) => (None, Some(failure.into())),
            None => (None, None),
        };
        Ok(Self {
            id: job.id,
            spec,
            state: job_state("state", job.state)?,
            task_count: job.task_count as u64,
            progress: job.progress,
            create_time: system_time("create_time", job.create_time)?.unwrap_or(UNIX_EPOCH),
            start_time: system_time("start_time", job.start_time)?,
            end_time: system_time("end_time", job.end_time)?,
            result,
            failure,
            attempts: job.attempts as u32,
            source_job_id: Some(job.source_job_id).filter(|id| !id.is_empty()),
            best_so_far: job.best_so_far.map(TryInto::try_into).transpose()?,
            machines,
        })
    }
}

impl From<Batch> for v1::Batch {
    fn from(batch: Batch) -> Self {
        let Batch { first_task, task_count, start_time, finish_time, weight, setup_time, machine } =
            batch;
        let (first_task, task_count) = (first_task as i64, task_count as i64);
        Self { first_task, task_count, start_time, finish_time, weight, setup_time, machine }
    }
}

impl From<v1::Batch> for Batch {
    fn from(batch: v1::Batch) -> Self {
        let v1::Batch {
            first_task,
            task_count,
            start_time,
            finish_time,
            weight,
            setup_time,
            machine,
        } = batch;
        let (first_task, task_count) = (first_task as u64, task_count as u64);
        Self { first_task, task_count, start_time, finish_time, weight, setup_time, machine }
    }
}

impl TryFrom<&v1::PricePlanRequest> for Split {
    type Error = Invalid;

    fn try_from(request: &v1::PricePlanRequest) -> Result<Self, Invalid> {
        let (lengths, field) = (&request.batch_task_counts, "batch_task_counts");
        match (lengths.is_empty(), request.tasks_per_batch) {
            (true, every @ 1..) => Ok(Self::Every(every as u64)),
            (true, every @ ..=-1) => {
                Err(Invalid::new("tasks_per_batch", format!("is {every}; it must be at least 1")))
            }
            (false, 0) => match lengths.iter().position(|length| *length < 1) {
                Some(batch) => {
                    let cause =
                        format!("batch {batch} has {} tasks; it needs at least 1", lengths[batch]);
                    Err(Invalid::new(field, cause))
                }
                None => Ok(Self::Lengths(lengths.iter().map(|length| *length as u64).collect())),
            },
            _ => Err(Invalid::new(field, "give either this or tasks_per_batch")),
        }
    }
}

impl From<Split> for v1::PricePlanRequest {
    fn from(split: Split) -> Self {
        match split {
            Split::Every(length) => Self { tasks_per_batch: length as i64, ..Self::default() },
            Split::Lengths(lengths) => Self {
                batch_task_counts: lengths.into_iter().map(|length| length as i64).collect(),
                ..Self::default()
            },
        }
    }
}

impl From<Price> for v1::PricePlanResponse {
    fn from(price: Price) -> Self {
        Self {
            total_cost: price.total_cost.to_string(),
            finish_time: price.finish_time,
            late_task_count: price.late_task_count as i64,
            late_cost: price.late_cost.to_string(),
            started_cost: empty_if_zero(price.started_cost),
            violations: price.violations,
            machines: price.machines.into_iter().map(Into::into).collect(),
        }
    }
}

impl TryFrom<v1::PricePlanResponse> for Price {
    type Error = Invalid;

    fn try_from(price: v1::PricePlanResponse) -> Result<Self, Invalid> {
        Ok(Self {
            total_cost: cost(&price.total_cost)?,
            finish_time: price.finish_time,
            late_task_count: price.late_task_count as u64,
            started_cost: optional_cost(&price.started_cost)?.unwrap_or_default(),
            late_cost: optional_cost(&price.late_cost)?.unwrap_or_default(),
            violations: price.violations,
            machines: price.machines.into_iter().map(Into::into).collect(),
        })
    }
}

impl From<JobFilter> for v1::ListJobsRequest {
    fn from(filter: JobFilter) -> Self {
        let states = filter.states.into_iter().map(|state| v1::JobState::from(state).into());
        Self {
            states: states.collect(),
            labels: filter.labels,
            name_contains: filter.name_contains,
            created_from: filter.created_from.map(Into::into),
            created_before: filter.created_before.map(Into::into),
            id_prefix: filter.id_prefix,
            ..Self::default()
        }
    }
}

impl TryFrom<&v1::ListJobsRequest> for JobFilter {
    type Error = Invalid;

    fn try_from(request: &v1::ListJobsRequest) -> Result<Self, Invalid> {
        check_labels("labels", &request.labels)?;
        Invalid::unless_short("name_contains", &request.name_contains, MAX_NAME_BYTES)?;
        if !request.id_prefix.is_empty() && !crate::job::is_id_prefix(&request.id_prefix) {
            return Err(Invalid::new("id_prefix", "is not the start of any id"));
        }
        let states = request.states.iter().map(|state| job_state("states", *state));
        Ok(Self {
            states: states.collect::<Result<_, _>>()?,
            labels: request.labels.clone(),
            name_contains: request.name_contains.clone(),
            created_from: system_time("created_from", request.created_from)?,
            created_before: system_time("created_before", request.created_before)?,
            id_prefix: request.id_prefix.clone(),
        })
    }
}
