//! Catches one Ctrl-C. A second, or one after the [`Interrupt`] is dropped, ends the process.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use signal_hook::consts::SIGINT;
use signal_hook::{flag, low_level};

/// How often to look whether Ctrl-C was pressed.
pub(super) const POLL_PERIOD: Duration = Duration::from_millis(100);

pub(super) struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Call this only once. After an `Interrupt` is dropped, every Ctrl-C ends the process.
    pub fn catch() -> io::Result<Self> {
        let pressed = Arc::new(AtomicBool::new(false));
        flag::register_conditional_default(SIGINT, pressed.clone())?;
        flag::register(SIGINT, pressed.clone())?;
        Ok(Self(pressed))
    }

    pub fn was_pressed(&self) -> bool {
        self.0.load(Relaxed)
    }

    /// Ends the process by SIGINT, so that a shell loop that runs this command stops too.
    pub fn end_process(&self) -> io::Result<()> {
        low_level::emulate_default_handler(SIGINT)
    }
}

impl Drop for Interrupt {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}
