//! Has the evaluator run a few batches, to learn their times and whether they keep the rules.

use super::earlier::without_progress;
use crate::flags::with_task_names;
use crate::message::{Message, Part, Phrase};
use crate::problem::{Batch, PinFault, PlannedBatch, Spec, TaskList, run_pins};

pub(super) struct Trial<'a> {
    spec: Spec,
    tasks: &'a TaskList,
}

pub(super) struct Outcome {
    /// One for each batch that was run.
    pub batches: Vec<Batch>,
    /// The first that breaks a rule, and how, as in `has a size of 7, and ...`.
    pub fault: Option<(usize, Phrase)>,
}

impl<'a> Trial<'a> {
    pub fn new(spec: &Spec, now: i64, tasks: &'a TaskList) -> Result<Self, Message> {
        let spec = Spec { now, ..without_progress(spec) };
        spec.check()?;
        Ok(Self { spec, tasks })
    }

    /// Runs `pins` as the first batches of a plan.
    pub fn run(&mut self, pins: Vec<PlannedBatch>) -> Result<Outcome, Message> {
        self.spec.pinned_batches = pins;
        let unit = self.spec.check_against(&self.tasks.totals)?;
        let mut batches = Vec::with_capacity(self.spec.pinned_batches.len());
        let run = run_pins(&self.spec, unit, self.tasks, |batch| batches.push(batch));
        let fault = run.err().map(|PinFault { entry, cause }| {
            (entry, with_task_names(Message::new(as_one_clause(cause)), self.tasks).cause)
        });
        Ok(Outcome { batches, fault })
    }

    /// Runs one batch straight after `previous`, which has its times, on the same machine.
    pub fn run_after(
        &mut self,
        previous: Option<&PlannedBatch>,
        batch: PlannedBatch,
    ) -> Result<(Batch, Option<Phrase>), Message> {
        let outcome = self.run(previous.cloned().into_iter().chain([batch]).collect())?;
        let placed = *outcome.batches.last().expect("a batch was run");
        Ok((placed, outcome.fault.map(|(_, fault)| fault)))
    }
}

/// The evaluator's two clauses as one.
fn as_one_clause(mut fault: Phrase) -> Phrase {
    for part in &mut fault.0 {
        if matches!(part, Part::Words(words) if words == ";") {
            *part = Part::Words(", and".to_owned());
        }
    }
    fault
}
