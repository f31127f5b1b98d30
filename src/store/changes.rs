//! Wakes those who wait for a write: workers, the janitor and watchers.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard},
};

use tokio::sync::{Notify, watch};

use super::{
    Glance, Store,
    database::{Change, Listener},
    error::Result,
};
use crate::sync::locked;

#[derive(Default)]
pub(super) struct Changes {
    pub queue: Notify,
    pub litter: Notify,
    watched: Mutex<HashMap<String, Arc<Watched>>>,
}

/// Shared by a job's watchers, so that each change costs one read however many they are.
#[derive(Default)]
struct Watched {
    version: watch::Sender<Version>,
    latest: tokio::sync::Mutex<Option<(Version, Glance)>>,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Version {
    moves: u64,
    ends: u64,
}

impl Listener for Changes {
    fn announce(&self, changes: &[Change]) {
        let bump = |id: &str, count: fn(&mut Version)| {
            if let Some(watched) = self.watched().get(id) {
                watched.version.send_modify(count);
            }
        };
        for change in changes {
            match change {
                Change::Queued => self.queue.notify_one(),
                Change::Litter => self.litter.notify_one(),
                Change::Requeued(id) => {
                    self.queue.notify_one();
                    bump(id, |version| version.moves += 1);
                }
                Change::Moved(id) => bump(id, |version| version.moves += 1),
                Change::Ended(id) => bump(id, |version| version.ends += 1),
            }
        }
    }

    fn announce_unknown(&self) {
        self.queue.notify_one();
        for watched in self.watched().values() {
            watched.version.send_modify(|version| version.ends += 1);
        }
    }
}

impl Changes {
    fn watched(&self) -> MutexGuard<'_, HashMap<String, Arc<Watched>>> {
        locked(&self.watched)
    }
}

/// Follows one job. A slow watcher skips to the latest state; nothing queues up for it.
pub(crate) struct Watch {
    store: Store,
    id: String,
    watched: Arc<Watched>,
    seen: Version,
}

impl Store {
    pub fn watch(&self, id: &str) -> Watch {
        let watched = self.changes.watched().entry(id.to_owned()).or_default().clone();
        let seen = *watched.version.borrow();
        Watch { store: self.clone(), id: id.to_owned(), watched, seen }
    }

    /// Waits until a job may have joined the queue.
    pub async fn queue_changed(&self) {
        self.changes.queue.notified().await;
    }

    /// Waits until there may be chunks to remove.
    pub async fn littered(&self) {
        self.changes.litter.notified().await;
    }
}

impl Watch {
    pub async fn current(&mut self) -> Result<Glance> {
        let mut latest = self.watched.latest.lock().await;
        self.seen = *self.watched.version.borrow();
        if let Some((_, job)) = latest.as_ref().filter(|(version, _)| *version == self.seen) {
            return Ok(job.clone());
        }
        let job = self.store.glance(&self.id).await?;
        *latest = Some((self.seen, job.clone()));
        Ok(job)
    }

    /// Waits until the job may have changed since the last look.
    pub async fn changed(&mut self) {
        self.wait(|seen, now| now != seen).await;
    }

    /// Waits until the job may have ended since the last look.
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
        let mut watched = self.store.changes.watched();
        // Let go under the lock, so that of two watchers leaving together one sees itself last.
        drop(std::mem::take(&mut self.watched));
        if watched.get(&self.id).is_some_and(|entry| Arc::strong_count(entry) == 1) {
            watched.remove(&self.id);
        }
    }
}
