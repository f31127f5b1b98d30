//! Says where the machines' own speeds and limits do what a planner may not expect.

use super::unit_of;
use crate::input::{MachineTable, SizeUnit, TimeUnit};
use crate::message::{Message, Phrase, Setting};
use crate::problem::text::quoted;
use crate::problem::{Decimal, MachineSpec, Problem, Rule, Spec};

/// Rounding is worth a warning once its step is above this share of the mean duration.
const MATERIAL_SHARE: f64 = 0.02;

/// In the user's own unit, so that it also holds for a spec with more decimals.
pub(crate) fn mean_duration(Problem { spec, tasks, .. }: &Problem) -> f64 {
    tasks.totals.duration() as f64 / tasks.totals.count as f64 * spec.time(1).approximate()
}

/// `mean_duration` is `None` for a stored job, whose tasks are not at hand.
pub(crate) fn machine_effects(spec: &Spec, mean_duration: Option<f64>) -> Vec<Message> {
    on_rounding(spec, mean_duration).into_iter().chain(on_replaced_limits(spec)).collect()
}

/// Whether some machine's work can fall between two steps of the job's time scale.
pub(crate) fn rounds_work(spec: &Spec) -> bool {
    spec.machines.iter().any(|machine| !100_u32.is_multiple_of(machine.speed()))
}

fn on_rounding(spec: &Spec, mean_duration: Option<f64>) -> Option<Message> {
    let step = Decimal::new(1, spec.decimals.time);
    let is_material = |mean: f64| mean > 0.0 && step.approximate() > MATERIAL_SHARE * mean;
    if !rounds_work(spec) || !mean_duration.is_none_or(is_material) {
        return None;
    }
    let unit = unit_of(spec);
    let steps = match (spec.decimals.time, unit) {
        (0, Some(unit)) => format!("whole {unit}"),
        (0, None) => "a whole number".to_owned(),
        (_, Some(unit)) => format!("a multiple of {step} {unit}"),
        (_, None) => format!("a multiple of {step}"),
    };
    let cause = format!("at a machine's own speed, each batch's work is rounded up to {steps}");
    if mean_duration.is_none() {
        return Some(Message::new(cause));
    }
    let example = match unit {
        Some(TimeUnit::Seconds) => "",
        Some(TimeUnit::Minutes) => ", such as seconds",
        _ => ", such as minutes",
    };
    let remedy = format!("to avoid that, give the times in a smaller unit{example}");
    Some(Message::warning(cause).remedy(remedy))
}

fn on_replaced_limits(spec: &Spec) -> impl Iterator<Item = Message> {
    let all_have = |own: fn(&MachineSpec) -> Option<i64>| {
        !spec.machines.is_empty() && spec.machines.iter().all(|machine| own(machine).is_some())
    };
    let limits = [
        (Rule::MaxBatchSize, spec.rules.max_batch_size, all_have(|it| it.max_batch_size)),
        (Rule::MaxBatchTasks, spec.rules.max_batch_tasks, all_have(|it| it.max_batch_tasks)),
    ];
    let replaced =
        limits.into_iter().filter(|(_, limit, is_replaced)| limit.is_some() && *is_replaced);
    replaced.map(|(rule, ..)| {
        let cause = " has no effect, since every machine has its own limit";
        Message::warning(Phrase::from(rule.setting()) + cause)
            .remedy("change the table of machines instead")
    })
}

/// Refuses capacities in another unit than the sizes. Gives a note if only they name a unit.
pub(crate) fn check_capacity_unit(
    table: Option<&MachineTable>,
    sizes: Option<&SizeUnit>,
) -> Result<Option<Message>, Message> {
    let table = table.filter(|table| table.capacities().next().is_some());
    match (table.and_then(|table| table.capacity_unit.as_ref()), sizes) {
        (Some(ours), Some(theirs)) if !ours.is_same_as(theirs) => {
            let (ours, theirs) = (quoted(&ours.written), quoted(&theirs.written));
            let cause = format!("the capacities are in {ours}, but the sizes are in {theirs}");
            Err(Message::about(Setting::Machines, cause).remedy("give both in one unit"))
        }
        (Some(_), None) => {
            Ok(Some(Message::new("the capacities are taken to be in the same unit as the sizes")))
        }
        _ => Ok(None),
    }
}
