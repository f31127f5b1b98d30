//! Who is working on a row, and when it may be taken from them.

use std::{
    collections::HashSet,
    sync::{
        Arc, Mutex, MutexGuard,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use crate::{job::new_id, sync::locked};

/// Time enough for a live server to reconnect, in case we have started just as an outage ended.
const FIRST_GRACE: Duration = Duration::from_secs(2);

/// This server's live holds.
pub(super) struct Holds {
    server: String,
    /// `None` if no other server can be using the database.
    lease: Option<Duration>,
    issued: AtomicU64,
    live: Mutex<HashSet<String>>,
    contact: Mutex<Option<Contact>>,
}

/// Nobody can renew a lease while the database is out of service, so after a gap in our own
/// contact with it, the others get time to catch up.
struct Contact {
    last: Instant,
    judges_from: Instant,
}

/// A name, never reused, that marks a running job or an unfinished list as one task's own.
///
/// Every write to such a row is guarded by the name. However the task ends, dropping the hold
/// tells the janitor that the row is abandoned.
pub(super) struct Hold {
    pub name: String,
    holds: Arc<Holds>,
}

impl Holds {
    pub fn new(lease: Option<Duration>) -> Arc<Self> {
        Arc::new(Self {
            server: new_id(),
            lease,
            issued: AtomicU64::new(0),
            live: Mutex::default(),
            contact: Mutex::default(),
        })
    }

    pub fn issue(self: &Arc<Self>) -> Arc<Hold> {
        let name = format!("{}.{}", self.server, self.issued.fetch_add(1, Relaxed));
        self.live().insert(name.clone());
        let holds = self.clone();
        Arc::new(Hold { name, holds })
    }

    pub fn is_live(&self, holder: &str) -> bool {
        self.live().contains(holder)
    }

    /// Notes that the database takes writes. It must come at least three times a lease.
    pub fn note_contact(&self) {
        let Some(lease) = self.lease else { return };
        let (now, mut contact) = (Instant::now(), locked(&self.contact));
        let judges_from = match &*contact {
            None => now + lease.min(FIRST_GRACE),
            Some(contact) if now - contact.last > lease * 2 / 3 => now + lease,
            Some(contact) => contact.judges_from,
        };
        *contact = Some(Contact { last: now, judges_from });
    }

    pub fn is_abandoned(&self, holder: &str, lease_until: Option<i64>, now: i64) -> bool {
        if self.lease.is_none() || holder.starts_with(&self.server) {
            return !self.is_live(holder);
        }
        let contact = locked(&self.contact);
        contact.as_ref().is_some_and(|contact| contact.last >= contact.judges_from)
            && lease_until.is_none_or(|until| until < now)
    }

    pub fn lease_until(&self, now: i64) -> Option<i64> {
        self.lease.map(|lease| now + lease.as_micros() as i64)
    }

    fn live(&self) -> MutexGuard<'_, HashSet<String>> {
        locked(&self.live)
    }
}

impl Hold {
    pub fn lease_until(&self, now: i64) -> Option<i64> {
        self.holds.lease_until(now)
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        self.holds.live().remove(&self.name);
    }
}
