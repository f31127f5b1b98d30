//! The most memory that each kind of reply takes, from what is known before it is read.

use crate::{
    job::Job,
    problem::{Column, NumberColumn, Spec, Totals, limits},
    proto::MESSAGE_BYTES,
    server::admission::Need,
    store::{Glance, PLAN_CHUNK_BATCHES},
};

/// A spec is held as JSON, as itself, and as a message or a fingerprint.
const SPEC_COPIES: u64 = 4;
/// Changeovers between short names grow the most when JSON is read, and are limited in number.
const BYTES_PER_JSON_BYTE: u64 = 40;
const MOST_SPEC_WORK: u64 = 128 << 20;
const BATCH_MESSAGE_BYTES: u64 = 70;
/// As it is stored, decoded, gathered and converted.
const BATCH_WORK_BYTES: u64 = 240;
const NUMBER_MESSAGE_BYTES: u64 = 10;

pub(super) fn of_spec(spec: &Spec) -> Need {
    let message = Job::message_bytes_with(spec) as u64;
    Need { message, work: SPEC_COPIES * spec.held_bytes() as u64 + 2 * message }
}

pub(super) fn of_job(glance: &Glance) -> Need {
    let Some(json_bytes) = glance.unread_spec_bytes else {
        let message = glance.stored.job.message_bytes() as u64;
        return Need { message, work: 4 * message };
    };
    let grown = json_bytes * BYTES_PER_JSON_BYTE;
    Need { message: grown.min(MESSAGE_BYTES as u64), work: grown.min(MOST_SPEC_WORK) }
}

/// Some of a plan's batches, which are read in whole chunks.
pub(super) fn of_batches(wanted: u64, in_plan: u64) -> Need {
    let read = in_plan.min(wanted + PLAN_CHUNK_BATCHES as u64);
    Need { message: wanted * BATCH_MESSAGE_BYTES, work: read * BATCH_WORK_BYTES }
}

/// One chunk of tasks. The totals do not say whether they have names.
pub(super) fn of_tasks(totals: &Totals) -> Need {
    let columns = NumberColumn::all().filter(|column| totals.has[Column::Number(*column)]);
    // Positions and the texts' lengths take less than one more column does.
    let numbers = totals.count.min(limits::CHUNK_TASKS as u64) * (columns.count() as u64 + 1);
    let longest_texts = (limits::MAX_NAME_BYTES + limits::MAX_FAMILY_BYTES) as u64;
    let text = (totals.count * longest_texts).min(limits::CHUNK_TEXT_BYTES as u64 + longest_texts);
    let message = (numbers * NUMBER_MESSAGE_BYTES + text).min(MESSAGE_BYTES as u64);
    Need { message, work: 5 * message }
}

/// `list_bytes` is what the tasks take in the store, which has each name once and few families.
pub(super) fn of_workbook(totals: &Totals, list_bytes: u64) -> Need {
    const EMPTY_BYTES: u64 = 1 << 20;
    const HELD_BYTES_PER_TASK: u64 = 400;
    const PACKED_BYTES_PER_TASK: u64 = 64;
    let families =
        if totals.has_families() { totals.count * limits::MAX_FAMILY_BYTES as u64 } else { 0 };
    Need {
        message: totals.count * PACKED_BYTES_PER_TASK + list_bytes,
        work: EMPTY_BYTES + totals.count * HELD_BYTES_PER_TASK + 3 * list_bytes + families,
    }
}
