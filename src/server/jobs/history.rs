//! Finds, follows, stops, cancels and deletes jobs.

use futures_util::{Stream, StreamExt, stream};

use super::{Jobs, Result, ResultPage, needs, paging};
use crate::job::{Job, JobFilter};
use crate::server::admission::{Account, MemoryNeed, WaitReason};
use crate::store::{Cursor, FoundJob, FoundSpec, StoreError};

const DEFAULT_PAGE: usize = 50;
const MAX_PAGE: usize = 1000;
/// A page ends before the JSON of its large specs would pass this size.
const PAGE_JSON_BYTES: u64 = 1 << 20;
/// The most that a page's jobs take on the wire. Even the largest job fits.
const PAGE_BYTES: usize = 4_000_000;
/// The need of a job with a small spec, which is reserved before a page's real need is known.
const USUAL_JOB: MemoryNeed = MemoryNeed { message: 3 << 10, work: 16 << 10 };

impl Jobs {
    pub async fn get(&self, account: &Account, id: &str) -> Result<Job> {
        self.job_for_reply(account, self.store.find(id).await?).await
    }

    pub async fn has_dates(&self, id: &str) -> Result<bool> {
        Ok(self.store.find(id).await?.header.tasks.totals.has_dates())
    }

    async fn job_for_reply(&self, account: &Account, found: FoundJob) -> Result<Job> {
        Ok(self.for_reply(account, found, MemoryNeed::default()).await?.into_job())
    }

    /// Streams the job as it is now, and again at each change, until it reaches a final state.
    pub async fn watch(
        &self,
        account: Account,
        id: &str,
    ) -> Result<impl Stream<Item = Result<Job>> + use<>> {
        account.check_may_wait(WaitReason::Watch)?;
        let slot = self.admission.watchers.take()?;
        let mut watch = self.store.watch(id);
        let found = watch.current().await?;
        let seen = Box::new(found.header.clone());
        account.reserve_lasting_reply(needs::of_job(&found))?;
        let first = self.job_for_reply(&account, found).await?;
        account
            .shrink_reply(MemoryNeed { message: first.message_bytes() as u64, work: 0 }.buffer());
        let state = (self.clone(), account, watch, seen, slot);
        let later =
            stream::try_unfold(state, |(jobs, account, mut watch, mut seen, slot)| async move {
                while !seen.state.is_final() {
                    jobs.unless_stopping(watch.changed()).await?;
                    let now = watch.current().await?;
                    // Callers cannot see this flag, so a change in it alone is no news to them.
                    seen.stop_requested = now.header.stop_requested;
                    if now.header != *seen {
                        *seen = now.header.clone();
                        account.work(needs::of_job(&now).work).await?;
                        let job = jobs.store.with_spec(now).await?.into_job();
                        return Ok(Some((job, (jobs, account, watch, seen, slot))));
                    }
                }
                Ok(None)
            });
        Ok(stream::iter([Ok(first)]).chain(later))
    }

    pub async fn list(
        &self,
        account: &Account,
        filter: &JobFilter,
        size: i32,
        token: &str,
    ) -> Result<ResultPage<Job>> {
        let size = paging::page_size(size, DEFAULT_PAGE, MAX_PAGE)?;
        let cursor = paging::jobs_cursor(filter, token)?;
        let mut reserved = (0..size).fold(MemoryNeed::default(), |sum, _| sum + USUAL_JOB);
        let (jobs, mut has_more) = loop {
            let message = reserved.message.min(PAGE_BYTES as u64);
            account.reply(MemoryNeed { message, ..reserved }).await?;
            let mut jobs = self.store.list(filter, cursor.as_ref(), size + 1).await?;
            let listed = jobs.len();
            jobs.truncate(readable_at_once(&jobs).min(size));
            let need = jobs.iter().fold(MemoryNeed::default(), |sum, job| sum + needs::of_job(job));
            if need.message <= reserved.message && need.work <= reserved.work {
                let has_more = listed > jobs.len();
                break (jobs, has_more);
            }
            reserved = reserved + need;
        };
        let mut items = Vec::new();
        let mut bytes = 0;
        let mut next = None;
        for found in jobs {
            let after = Cursor::after(&found.header);
            match self.store.with_spec(found).await {
                Ok(stored) => {
                    let job = stored.into_job();
                    bytes += job.message_bytes();
                    if bytes > PAGE_BYTES && !items.is_empty() {
                        has_more = true;
                        break;
                    }
                    items.push(job);
                }
                Err(StoreError::NotFound(_)) => {}
                Err(error) => return Err(error.into()),
            }
            next = Some(after);
        }
        let next_token = next.filter(|_| has_more).map(|next| paging::jobs_token(filter, &next));
        Ok(ResultPage { items, next_token: next_token.unwrap_or_default() })
    }

    pub async fn cancel(&self, account: &Account, id: &str) -> Result<Job> {
        if self.store.cancel(id).await? {
            tracing::info!(%id, "job cancelled");
            self.metrics.job_ended("cancelled");
        }
        self.get(account, id).await
    }

    pub async fn stop(&self, account: &Account, id: &str) -> Result<Job> {
        self.store.request_stop(id).await?;
        let job = self.get(account, id).await?;
        tracing::info!(%id, "job asked to stop");
        Ok(job)
    }

    pub async fn delete(&self, id: &str) -> Result<()> {
        self.store.delete(id).await?;
        tracing::info!(%id, "job deleted");
        Ok(())
    }
}

/// How many of the first jobs fit [`PAGE_JSON_BYTES`] together; at least one.
fn readable_at_once(jobs: &[FoundJob]) -> usize {
    let mut bytes = 0;
    let fitting = jobs.iter().take_while(|found| {
        if let FoundSpec::Unread { json_bytes } = found.spec {
            bytes += json_bytes;
        }
        bytes <= PAGE_JSON_BYTES
    });
    fitting.count().max(1)
}
