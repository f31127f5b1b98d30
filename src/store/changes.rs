//! Wakes those who wait for a write: workers, the janitor and watchers.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use tokio::sync::{Notify, watch};

use super::FoundJob;
use super::database::{Change, ChangeListener};
use crate::sync::locked;

#[derive(Default)]
pub(super) struct Changes {
    pub queue: Notify,
    pub garbage: Notify,
    pub watched: Mutex<HashMap<String, Arc<Watched>>>,
}

/// Shared by all of a job's watchers, so that a change costs one read however many they are.
#[derive(Default)]
pub(super) struct Watched {
    pub version: watch::Sender<Version>,
    pub latest: tokio::sync::Mutex<Option<(Version, FoundJob)>>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Version {
    updates: u64,
    pub ends: u64,
}

impl ChangeListener for Changes {
    fn announce(&self, changes: &[Change]) {
        let bump = |id: &str, count: fn(&mut Version)| {
            if let Some(watched) = locked(&self.watched).get(id) {
                watched.version.send_modify(count);
            }
        };
        for change in changes {
            match change {
                Change::Queued => self.queue.notify_one(),
                Change::Garbage => self.garbage.notify_one(),
                Change::Requeued(id) => {
                    self.queue.notify_one();
                    bump(id, |version| version.updates += 1);
                }
                Change::Progressed(id) => bump(id, |version| version.updates += 1),
                Change::Ended(id) => bump(id, |version| version.ends += 1),
            }
        }
    }

    fn announce_unknown(&self) {
        self.queue.notify_one();
        for watched in locked(&self.watched).values() {
            watched.version.send_modify(|version| version.ends += 1);
        }
    }
}
