//! Ends uploads that are too slow to deserve their memory. Only time spent waiting for them counts.

use tokio::time::error::Elapsed;
use tokio::time::{self, Duration, Instant};

const CROWDED_BYTES: u64 = 1 << 10;
const AVERAGE_BYTES_PER_SECOND: u64 = 2 << 10;

/// What an upload must do to stay alive. Under each rule, a whole idle period of silence ends it.
#[derive(Clone, Copy)]
pub(in crate::server) enum MinimumRate {
    /// Send something in each idle period. This is for gRPC.
    AnyBytes,
    /// Send 1 KiB in each idle period. This is for gRPC on a crowded server.
    Crowded,
    /// Fall no more than an idle period behind 2 KiB a second. This is for web forms.
    Average,
}

pub(in crate::server) struct UploadTimer {
    idle: Duration,
    /// The time waited and the useful bytes received since the timer last restarted.
    pub(super) waited: Duration,
    pub received: u64,
}

impl UploadTimer {
    pub fn new(idle: Duration) -> Self {
        Self { idle, waited: Duration::ZERO, received: 0 }
    }

    /// Waits for the upload's next piece, for as long as `rate` allows.
    pub async fn wait<F: Future>(
        &mut self,
        rate: MinimumRate,
        next: F,
    ) -> Result<F::Output, Elapsed> {
        let start = Instant::now();
        let outcome = time::timeout(self.time_left(rate), next).await;
        self.waited += start.elapsed();
        outcome
    }

    pub(super) fn time_left(&mut self, rate: MinimumRate) -> Duration {
        let mut allowed = self.idle;
        match rate {
            MinimumRate::AnyBytes if self.received > 0 => *self = Self::new(self.idle),
            MinimumRate::Crowded if self.received >= CROWDED_BYTES => *self = Self::new(self.idle),
            MinimumRate::AnyBytes | MinimumRate::Crowded => {}
            MinimumRate::Average => {
                allowed += Duration::from_secs(self.received / AVERAGE_BYTES_PER_SECOND)
            }
        }
        allowed.saturating_sub(self.waited).min(self.idle)
    }
}
