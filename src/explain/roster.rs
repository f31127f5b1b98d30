//! Where and when a plan finishes each of its tasks, by name.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::Context;
use jiff::civil::DateTime;

use crate::job::Solved;
use crate::problem::text::quoted;
use crate::problem::{Batch, Decimal, Decimals, Edge, ShopClock, TextColumn};

/// An entry, its name's allocation, its place in the index, and its places in the lists of changes.
const BYTES_PER_TASK: u64 = 256;
/// What it takes, besides its text, to hold a family or a list of machines once for all its tasks.
const BYTES_PER_SHARED_TEXT: u64 = 64;

/// Something about a task itself, which a new export may change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Attribute {
    Duration,
    Weight,
    Size,
    Family,
    Machines,
    Release,
    Due,
    LateWeight,
}

impl Attribute {
    pub const ALL: [Self; 8] = [
        Self::Duration,
        Self::Weight,
        Self::Size,
        Self::Family,
        Self::Machines,
        Self::Release,
        Self::Due,
        Self::LateWeight,
    ];
}

/// Why two plans cannot be matched task by task.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum NoList {
    #[error("{0} has no plan")]
    NoPlan(String),
    #[error("the tasks of {0} have no names")]
    NoNames(String),
    #[error("{0} has a task with no name")]
    MissingName(String),
    #[error("{0} has more than one task named {name}", name = quoted(.1))]
    RepeatedName(String, String),
    #[error("{0} is too large to match task by task")]
    TooLarge(String),
}

/// One task of a plan, in its job's integers.
pub(crate) struct Entry {
    pub name: Box<str>,
    pub machine: u32,
    pub finish_time: i64,
    /// `None` if it cannot be late.
    pub due_time: Option<i64>,
    pub duration: i64,
    pub weight: i64,
    pub size: Option<i64>,
    pub release_time: i64,
    pub late_weight: i64,
    /// Empty if it has none.
    pub family: Arc<str>,
    /// Those that may run it. Empty if any may.
    pub machines: Arc<str>,
}

impl Entry {
    pub fn lateness(&self) -> i64 {
        self.due_time.map_or(0, |due| (self.finish_time - due).max(0))
    }
}

pub(crate) struct Roster {
    /// In order of their names.
    pub(super) entries: Vec<Entry>,
    machines: Vec<String>,
    clock: Option<ShopClock>,
    decimals: Decimals,
    pub held_bytes: u64,
}

impl Roster {
    /// The most memory that the roster of so many tasks can take.
    pub fn memory_bound(task_count: u64) -> u64 {
        let texts = TextColumn::all().map(|it| it.facts().max_bytes as u64 + BYTES_PER_SHARED_TEXT);
        task_count * (BYTES_PER_TASK + texts.sum::<u64>())
    }

    /// Whether so many tasks would fit in `bytes` if their names were short.
    pub fn may_fit(task_count: u64, bytes: u64) -> bool {
        task_count * BYTES_PER_TASK <= bytes
    }

