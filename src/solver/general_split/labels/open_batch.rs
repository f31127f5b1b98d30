//! A batch that grows one task at a time from one cut, priced for every label there at once.

use crate::problem::Placement;
use crate::solver::cost_int::CostInt;
use crate::solver::general_split::sequence::Sequence;
use crate::solver::pareto::Label;

const NO_PLACE: i64 = i64::MAX;
const NO_LIMIT: Placement = Placement { start: i64::MAX, finish: i64::MAX };

pub(super) struct OpenBatch<C> {
    pub setup: i64,
    /// Its work at the usual speed, and on this machine.
    duration: i64,
    pub work: i64,
    release: i64,
    weight: i64,
    /// The due times and late weights of its tasks that are not yet late for all, the latest first.
    dues: Vec<(i64, i64)>,
    pub extensions: Vec<Extension<C>>,
}

/// One label, followed by the open batch.
pub(super) struct Extension<C> {
    pub label: Label<C>,
    pub finish: i64,
    /// How many of the batch's `dues` it still meets.
    on_time: usize,
    /// Two sums over the tasks that it makes late: the late weights, and those times the due times.
    late_weight: i64,
    late_credit: C,
    /// Past these times, the batch is too long to be part of a best plan.
    latest: Placement,
    /// The same for the latest cut, after which there are still too few tasks for a batch.
    next_latest: Placement,
}

/// How much worse a batch may get by going on past a cut.
pub(super) struct Allowance<C> {
    /// By how much the cost of its tasks so far may rise.
    pub cost: C,
    /// If it comes to start this much later, that cost may rise only by this much.
    pub wait: Option<(i64, C)>,
}

impl<C: CostInt> OpenBatch<C> {
    pub fn new() -> Self {
        Self {
            setup: 0,
            duration: 0,
            work: 0,
            release: 0,
            weight: 0,
            dues: Vec::new(),
            extensions: Vec::new(),
        }
    }

    pub fn open(&mut self, setup: i64, labels: &[Label<C>]) {
        (self.setup, self.work, self.release, self.weight) = (setup, 0, 0, 0);
        self.duration = 0;
        self.dues.clear();
        self.extensions.clear();
        self.extensions.extend(labels.iter().map(|&label| Extension {
            label,
            finish: label.clock,
            on_time: 0,
            late_weight: 0,
            late_credit: C::ZERO,
            latest: NO_LIMIT,
            next_latest: NO_LIMIT,
        }));
    }

    /// Adds a task, and returns the work to charge to the budget.
    pub fn add(&mut self, sequence: &Sequence<'_>, task: usize) -> usize {
        let Sequence { tasks, machine, .. } = sequence;
        self.duration = machine.batch_time.join(self.duration, tasks.durations[task]);
        self.work = machine.work_time(self.duration);
        self.release = self.release.max(tasks.release(task));
        self.weight += tasks.weights[task];
        let (due, late_weight) = (tasks.due(task), tasks.late_weight(task));
        let place = (late_weight > 0).then(|| self.dues.partition_point(|other| other.0 >= due));
        if let Some(place) = place {
            self.dues.insert(place, (due, late_weight));
        }
        let mut most_on_time = 0;
        let mut placeless = false;
        for extension in &mut self.extensions {
            let placed = machine.place(extension.label.clock, self.setup, self.work, self.release);
            let Some(placed) = placed else {
                (extension.finish, placeless) = (NO_PLACE, true);
                continue;
            };
            extension.finish = placed.finish;
            match place {
                Some(place) if place <= extension.on_time => extension.on_time += 1,
                Some(_) => extension.make_late((due, late_weight)),
                None => {}
            }
            while extension.on_time > 0 && self.dues[extension.on_time - 1].0 < extension.finish {
                extension.on_time -= 1;
                extension.make_late(self.dues[extension.on_time]);
            }
            most_on_time = most_on_time.max(extension.on_time);
        }
        self.dues.truncate(most_on_time);
        if placeless {
            // A longer batch would have no place either.
            self.extensions.retain(|extension| extension.finish != NO_PLACE);
        }
        let each = if machine.availability.is_some() { 3 } else { 1 };
        4 + each * self.extensions.len() + self.dues.len() / 32
    }

    /// What the batch's tasks cost.
    #[inline(always)]
    pub fn cost(&self, extension: &Extension<C>) -> C {
        extension.cost(self.weight)
    }

    /// Whether an oven could take the next task too, and finish no later.
    #[inline(always)]
    pub fn has_free_room(
        &self,
        extension: &Extension<C>,
        sequence: &Sequence<'_>,
        next: usize,
    ) -> bool {
        sequence.machine.is_oven()
            && sequence.tasks.durations[next] <= self.duration
            && sequence.tasks.release(next) <= self.release.max(extension.label.clock + self.setup)
    }

    /// Drops the extensions whose batch has become too long, and notes for the others when it will
    /// be. Calls must be at least `min_tasks` tasks apart.
    ///
    /// `allowance` gets the label, the cost of the tasks so far, and the batch's start if no closure
    /// is in its way.
    #[inline(always)]
    pub fn drop_overlong(&mut self, allowance: impl Fn(&Label<C>, C, i64) -> Allowance<C>) {
        let Self { weight, setup, work, .. } = *self;
        self.extensions.retain_mut(|extension| {
            let Extension { finish, latest, next_latest, .. } = *extension;
            let latest = Placement {
                start: latest.start.min(next_latest.start),
                finish: latest.finish.min(next_latest.finish),
            };
            let start = finish - work - setup;
            if start > latest.start || finish > latest.finish {
                return false;
            }
            let Allowance { cost, wait } =
                allowance(&extension.label, extension.cost(weight), start);
            let patience = |cost: C| cost.saturating_quotient(weight + extension.late_weight);
            let wait = wait.map_or(i64::MAX, |(wait, cost)| patience(cost).max(wait - 1));
            extension.next_latest = Placement {
                start: start.saturating_add(wait),
                finish: if cost < C::ZERO {
                    i64::MIN
                } else {
                    finish.saturating_add(patience(cost))
                },
            };
            extension.latest = latest;
            true
        });
    }
}

impl<C: CostInt> Extension<C> {
    #[inline(always)]
    fn cost(&self, weight: i64) -> C {
        C::product(self.finish, weight + self.late_weight) - self.late_credit
    }

    #[inline(always)]
    fn make_late(&mut self, (due, weight): (i64, i64)) {
        self.late_weight += weight;
        self.late_credit = self.late_credit + C::product(due, weight);
    }
}
