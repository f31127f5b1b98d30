//! Some of a job's tasks as a list of their own, for a solver that plans only those.

use super::{Control, SolveError};
use crate::problem::limits::CHUNK_TASKS;
use crate::problem::{Column, NumberColumn, TaskList, Totals};

/// Each task keeps its position in the whole job, for the messages.
pub(super) fn select(
    tasks: &TaskList,
    positions: &[u32],
    control: &Control,
) -> Result<TaskList, SolveError> {
    let mut chunks = Vec::new();
    for positions in positions.chunks(CHUNK_TASKS) {
        control.check()?;
        chunks.push(tasks.select(positions));
    }
    Ok(TaskList::counted(chunks).expect("part of a checked list is within the limits"))
}

/// Totals that cover any selection: it may hold every task, and be packed less tightly.
pub(super) fn part_totals(totals: &Totals) -> Totals {
    let columns = NumberColumn::all().filter(|column| totals.has[Column::Number(*column)]).count();
    let solver_bytes = 2 * totals.solver_bytes + totals.count * (8 * columns as u64 + 8);
    Totals { solver_bytes, ..*totals }
}
