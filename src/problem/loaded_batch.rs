//! The batch that the evaluator is loading, and the state in which the earlier ones left each machine.

use std::collections::HashMap;
use std::ops::Range;

use super::limits::MAX_TASKS;
use super::pin_tracker::{PinMatch, PinTracker};
use super::text::quoted;
use super::{
    BatchLoad, BatchTime, Chunk, CostUnit, Decimal, Eligibility, Machine, NumberColumn, Placement,
    Spec,
};

pub(crate) struct LoadedBatch {
    /// Each one's `start` is its state now.
    machines: Vec<Machine>,
    /// By name, what each machine is set up for: for this batch's machine, its first task's family.
    families: Vec<Option<String>>,
    /// The families that the spec names. Any other takes one of the next two numbers in turn,
    /// since its setup depends only on whether the family changes.
    family_numbers: HashMap<String, u32>,
    eligibility: Eligibility,
    has_machine_list: bool,
    pub machine: usize,
    pub load: BatchLoad,
    /// Its work at the usual speed.
    duration: i64,
    pub weight: i64,
    release: i64,
    /// The due time and late weight of each task that can be late.
    pub dues: Vec<(i64, i64)>,
    other_family: Option<String>,
    /// A task whose list of machines lacks this batch's.
    unlisted_task: Option<u64>,
    /// Whether the batch that ran last had a shift to finish within, if it needed one.
    fits_a_shift: bool,
    time_places: u32,
    now: i64,
    pins: PinTracker,
    /// What the batch that ran last turned out to be.
    pin_match: PinMatch,
}

impl LoadedBatch {
    pub fn new(spec: &Spec, unit: CostUnit) -> Self {
        let mut family_numbers = HashMap::new();
        for name in spec.named_families() {
            if !family_numbers.contains_key(name) {
                family_numbers.insert(name.to_owned(), family_numbers.len() as u32);
            }
        }
        let number_of = |name: &str| family_numbers.get(name).copied();
        let family_count = family_numbers.len() + 2;
        let machines = Machine::all(
            spec,
            unit.batch_cost,
            MAX_TASKS as usize,
            family_count,
            number_of,
            |_| (),
        );
        let initial_family = |index: usize| {
            let own = spec.machines.get(index).and_then(|machine| machine.initial_family.clone());
            own.or_else(|| spec.initial_family.clone())
        };
        Self {
            families: (0..machines.len()).map(initial_family).collect(),
            machines,
            family_numbers,
            eligibility: Eligibility::new(spec),
            has_machine_list: !spec.machines.is_empty(),
            machine: 0,
            load: BatchLoad::default(),
            duration: 0,
            weight: 0,
            release: Machine::NO_RELEASE,
            dues: Vec::new(),
            other_family: None,
            unlisted_task: None,
            fits_a_shift: true,
            time_places: spec.decimals.time,
            now: spec.now,
            pins: PinTracker::new(spec),
            pin_match: PinMatch::Free,
        }
    }

    /// Starts the next batch on `machine`, for a first task of `family`.
    #[inline(always)]
    pub fn open(&mut self, machine: usize, family: Option<&str>) {
        let Machine { start: state, setups, .. } = &mut self.machines[machine];
        let previous = state.family;
        let unnamed = self.family_numbers.len() as u32;
        if family.is_none() {
            state.family = unnamed;
        } else if self.families[machine].as_deref() != family {
            let named = family.and_then(|name| self.family_numbers.get(name).copied());
            state.family = named.unwrap_or(unnamed + u32::from(previous == unnamed));
            self.families[machine] = family.map(str::to_owned);
        }
        self.load = BatchLoad {
            earlier_batches: self.load.earlier_batches + i64::from(self.load.tasks > 0),
            setup: setups.between(previous, state.family),
            ..BatchLoad::default()
        };
        self.machine = machine;
        self.pins.open(machine);
        self.duration = 0;
        self.weight = 0;
        self.release = Machine::NO_RELEASE;
        self.dues.clear();
        self.other_family = None;
        self.unlisted_task = None;
    }

