//! A job's row, read and written.

use std::time::Duration;

use super::{
    StoreError, TaskSummary, ascii,
    database::{NewRow, Row, Transaction, micros, system_time},
    error::Result,
    fence,
};
use crate::{
    job::{Job, JobFailure, JobResult, JobState},
    problem::{CostUnit, Decimal, Decimals, Ending, Release},
    solver::BestSoFar,
};

/// Named, not `*`, so that a migration does not break an older server's prepared statements.
/// The spec is not among them, since it may be large.
pub(super) const COLUMNS: &str = "id, request_id, fingerprint, name, source_job_id, task_list, \
    task_count, task_summary, memory_bytes, state, attempts, progress_ppm, created_at, started_at, \
    ended_at, plan_list, total_cost, batch_count, finish_time, solve_nanos, failure_reason, \
    failure_message, format, fence, lower_bound, ending, late_task_count, late_cost, \
    submitted_order_cost, long_search, stop_requested, best_cost, best_bound";

/// A job, with what only the server needs to know.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StoredJob {
    pub job: Job,
    /// The earliest format that holds all that it uses.
    pub format: i64,
    /// Tells whether a repeated request has the same content.
    pub fingerprint: String,
    /// Reruns share their source's list.
    pub task_list: String,
    pub tasks: TaskSummary,
    /// The most that solving it can take.
    pub memory_bytes: u64,
    /// Whether it may well keep a worker for seconds or more.
    pub is_long_search: bool,
    pub stop_requested: bool,
    pub plan_list: Option<String>,
}

pub(super) fn parts_per_million(progress: f64) -> i64 {
    (progress * 1e6).round() as i64
}

impl StoredJob {
    /// Refuses a job whose tasks or plan this release might misread.
    pub fn check_format(&self) -> Result<()> {
        if self.format > Release::CURRENT.format() {
            return Err(StoreError::LaterFormat(self.job.id.clone()));
        }
        Ok(())
    }

    /// The places to add to the stored tasks to get the job's own decimals.
    pub fn shift(&self) -> Result<Decimals> {
        self.check_format()?;
        self.tasks.decimals.shift_to(self.job.spec.decimals).map_err(|error| self.damaged(error))
    }

    /// The list that has its tasks in its plan's own order.
    pub fn reordered_list(&self) -> Option<&str> {
        self.plan_list.as_deref().filter(|_| self.job.spec.reorder)
    }

    pub fn cost_unit(&self) -> Result<CostUnit> {
        let totals = self.tasks.totals.shifted(self.shift()?);
        let unit = totals.and_then(|totals| self.job.spec.check_against(&totals));
        unit.map_err(|error| self.damaged(error))
    }

    pub fn damaged(&self, what: impl std::fmt::Display) -> StoreError {
        StoreError::Damaged(format!("job {}: {what}", self.job.id))
    }

