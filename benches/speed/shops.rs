//! Invented shops of eight kinds, and the solver's time on them in their given order.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use batchplan::{
    BatchTime, Calendar, Control, Ending, MachineSpec, Plan, Problem, ShiftEnd, Shifts, Spec,
    Tasks, solve,
};
use fastrand::Rng;

use crate::rig::*;

/// `shifts` and `furnaces` work one shift of this length every day, the first from time 0.
pub const SHIFT_MINUTES: i64 = 8 * 60;

#[derive(Clone)]
pub struct Shop {
    pub spec: Spec,
    pub tasks: Tasks,
}

impl Shop {
    /// `kind` is `plain`, `colours`, `oven`, `week` or `shifts`, on one machine; `furnaces`, on two;
    /// or `lines` or `ovens`, on three. `docs/performance.md` describes them.
    pub fn invent(kind: &str, count: usize, seed: u64) -> Self {
        Self::invent_on(unlike_machines(kind).len(), kind, count, seed)
    }

    /// For `lines` and `ovens`, this repeats their three machines until there are `machine_count`,
    /// and brings the dates closer so that each machine is about as busy as one of three.
    pub fn invent_on(machine_count: usize, kind: &str, count: usize, seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let column = |rng: &mut Rng, low: i64, high: i64| {
            (0..count).map(|_| rng.i64(low..=high)).collect::<Vec<_>>()
        };
        let (mut spec, mut tasks) =
            (Spec::default(), Tasks::new(column(rng, 1, 100), column(rng, 1, 10)));
        spec.setup_time = 50;
        if matches!(kind, "oven" | "ovens" | "furnaces") {
            (spec.batch_time, spec.setup_time, spec.rules.max_batch_size) =
                (BatchTime::Longest, 10, Some(10));
            (tasks.weights, tasks.sizes) = (column(rng, 1, 50), column(rng, 1, 10));
        }
        if matches!(kind, "colours" | "week" | "lines" | "shifts") {
            let shares: Vec<_> = (0..6).flat_map(|colour| vec![colour; 6 - colour]).collect();
            tasks.families =
                (0..count).map(|_| shares[rng.usize(..shares.len())].to_string()).collect();
            (tasks.sizes, spec.rules.max_batch_size, spec.setup_time) =
                (column(rng, 10, 100), Some(300), 20);
            for from in 0..6 {
                let row =
                    (0..6).filter(|to| *to != from).map(|to| (to.to_string(), rng.i64(30..=120)));
                spec.changeovers.insert(from.to_string(), row.collect());
            }
        }
        if matches!(kind, "ovens" | "furnaces") {
            let heats = ["low", "medium", "high"];
            tasks.families = (0..count).map(|_| heats[rng.usize(..heats.len())].into()).collect();
        }
        if kind == "shifts" {
            work_daily_shifts(&mut spec, ShiftEnd::FinishBefore);
        }
        if kind == "furnaces" {
            // A firing takes from 2 to 14 hours, so many outlast the shift.
            tasks.durations = column(rng, 4, 28).iter().map(|half_hours| 30 * half_hours).collect();
            spec.setup_time = 30;
            work_daily_shifts(&mut spec, ShiftEnd::RunOn);
        }
        let repeated = unlike_machines(kind).into_iter().cycle().take(machine_count);
        for (index, mut machine) in repeated.enumerate() {
            machine.name += &(index / 3 + 1).to_string();
            spec.machines.push(machine);
        }
        let span = match kind {
            "week" => 70 * count,
            "shifts" => 210 * count,
            "furnaces" => 180 * count,
            "lines" => 26 * count * 3 / machine_count,
            "ovens" => 12 * count * 3 / machine_count,
            _ => 0,
        } as i64;
        if span > 0 {
            tasks.release_times =
                column(rng, -span / 2, span / 2).into_iter().map(|time| time.max(0)).collect();
            tasks.due_times = tasks
                .release_times
                .iter()
                .map(|release| release + rng.i64(span / 8..=span * 3 / 4))
                .collect();
            tasks.late_weights = tasks.weights.iter().map(|weight| 10 * weight).collect();
        }
        Self { spec, tasks }
    }

