//! What became of each task between one plan and another, matched by name.

use enum_map::{Enum, EnumMap};

use super::roster::{Attribute, Entry, NoList, Roster};
use crate::job::Solved;

/// The memory for each plan outside a server. It holds about a million tasks.
const ROSTER_BYTES: u64 = 300 << 20;

/// A task may have several of these.
#[derive(Clone, Copy, Debug, PartialEq, Enum)]
pub(crate) enum Change {
    Added,
    Dropped,
    /// The task itself differs in some [`Attribute`].
    Updated,
    /// It finishes on another date. Both jobs must have a calendar.
    OtherDay,
    /// Both jobs must list their machines.
    OtherMachine,
    /// It is late, and was on time or not there.
    NewlyLate,
    NoLongerLate,
}

impl Change {
    pub const ALL: [Self; 7] = [
        Self::Added,
        Self::Dropped,
        Self::Updated,
        Self::OtherDay,
        Self::OtherMachine,
        Self::NewlyLate,
        Self::NoLongerLate,
    ];
}

/// What changed, or why that cannot be listed.
pub(crate) type PlanChanges = Result<Changes, NoList>;

pub(crate) struct Changes {
    rosters: [Roster; 2],
    /// Each task's index in each roster that has it.
    lists: EnumMap<Change, Vec<[Option<u32>; 2]>>,
}

/// Reads both plans. The error is a failure to read one.
pub(crate) fn changes_between(
    before: &Solved<'_>,
    after: &Solved<'_>,
) -> anyhow::Result<PlanChanges> {
    let before = match Roster::read(before, ROSTER_BYTES)? {
        Ok(roster) => roster,
        Err(why) => return Ok(Err(why)),
    };
    Ok(Roster::read(after, ROSTER_BYTES)?.map(|after| Changes::new(before, after)))
}

impl Changes {
    pub fn new(before: Roster, after: Roster) -> Self {
        let mut lists = EnumMap::<Change, Vec<_>>::default();
        for (index, new) in after.entries.iter().enumerate() {
            let old_index = before.find(&new.name);
            let mut note = |change: Change, has_happened: bool| {
                if has_happened {
                    lists[change].push([old_index.map(|it| it as u32), Some(index as u32)]);
                }
            };
            let old = old_index.map(|index| &before.entries[index]);
            let was_late = old.is_some_and(|old| old.lateness() > 0);
            note(Change::Added, old.is_none());
            note(Change::NewlyLate, !was_late && new.lateness() > 0);
            note(Change::NoLongerLate, was_late && new.lateness() == 0);
            let Some(old) = old else { continue };
            let finishes = before.moment(old.finish_time).zip(after.moment(new.finish_time));
            note(Change::OtherDay, finishes.is_some_and(|(old, new)| old.date() != new.date()));
            let machines = before.machine(old).zip(after.machine(new));
            note(Change::OtherMachine, machines.is_some_and(|(old, new)| old != new));
            let differs = |attribute| before.differs(old, &after, new, attribute);
            note(Change::Updated, Attribute::ALL.into_iter().any(differs));
        }
        for (index, old) in before.entries.iter().enumerate() {
            if after.find(&old.name).is_none() {
                lists[Change::Dropped].push([Some(index as u32), None]);
            }
        }
        let finish = |roster: &Roster, index: Option<u32>| {
            index.map(|index| roster.entries[index as usize].finish_time)
        };
        // A list that is cut short then keeps what comes soonest.
        for list in lists.values_mut() {
            list.sort_by_key(|[old, new]| finish(&after, *new).or(finish(&before, *old)));
        }
        Self { rosters: [before, after], lists }
    }

    /// The tasks with this change, each as it is in the two plans, in order of their finishes.
    pub fn list(&self, change: Change) -> impl ExactSizeIterator<Item = [Option<&Entry>; 2]> {
        self.lists[change].iter().map(|indices| {
            [0, 1].map(|side| Some(&self.rosters[side].entries[indices[side]? as usize]))
        })
    }

    /// What differs in a task that both plans have.
    pub fn updates(&self, entries: [Option<&Entry>; 2]) -> Vec<Attribute> {
        let ([before, after], [Some(old), Some(new)]) = (&self.rosters, entries) else {
            return Vec::new();
        };
        Attribute::ALL.into_iter().filter(|it| before.differs(old, after, new, *it)).collect()
    }

    pub fn have_same_tasks(&self) -> bool {
        [Change::Added, Change::Dropped, Change::Updated]
            .iter()
            .all(|it| self.lists[*it].is_empty())
    }
}
