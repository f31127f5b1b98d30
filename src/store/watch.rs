//! Lets callers wait for a job, the queue or the janitor's work to change.

use std::sync::Arc;

use super::changes::{Version, Watched};
use super::{FoundJob, Result, Store};
use crate::sync::locked;

/// Follows one job. A slow watcher skips to the latest state; nothing queues up for it.
pub(crate) struct Watch {
    store: Store,
    id: String,
    watched: Arc<Watched>,
    seen: Version,
}

impl Store {
    pub fn watch(&self, id: &str) -> Watch {
        let watched = locked(&self.changes.watched).entry(id.to_owned()).or_default().clone();
        let seen = *watched.version.borrow();
        Watch { store: self.clone(), id: id.to_owned(), watched, seen }
    }

    /// Waits until a job may have joined the queue.
    pub async fn queue_changed(&self) {
        self.changes.queue.notified().await;
    }

    /// Waits until there may be chunks to remove.
    pub async fn garbage_added(&self) {
        self.changes.garbage.notified().await;
    }
}

impl Watch {
    pub async fn current(&mut self) -> Result<FoundJob> {
        let mut latest = self.watched.latest.lock().await;
        self.seen = *self.watched.version.borrow();
        if let Some((_, job)) = latest.as_ref().filter(|(version, _)| *version == self.seen) {
            return Ok(job.clone());
        }
        let job = self.store.find(&self.id).await?;
        *latest = Some((self.seen, job.clone()));
        Ok(job)
    }

    /// Waits until the job may have changed since this watch last read it or was woken.
    pub async fn changed(&mut self) {
        self.wait(|seen, now| now != seen).await;
    }

    /// Like [`Self::changed`], but only the job's end, its deletion or a stop request counts.
    pub async fn may_have_ended(&mut self) {
        self.wait(|seen, now| now.ends != seen.ends).await;
    }

    async fn wait(&mut self, is_news: fn(Version, Version) -> bool) {
        let mut versions = self.watched.version.subscribe();
        if let Ok(version) = versions.wait_for(|now| is_news(self.seen, *now)).await {
            self.seen = *version;
        }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let mut watched = locked(&self.store.changes.watched);
        // Dropped under the lock, or two watchers leaving together could both leave the entry.
        drop(std::mem::take(&mut self.watched));
        if watched.get(&self.id).is_some_and(|entry| Arc::strong_count(entry) == 1) {
            watched.remove(&self.id);
        }
    }
}
