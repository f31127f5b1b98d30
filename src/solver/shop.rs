//! A problem unpacked into plain arrays, with its families numbered.

use std::{collections::HashMap, sync::Arc};

use super::{SolveError, control::Control, limits::Limits};
use crate::problem::{BatchTime, Decimals, NumberColumn, Problem, Spec};

/// With more families than this, setups are looked up rather than tabled.
const TABLED_FAMILIES: usize = 1024;

/// Time x weight counts in the cost's unit. A column that the job lacks is empty.
pub(super) struct Shop {
    pub durations: Vec<i64>,
    pub weights: Vec<i64>,
    pub sizes: Vec<i64>,
    pub releases: Vec<i64>,
    pub dues: Vec<i64>,
    pub late_weights: Vec<i64>,
    pub families: Vec<u32>,
    pub setups: Arc<Setups>,
    pub batch_time: BatchTime,
    pub limits: Limits,
    pub batch_cost: i128,
}

impl Shop {
    pub fn new(problem: &Problem, control: &Control) -> Result<Self, SolveError> {
        let (spec, chunks) = (&problem.spec, &problem.tasks.chunks);
        let shift = Decimals { weight: problem.unit.extra_places, ..Decimals::default() };
        let column = |column: NumberColumn| {
            let (mut values, scale) = (Vec::new(), 10_i64.pow(shift.of(column.facts().unit)));
            for packed in chunks.iter().filter_map(|chunk| chunk.numbers[column].as_ref()) {
                control.check()?;
                values.reserve_exact(problem.task_count() - values.len());
                values.extend(packed.unpack().into_iter().map(|value| value * scale));
            }
            Ok(values)
        };
        let (mut numbers, mut families) = (HashMap::new(), Vec::new());
        for packed in chunks.iter().filter_map(|chunk| chunk.families()) {
            control.check()?;
            let number = |name| {
                let next = numbers.len() as u32;
                *numbers.entry(name).or_insert(next)
            };
            let known: Vec<_> = packed.distinct.iter().map(number).collect();
            families.reserve_exact(problem.task_count() - families.len());
            families.extend(packed.indices.unpack().into_iter().map(|index| known[index as usize]));
        }
        Ok(Self {
            durations: column(NumberColumn::Duration)?,
            weights: column(NumberColumn::Weight)?,
            sizes: column(NumberColumn::Size)?,
            releases: column(NumberColumn::Release)?,
            dues: column(NumberColumn::Due)?,
            late_weights: column(NumberColumn::LateWeight)?,
            families,
            setups: Setups::new(spec, &numbers).into(),
            batch_time: spec.batch_time,
            limits: Limits::new(spec.rules, problem.task_count()),
            batch_cost: problem.unit.batch_cost,
        })
    }

    /// The same shop with these of its tasks, in this order.
    pub fn in_order(&self, order: &[u32]) -> Self {
        fn pick<T: Copy>(column: &[T], order: &[u32]) -> Vec<T> {
            if column.is_empty() {
                Vec::new()
            } else {
                order.iter().map(|task| column[*task as usize]).collect()
            }
        }
        Self {
            durations: pick(&self.durations, order),
            weights: pick(&self.weights, order),
            sizes: pick(&self.sizes, order),
            releases: pick(&self.releases, order),
            dues: pick(&self.dues, order),
            late_weights: pick(&self.late_weights, order),
            families: pick(&self.families, order),
            setups: self.setups.clone(),
            ..*self
        }
    }

    pub fn is_oven(&self) -> bool {
        self.batch_time == BatchTime::Longest
    }

    /// Whether two tasks can ever do better in one batch than one after the other.
    pub fn rewards_batching(&self) -> bool {
        let families = self.setups.family_count();
        let has_repeat_setup =
            (0..families as u32).any(|family| self.setups.between(family, family) > 0);
        families < self.len()
            && self.limits.most_tasks > 1
            && (has_repeat_setup
                || self.is_oven()
                || self.batch_cost > 0
                || self.limits.fewest > 1
                || self.limits.most_batches.is_some())
    }

    pub fn len(&self) -> usize {
        self.durations.len()
    }

    pub fn has_dates(&self) -> bool {
        !self.releases.is_empty() || !self.dues.is_empty()
    }

