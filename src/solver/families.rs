//! What holds of each family's batches in any order.

use super::shop::Shop;

#[derive(Clone, Copy, Default)]
pub(super) struct Family {
    pub tasks: u64,
    size: i64,
    work: i64,
    /// No batch of it has a shorter setup.
    pub least_setup: i64,
    /// How much longer its setup is, at least, after another family, and at the start.
    pub changeover_extra: i64,
    pub initial_extra: i64,
    /// What its batches run out of first, and how much of that one holds.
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

impl Family {
    pub fn all(shop: &Shop) -> Vec<Self> {
        let (setups, limits) = (&shop.setups, shop.limits);
        let mut families = vec![Self::default(); setups.family_count()];
        for task in 0..shop.len() {
            let family = &mut families[shop.family(task) as usize];
            family.tasks += 1;
            family.size += shop.size(task);
            family.work += shop.durations[task];
        }
        for ((number, family), changeover) in
            (0..).zip(&mut families).zip(setups.least_changeovers())
        {
            let initial = setups.between(setups.initial, number);
            let repeat = (family.tasks > 1).then(|| setups.between(number, number));
            family.least_setup = repeat.into_iter().chain(changeover).fold(initial, i64::min);
            family.changeover_extra = changeover.map_or(0, |setup| setup - family.least_setup);
            family.initial_extra = initial - family.least_setup;

            family.capacity = family.tasks.min(limits.most_tasks as u64) as i64;
            let time =
                limits.most_time.filter(|_| !shop.is_oven()).map(|most| most - family.least_setup);
            for (scarce, capacity) in [(Resource::Size, limits.most_size), (Resource::Time, time)] {
                let Some(capacity @ 1..) = capacity else { continue };
                let other = Self { scarce, capacity, ..*family };
                if i128::from(other.need()) * i128::from(family.capacity)
                    > i128::from(family.need()) * i128::from(capacity)
                {
                    *family = other;
                }
            }
        }
        families
    }

    fn need(&self) -> i64 {
        match self.scarce {
            Resource::Places => self.tasks as i64,
            Resource::Size => self.size,
            Resource::Time => self.work,
        }
    }

    /// How much of `capacity` one of its tasks takes.
    pub fn taken_by(&self, shop: &Shop, task: usize) -> i64 {
        match self.scarce {
            Resource::Places => 1,
            Resource::Size => shop.size(task),
            Resource::Time => shop.durations[task],
        }
    }

    pub fn fewest_batches(&self) -> u64 {
        (self.need() as u64).div_ceil(self.capacity as u64)
    }
}
