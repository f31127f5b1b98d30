//! Neighbour lists: for a task, the others that a move is most likely to pair it well with.

use std::ops::Range;

use super::random::Random;
use crate::problem::Setups;
use crate::solver::batch::Task;

/// How many of the cheapest changeovers from and to each family are kept.
const CHEAPEST_KEPT: usize = 12;

/// The tasks sorted by family, and within a family by some key.
pub(super) struct NeighbourList {
    tasks: Vec<u32>,
    /// For each task, its index in `tasks`, and the range of its family there.
    places: Vec<(u32, Range<u32>)>,
}

impl NeighbourList {
    pub fn by(all: &[Task], key: impl Fn(u32) -> i64) -> Self {
        let mut tasks = Vec::from_iter(0..all.len() as u32);
        tasks.sort_by_key(|task| (all[*task as usize].family, key(*task)));
        let (mut places, mut start) = (vec![(0, 0..0); tasks.len()], 0);
        for family in tasks.chunk_by(|a, b| all[*a as usize].family == all[*b as usize].family) {
            let stretch = start..start + family.len() as u32;
            for (place, task) in stretch.clone().zip(family) {
                places[*task as usize] = (place, stretch.clone());
            }
            start = stretch.end;
        }
        Self { tasks, places }
    }

    /// A task of the same family, at most `reach` places away and more likely nearer.
    #[inline(always)]
    pub fn near(&self, task: u32, reach: usize, random: &mut Random) -> Option<u32> {
        let (place, family) = &self.places[task as usize];
        let other = random.step_from(*place as usize, family.len().min(reach))? as u32;
        family.contains(&other).then(|| self.tasks[other as usize])
    }

    fn families(&self) -> impl Iterator<Item = &[u32]> {
        self.tasks.chunk_by(|a, b| self.places[*a as usize].1 == self.places[*b as usize].1)
    }
}

/// For each family, the families with the cheapest changeovers from it and to it.
pub(super) struct CheapChangeovers {
    /// Each task's family, numbered among the families of this schedule alone.
    family_of: Vec<u32>,
    members: Vec<Vec<u32>>,
    after: Vec<Vec<u32>>,
    before: Vec<Vec<u32>>,
}

impl CheapChangeovers {
    pub fn new(tasks: &[Task], by_family: &NeighbourList, setups: &Setups) -> Self {
        let members: Vec<_> = by_family.families().map(<[u32]>::to_vec).collect();
        let mut family_of = vec![0; tasks.len()];
        for (family, members) in (0..).zip(&members) {
            members.iter().for_each(|task| family_of[*task as usize] = family);
        }
        let numbers: Vec<_> =
            members.iter().map(|members| tasks[members[0] as usize].family).collect();
        let cheapest = |setup: &dyn Fn(u32, u32) -> i64| {
            let of_family = |(family, &number): (u32, &u32)| {
                let others = (0..).zip(&numbers).filter(|(other, _)| *other != family);
                let mut others: Vec<_> =
                    others.map(|(other, theirs)| (setup(number, *theirs), other)).collect();
                if others.len() > CHEAPEST_KEPT {
                    others.select_nth_unstable(CHEAPEST_KEPT);
                    others.truncate(CHEAPEST_KEPT);
                }
                others.sort_unstable();
                others.into_iter().map(|(_, other)| other).collect()
            };
            (0..).zip(&numbers).map(of_family).collect()
        };
        let after = cheapest(&|ours, theirs| setups.between(ours, theirs));
        let before = cheapest(&|ours, theirs| setups.between(theirs, ours));
        Self { family_of, members, after, before }
    }

    #[inline(always)]
    pub fn after(&self, task: u32, random: &mut Random) -> Option<u32> {
        self.one_of(&self.after[*self.family_of.get(task as usize)? as usize], random)
    }

    #[inline(always)]
    pub fn before(&self, task: u32, random: &mut Random) -> Option<u32> {
        self.one_of(&self.before[*self.family_of.get(task as usize)? as usize], random)
    }

    #[inline(always)]
    fn one_of(&self, families: &[u32], random: &mut Random) -> Option<u32> {
        let rank = random.below(families.len()).min(random.below(families.len()));
        let members = &self.members[*families.get(rank)? as usize];
        Some(members[random.below(members.len())])
    }
}
