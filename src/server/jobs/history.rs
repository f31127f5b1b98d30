//! Finds, follows, stops, cancels and deletes jobs.

use futures_util::{Stream, StreamExt, stream};

use super::{
    core::Jobs,
    error::Result,
    needs,
    paging::{self, Page},
};
use crate::{
    job::{Job, JobFilter},
    server::admission::{Account, Need, Stay},
    store::{Cursor, Glance, StoreError},
};

const DEFAULT_PAGE: usize = 50;
const MAX_PAGE: usize = 1000;
/// No more specs are read for a page once their JSON passes this size.
const PAGE_JSON_BYTES: u64 = 1 << 20;
/// A page's jobs take no more than this on the wire, which the largest job fits.
const PAGE_BYTES: usize = 4_000_000;
/// For a job with a small spec.
const USUAL_JOB: Need = Need { message: 3 << 10, work: 16 << 10 };

impl Jobs {
    pub async fn get(&self, account: &Account, id: &str) -> Result<Job> {
        self.job_for_reply(account, self.store.glance(id).await?).await
    }

    pub async fn has_dates(&self, id: &str) -> Result<bool> {
        Ok(self.store.glance(id).await?.stored.tasks.totals.has_dates())
    }

    async fn job_for_reply(&self, account: &Account, glance: Glance) -> Result<Job> {
        Ok(self.for_reply(account, glance, Need::default()).await?.job)
    }

    /// The job as it is now, then as it changes, up to its final state.
    pub async fn watch(
        &self,
        account: Account,
        id: &str,
    ) -> Result<impl Stream<Item = Result<Job>> + use<>> {
        account.check_may(Stay::Watching)?;
        let slot = self.admission.watchers.take()?;
        let mut watch = self.store.watch(id);
        let seen = Box::new(watch.current().await?);
        account.reserve_lasting_reply(needs::of_job(&seen))?;
        let first = self.job_for_reply(&account, (*seen).clone()).await?;
        account.shrink_reply(Need { message: first.message_bytes() as u64, work: 0 }.buffer());
        let state = (self.clone(), account, watch, seen, slot);
        let later =
            stream::try_unfold(state, |(jobs, account, mut watch, mut seen, slot)| async move {
                while !seen.stored.job.state.is_final() {
                    jobs.unless_stopping(watch.changed()).await?;
                    let now = watch.current().await?;
                    if now.stored.job != seen.stored.job {
                        *seen = now.clone();
                        account.work(needs::of_job(&now).work).await?;
                        let job = jobs.store.whole(now).await?.job;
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
    ) -> Result<Page<Job>> {
        let size = paging::page_size(size, DEFAULT_PAGE, MAX_PAGE)?;
        let cursor = paging::jobs_cursor(filter, token)?;
        let mut reserved = (0..size).fold(Need::default(), |sum, _| sum + USUAL_JOB);
        let (glances, mut has_more) = loop {
            account.reply(at_most_a_page(reserved)).await?;
            let mut glances = self.store.list(filter, cursor.as_ref(), size + 1).await?;
            let found = glances.len();
            glances.truncate(readable_at_once(&glances).min(size));
            let need = glances.iter().fold(Need::default(), |sum, job| sum + needs::of_job(job));
            if need.message <= reserved.message && need.work <= reserved.work {
                let has_more = found > glances.len();
                break (glances, has_more);
            }
            reserved = reserved + need;
        };
        let (mut items, mut bytes, mut next) = (Vec::new(), 0, None);
        for glance in glances {
            let after = Cursor::after(&glance.stored.job);
            match self.store.whole(glance).await {
                Ok(stored) => {
                    bytes += stored.job.message_bytes();
                    if bytes > PAGE_BYTES && !items.is_empty() {
                        has_more = true;
                        break;
                    }
                    items.push(stored.job);
                }
                Err(StoreError::NotFound(_)) => {}
                Err(error) => return Err(error.into()),
            }
            next = Some(after);
        }
        let next_token = next.filter(|_| has_more).map(|next| paging::jobs_token(filter, &next));
        Ok(Page { items, next_token: next_token.unwrap_or_default() })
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

fn at_most_a_page(need: Need) -> Need {
    Need { message: need.message.min(PAGE_BYTES as u64), ..need }
}

/// How many of the first jobs have specs that may be read together.
fn readable_at_once(glances: &[Glance]) -> usize {
    let mut bytes = 0;
    let fitting = glances.iter().take_while(|glance| {
        bytes += glance.unread_spec_bytes.unwrap_or(0);
        bytes <= PAGE_JSON_BYTES
    });
    fitting.count().max(1)
}