    #[inline(always)]
    pub fn size(&self, task: usize) -> i64 {
        self.sizes.get(task).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn release(&self, task: usize) -> i64 {
        self.releases.get(task).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn due(&self, task: usize) -> i64 {
        self.dues.get(task).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn late_weight(&self, task: usize) -> i64 {
        self.late_weights.get(task).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn family(&self, task: usize) -> u32 {
        self.families.get(task).copied().unwrap_or(0)
    }

    /// What a task costs if it finishes at `finish`.
    pub fn cost_at(&self, task: usize, finish: i64) -> i128 {
        let lateness = (finish - self.due(task)).max(0);
        i128::from(finish) * i128::from(self.weights[task])
            + i128::from(lateness) * i128::from(self.late_weight(task))
    }
}

/// The setup between any two families, by number.
pub(super) struct Setups {
    /// Each family's setup after another, where no changeover is given.
    own: Vec<i64>,
    repeat: Option<i64>,
    changeovers: HashMap<(u32, u32), i64>,
    /// What the machine starts as: a family, or the number after the last.
    pub initial: u32,
    /// Every answer, by row, unless there are too many.
    table: Vec<i64>,
}

impl Setups {
    fn new(spec: &Spec, numbers: &HashMap<&str, u32>) -> Self {
        let count = numbers.len().max(1);
        let mut own = vec![spec.setup_time; count];
        for (name, setup) in &spec.family_setup_times {
            if let Some(family) = numbers.get(name.as_str()) {
                own[*family as usize] = *setup;
            }
        }
        let initial_name = spec.initial_family.as_deref();
        let initial =
            initial_name.and_then(|name| numbers.get(name).copied()).unwrap_or(count as u32);
        let changeovers = spec.each_changeover().filter_map(|(from, to, setup)| {
            let from = if Some(from) == initial_name { initial } else { *numbers.get(from)? };
            Some(((from, *numbers.get(to)?), setup))
        });
        let mut setups = Self {
            own,
            repeat: spec.repeat_setup_time,
            changeovers: changeovers.collect(),
            initial,
            table: Vec::new(),
        };
        if count <= TABLED_FAMILIES {
            let pairs =
                (0..=count as u32).flat_map(|from| (0..count as u32).map(move |to| (from, to)));
            setups.table = pairs.map(|(from, to)| setups.look_up(from, to)).collect();
        }
        setups
    }

    /// The most memory that numbering `task_count` tasks' families and tabling them can take.
    pub fn memory_bound(spec: &Spec, task_count: u64) -> u64 {
        let tabled = task_count.min(TABLED_FAMILIES as u64) + 1;
        // A hash table may be under half full, and holds its old self while it grows.
        100 * task_count + 64 * spec.each_changeover().count() as u64 + 16 * tabled * tabled
    }

    #[inline(always)]
    pub fn between(&self, from: u32, to: u32) -> i64 {
        match self.table.get(from as usize * self.own.len() + to as usize) {
            Some(setup) => *setup,
            None => self.look_up(from, to),
        }
    }

    pub fn family_count(&self) -> usize {
        self.own.len()
    }

    /// Whether a setup can depend on the family before.
    pub fn look_back(&self) -> bool {
        self.repeat.is_some() || !self.changeovers.is_empty()
    }

    /// For each family, its least setup after another family of the job, if there is another.
    pub fn least_changeovers(&self) -> Vec<Option<i64>> {
        let count = self.family_count();
        let mut given = vec![(0, None::<i64>); count];
        for (&(from, to), &setup) in &self.changeovers {
            if from != to && (from as usize) < count {
                let (pairs, least) = &mut given[to as usize];
                (*pairs, *least) =
                    (*pairs + 1, Some(least.map_or(setup, |least| least.min(setup))));
            }
        }
        let least = |((pairs, least), own): ((usize, Option<i64>), &i64)| {
            least.into_iter().chain((pairs + 1 < count).then_some(*own)).min()
        };
        given.into_iter().zip(&self.own).map(least).collect()
    }

    fn look_up(&self, from: u32, to: u32) -> i64 {
        let given = self.changeovers.get(&(from, to)).copied();
        given.or(self.repeat.filter(|_| from == to)).unwrap_or(self.own[to as usize])
    }
}
