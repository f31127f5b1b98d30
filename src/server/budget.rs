//! Divides the process's memory among its uses.

use super::machine;
use crate::proto::WIDEST_STREAM_WINDOW;

/// With less memory than this, the largest messages do not fit.
pub(crate) const MIN_MEMORY: u64 = 128 << 20;
/// The overhead is all memory but the solves'. This much of it handles the largest messages well.
const AMPLE_OVERHEAD: u64 = 320 << 20;

/// Overhead beyond this goes mostly to `requests`, whose wider windows speed up distant uploads.
const SPACIOUS_OVERHEAD: u64 = 1 << 30;
const NARROWEST_STREAM_WINDOW: u64 = 1 << 20;
/// What an upload with chunks of the usual size takes, apart from its flow-control window.
const UPLOAD_BYTES: u64 = 3 << 20;

/// The size of each pool in bytes. What is left over is for thread stacks, the database's caches,
/// the express worker and the allocator.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub total: u64,
    pub solves: u64,
    pub(super) connections: u64,
    pub(super) calls: u64,
    pub(super) requests: u64,
    pub(super) replies: u64,
    pub(super) work: u64,
}

impl Budget {
    pub fn new(total: Option<u64>, solves: Option<u64>) -> Self {
        let total = total.unwrap_or_else(machine::memory_bytes).max(MIN_MEMORY);
        let overhead = (total / 4).max(AMPLE_OVERHEAD.min(total / 8 * 5));
        let (part, surplus) = (overhead / 21, overhead.saturating_sub(SPACIOUS_OVERHEAD) / 21);
        Self {
            total,
            solves: solves.unwrap_or(total - overhead),
            connections: 2 * part,
            calls: 3 * part,
            requests: 4 * part + 5 * surplus,
            replies: 3 * part,
            work: 6 * part - 3 * surplus,
        }
    }

    /// The widest HTTP/2 flow-control window that leaves room for `max_uploads` uploads at once.
    pub(super) fn stream_window(&self, max_uploads: u32) -> u32 {
        let each = (self.requests / 8 * 7 / u64::from(max_uploads)).saturating_sub(UPLOAD_BYTES);
        each.clamp(NARROWEST_STREAM_WINDOW, WIDEST_STREAM_WINDOW.into()) as u32
    }

    pub fn is_overdrawn(&self) -> bool {
        self.solves > Self::new(Some(self.total), None).solves
    }
}
