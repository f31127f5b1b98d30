//! Reads the times in the news, and puts them on a job's clock.

use super::News;
use crate::flags::JobClock;
use crate::message::{Message, Setting};
use crate::problem::{Decimal, Spec};

pub(super) struct Times {
    pub now: Decimal,
    pub keep_until: Option<Decimal>,
    /// Whether the batches that were pinned earlier, and have not started, stay pinned.
    pub keeps_pins: bool,
    /// One for each of [`News::finished`].
    pub finishes: Vec<Decimal>,
}

impl Times {
    /// They go on the clock of `spec`. The new job will have `settings`.
    pub fn read(news: &News, spec: &Spec, settings: &Spec) -> Result<Self, Message> {
        let (own_clock, clock) =
            (JobClock::of(spec)?, JobClock::of(spec)?.reaching_back_to(settings)?);
        let now = clock.read(Setting::Now, &news.now, None)?;
        let today = Some(news.now.as_str());
        let keeps_pins = news.keep_until.as_deref().map(str::trim) != Some("none");
        let keep_until = news.keep_until.as_deref().filter(|_| keeps_pins);
        let keep_until =
            keep_until.map(|text| clock.read(Setting::KeepUntil, text, today)).transpose()?;
        if let Some(until) = keep_until.filter(|until| until.is_below(now)) {
            let cause = format!("{} is before now, {}", clock.text(until), clock.text(now));
            return Err(Message::about(Setting::KeepUntil, cause));
        }
        let finishes =
            news.finished.iter().map(|(_, time)| own_clock.read(Setting::Finished, time, today));
        Ok(Self { now, keep_until, keeps_pins, finishes: finishes.collect::<Result<_, _>>()? })
    }

    /// The decimals that the job needs for them. A freeze is only compared with, so it needs none.
    pub fn places(&self) -> u32 {
        self.finishes.iter().map(|time| time.places()).fold(self.now.places(), u32::max)
    }
}
