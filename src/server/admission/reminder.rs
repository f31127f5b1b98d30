//! Warns of overload without adding to it.

use std::{
    sync::Mutex,
    time::{Duration, Instant},
};

use crate::sync::locked;

const PERIOD: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(in crate::server) struct Reminder(Mutex<Option<Instant>>);

impl Reminder {
    /// True the first time, and then at most once a minute.
    pub fn is_due(&self) -> bool {
        let mut last = locked(&self.0);
        let is_due = last.is_none_or(|last| last.elapsed() >= PERIOD);
        if is_due {
            *last = Some(Instant::now());
        }
        is_due
    }
}
