//! A job's row, read and written.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{
    StoreError,
    database::{Row, Sql, Transaction},
    error::Result,
};
use crate::{
    job::{Job, JobFailure, JobResult, JobState},
    problem::{CostUnit, Decimals, Totals},
};

/// Named, not `*`, so that a migration does not break an older server's prepared statements.
pub(super) const COLUMNS: &str = "id, request_id, fingerprint, name, source_job_id, task_list, \
    task_count, task_summary, memory_bytes, state, attempts, progress_ppm, created_at, started_at, \
    ended_at, plan_list, total_cost, batch_count, finish_time, solve_nanos, failure_reason, \
    failure_message, spec";

/// A job, with what only the server needs to know.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StoredJob {
    pub job: Job,
    /// Tells whether a repeated request has the same content.
    pub fingerprint: String,
    /// Reruns share their source's list.
    pub task_list: String,
    pub tasks: TaskSummary,
    /// The most that solving it can take.
    pub memory_bytes: u64,
    pub plan_list: Option<String>,
}

/// A task list as it was uploaded.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TaskSummary {
    pub decimals: Decimals,
    pub totals: Totals,
}

pub(super) fn micros(time: SystemTime) -> i64 {
    let since = time.duration_since(UNIX_EPOCH).unwrap_or_default();
    since.as_nanos().div_ceil(1000).try_into().unwrap_or(i64::MAX)
}

pub(super) fn time(micros: i64) -> SystemTime {
    UNIX_EPOCH + Duration::from_micros(micros.max(0) as u64)
}

pub(super) fn parts_per_million(progress: f64) -> i64 {
    (progress * 1e6).round() as i64
}

impl StoredJob {
    /// The places to add to the stored tasks to get the job's own decimals.
    pub fn shift(&self) -> Result<Decimals> {
        self.tasks.decimals.shift_to(self.job.spec.decimals).map_err(|error| self.damaged(error))
    }

    pub fn cost_unit(&self) -> Result<CostUnit> {
        let totals = self.tasks.totals.shifted(self.shift()?);
        let unit = totals.and_then(|totals| self.job.spec.check_against(&totals));
        unit.map_err(|error| self.damaged(error))
    }

    pub fn damaged(&self, what: impl std::fmt::Display) -> StoreError {
        StoreError::Corrupt(format!("job {}: {what}", self.job.id))
    }

    pub(super) fn from_row(row: &Row) -> Result<Self> {
        let id: String = row.get("id")?;
        let unreadable =
            |column: &str| StoreError::Corrupt(format!("job {id}: its {column} cannot be read"));
        let moment = |column| row.get(column).map(|micros: Option<i64>| micros.map(time));
        let result = match row.get::<Option<&str>>("total_cost")? {
            None => None,
            Some(cost) => Some(JobResult {
                total_cost: cost.parse().map_err(|_| unreadable("total_cost"))?,
                batch_count: row.get::<i64>("batch_count")? as u64,
                finish_time: row.get("finish_time")?,
                solve_duration: Duration::from_nanos(row.get::<i64>("solve_nanos")? as u64),
            }),
        };
        let failure = match row.get::<Option<&str>>("failure_reason")? {
            None => None,
            Some(reason) => Some(JobFailure::new(reason, row.get::<&str>("failure_message")?)),
        };
        Ok(Self {
            fingerprint: row.get("fingerprint")?,
            task_list: row.get("task_list")?,
            tasks: from_json(row.get("task_summary")?).ok_or_else(|| unreadable("task_summary"))?,
            memory_bytes: row.get::<i64>("memory_bytes")? as u64,
            plan_list: row.get("plan_list")?,
            job: Job {
                spec: from_json(row.get("spec")?).ok_or_else(|| unreadable("spec"))?,
                state: JobState::from_name(row.get("state")?).ok_or_else(|| unreadable("state"))?,
                task_count: row.get::<i64>("task_count")? as u64,
                progress: row.get::<i64>("progress_ppm")? as f64 / 1e6,
                create_time: time(row.get("created_at")?),
                start_time: moment("started_at")?,
                end_time: moment("ended_at")?,
                result,
                failure,
                attempts: row.get::<i64>("attempts")? as u32,
                source_job_id: row.get("source_job_id")?,
                id,
            },
        })
    }

    /// Inserts the job and its labels, or returns false if another job has its request id.
    pub(super) async fn insert(&self, tx: &mut Transaction<'_>) -> Result<bool> {
        let job = &self.job;
        let (result, failure) = (job.result.as_ref(), job.failure.as_ref());
        let insert = Sql::new(format!(
            "INSERT INTO jobs ({COLUMNS})
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17,
                     $18, $19, $20, $21, $22, $23)
             ON CONFLICT (request_id) WHERE request_id IS NOT NULL DO NOTHING"
        ))
        .bind(&job.id)
        .bind(Some(job.spec.request_id.as_bytes()).filter(|id| !id.is_empty()))
        .bind(&self.fingerprint)
        .bind(job.spec.name.as_bytes())
        .bind(job.source_job_id.as_ref())
        .bind(&self.task_list)
        .bind(job.task_count)
        .bind(to_json(&self.tasks))
        .bind(self.memory_bytes)
        .bind(job.state.name())
        .bind(i64::from(job.attempts))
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
        .bind(failure.map(|failure| &failure.message))
        .bind(to_json(&job.spec));
        if !tx.execute(insert).await? {
            return Ok(false);
        }
        for (key, value) in &job.spec.labels {
            let insert = Sql::new(
                "INSERT INTO job_labels (job_id, key, value, created_at) VALUES ($1, $2, $3, $4)",
            );
            tx.execute(
                insert
                    .bind(&job.id)
                    .bind(key.as_bytes())
                    .bind(value.as_bytes())
                    .bind(micros(job.create_time)),
            )
            .await?;
        }
        Ok(true)
    }
}

pub(super) fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("specs and summaries are plain data")
}

fn from_json<T: DeserializeOwned>(text: &str) -> Option<T> {
    serde_json::from_str(text).ok()
}