    pub(super) fn from_row(row: &Row) -> Result<Self> {
        let id: String = row.get("id")?;
        let unreadable =
            |column: &str| StoreError::Damaged(format!("job {id}: its {column} cannot be read"));
        let moment = |column| row.get(column).map(|micros: Option<i64>| micros.map(system_time));
        let cost = |column| -> Result<Option<Decimal>> {
            let text: Option<&str> = row.get(column)?;
            text.map(|text| text.parse().map_err(|_| unreadable(column))).transpose()
        };
        let ending = row.get::<Option<&str>>("ending")?.map_or(Ending::Optimal, |name| {
            // An ending from a later release must not pass for a proof.
            Ending::ALL.into_iter().find(|ending| ending.name() == name).unwrap_or(Ending::WorkDone)
        });
        let result = match cost("total_cost")? {
            None => None,
            Some(total_cost) => Some(JobResult {
                total_cost,
                lower_bound: cost("lower_bound")?.unwrap_or(total_cost),
                ending,
                late_task_count: row.get::<Option<i64>>("late_task_count")?.unwrap_or(0) as u64,
                late_cost: cost("late_cost")?.unwrap_or_default(),
                submitted_order_cost: cost("submitted_order_cost")?,
                batch_count: row.get::<i64>("batch_count")? as u64,
                finish_time: row.get("finish_time")?,
                solve_duration: Duration::from_nanos(row.get::<i64>("solve_nanos")? as u64),
            }),
        };
        let failure = match row.get::<Option<&str>>("failure_reason")? {
            None => None,
            Some(reason) => {
                Some(JobFailure::new(reason, ascii::read_message(row.get("failure_message")?)))
            }
        };
        let spec = row.get::<Option<&str>>("spec")?.map(serde_json::from_str);
        let format = row.get("format")?;
        let state = JobState::from_name(row.get("state")?).ok_or_else(|| unreadable("state"))?;
        let best = if state == JobState::Running {
            cost("best_cost")?.zip(cost("best_bound")?)
        } else {
            None
        };
        Ok(Self {
            format,
            fingerprint: row.get("fingerprint")?,
            task_list: row.get("task_list")?,
            tasks: TaskSummary::from_json(row.get("task_summary")?, format)
                .ok_or_else(|| unreadable("task_summary"))?,
            memory_bytes: row.get::<i64>("memory_bytes")? as u64,
            is_long_search: row.get::<i64>("long_search")? > 0,
            stop_requested: row.get::<i64>("stop_requested")? > 0,
            plan_list: row.get("plan_list")?,
            job: Job {
                spec: spec.transpose().map_err(|_| unreadable("spec"))?.unwrap_or_default(),
                state,
                best_so_far: best
                    .map(|(total_cost, lower_bound)| BestSoFar { total_cost, lower_bound }),
                task_count: row.get::<i64>("task_count")? as u64,
                progress: row.get::<i64>("progress_ppm")? as f64 / 1e6,
                create_time: system_time(row.get("created_at")?),
                start_time: moment("started_at")?,
                end_time: moment("ended_at")?,
                result,
                failure,
                attempts: (row.get::<i64>("attempts")? - row.get::<i64>("fence")?) as u32,
                source_job_id: row.get("source_job_id")?,
                id,
            },
        })
    }

    /// Inserts the job and its labels, or returns false if another job has its request id.
    pub(super) async fn insert(&self, tx: &mut Transaction<'_>) -> Result<bool> {
        let (job, fence) = (&self.job, fence::for_row(self.format));
        let (result, failure) = (job.result.as_ref(), job.failure.as_ref());
        let spec = serde_json::to_string(&job.spec).expect("a spec is plain data");
        let row = NewRow::new(format!("jobs ({COLUMNS}, spec)"))
            .bind(&job.id)
            .bind(Some(job.spec.request_id.as_bytes()).filter(|id| !id.is_empty()))
            .bind(&self.fingerprint)
            .bind(job.spec.name.as_bytes())
            .bind(job.source_job_id.as_ref())
            .bind(&self.task_list)
            .bind(job.task_count)
            .bind(self.tasks.to_json(self.format))
            .bind(self.memory_bytes)
            .bind(job.state.name())
            .bind(i64::from(job.attempts) + fence)
            .bind(parts_per_million(job.progress))
            .bind(micros(job.create_time))
            .bind(job.start_time.map(micros))
            .bind(job.end_time.map(micros))
            .bind(self.plan_list.as_ref())
            .bind(result.map(|result| result.total_cost.to_string()))
            .bind(result.map(|result| result.batch_count))
            .bind(result.map(|result| result.finish_time))
            .bind(result.map(|result| result.solve_duration.as_nanos() as u64))
            .bind(failure.map(|failure| &failure.reason))
            .bind(failure.map(|failure| ascii::stored_message(&tx.dialect, &failure.message)))
            .bind(self.format)
            .bind(fence)
            .bind(result.map(|result| result.lower_bound.to_string()))
            .bind(result.map(|result| result.ending.name()))
            .bind(result.map(|result| result.late_task_count))
            .bind(result.map(|result| result.late_cost.to_string()))
            .bind(
                result.and_then(|result| result.submitted_order_cost).map(|cost| cost.to_string()),
            )
            .bind(i64::from(self.is_long_search))
            .bind(i64::from(self.stop_requested))
            .bind(None::<String>)
            .bind(None::<String>)
            .bind(ascii::json(&tx.dialect, spec));
        if job.spec.request_id.is_empty() {
            tx.insert(row);
        } else if !tx.insert_unless(row, "(request_id) WHERE request_id IS NOT NULL").await? {
            return Ok(false);
        }
        if !job.spec.labels.is_empty() {
            // They refer to the job.
            tx.insert_waiting().await?;
        }
        for (key, value) in &job.spec.labels {
            let row = NewRow::new("job_labels (job_id, key, value, created_at)").bind(&job.id);
            tx.insert(
                row.bind(key.as_bytes()).bind(value.as_bytes()).bind(micros(job.create_time)),
            );
        }
        Ok(true)
    }
}