    /// Adds some of a chunk's tasks. The first of them is at place `first_task` in the plan.
    #[inline(always)]
    pub fn add(&mut self, chunk: &Chunk, rows: Range<usize>, first_task: u64) {
        let batch_time = self.machines[0].batch_time;
        let position = |row| chunk.position(row).unwrap_or(first_task + (row - rows.start) as u64);
        self.pins.add(rows.clone().map(position));
        self.load.tasks += rows.len() as i64;
        let work = match batch_time {
            BatchTime::Sum => chunk.durations().sum(rows.clone()),
            BatchTime::Longest => chunk.durations().max(rows.clone()),
        };
        self.duration = batch_time.join(self.duration, work);
        self.load.work = self.machines[self.machine].work_time(self.duration);
        self.weight += chunk.weights().sum(rows.clone());
        if let Some(sizes) = &chunk.numbers[NumberColumn::Size] {
            self.load.size += sizes.sum(rows.clone());
        }
        if let Some(releases) = &chunk.numbers[NumberColumn::Release] {
            self.release = self.release.max(releases.max(rows.clone()));
        }
        if let (Some(dues), Some(weights)) =
            (&chunk.numbers[NumberColumn::Due], &chunk.numbers[NumberColumn::LateWeight])
        {
            let dues = rows.clone().map(|row| (dues.get(row), weights.get(row)));
            self.dues.extend(dues.filter(|(_, weight)| *weight > 0));
        }
        if let (Some(entries), None) = (chunk.machines(), self.unlisted_task) {
            let mut last_entry = None;
            let mut new_entries = rows.clone().filter(|row| {
                let entry = Some(entries.indices.get(*row));
                std::mem::replace(&mut last_entry, entry) != entry
            });
            let is_barred =
                |row: &usize| !self.eligibility.listed(entries.get(*row)).contains(self.machine);
            self.unlisted_task = new_entries.find(is_barred).map(position);
        }
        if let (Some(family), None) = (&self.families[self.machine], &self.other_family) {
            let mut families = rows.filter_map(|row| chunk.family(row));
            self.other_family = families.find(|other| other != family).map(str::to_owned);
        }
    }

    /// Two of its families in words, if it has more than one.
    pub fn mixture(&self) -> Option<String> {
        let (family, other) =
            self.families[self.machine].as_ref().zip(self.other_family.as_ref())?;
        Some(format!("the families {} and {}", quoted(family), quoted(other)))
    }

    /// Whether [`Self::faults`] may have any.
    #[inline(always)]
    pub fn may_have_faults(&self) -> bool {
        self.has_machine_list
            || self.other_family.is_some()
            || !self.fits_a_shift
            || matches!(self.pin_match, PinMatch::Instead(_))
    }

    /// What is wrong with the batch that has just run, whatever the rules, in words.
    pub fn faults(&self) -> impl Iterator<Item = String> {
        let family = self.families[self.machine].as_deref();
        let refused = family.filter(|it| !self.eligibility.accepting(it).contains(self.machine));
        [
            match self.pin_match {
                PinMatch::Instead(entry) => {
                    Some(format!("stands where entry {entry} of pinned_batches should"))
                }
                PinMatch::Free | PinMatch::Pinned(_) => None,
            },
            self.mixture().map(|families| format!("mixes {families}")),
            refused.map(|it| {
                format!("is of the family {}, which its machine does not accept", quoted(it))
            }),
            self.unlisted_task
                .map(|task| format!("holds task {task}, which does not list its machine")),
            (!self.fits_a_shift).then(|| {
                let time = Decimal::new(self.load.setup + self.load.work, self.time_places);
                format!("takes {time} with its setup, and no shift from then on is that long")
            }),
        ]
        .into_iter()
        .flatten()
    }

    /// Whether the batch that ran last had started already, so that no rule on a batch applies to it.
    #[inline(always)]
    pub fn had_started(&self) -> bool {
        matches!(self.pin_match, PinMatch::Pinned(Some(_)))
    }

    /// The entries of the pinned batches that no batch has stood for.
    pub fn missing_pins(&self) -> impl Iterator<Item = usize> {
        self.pins.missing()
    }

    /// Runs the batch, and moves its machine on to its finish.
    #[inline(always)]
    pub fn run(&mut self) -> Placement {
        let machine = &mut self.machines[self.machine];
        self.pin_match = self.pins.close(self.load.tasks);
        if let PinMatch::Pinned(Some(started)) = self.pin_match {
            // Its setup and work are made to fit its times. With shifts those may hold a night.
            let length = started.finish_time - started.start_time;
            let has_shifts = machine.availability.as_ref().is_some_and(|it| it.shifts.is_some());
            self.load.setup = self.load.setup.min(length);
            let rest = length - self.load.setup;
            self.load.work = if has_shifts { self.load.work.min(rest) } else { rest };
            machine.start.free_at = started.finish_time.max(self.now);
            return Placement { start: started.start_time, finish: started.finish_time };
        }
        let (free_at, BatchLoad { setup, work, .. }) = (machine.start.free_at, self.load);
        let placed = machine.place(free_at, setup, work, self.release);
        self.fits_a_shift = placed.is_some();
        // A plan that breaks the rules is priced too, so a batch that fits no shift ignores them.
        let placed =
            placed.unwrap_or_else(|| Placement::unhindered(free_at, setup, work, self.release));
        machine.start.free_at = placed.finish;
        placed
    }
}
