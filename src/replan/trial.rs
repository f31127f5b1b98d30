//! Has the evaluator run a few batches, to learn their times and whether they keep the rules.

use super::earlier::without_progress;
use crate::flags::with_task_names;
use crate::message::{Message, Part, Phrase};
use crate::problem::{Batch, Evaluator, MachineSpec, PlannedBatch, Spec, TaskList};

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
        let pins = &self.spec.pinned_batches;
        let order = Vec::from_iter(pins.iter().flat_map(|pin| &pin.tasks).map(|it| *it as u32));
        let machines = Vec::from_iter(pins.iter().map(|pin| pin.machine as u8));
        let lengths = pins.iter().map(|pin| pin.tasks.len() as u64);
        let mut evaluator = Evaluator::new(&self.spec, unit, lengths).on_machines(machines.into());
        let mut batches = Vec::with_capacity(pins.len());
        for chunk in self.tasks.in_order(&order) {
            evaluator.run(&chunk, |batch| batches.push(batch));
        }
        let fault = evaluator.first_fault().map(|(pin, text)| {
            let machine = self.spec.machines.get(pins[*pin as usize].machine as usize);
            let fault = Message::new(as_one_clause(Phrase::from_server_text(text), machine));
            (*pin as usize, with_task_names(fault, self.tasks).cause)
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

/// The evaluator's two clauses as one, naming the machine's own limit where it has one.
fn as_one_clause(mut fault: Phrase, machine: Option<&MachineSpec>) -> Phrase {
    for part in &mut fault.0 {
        if matches!(part, Part::Words(words) if words == ";") {
            *part = Part::Words(", and".to_owned());
        }
    }
    match machine {
        Some(machine) => machine.with_own_limits(fault),
        None => fault,
    }
}
