//! The setup time between any two families, which are known here by number.

use std::collections::HashMap;

/// With more families than this, a full table of setups would take too much memory.
const MAX_TABLED_FAMILIES: usize = 1024;

/// Tasks' families have the numbers below [`Self::family_count`]. Those from there to
/// `source_count` stand for what a machine starts as, if that is no task's family.
pub(crate) struct Setups {
    /// Each family's setup when neither a changeover nor the repeat setup applies.
    pub(super) own: Vec<i64>,
    pub(super) repeat: Option<i64>,
    pub(super) changeovers: HashMap<(u32, u32), i64>,
    pub(super) source_count: usize,
    /// Empty, or the answer for every pair of families, row by row.
    pub(super) table: Vec<i64>,
}

impl Setups {
    #[inline(always)]
    pub fn between(&self, from: u32, to: u32) -> i64 {
        match self.table.get(from as usize * self.own.len() + to as usize) {
            Some(setup) => *setup,
            None => self.look_up(from, to),
        }
    }

    /// The order of precedence: a changeover, the repeat setup, the family's own setup.
    fn look_up(&self, from: u32, to: u32) -> i64 {
        let changeover = self.changeovers.get(&(from, to)).copied();
        changeover.or(self.repeat.filter(|_| from == to)).unwrap_or(self.own[to as usize])
    }

    /// Works out every answer ahead, for a solver that asks millions of times.
    pub fn fill_table(&mut self) {
        let count = self.family_count() as u32;
        if count as usize <= MAX_TABLED_FAMILIES {
            let pairs =
                (0..self.source_count as u32).flat_map(|from| (0..count).map(move |to| (from, to)));
            self.table = pairs.map(|(from, to)| self.look_up(from, to)).collect();
        }
    }

    /// The most memory that numbering the families of so many tasks, and their table, can take.
    pub fn memory_bound(task_count: u64, changeover_count: u64, machine_count: u64) -> u64 {
        let tabled = task_count.min(MAX_TABLED_FAMILIES as u64) + 1;
        // A hash table may be under half full, and keeps its old buckets while it grows.
        100 * task_count + 64 * changeover_count + 16 * tabled * (tabled + machine_count - 1)
    }

    pub fn family_count(&self) -> usize {
        self.own.len()
    }

    /// Whether a setup can depend on the family before.
    pub fn are_sequence_dependent(&self) -> bool {
        self.repeat.is_some() || !self.changeovers.is_empty()
    }

    /// For each family, its shortest setup after another family of the job, if there is another.
    pub fn least_changeovers(&self) -> Vec<Option<i64>> {
        let count = self.family_count();
        let mut least = vec![i64::MAX; count];
        let mut listed_sources = vec![0; count];
        for (&(from, to), &setup) in &self.changeovers {
            if from != to && (from as usize) < count {
                least[to as usize] = least[to as usize].min(setup);
                listed_sources[to as usize] += 1;
            }
        }
        for family in (0..count).filter(|family| listed_sources[*family] + 1 < count) {
            least[family] = least[family].min(self.own[family]);
        }
        least.into_iter().map(|setup| (count > 1).then_some(setup)).collect()
    }
}
