//! Upper bounds on the memory for each kind of reply, worked out before its data is read.

use crate::job::Job;
use crate::problem::{Column, GATHERED_DETAILS, NumberColumn, Spec, TextColumn, Totals, limits};
use crate::proto::MESSAGE_BYTES;
use crate::server::admission::MemoryNeed;
use crate::store::{FoundJob, FoundSpec, PLAN_CHUNK_BATCHES};

/// A spec may be held at once as JSON, as itself, and as a message both before and after encoding.
const SPEC_COPIES: u64 = 4;
/// The most that JSON grows when it is parsed, which is for changeovers between short names.
const BYTES_PER_JSON_BYTE: u64 = 40;
const MOST_SPEC_WORK: u64 = 128 << 20;
const BATCH_MESSAGE_BYTES: u64 = 70;
/// One batch in all its forms: stored, decoded, collected into a page, and converted for the wire.
const BATCH_WORK_BYTES: u64 = 272;
const NUMBER_MESSAGE_BYTES: u64 = 10;
/// What a value of a detail takes beyond its text: as a chunk counts it, and as a string of its own.
const DETAIL_MESSAGE_BYTES: u64 = 4;
const DETAIL_WORK_BYTES: u64 = 56;

pub(super) fn of_spec(spec: &Spec) -> MemoryNeed {
    let message = Job::message_bytes_with(spec) as u64;
    MemoryNeed { message, work: SPEC_COPIES * spec.held_bytes() as u64 + 2 * message }
}

pub(super) fn of_job(found: &FoundJob) -> MemoryNeed {
    match &found.spec {
        FoundSpec::Small(spec, _) => {
            let failure = found.header.failure.as_ref().map_or(0, |failure| failure.message.len());
            let message = (Job::message_bytes_with(spec) + failure) as u64;
            MemoryNeed { message, work: 4 * message }
        }
        FoundSpec::Unread { json_bytes } => {
            let grown = json_bytes * BYTES_PER_JSON_BYTE;
            MemoryNeed { message: grown.min(MESSAGE_BYTES as u64), work: grown.min(MOST_SPEC_WORK) }
        }
    }
}

/// For the tables that place batches around shifts and downtime. They can be far larger than the
/// spec, since each machine may have its own copy of the downtimes that all share.
pub(super) fn of_closures(spec: &Spec) -> MemoryNeed {
    let work = if spec.has_closures() { spec.held_bytes() as u64 } else { 0 };
    MemoryNeed { message: 0, work }
}

/// For `wanted` of a plan's batches. They are read in whole chunks, so more may be held.
pub(super) fn of_batches(wanted: u64, in_plan: u64) -> MemoryNeed {
    let read = in_plan.min(wanted + PLAN_CHUNK_BATCHES as u64);
    MemoryNeed { message: wanted * BATCH_MESSAGE_BYTES, work: read * BATCH_WORK_BYTES }
}

/// For one chunk of tasks. The totals do not record whether there are names, so assume the longest.
pub(super) fn of_tasks(totals: &Totals) -> MemoryNeed {
    let columns = NumberColumn::all().filter(|column| totals.has[Column::Number(*column)]);
    // One extra column is enough for the positions and the lengths of the names and families.
    let mut column_count = columns.count() as u64 + 1;
    let mut longest_texts = (limits::MAX_NAME_BYTES + limits::MAX_FAMILY_BYTES) as u64;
    if totals.has[Column::Text(TextColumn::Machine)] {
        column_count += 1;
        longest_texts += TextColumn::Machine.facts().max_bytes as u64;
    }
    let detail_columns = u64::from(totals.detail_columns);
    if detail_columns > 0 {
        longest_texts += limits::MAX_DETAIL_BYTES as u64 + DETAIL_MESSAGE_BYTES * detail_columns;
    }
    let headers = detail_columns * (limits::MAX_DETAIL_HEADER_BYTES as u64 + 16);
    let numbers = totals.count.min(limits::CHUNK_TASKS as u64) * column_count;
    let text = (totals.count * longest_texts).min(limits::CHUNK_TEXT_BYTES as u64 + longest_texts);
    let message = (numbers * NUMBER_MESSAGE_BYTES + text + headers).min(MESSAGE_BYTES as u64);
    let details = (totals.count * detail_columns).min(text / DETAIL_MESSAGE_BYTES);
    MemoryNeed { message, work: 5 * message + details * DETAIL_WORK_BYTES }
}

/// For the details that a worker gathers at once, when it copies the tasks into a plan's own order.
pub(super) fn of_gathered_details(spec: &Spec, totals: &Totals) -> u64 {
    let details = totals.count * u64::from(totals.detail_columns);
    // The worker spends up to half of a job's memory on the texts that wait to be gathered.
    if spec.has_own_order() {
        2 * details.min(GATHERED_DETAILS as u64) * DETAIL_WORK_BYTES
    } else {
        0
    }
}

/// `list_bytes` is the tasks' stored size. It counts every name and detail, but a family only once per chunk.
pub(super) fn of_workbook(spec: &Spec, totals: &Totals, list_bytes: u64) -> MemoryNeed {
    const EMPTY_BYTES: u64 = 1 << 20;
    const HELD_BYTES_PER_TASK: u64 = 400;
    const PACKED_BYTES_PER_TASK: u64 = 64;
    const CELL_BYTES: u64 = 64;
    /// A cell, its own string, and its place in the workbook's table of strings.
    const DETAIL_CELL_BYTES: u64 = 3 * CELL_BYTES;
    const PACKED_BYTES_PER_DETAIL: u64 = 16;
    let details = totals.count * u64::from(totals.detail_columns);
    // A machine's name is written beside each task and each batch.
    let longest_name = spec.machines.iter().map(|machine| machine.name.len() as u64).max();
    let machines = longest_name.map_or(0, |name| 2 * totals.count * (CELL_BYTES + name));
    let families =
        if totals.has_families() { totals.count * limits::MAX_FAMILY_BYTES as u64 } else { 0 };
    MemoryNeed {
        message: totals.count * PACKED_BYTES_PER_TASK
            + details * PACKED_BYTES_PER_DETAIL
            + list_bytes,
        work: EMPTY_BYTES
            + totals.count * HELD_BYTES_PER_TASK
            + 3 * list_bytes
            + details * DETAIL_CELL_BYTES
            + families
            + machines,
    }
}
