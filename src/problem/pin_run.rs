//! Has the evaluator run a spec's pinned batches alone, to learn their times and their price.

use super::{Batch, CostUnit, Evaluator, Price, Spec, TaskList};
use crate::message::Phrase;

/// The first pinned batch that breaks a rule.
pub(crate) struct PinFault {
    /// Its entry in [`Spec::pinned_batches`].
    pub entry: usize,
    /// How it does, naming its machine's own limit where that has one.
    pub cause: Phrase,
}

/// Hands every pinned batch to `finished`, in their order, even if one of them breaks a rule.
pub(crate) fn run_pins(
    spec: &Spec,
    unit: CostUnit,
    tasks: &TaskList,
    mut finished: impl FnMut(Batch),
) -> Result<Price, PinFault> {
    let pins = &spec.pinned_batches;
    let order = Vec::from_iter(spec.pinned_tasks().map(|task| task as u32));
    let machines = Vec::from_iter(pins.iter().map(|pin| pin.machine as u8));
    let lengths = pins.iter().map(|pin| pin.tasks.len() as u64);
    let mut evaluator = Evaluator::new(spec, unit, lengths).on_machines(machines.into());
    for chunk in tasks.in_order(&order) {
        evaluator.run(&chunk, &mut finished);
    }
    let Some((entry, fault)) = evaluator.first_fault() else {
        return Ok(evaluator.price());
    };
    let (entry, mut cause) = (*entry as usize, Phrase::from_server_text(fault));
    if let Some(machine) = spec.machines.get(pins[entry].machine as usize) {
        cause = machine.with_own_limits(cause);
    }
    Err(PinFault { entry, cause })
}
