//! Leases say who is working on a row, and when the janitor may take the row away from them.

use std::collections::HashSet;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::job::new_id;
use crate::sync::locked;

/// We may have started just as an outage ended, so other servers get this long to reconnect.
const FIRST_GRACE: Duration = Duration::from_secs(2);

/// This server's leases. A `now` of type `i64` is the database's clock, in microseconds.
pub(super) struct Leases {
    server: String,
    /// `None` if no other server can be using the database, so that leases need not expire.
    duration: Option<Duration>,
    issued: AtomicU64,
    live: Mutex<HashSet<String>>,
    contact: Mutex<Option<Contact>>,
}

/// Nobody can renew a lease while the database is down. So after a gap in our own contact with it,
/// other servers' leases do not count as expired until `grace_ends`.
struct Contact {
    last: Instant,
    grace_ends: Instant,
}

/// The right to write to a running job or an unattached list. Its name, which is never reused, is
/// in the row's `holder` column, and every write checks it. Dropping the lease abandons the row.
pub(super) struct Lease {
    pub name: String,
    pub issuer: Arc<Leases>,
}

impl Leases {
    pub fn new(duration: Option<Duration>) -> Arc<Self> {
        Arc::new(Self {
            server: new_id(),
            duration,
            issued: AtomicU64::new(0),
            live: Mutex::default(),
            contact: Mutex::default(),
        })
    }

    pub fn issue(self: &Arc<Self>) -> Arc<Lease> {
        let name = format!("{}.{}", self.server, self.issued.fetch_add(1, Relaxed));
        locked(&self.live).insert(name.clone());
        Arc::new(Lease { name, issuer: self.clone() })
    }

    pub fn is_live(&self, holder: &str) -> bool {
        locked(&self.live).contains(holder)
    }

    /// Notes that the database has accepted a write. Call it at least three times per lease.
    pub fn note_contact(&self, now: Instant) {
        let Some(duration) = self.duration else { return };
        let mut contact = locked(&self.contact);
        let grace_ends = match &*contact {
            None => now + duration.min(FIRST_GRACE),
            Some(contact) if now - contact.last > duration * 2 / 3 => now + duration,
            Some(contact) => contact.grace_ends,
        };
        *contact = Some(Contact { last: now, grace_ends });
    }

    /// Our own lease is abandoned once it is dropped, and another server's once it has expired.
    pub fn is_abandoned(&self, holder: &str, lease_until: Option<i64>, now: i64) -> bool {
        if self.duration.is_none() || holder.starts_with(&self.server) {
            return !self.is_live(holder);
        }
        locked(&self.contact).as_ref().is_some_and(|contact| contact.last >= contact.grace_ends)
            && lease_until.is_none_or(|until| until < now)
    }

    /// When a lease that is taken or renewed `now` expires.
    pub fn expiry(&self, now: i64) -> Option<i64> {
        self.duration.map(|duration| now + duration.as_micros() as i64)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        locked(&self.issuer.live).remove(&self.name);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DURATION: Duration = Duration::from_secs(30);
    const SECOND: i64 = 1_000_000;

    /// A server that reached the database at each of these seconds.
    fn in_contact_at(seconds: &[u64]) -> Arc<Leases> {
        let leases = Leases::new(Some(DURATION));
        let start = Instant::now();
        for second in seconds {
            leases.note_contact(start + Duration::from_secs(*second));
        }
        leases
    }

    fn takes_over_an_expired_lease(contacts: &[u64]) -> bool {
        in_contact_at(contacts).is_abandoned("other.0", Some(0), SECOND)
    }

    #[test]
    fn our_own_lease_lasts_until_it_is_dropped_whatever_the_time() {
        for leases in [Leases::new(None), in_contact_at(&[0, 10])] {
            let lease = leases.issue();
            let name = lease.name.clone();
            assert!(!leases.is_abandoned(&name, Some(0), i64::MAX));
            drop(lease);
            assert!(leases.is_abandoned(&name, Some(i64::MAX), 0));
            assert_ne!(leases.issue().name, name);
        }
    }

    #[test]
    fn on_an_unshared_database_an_earlier_process_has_abandoned_its_leases() {
        let earlier = Leases::new(None).issue();
        assert_eq!(earlier.issuer.expiry(SECOND), None);
        assert!(Leases::new(None).is_abandoned(&earlier.name, None, 0));
    }

    #[test]
    fn another_servers_lease_expires_unless_it_is_renewed() {
        let ours = in_contact_at(&[0, 10]);
        let theirs = Leases::new(Some(DURATION)).issue();
        let taken = theirs.issuer.expiry(0);
        assert!(!ours.is_abandoned(&theirs.name, taken, 30 * SECOND));
        assert!(ours.is_abandoned(&theirs.name, taken, 30 * SECOND + 1));
        let renewed = theirs.issuer.expiry(20 * SECOND);
        assert!(!ours.is_abandoned(&theirs.name, renewed, 50 * SECOND));
        assert!(ours.is_abandoned(&theirs.name, renewed, 50 * SECOND + 1));
    }

    #[test]
    fn a_server_that_has_just_started_gives_the_others_time_to_reconnect() {
        assert!(!takes_over_an_expired_lease(&[]));
        assert!(!takes_over_an_expired_lease(&[0, 1]));
        assert!(takes_over_an_expired_lease(&[0, 1, 2]));
    }

    #[test]
    fn after_lost_contact_the_others_get_a_whole_lease_to_renew() {
        assert!(takes_over_an_expired_lease(&[0, 10, 30]));
        assert!(!takes_over_an_expired_lease(&[0, 10, 31]));
        assert!(!takes_over_an_expired_lease(&[0, 10, 31, 45, 60]));
        assert!(takes_over_an_expired_lease(&[0, 10, 31, 45, 61]));
    }
}
