//! Pins the batches that are staged, but for any that no longer keep the rules.

use super::earlier::Earlier;
use super::trial::Trial;
use crate::message::{Message, Phrase, Setting};
use crate::problem::PlannedBatch;

/// Each release runs all the pins again, since it changes the next batch's setup and start.
const MOST_RELEASED: usize = 100;

/// Adds the `staged` batches, each given with its index in the earlier plan, to `pins`.
pub(super) fn freeze(
    earlier: &Earlier,
    pins: &mut Vec<PlannedBatch>,
    staged: Vec<(usize, PlannedBatch)>,
    trial: &mut Trial<'_>,
    notes: &mut Vec<Message>,
) -> Result<(), Message> {
    let started_count = pins.len();
    let mut indices = Vec::new();
    for (index, batch) in staged {
        indices.push(index);
        pins.push(batch);
    }
    for _ in 0..=MOST_RELEASED {
        let Some((pin, fault)) = trial.run(pins.clone())?.fault else { return Ok(()) };
        // The only rule that applies to a started batch is the limit on how many there are.
        if pin < started_count {
            let cause = format!("is too low, since {started_count} batches have started");
            return Err(Message::about(Setting::MaxBatches, cause));
        }
        pins.remove(pin);
        let label = earlier.label(indices.remove(pin - started_count));
        let cause =
            Phrase::from(format!("{label} cannot stay frozen, so it is planned again: it "));
        notes.push(Message::warning(cause + fault));
    }
    let cause = format!("more than {MOST_RELEASED} frozen batches no longer keep the rules");
    Err(Message::new(cause).remedy(Setting::KeepUntil.to("none")))
}