    pub fn problem(&self) -> Result<Problem> {
        Ok(Problem::new(self.spec.clone(), &self.tasks)?)
    }

    /// Its plan, and the milliseconds that the solver took.
    pub fn solve(&self) -> Result<(Plan, f64)> {
        timed_solve(&self.problem()?)
    }

    /// A task's family, or `None` if the shop has no families.
    pub fn family(&self, task: usize) -> Option<&str> {
        self.tasks.families.get(task).map(String::as_str)
    }

    /// The setup between two batches. No shop here has `family_setup_times`.
    pub fn setup(&self, before: Option<&str>, family: Option<&str>) -> i64 {
        let Some((before, family)) = before.zip(family) else {
            return self.spec.setup_time;
        };
        let changeover = self.spec.changeovers.get(before).and_then(|row| row.get(family));
        let repeat = self.spec.repeat_setup_time.filter(|_| before == family);
        changeover.copied().or(repeat).unwrap_or(self.spec.setup_time)
    }
}

fn work_daily_shifts(spec: &mut Spec, shift_end: ShiftEnd) {
    let mut calendar = Calendar::default();
    calendar.start = "2027-01-04T06:00".into();
    calendar.unit = Duration::from_secs(60);
    let mut shifts = Shifts::default();
    shifts.working_hours = vec![format!("Mon-Sun 06:00-{:02}:00", 6 + SHIFT_MINUTES / 60)];
    shifts.shift_end = shift_end;
    spec.calendar = Some(calendar);
    spec.shifts = Some(shifts);
}

/// The machines of `lines`, `ovens` or `furnaces`, the largest first. The other kinds name none.
fn unlike_machines(kind: &str) -> Vec<MachineSpec> {
    let [mut first, second, mut third] = ["A", "B", "C"].map(MachineSpec::new);
    match kind {
        // The third line is old: slow, small, and not for the two rarest colours.
        "lines" => {
            third.speed_percent = 70;
            third.max_batch_size = Some(200);
            third.families = (0..4).map(|colour| colour.to_string()).collect();
        }
        "ovens" => (first.max_batch_size, third.max_batch_size) = (Some(20), Some(6)),
        "furnaces" => {
            first.max_batch_size = Some(20);
            return vec![first, second];
        }
        _ => return Vec::new(),
    }
    vec![first, second, third]
}

pub fn identical_machines(count: usize) -> Vec<MachineSpec> {
    (0..count).map(|index| MachineSpec::new(format!("m{index}"))).collect()
}

/// A plan, and the milliseconds that the solver took.
pub fn timed_solve(problem: &Problem) -> Result<(Plan, f64)> {
    let start = Instant::now();
    Ok((solve(problem, &Control::default())?, ms(start)))
}

pub fn given_order(rig: &Rig) -> Result<()> {
    let mut one_load = Shop::invent("oven", MILLION, 1);
    one_load.spec.rules.max_batch_size = None;
    one_load.tasks.durations = (1..=MILLION as i64).collect();
    let mut only_dates = Shop::invent("week", 2000, 1);
    (only_dates.spec, only_dates.tasks.families) = (Shop::invent("plain", 1, 1).spec, Vec::new());
    only_dates.tasks.release_times.sort_unstable();
    let input = rig.standard_file(MILLION)?;
    for (name, shop) in [
        ("`colours`, 1 million tasks", Shop::invent("colours", MILLION, 1)),
        ("`oven`, 1 million tasks", Shop::invent("oven", MILLION, 1)),
        ("the same, rising durations and no capacity", one_load),
        ("`week`, 100,000 tasks", Shop::invent("week", 100_000, 1)),
        ("2,000 tasks with dates and no rule", only_dates),
    ] {
        let pairs = rig.repeat(|| {
            let (plan, ms) = shop.solve()?;
            ensure!(plan.ending() == Ending::Optimal, "{name} is not proved");
            Ok((ms, rig.baseline(&input)?.1))
        })?;
        report(&format!("{name} / kernel at 1 million"), "ms", &pairs);
    }
    Ok(())
}
