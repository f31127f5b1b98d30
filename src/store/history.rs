//! Lists, stops, cancels and deletes jobs.

use super::database::{Change, Dialect, Sql, Transaction, micros};
use super::find::well_formed;
use super::lists::mark_unattached;
use super::{FoundJob, JobHeader, Result, Store, StoreError};
use crate::job::{JobFilter, JobState};

/// A place in the history, which runs from the newest job to the oldest.
#[derive(Clone, Debug)]
pub(crate) struct Cursor {
    pub created_at: i64,
    pub id: String,
}

impl Cursor {
    pub fn after(job: &JobHeader) -> Self {
        Self { created_at: micros(job.create_time), id: job.id.clone() }
    }
}

impl Store {
    /// At most `limit` jobs after `cursor`.
    pub async fn list(
        &self,
        filter: &JobFilter,
        cursor: Option<&Cursor>,
        limit: usize,
    ) -> Result<Vec<FoundJob>> {
        let select = page_query(self.database.dialect(), filter, cursor, limit as u64);
        self.read(select).await?.iter().map(FoundJob::from_row).collect()
    }

    /// Asks the worker that has the job, or that claims it later, to end its search early.
    pub async fn request_stop(&self, id: &str) -> Result<()> {
        // This announces `Change::Ended`, the only change that wakes a worker between heartbeats.
        self.update_unless_ended(id, |_| Sql::new("stop_requested = 1")).await.map(drop)
    }

    /// Ends a queued or running job, and says whether this ended it.
    pub async fn cancel(&self, id: &str) -> Result<bool> {
        let set = "state = 'cancelled', ended_at = $1, holder = NULL, lease_until = NULL";
        self.update_unless_ended(id, move |now| Sql::new(set).bind(now)).await
    }

    async fn update_unless_ended(
        &self,
        id: &str,
        set: impl FnOnce(i64) -> Sql + Clone + Send + 'static,
    ) -> Result<bool> {
        let id = well_formed(id)?.to_owned();
        self.write(move |tx| {
            Box::pin(async move {
                let mut sql = set(tx.now);
                let job = sql.placeholder(&id);
                sql.text =
                    format!("UPDATE jobs SET {} WHERE id = {job} AND ended_at IS NULL", sql.text);
                let changed = tx.execute(sql).await?;
                tx.changes.extend(changed.then_some(Change::Ended(id)));
                Ok(changed)
            })
        })
        .await
    }

    /// Removes a job at once. The janitor then removes the chunks that no other job shares.
    pub async fn delete(&self, id: &str) -> Result<()> {
        let owned = well_formed(id)?.to_owned();
        let deleted = self.write(move |tx| Box::pin(delete_job(tx, owned))).await?;
        if deleted { Ok(()) } else { Err(StoreError::NotFound(id.to_owned())) }
    }
}

pub(super) async fn delete_job(tx: &mut Transaction<'_>, id: String) -> Result<bool> {
    let delete = Sql::new("DELETE FROM jobs WHERE id = $1 RETURNING task_list, plan_list");
    let Some(row) = tx.fetch_optional(delete.bind(&id)).await? else {
        return Ok(false);
    };
    for column in ["task_list", "plan_list"] {
        if let Some(list) = row.get::<Option<String>>(column)? {
            mark_unattached(tx, &list, None).await?;
        }
    }
    tx.changes.extend([Change::Ended(id), Change::Garbage]);
    Ok(true)
}

/// Walks one index from the cursor and stops at `limit`, so a page costs the same at any depth.
fn page_query(dialect: &Dialect, filter: &JobFilter, cursor: Option<&Cursor>, limit: u64) -> Sql {
    let mut sql = Sql::default();
    let mut conditions = vec!["TRUE".to_owned()];
    let (from, created_at, id) = if filter.labels.is_empty() {
        ("jobs", "jobs.created_at", "jobs.id")
    } else {
        ("job_labels lead CROSS JOIN jobs", "lead.created_at", "lead.job_id")
    };
    for (index, (key, value)) in filter.labels.iter().enumerate() {
        let (key, value) = (sql.placeholder(key.as_bytes()), sql.placeholder(value.as_bytes()));
        conditions.push(match index {
            0 => format!("lead.key = {key} AND lead.value = {value} AND lead.job_id = jobs.id"),
            _ => format!("EXISTS (SELECT 1 FROM job_labels WHERE job_id = jobs.id AND key = {key} AND value = {value})"),
        });
    }
    if !filter.name_contains.is_empty() {
        let part = sql.placeholder(filter.name_contains.as_bytes());
        conditions.push((dialect.contains)("name", &part));
    }
    if !filter.id_prefix.is_empty() {
        let prefix = sql.placeholder(&filter.id_prefix);
        conditions.push(format!("jobs.id >= {prefix} AND jobs.id < {prefix} || '~'"));
    }
    for (bound, comparison) in [(filter.created_from, ">="), (filter.created_before, "<")] {
        if let Some(time) = bound {
            conditions.push(format!("{created_at} {comparison} {}", sql.placeholder(micros(time))));
        }
    }
    if let Some(cursor) = cursor {
        let (time, last) = (sql.placeholder(cursor.created_at), sql.placeholder(&cursor.id));
        conditions.push(format!("({created_at}, {id}) < ({time}, {last})"));
    }

    let (conditions, limit) = (conditions.join(" AND "), sql.placeholder(limit));
    let columns = FoundJob::columns().replace("created_at", "jobs.created_at");
    let page = |state: String| {
        format!(
            "SELECT {columns} FROM {from} WHERE {conditions} {state} ORDER BY {created_at} DESC, {id} DESC LIMIT {limit}"
        )
    };
    let states = JobState::ALL.into_iter().filter(|state| filter.states.contains(state));
    let states: Vec<_> = states.map(|state| format!("'{state}'")).collect();
    sql.text = if states.is_empty() {
        page(String::new())
    } else if states.len() == 1 || !filter.labels.is_empty() {
        page(format!("AND state IN ({})", states.join(", ")))
    } else {
        let pages = states
            .iter()
            .map(|state| format!("SELECT * FROM ({}) page", page(format!("AND state = {state}"))));
        let pages = pages.collect::<Vec<_>>().join(" UNION ALL ");
        format!("{pages} ORDER BY created_at DESC, id DESC LIMIT {limit}")
    };
    sql
}
