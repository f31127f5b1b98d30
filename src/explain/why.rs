//! Why a task is late: first what can be proved, and then what a search finds.

use super::alone::{Alone, late_even_alone};
use super::floor::Floor;
use super::overload::{Overload, overload};
use super::trial::{Trial, trials};
use super::whole_plan::WholePlan;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Answer {
    NoDueTime,
    OnTime,
    /// Its batch has started, so its finish is a fact.
    Started,
    /// Its batch is pinned, as are all before it, so every plan finishes it at the same time.
    Pinned,
    LateEvenAlone(Alone),
    /// Other tasks compete with it. There are no trials if the job is too large to search.
    Crowded {
        overload: Option<Overload>,
        trials: Vec<Trial>,
    },
}

/// It may search for a few seconds.
pub(crate) fn why(plan: &WholePlan, task: usize) -> anyhow::Result<Answer> {
    let Some(due) = plan.due_time(task) else { return Ok(Answer::NoDueTime) };
    if !plan.is_late(task) {
        return Ok(Answer::OnTime);
    }
    let mut pins = plan.spec.pinned_batches.iter();
    if let Some(pin) = pins.find(|pin| pin.tasks.contains(&(task as i64))) {
        return Ok(if pin.started.is_some() { Answer::Started } else { Answer::Pinned });
    }
    let floor = Floor::new(plan);
    if let Some(alone) = late_even_alone(&floor, task, due) {
        return Ok(Answer::LateEvenAlone(alone));
    }
    Ok(Answer::Crowded { overload: overload(&floor, task, due), trials: trials(plan, task, due)? })
}
