//! Finds, lists, cancels and deletes jobs.

use futures_util::FutureExt;

use super::{
    Store, StoreError, StoredJob,
    database::{Change, Dialect, Row, Sql, Transaction, micros},
    error::Result,
    lists::loosen,
    row::COLUMNS,
};
use crate::job::{Job, JobFilter, JobState, is_id};

/// No more rows are read for a page once their specs' JSON passes this size.
const FULL_READ_BYTES: usize = 1 << 20;
/// A page's jobs take no more than this on the wire, which the largest job fits.
const PAGE_BYTES: usize = 4_000_000;

/// A place in the history, which runs from the newest job to the oldest.
#[derive(Clone, Debug)]
pub(crate) struct Cursor {
    pub created_at: i64,
    pub id: String,
}

impl Cursor {
    fn after(job: &Job) -> Self {
        Self { created_at: micros(job.create_time), id: job.id.clone() }
    }
}

impl Store {
    pub async fn job(&self, id: &str) -> Result<StoredJob> {
        found(id, self.read(by_id(well_formed(id)?)).await?.pop())
    }

    /// At most `limit` jobs after `cursor`, and where the next page starts if there is one.
    pub async fn list(
        &self,
        filter: &JobFilter,
        cursor: Option<&Cursor>,
        limit: usize,
    ) -> Result<(Vec<StoredJob>, Option<Cursor>)> {
        let select = page_query(self.database.dialect(), filter, cursor, limit as u64 + 1);
        let (mut bytes, mut count, mut more) = (0, 0, false);
        let mut wants_more = |row: &Row| {
            more = count == limit || bytes >= FULL_READ_BYTES;
            bytes += row.get("spec").map_or(0, |spec: &str| spec.len());
            count += 1;
            !more
        };
        let rows = self.database.read(select, &mut wants_more).await?;
        let page = &rows[..rows.len() - usize::from(more)];
        let (mut jobs, mut page_bytes) = (Vec::new(), 0);
        for row in page {
            let stored = StoredJob::from_row(row)?;
            page_bytes += stored.job.message_bytes();
            if page_bytes > PAGE_BYTES && !jobs.is_empty() {
                more = true;
                break;
            }
            jobs.push(stored);
        }
        let next = jobs.last().filter(|_| more).map(|last| Cursor::after(&last.job));
        Ok((jobs, next))
    }

    /// Asks whoever has the job, or takes it up later, to end its search. Returns the job.
    pub async fn request_stop(&self, id: &str) -> Result<StoredJob> {
        let id = self.job(id).await?.job.id;
        let ask = Sql::new(
            "UPDATE jobs SET stop_requested = 1 WHERE id = $1 AND state IN ('queued', 'running')",
        )
        .bind(&id);
        // That is the news for which a worker listens between its heartbeats.
        let news = Change::Ended(id.clone());
        self.write(move |tx| {
            async move {
                if tx.execute(ask).await? {
                    tx.changes.push(news);
                }
                Ok(())
            }
            .boxed()
        })
        .await?;
        self.job(&id).await
    }

    /// Ends a queued or running job, and returns the job as it then is and whether this ended it.
    pub async fn cancel(&self, id: &str) -> Result<(StoredJob, bool)> {
        let owned = well_formed(id)?.to_owned();
        let row = self.write(move |tx| {
            async move {
                let update = Sql::new(
                    "UPDATE jobs SET state = 'cancelled', ended_at = $2, holder = NULL, lease_until = NULL
                     WHERE id = $1 AND ended_at IS NULL",
                );
                let stopped = tx.execute(update.bind(&owned).bind(tx.now)).await?;
                if stopped {
                    tx.changes.push(Change::Ended(owned.clone()));
                }
                Ok((tx.fetch_optional(by_id(&owned)).await?, stopped))
            }
            .boxed()
        });
        let (row, stopped) = row.await?;
        Ok((found(id, row)?, stopped))
    }

    /// Removes a job at once. The janitor then removes the chunks that no other job shares.
    pub async fn delete(&self, id: &str) -> Result<()> {
        let owned = well_formed(id)?.to_owned();
        let deleted = self.write(move |tx| delete_job(tx, owned).boxed()).await?;
        deleted.then_some(()).ok_or_else(|| StoreError::NotFound(id.to_owned()))
    }
}

pub(super) async fn delete_job(tx: &mut Transaction<'_>, id: String) -> Result<bool> {
    let delete = Sql::new("DELETE FROM jobs WHERE id = $1 RETURNING task_list, plan_list");
    let Some(row) = tx.fetch_optional(delete.bind(&id)).await? else {
        return Ok(false);
    };
    for column in ["task_list", "plan_list"] {
        if let Some(list) = row.get::<Option<String>>(column)? {
            loosen(tx, &list, None).await?;
        }
    }
    tx.changes.extend([Change::Ended(id), Change::Litter]);
    Ok(true)
}

fn well_formed(id: &str) -> Result<&str> {
    is_id(id).then_some(id).ok_or_else(|| StoreError::NotFound(id.to_owned()))
}

fn by_id(id: &str) -> Sql {
    Sql::new(format!("SELECT {COLUMNS} FROM jobs WHERE id = $1")).bind(id)
}

fn found(id: &str, row: Option<Row>) -> Result<StoredJob> {
    StoredJob::from_row(&row.ok_or_else(|| StoreError::NotFound(id.to_owned()))?)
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
        conditions
            .push((dialect.contains)("name", &sql.placeholder(filter.name_contains.as_bytes())));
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
    let columns = COLUMNS.replace("created_at", "jobs.created_at");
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
