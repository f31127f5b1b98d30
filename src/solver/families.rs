//! Facts about each family's batches that hold in any order.

use super::instance::Instance;
use super::task_table::TaskTable;

#[derive(Clone, Copy, Default)]
pub(super) struct FamilyStats {
    pub tasks: u64,
    size: i64,
    work: i64,
    /// No batch of it has a shorter setup.
    pub least_setup: i64,
    /// Its setup after another family is longer than `least_setup` by at least this.
    pub changeover_extra: i64,
    /// The same for its setup if it runs first, on any machine.
    pub initial_extra: i64,
    /// The resource that its batches run out of first, and how much of it one batch holds.
    scarce: Resource,
    pub capacity: i64,
}

#[derive(Clone, Copy, Default)]
enum Resource {
    #[default]
    Places,
    Size,
    Time,
}

impl FamilyStats {
    pub fn all(instance: &Instance) -> Vec<Self> {
        let Instance { tasks, ideal: machine, .. } = instance;
        let (setups, limits) = (&machine.setups, machine.limits);
        let mut families = vec![Self::default(); setups.family_count()];
        for task in 0..instance.tasks.len() {
            let family = &mut families[tasks.family(task) as usize];
            family.tasks += 1;
            family.size += tasks.size(task);
            family.work += tasks.durations[task];
        }
        for ((number, family), changeover) in
            (0..).zip(&mut families).zip(setups.least_changeovers())
        {
            let initials =
                instance.machines.iter().map(|it| setups.between(it.start.family, number));
            let initial = initials.min().unwrap_or(0);
            let repeat = (family.tasks > 1).then(|| setups.between(number, number));
            family.least_setup = repeat.into_iter().chain(changeover).fold(initial, i64::min);
            family.changeover_extra = changeover.map_or(0, |setup| setup - family.least_setup);
            family.initial_extra = initial - family.least_setup;

            family.capacity = family.tasks.min(limits.max_tasks as u64) as i64;
            let time = limits
                .max_duration
                .filter(|_| !machine.is_oven())
                .map(|most| {
                    i128::from(most - family.least_setup) * i128::from(machine.speed_percent) / 100
                })
                .and_then(|durations| i64::try_from(durations).ok());
            for (scarce, capacity) in [(Resource::Size, limits.max_size), (Resource::Time, time)] {
                let Some(capacity @ 1..) = capacity else { continue };
                let other = Self { scarce, capacity, ..*family };
                if i128::from(other.demand()) * i128::from(family.capacity)
                    > i128::from(family.demand()) * i128::from(capacity)
                {
                    *family = other;
                }
            }
        }
        families
    }

    fn demand(&self) -> i64 {
        match self.scarce {
            Resource::Places => self.tasks as i64,
            Resource::Size => self.size,
            Resource::Time => self.work,
        }
    }

    /// How much of `capacity` one of its tasks takes.
    pub fn taken_by(&self, tasks: &TaskTable, task: usize) -> i64 {
        match self.scarce {
            Resource::Places => 1,
            Resource::Size => tasks.size(task),
            Resource::Time => tasks.durations[task],
        }
    }

    pub fn fewest_batches(&self) -> u64 {
        (self.demand() as u64).div_ceil(self.capacity as u64)
    }
}
