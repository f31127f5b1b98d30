//! A job's row, read and written.

use std::time::{Duration, SystemTime};

use super::database::{Row, Transaction, Value, micros, system_time};
use super::{Result, StoreError, TaskSummary, ascii, fence};
use crate::job::{Job, JobFailure, JobResult, JobState};
use crate::problem::{CostUnit, Decimal, Decimals, Ending, MachineResult, Release, Spec};
use crate::solver::BestSoFar;

/// The columns of a [`JobHeader`], ending with those of [`result_values`]. They are named, not
/// `*`, so that a migration does not break an older server's prepared statements.
pub(super) const COLUMNS: &str = "id, request_id, fingerprint, name, source_job_id, task_list, \
    task_count, task_summary, memory_bytes, state, attempts, progress_ppm, created_at, started_at, \
    ended_at, plan_list, failure_reason, failure_message, format, fence, long_search, \
    stop_requested, best_cost, best_bound, total_cost, batch_count, finish_time, solve_nanos, \
    lower_bound, ending, late_task_count, late_cost, submitted_order_cost, submitted_order_bound, \
    started_cost";
const SMALL_SPEC_BYTES: u64 = 1024;

/// A job's row without its spec, which may take megabytes, and its machines' results, which grow
/// with the spec. [`Job`] describes the first fields.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct JobHeader {
    pub id: String,
    pub state: JobState,
    pub task_count: u64,
    pub progress: f64,
    pub create_time: SystemTime,
    pub start_time: Option<SystemTime>,
    pub end_time: Option<SystemTime>,
    pub result: Option<JobResult>,
    pub failure: Option<JobFailure>,
    pub attempts: u32,
    pub source_job_id: Option<String>,
    pub best_so_far: Option<BestSoFar>,
    /// The earliest stored format that can express everything that the job uses.
    pub format: i64,
    /// A hash of the request, to tell whether a repeated request id has the same content.
    pub fingerprint: String,
    /// The id of its list of task chunks. A rerun shares its source's list.
    pub task_list: String,
    pub tasks: TaskSummary,
    /// The most memory that solving it can take.
    pub memory_bytes: u64,
    /// Whether it is likely to keep a worker busy for seconds or more.
    pub is_long_search: bool,
    pub stop_requested: bool,
    pub plan_list: Option<String>,
}

/// A job's whole row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StoredJob {
    pub header: JobHeader,
    pub spec: Spec,
    /// Empty unless the job has a result.
    pub machines: Vec<MachineResult>,
}

/// A job as a lookup returns it. `Store::with_spec` makes a [`StoredJob`] of it.
#[derive(Clone)]
pub(crate) struct FoundJob {
    pub header: JobHeader,
    pub spec: FoundSpec,
}

#[derive(Clone)]
pub(crate) enum FoundSpec {
    Small(Box<Spec>, Vec<MachineResult>),
    Unread { json_bytes: u64 },
}

impl FoundJob {
    pub(super) fn columns() -> String {
        Self::columns_and(&if_spec_is_small("machine_results"))
    }

    /// For a caller that has the spec already, and so will make no second query.
    pub(super) fn columns_with_machine_results() -> String {
        Self::columns_and("machine_results")
    }

    fn columns_and(last: &str) -> String {
        let spec = if_spec_is_small("spec");
        format!("{COLUMNS}, {spec}, CAST(octet_length(spec) AS BIGINT) AS spec_bytes, {last}")
    }

    pub(super) fn from_row(row: &Row) -> Result<Self> {
        let header = JobHeader::from_row(row)?;
        let spec = match row.count("spec_bytes")? {
            ..=SMALL_SPEC_BYTES => {
                FoundSpec::Small(Box::new(header.parse_spec(row)?), header.parse_machines(row)?)
            }
            json_bytes => FoundSpec::Unread { json_bytes },
        };
        Ok(Self { header, spec })
    }
}

fn if_spec_is_small(column: &str) -> String {
    format!("CASE WHEN octet_length(spec) <= {SMALL_SPEC_BYTES} THEN {column} END AS {column}")
}