    /// It gives up if it would hold more than `most_bytes`. The outer error is a failure to read.
    pub fn read(solved: &Solved<'_>, most_bytes: u64) -> anyhow::Result<Result<Self, NoList>> {
        let job = solved.id.map_or("the plan".to_owned(), |id| format!("job {id}"));
        // The piece that starts at the last task is the smallest to fetch.
        let last = solved.source.tasks(solved.task_count - 1).next().transpose()?;
        if last.is_none_or(|piece| piece.names.is_empty()) {
            return Ok(Err(NoList::NoNames(job)));
        }
        if !Self::may_fit(solved.task_count, most_bytes) {
            return Ok(Err(NoList::TooLarge(job)));
        }
        let mut held_bytes = solved.task_count * BYTES_PER_TASK;
        let mut entries = Vec::with_capacity(solved.task_count as usize);
        let (mut batches, mut batch) = (solved.batches(0), Batch::default());
        let mut texts = HashSet::<Arc<str>>::new();
        for piece in solved.source.tasks(0) {
            let tasks = piece?;
            for (row, name) in tasks.names.iter().enumerate() {
                let [family, machines] = [&tasks.families, &tasks.machines].map(|column| {
                    let text = column.get(row).map_or("", String::as_str);
                    texts.get(text).cloned().unwrap_or_else(|| {
                        held_bytes += text.len() as u64 + BYTES_PER_SHARED_TEXT;
                        let shared = Arc::<str>::from(text);
                        texts.insert(shared.clone());
                        shared
                    })
                });
                held_bytes += name.len() as u64;
                if held_bytes > most_bytes {
                    return Ok(Err(NoList::TooLarge(job)));
                }
                if name.trim().is_empty() {
                    return Ok(Err(NoList::MissingName(job)));
                }
                if entries.len() as u64 == batch.end() {
                    batch = batches.next().context("the job's batches ended early")??;
                }
                let due_time = tasks.due_times.get(row).copied();
                entries.push(Entry {
                    name: name.as_str().into(),
                    machine: batch.machine,
                    finish_time: batch.finish_time,
                    due_time: due_time.filter(|_| tasks.late_weights[row] > 0),
                    duration: tasks.durations[row],
                    weight: tasks.weights[row],
                    size: tasks.sizes.get(row).copied(),
                    release_time: tasks.release_times.get(row).copied().unwrap_or(0),
                    late_weight: tasks.late_weights.get(row).copied().unwrap_or(0),
                    family,
                    machines,
                });
            }
        }
        entries.sort_unstable_by(|one, other| one.name.cmp(&other.name));
        if let Some(pair) = entries.windows(2).find(|pair| pair[0].name == pair[1].name) {
            return Ok(Err(NoList::RepeatedName(job, pair[0].name.to_string())));
        }
        let spec = solved.spec;
        Ok(Ok(Self {
            entries,
            machines: spec.machines.iter().map(|machine| machine.name.clone()).collect(),
            clock: spec.calendar.as_ref().and_then(|calendar| calendar.clock().ok()),
            decimals: spec.decimals,
            held_bytes,
        }))
    }

    pub(super) fn find(&self, name: &str) -> Option<usize> {
        self.entries.binary_search_by(|entry| (*entry.name).cmp(name)).ok()
    }

    /// `None` if the job lists no machines.
    pub(super) fn machine(&self, entry: &Entry) -> Option<&str> {
        self.machines.get(entry.machine as usize).map(String::as_str)
    }

    /// `None` if the job has no calendar.
    pub(super) fn moment(&self, time: i64) -> Option<DateTime> {
        self.clock.as_ref()?.moment(self.time(time), Edge::Finish)
    }

    fn time(&self, time: i64) -> Decimal {
        Decimal::new(time, self.decimals.time)
    }

    /// Whether one of its tasks differs in `attribute` from one of `other`'s.
    pub(super) fn differs(
        &self,
        ours: &Entry,
        other: &Self,
        theirs: &Entry,
        attribute: Attribute,
    ) -> bool {
        let weights_differ = |ours, theirs| {
            Decimal::new(ours, self.decimals.weight) != Decimal::new(theirs, other.decimals.weight)
        };
        // A rerun on another clock keeps either the number of a time or its date.
        let times_differ = |ours, theirs| {
            self.time(ours) != other.time(theirs)
                && self.moment(ours).is_none_or(|it| Some(it) != other.moment(theirs))
        };
        match attribute {
            Attribute::Duration => self.time(ours.duration) != other.time(theirs.duration),
            Attribute::Weight => weights_differ(ours.weight, theirs.weight),
            Attribute::Size => {
                ours.size.map(|size| Decimal::new(size, self.decimals.size))
                    != theirs.size.map(|size| Decimal::new(size, other.decimals.size))
            }
            Attribute::Family => ours.family != theirs.family,
            Attribute::Machines => {
                let [ours, theirs] = [ours, theirs].map(|it| it.machines.split(','));
                !ours.clone().eq(theirs.clone())
                    && HashSet::<&str>::from_iter(ours) != HashSet::from_iter(theirs)
            }
            Attribute::Release => {
                // A release before a job's start is held as that start.
                let (ours, theirs) = (ours.release_time, theirs.release_time);
                let is_cut =
                    self.moment(ours).zip(other.moment(theirs)).is_some_and(|(one, two)| {
                        (ours == 0 && two <= one) || (theirs == 0 && one <= two)
                    });
                times_differ(ours, theirs) && !is_cut
            }
            Attribute::Due => match (ours.due_time, theirs.due_time) {
                (Some(ours), Some(theirs)) => times_differ(ours, theirs),
                (ours, theirs) => ours != theirs,
            },
            // It usually follows from the weight, and then it is no news.
            Attribute::LateWeight => {
                ours.due_time.and(theirs.due_time).is_some()
                    && weights_differ(ours.late_weight, theirs.late_weight)
                    && !weights_differ(ours.weight, theirs.weight)
            }
        }
    }
}
