//! What a replanned job has beyond any other, as named values.

use super::batch_state::BatchState;
use super::value::{Field, Value};
use super::wall_clock::WallClock;
use crate::problem::{Edge, Spec};
use crate::solver::BestSoFar;

/// Whether the job plans from some time after its start, or around some batches.
pub(super) fn is_replanned(spec: &Spec) -> bool {
    spec.now != 0 || !spec.pinned_batches.is_empty()
}

pub(super) fn followed_job(spec: &Spec) -> Option<&str> {
    Some(spec.provenance.replanned_job_id.as_str()).filter(|id| !id.is_empty())
}

/// Such as `3 done, 1 running`. `None` if no batch is pinned.
pub(super) fn fixed_batches(spec: &Spec) -> Option<String> {
    let counts = BatchState::ALL.map(|state| (state.count_in(spec), state.name()));
    let counts = counts.iter().filter(|(count, _)| *count > 0);
    let counts = Vec::from_iter(counts.map(|(count, name)| format!("{count} {name}")));
    (!counts.is_empty()).then(|| counts.join(", "))
}

/// For a job's record. The pinned batches are only counted, since they may name 200,000 tasks.
pub(super) fn fields(spec: &Spec) -> [Field; 6] {
    let is_plain = !is_replanned(spec);
    let clock = WallClock::of(spec).and_then(|clock| clock.text(spec.now, Edge::Start));
    let count = |state: BatchState| {
        Value::from(state.count_in(spec)).json_only_if(spec.pinned_batches.is_empty())
    };
    let followed = followed_job(spec);
    [
        ("now", Value::from(spec.time(spec.now)).json_only_if(is_plain)),
        ("now_clock", Value::from(clock).json_only_if(is_plain || spec.calendar.is_none())),
        ("done_batch_count", count(BatchState::Done)),
        ("running_batch_count", count(BatchState::Running)),
        ("pinned_batch_count", count(BatchState::Pinned)),
        ("replanned_job_id", Value::from(followed).json_only_if(followed.is_none())),
    ]
}

/// The same in fewer lines, for a plan's summary.
pub(super) fn summary(spec: &Spec) -> [Field; 3] {
    let clock = || WallClock::of(spec)?.text(spec.now, Edge::Start);
    let now = is_replanned(spec).then(|| clock().map_or(spec.time(spec.now).into(), Value::Text));
    [
        ("now", now.into()),
        ("fixed_batches", fixed_batches(spec).into()),
        ("follows_job", followed_job(spec).into()),
    ]
}

/// How a plan's cost and bound divide between what has started and what is still to do.
pub(super) fn costs(standing: Option<BestSoFar>) -> [Field; 3] {
    let rest = standing.map(BestSoFar::still_to_do);
    let is_plain = !standing.is_some_and(BestSoFar::has_started_cost);
    let is_proved = rest.is_none_or(|rest| rest.total_cost == rest.lower_bound);
    [
        ("started_cost", standing.map(|it| it.started_cost), is_plain),
        ("cost_still_to_do", rest.map(|it| it.total_cost), is_plain),
        ("bound_still_to_do", rest.map(|it| it.lower_bound), is_plain || is_proved),
    ]
    .map(|(name, cost, hides)| (name, Value::from(cost.map(Value::Cost)).json_only_if(hides)))
}