/// The values of the columns from `total_cost` to `started_cost`, then `machine_results`.
pub(super) fn result_values(result: Option<JobResult>, machines: &[MachineResult]) -> [Value; 12] {
    let machines_json = || serde_json::to_string(machines).expect("a result is plain data");
    [
        result.map(|result| result.total_cost.to_string()).into(),
        result.map(|result| result.batch_count).into(),
        result.map(|result| result.finish_time).into(),
        result.map(|result| result.solve_duration.as_nanos() as u64).into(),
        result.map(|result| result.lower_bound.to_string()).into(),
        result.map(|result| result.ending.name()).into(),
        result.map(|result| result.late_task_count).into(),
        result.map(|result| result.late_cost.to_string()).into(),
        result.and_then(|result| result.submitted_order_cost).map(|cost| cost.to_string()).into(),
        result.and_then(|result| result.submitted_order_bound).map(|cost| cost.to_string()).into(),
        result.and_then(|result| unless_zero(result.started_cost)).into(),
        (!machines.is_empty()).then(machines_json).into(),
    ]
}

pub(super) fn unless_zero(cost: Decimal) -> Option<String> {
    (cost != Decimal::default()).then(|| cost.to_string())
}

pub(super) fn parts_per_million(progress: f64) -> i64 {
    (progress * 1e6).round() as i64
}

impl JobHeader {
    /// Refuses a job whose tasks or plan this release might misread.
    pub fn check_format(&self) -> Result<()> {
        if self.format > Release::CURRENT.format() {
            return Err(StoreError::LaterFormat(self.id.clone()));
        }
        Ok(())
    }

    pub fn damaged(&self, what: impl std::fmt::Display) -> StoreError {
        StoreError::damaged(&self.id, what)
    }

    fn parse_spec(&self, row: &Row) -> Result<Spec> {
        serde_json::from_str(row.get("spec")?).map_err(|_| self.damaged("its spec cannot be read"))
    }

    /// `row` may be newer than this header, so results that the header lacks are left out.
    pub(super) fn parse_machines(&self, row: &Row) -> Result<Vec<MachineResult>> {
        match row.get("machine_results")? {
            Some(json) if self.result.is_some() => serde_json::from_str(json)
                .map_err(|_| self.damaged("its machine_results cannot be read")),
            _ => Ok(Vec::new()),
        }
    }

    pub(super) fn from_row(row: &Row) -> Result<Self> {
        let id: String = row.get("id")?;
        let unreadable =
            |column: &str| StoreError::damaged(&id, format!("its {column} cannot be read"));
        let moment = |column| row.get(column).map(|micros: Option<i64>| micros.map(system_time));
        let cost = |column| -> Result<Option<Decimal>> {
            let text: Option<&str> = row.get(column)?;
            text.map(|text| text.parse().map_err(|_| unreadable(column))).transpose()
        };
        let ending = row.get::<Option<&str>>("ending")?.map_or(Ending::Optimal, |name| {
            // An ending from a later release must not pass for a proof.
            Ending::ALL.into_iter().find(|ending| ending.name() == name).unwrap_or(Ending::WorkDone)
        });
        let started_cost = cost("started_cost")?.unwrap_or_default();
        let result = match cost("total_cost")? {
            None => None,
            Some(total_cost) => Some(JobResult {
                total_cost,
                started_cost,
                lower_bound: cost("lower_bound")?.unwrap_or(total_cost),
                ending,
                late_task_count: row.get::<Option<i64>>("late_task_count")?.unwrap_or(0) as u64,
                late_cost: cost("late_cost")?.unwrap_or_default(),
                submitted_order_cost: cost("submitted_order_cost")?,
                submitted_order_bound: cost("submitted_order_bound")?,
                batch_count: row.count("batch_count")?,
                finish_time: row.get("finish_time")?,
                solve_duration: Duration::from_nanos(row.count("solve_nanos")?),
            }),
        };
        let mut failure = None;
        if let Some(reason) = row.get("failure_reason")? {
            failure =
                Some(JobFailure::new(reason, ascii::read_message(row.get("failure_message")?)));
        }
        let format = row.get("format")?;
        let state = JobState::from_name(row.get("state")?).ok_or_else(|| unreadable("state"))?;
        let mut best_so_far = None;
        if state == JobState::Running
            && let (Some(total_cost), Some(lower_bound)) = (cost("best_cost")?, cost("best_bound")?)
        {
            best_so_far = Some(BestSoFar { total_cost, lower_bound, started_cost });
        }
        Ok(Self {
            format,
            fingerprint: row.get("fingerprint")?,
            task_list: row.get("task_list")?,
            tasks: TaskSummary::from_json(row.get("task_summary")?, format)
                .ok_or_else(|| unreadable("task_summary"))?,
            memory_bytes: row.count("memory_bytes")?,
            is_long_search: row.get::<i64>("long_search")? > 0,
            stop_requested: row.get::<i64>("stop_requested")? > 0,
            plan_list: row.get("plan_list")?,
            state,
            best_so_far,
            task_count: row.count("task_count")?,
            progress: row.get::<i64>("progress_ppm")? as f64 / 1e6,
            create_time: system_time(row.get("created_at")?),
            start_time: moment("started_at")?,
            end_time: moment("ended_at")?,
            result,
            failure,
            attempts: (row.get::<i64>("attempts")? - row.get::<i64>("fence")?) as u32,
            source_job_id: row.get("source_job_id")?,
            id,
        })
    }
}

