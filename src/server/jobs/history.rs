//! Finds, follows, stops, cancels and deletes jobs.

use futures_util::{Stream, StreamExt, stream};

use super::{
    core::Jobs,
    error::Result,
    paging::{self, Page},
};
use crate::job::{Job, JobFilter};

const DEFAULT_PAGE: usize = 50;
const MAX_PAGE: usize = 1000;

impl Jobs {
    pub async fn get(&self, id: &str) -> Result<Job> {
        Ok(self.store.job(id).await?.job)
    }

    /// The job as it is now, then as it changes, up to its final state.
    pub async fn watch(&self, id: &str) -> Result<impl Stream<Item = Result<Job>> + use<>> {
        let slot = self.limits.watchers.take()?;
        let mut watch = self.store.watch(id);
        let first = watch.current().await?;
        let state = (self.clone(), watch, first.clone(), slot);
        let later = stream::try_unfold(state, |(jobs, mut watch, last, slot)| async move {
            while !last.job.state.is_final() {
                jobs.unless_stopping(watch.changed()).await?;
                let now = watch.current().await?;
                if now.job != last.job {
                    return Ok(Some((now.job.clone(), (jobs, watch, now, slot))));
                }
            }
            Ok(None)
        });
        Ok(stream::iter([first]).map(|first| Ok(first.job.clone())).chain(later))
    }

    pub async fn list(&self, filter: &JobFilter, size: i32, token: &str) -> Result<Page<Job>> {
        let size = paging::page_size(size, DEFAULT_PAGE, MAX_PAGE)?;
        let cursor = paging::jobs_cursor(filter, token)?;
        let (jobs, next) = self.store.list(filter, cursor.as_ref(), size).await?;
        Ok(Page {
            items: jobs.into_iter().map(|stored| stored.job).collect(),
            next_token: next.map(|next| paging::jobs_token(filter, &next)).unwrap_or_default(),
        })
    }

    pub async fn cancel(&self, id: &str) -> Result<Job> {
        let (stored, stopped) = self.store.cancel(id).await?;
        if stopped {
            tracing::info!(%id, "job cancelled");
            self.metrics.job_ended("cancelled");
        }
        Ok(stored.job)
    }

    pub async fn stop(&self, id: &str) -> Result<Job> {
        let job = self.store.request_stop(id).await?.job;
        tracing::info!(%id, "job asked to stop");
        Ok(job)
    }

    pub async fn delete(&self, id: &str) -> Result<()> {
        self.store.delete(id).await?;
        tracing::info!(%id, "job deleted");
        Ok(())
    }
}
