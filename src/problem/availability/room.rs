//! Which batches fit between two downtimes, summed up so that many gaps can be skipped at once.

use std::ops::Range;

use super::shift_table::ShiftTable;
use crate::problem::shifts::ShiftEnd;

const STEPS: usize = 4;

/// A batch fits only if some step allows it.
///
/// Mostly one step says all. But when work runs on, the longer a setup is, the more breaks it
/// waits through, and the less of the gap is left for the work. A room that would need more steps
/// than it has is made larger, which costs a wasted look at a gap and never a wrong answer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Room([Step; STEPS]);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Step {
    /// The most time for which someone must be there: the setup, and the first moment of the work.
    attended: i64,
    /// The longest setup and work together.
    length: i64,
}

impl Room {
    pub const NONE: Self = Self([Step { attended: -1, length: -1 }; STEPS]);

    pub fn of_length(length: i64) -> Self {
        Self::of(vec![Step { attended: i64::MAX, length }])
    }

    /// The room in a gap that ends. A batch of no length also fits at its very end.
    pub fn in_gap(gap: Range<i64>, shifts: &ShiftTable, shift_end: ShiftEnd) -> Self {
        if shifts.next_open(gap.start) > gap.end {
            return Self::NONE;
        }
        let (before, until) = (shifts.worked_by(gap.start), shifts.worked_by(gap.end));
        match shift_end {
            ShiftEnd::FinishBefore => Self::of_length(shifts.longest_within(gap)),
            ShiftEnd::RunOn if until > before => {
                // Work that ended after the gap's last shift would hold the machine until the next.
                let ends_open = shifts.next_open(gap.end) == gap.end;
                let last_end =
                    if ends_open { gap.end } else { shifts.resumes_after(until - 1) + 1 };
                let within = shifts.shifts_from(gap.start).take_while(|it| it.start < gap.end);
                let (mut steps, mut attended) = (Vec::new(), 0);
                for shift in within.take(STEPS) {
                    let length = attended + last_end - shift.start;
                    attended += shift.end.min(gap.end) - shift.start;
                    let is_last = steps.len() == STEPS - 1;
                    steps.push(Step {
                        attended: if is_last { until - before } else { attended },
                        length,
                    });
                }
                Self::of(steps)
            }
            ShiftEnd::Pause | ShiftEnd::RunOn => Self::of_length(until - before),
        }
    }

    fn of(mut steps: Vec<Step>) -> Self {
        steps.sort_unstable_by(|a, b| b.cmp(a));
        steps.dedup_by(|shorter_setup, kept| shorter_setup.length <= kept.length);
        // Long setups are the rarest, so their steps are the ones to be joined.
        let surplus = steps.len().saturating_sub(STEPS);
        steps[surplus].attended = steps[0].attended;
        let mut room = Self::NONE;
        room.0[..steps.len() - surplus].copy_from_slice(&steps[surplus..]);
        room
    }

    pub fn join(self, other: Self) -> Self {
        Self::of([self.0, other.0].concat())
    }

    pub fn may_hold(&self, setup: i64, work: i64) -> bool {
        self.0
            .iter()
            .any(|step| setup + work.min(1) <= step.attended && setup + work <= step.length)
    }
}