impl StoredJob {
    /// Joins a header and a row with the columns `spec` and `machine_results`.
    pub(super) fn from_parts(header: JobHeader, row: &Row) -> Result<Self> {
        let (spec, machines) = (header.parse_spec(row)?, header.parse_machines(row)?);
        Ok(Self { header, spec, machines })
    }

    pub fn into_job(self) -> Job {
        let Self { header, spec, machines } = self;
        Job {
            id: header.id,
            spec,
            state: header.state,
            task_count: header.task_count,
            progress: header.progress,
            create_time: header.create_time,
            start_time: header.start_time,
            end_time: header.end_time,
            result: header.result,
            failure: header.failure,
            attempts: header.attempts,
            source_job_id: header.source_job_id,
            best_so_far: header.best_so_far,
            machines,
        }
    }

    /// The decimal places to add to the stored tasks, since a rerun may have more than its source.
    pub(super) fn shift(&self) -> Result<Decimals> {
        let Self { header, spec, .. } = self;
        header.check_format()?;
        header.tasks.decimals.shift_to(spec.decimals).map_err(|error| header.damaged(error))
    }

    /// The plan's list, if that also holds a copy of the tasks in the plan's order.
    pub(super) fn reordered_list(&self) -> Option<&str> {
        self.header.plan_list.as_deref().filter(|_| self.spec.has_own_order())
    }

    pub fn cost_unit(&self) -> Result<CostUnit> {
        let totals = self.header.tasks.totals.shifted(self.shift()?);
        let unit = totals.and_then(|totals| self.spec.check_against(&totals));
        unit.map_err(|error| self.header.damaged(error))
    }

    /// Inserts the job and its labels, or returns false if another job has its request id.
    pub(super) async fn insert(&self, tx: &mut Transaction<'_>) -> Result<bool> {
        let Self { header: job, spec, machines } = self;
        let fence = fence::for_row(job.format);
        let failure = job.failure.as_ref();
        let created_at = micros(job.create_time);
        let json = serde_json::to_string(spec).expect("a spec is plain data");
        let target = format!("jobs (spec, {COLUMNS}, machine_results)");
        let mut row = vec![
            ascii::json(&tx.dialect, json).into(),
            job.id.as_str().into(),
            Some(spec.request_id.as_bytes()).filter(|id| !id.is_empty()).into(),
            job.fingerprint.as_str().into(),
            spec.name.as_bytes().into(),
            job.source_job_id.as_ref().into(),
            job.task_list.as_str().into(),
            job.task_count.into(),
            job.tasks.to_json(job.format).into(),
            job.memory_bytes.into(),
            job.state.name().into(),
            (i64::from(job.attempts) + fence).into(),
            parts_per_million(job.progress).into(),
            created_at.into(),
            job.start_time.map(micros).into(),
            job.end_time.map(micros).into(),
            job.plan_list.as_ref().into(),
            failure.map(|failure| &failure.reason).into(),
            failure.map(|failure| ascii::stored_message(&tx.dialect, &failure.message)).into(),
            job.format.into(),
            fence.into(),
            i64::from(job.is_long_search).into(),
            i64::from(job.stop_requested).into(),
            None::<String>.into(),
            None::<String>.into(),
        ];
        row.extend(result_values(job.result, machines));
        if spec.request_id.is_empty() {
            tx.insert(&target, row);
        } else if !tx.try_insert(&target, row, "(request_id) WHERE request_id IS NOT NULL").await? {
            return Ok(false);
        }
        if !spec.labels.is_empty() {
            // The labels have a foreign key to the job, so its row must be there first.
            tx.flush_inserts().await?;
        }
        for (key, value) in &spec.labels {
            let (key, value) = (key.as_bytes().into(), value.as_bytes().into());
            let row = vec![job.id.as_str().into(), key, value, created_at.into()];
            tx.insert("job_labels (job_id, key, value, created_at)", row);
        }
        Ok(true)
    }
}
