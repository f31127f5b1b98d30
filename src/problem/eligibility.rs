//! Which machines may run a task, by its own list of machines and by its family.

use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};
use std::ops::BitAnd;

use super::limits::MAX_MACHINES;
use super::packed::Repeating;
use super::text::quoted;
use super::{Chunk, Invalid, Spec};
use crate::message::{Phrase, Setting};

/// Some of a job's machines, by their indices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct MachineSet([u64; MAX_MACHINES / 64]);

impl MachineSet {
    pub fn insert(&mut self, machine: usize) {
        self.0[machine / 64] |= 1 << (machine % 64);
    }

    #[inline(always)]
    pub fn contains(&self, machine: usize) -> bool {
        self.0[machine / 64] >> (machine % 64) & 1 == 1
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|bits| bits.count_ones() as usize).sum()
    }

    pub fn first(&self) -> Option<usize> {
        let word = self.0.iter().position(|bits| *bits != 0)?;
        Some(word * 64 + self.0[word].trailing_zeros() as usize)
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..MAX_MACHINES).filter(move |machine| self.contains(*machine))
    }
}

impl FromIterator<usize> for MachineSet {
    fn from_iter<Machines: IntoIterator<Item = usize>>(machines: Machines) -> Self {
        let mut set = Self::default();
        machines.into_iter().for_each(|machine| set.insert(machine));
        set
    }
}

impl BitAnd for MachineSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

/// A job with no list of machines has one, which takes every task whatever the task's list says.
pub(crate) struct Eligibility {
    pub all: MachineSet,
    by_name: HashMap<String, usize>,
    /// The machines for each family that some machine lists, and for any other family.
    by_family: HashMap<String, MachineSet>,
    for_other_families: MachineSet,
}

impl Eligibility {
    pub fn new(spec: &Spec) -> Self {
        let all = MachineSet::from_iter(0..spec.machine_count());
        let takes_all =
            |index: &usize| spec.machines.get(*index).is_none_or(|it| it.families.is_empty());
        let for_other_families = all.iter().filter(takes_all).collect();
        let (mut by_name, mut by_family) = (HashMap::new(), HashMap::<_, MachineSet>::new());
        for (index, machine) in spec.machines.iter().enumerate() {
            by_name.insert(machine.name.clone(), index);
            for family in &machine.families {
                by_family.entry(family.clone()).or_insert(for_other_families).insert(index);
            }
        }
        Self { all, by_name, by_family, for_other_families }
    }

    /// The machines that a task's entry in the `machines` column allows.
    pub fn listed(&self, entry: &str) -> MachineSet {
        if entry.is_empty() || self.by_name.is_empty() {
            return self.all;
        }
        entry.split(',').filter_map(|name| self.by_name.get(name).copied()).collect()
    }

    pub fn accepting(&self, family: &str) -> MachineSet {
        self.by_family.get(family).copied().unwrap_or(self.for_other_families)
    }

    /// The machines for each of a chunk's tasks.
    pub fn of_tasks<'a>(&self, chunk: &'a Chunk) -> impl Iterator<Item = MachineSet> + use<'a> {
        let look_up = |column: Option<&'a Repeating>, of: fn(&Self, &str) -> MachineSet| {
            let texts = column.iter().flat_map(|column| column.distinct.iter());
            let (sets, all) = (Vec::from_iter(texts.map(|text| of(self, text))), self.all);
            move |row| column.map_or(all, |column| sets[column.indices.get(row) as usize])
        };
        let listed = look_up(chunk.machines(), Self::listed);
        let accepting = look_up(chunk.families(), Self::accepting);
        (0..chunk.len()).map(move |row| listed(row) & accepting(row))
    }

    /// Refuses a chunk, whose first task is `first`, if a task that is not pinned has a choice of
    /// machines that the solver may not make. A task with no machine is left for the solver to call infeasible.
    pub fn check_assigned(&self, spec: &Spec, chunk: &Chunk, first: u64) -> Result<(), Invalid> {
        if !spec.needs_assigned_tasks() {
            return Ok(());
        }
        let pinned = LazyCell::new(|| {
            HashSet::<u64>::from_iter(spec.pinned_tasks().map(|task| task as u64))
        });
        let undecided = self
            .of_tasks(chunk)
            .enumerate()
            .find(|(row, machines)| machines.len() > 1 && !pinned.contains(&(first + *row as u64)));
        let Some((row, machines)) = undecided else { return Ok(()) };
        let names: Vec<_> =
            machines.iter().map(|index| quoted(&spec.machines[index].name)).collect();
        let name = chunk.name(row).map(quoted);
        let cause = Phrase::named_task(first + row as u64, name.as_deref())
            + format!(" can run on {} or {}", names[0], names[1])
            + ", but in a given order each task needs exactly one machine; "
            + Setting::Reorder.choose()
            + " to have the machines chosen, or name one for each task with "
            + Setting::MachineColumn;
        Err(Invalid::new(Setting::Machines.field(), cause))
    }
}
