//! Catches one Ctrl-C. A second, or one after the catcher is gone, ends the process as usual.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use signal_hook::{consts::SIGINT, flag, low_level};

pub(super) struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// For once in a process: an earlier catcher's end makes every Ctrl-C fatal.
    pub fn catch() -> io::Result<Self> {
        let pressed = Arc::new(AtomicBool::new(false));
        flag::register_conditional_default(SIGINT, pressed.clone())?;
        flag::register(SIGINT, pressed.clone())?;
        Ok(Self(pressed))
    }

    pub fn was_pressed(&self) -> bool {
        self.0.load(Relaxed)
    }

    /// Dies of it after all, so that a shell's loop ends too.
    pub fn give_way(&self) -> io::Result<()> {
        low_level::emulate_default_handler(SIGINT)
    }
}

impl Drop for Interrupt {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}
