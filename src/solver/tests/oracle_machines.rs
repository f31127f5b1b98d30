//! Slow answers for several machines, which share no code with the solver, and random shops for them.

use fastrand::Rng;

use super::oracle::{Case, random_shop};
use crate::problem::{MachineSpec, Plan, Problem, Tasks};

impl Case {
    pub fn accepts(&self, machine: usize, task: usize) -> bool {
        let Some(machine) = self.spec.machines.get(machine) else { return true };
        let entry = self.tasks.machines.get(task).filter(|entry| !entry.is_empty());
        entry.is_none_or(|entry| entry.split(',').any(|name| name == machine.name))
            && (machine.families.is_empty()
                || machine.families.contains(&self.tasks.families[task]))
    }

    /// These tasks, in this order, as a case of their own on one machine, if that accepts them all.
    pub fn on_machine(&self, index: usize, tasks: &[usize]) -> Option<Self> {
        tasks.iter().all(|task| self.accepts(index, *task)).then(|| self.forced_onto(index, tasks))
    }

    /// The same, whether it accepts them or not.
    pub fn forced_onto(&self, index: usize, tasks: &[usize]) -> Self {
        fn pick<T: Clone>(column: &[T], tasks: &[usize]) -> Vec<T> {
            tasks.iter().filter_map(|task| column.get(*task).cloned()).collect()
        }
        let (machine, all, mut spec) = (&self.spec.machines[index], &self.tasks, self.spec.clone());
        spec.rules.max_batch_tasks = machine.max_batch_tasks.or(spec.rules.max_batch_tasks);
        spec.rules.max_batch_size = machine.max_batch_size.or(spec.rules.max_batch_size);
        spec.initial_family = machine.initial_family.clone().or(spec.initial_family);
        spec.downtimes.retain(|it| it.machine.is_empty() || it.machine == machine.name);
        let speed_percent = if machine.speed_percent == 0 { 100 } else { machine.speed_percent };
        spec.machines = vec![MachineSpec { speed_percent, ..machine.clone() }];
        let own = Tasks {
            sizes: pick(&all.sizes, tasks),
            families: pick(&all.families, tasks),
            release_times: pick(&all.release_times, tasks),
            due_times: pick(&all.due_times, tasks),
            late_weights: pick(&all.late_weights, tasks),
            ..Tasks::new(pick(&all.durations, tasks), pick(&all.weights, tasks))
        };
        Self { spec, tasks: own }
    }

    /// A plan's cost, if it keeps the rules and holds each task once.
    pub fn price_on_machines(&self, plan: &Plan) -> Option<i128> {
        let submitted = Vec::from_iter(0..self.len() as u32);
        if self.spec.now > 0 || !self.spec.pinned_batches.is_empty() {
            return self.price_with_pins(
                plan.order().unwrap_or(&submitted),
                &plan.ends,
                &plan.machines,
            );
        }
        if self.spec.machines.is_empty() {
            return self.price_plan(plan);
        }
        self.price_batches(plan.order().unwrap_or(&submitted), &plan.ends, &plan.machines)
    }

    pub fn price_batches(&self, order: &[u32], ends: &[u32], machines: &[u8]) -> Option<i128> {
        let mut sorted = order.to_vec();
        sorted.sort_unstable();
        assert_eq!(sorted, Vec::from_iter(0..self.len() as u32));
        let on_machine = |machine: usize| {
            let (mut tasks, mut own_ends, mut start) = (Vec::new(), Vec::new(), 0);
            for (batch, &end) in ends.iter().enumerate() {
                if machines.get(batch).map_or(0, |it| usize::from(*it)) == machine {
                    tasks.extend(order[start..end as usize].iter().map(|task| *task as usize));
                    own_ends.push(tasks.len() as u32);
                }
                start = end as usize;
            }
            assert!(self.spec.reorder || tasks.is_sorted());
            self.on_machine(machine, &tasks)?.price(&own_ends)
        };
        (0..self.spec.machines.len()).map(on_machine).sum()
    }

    /// Tries every way of giving each task a machine, and every plan on each machine.
    pub fn exhaustive_on_machines(&self) -> Option<i128> {
        let count = self.spec.machines.len();
        let least = |machine: usize, set: usize| {
            let tasks = Vec::from_iter((0..self.len()).filter(|task| set >> task & 1 == 1));
            let own = self.on_machine(machine, &tasks)?;
            match (tasks.is_empty(), self.spec.reorder) {
                (true, _) => Some(0),
                (false, true) => own.exhaustive_in_any_order(),
                (false, false) => own.exhaustive(),
            }
        };
        let least: Vec<Vec<_>> = (0..count)
            .map(|machine| (0..1 << self.len()).map(|set| least(machine, set)).collect())
            .collect();
        let total = |mut code: usize| {
            let mut sets = vec![0; count];
            for task in 0..self.len() {
                sets[code % count] |= 1 << task;
                code /= count;
            }
            sets.iter().zip(&least).map(|(set, least)| least[*set]).sum::<Option<i128>>()
        };
        (0..count.pow(self.len() as u32)).filter_map(total).min()
    }
}

/// A shop with up to `max_machines` unlike machines. Without `reorder`, no task has a choice.
pub fn random_floor(rng: &mut Rng, max_tasks: usize, max_machines: usize, reorder: bool) -> Case {
    loop {
        let with_rules = rng.u8(..4) > 0;
        let Case { mut spec, mut tasks } = random_shop(rng, max_tasks, with_rules);
        spec.reorder = reorder;
        let (count, are_alike) = (rng.usize(1..=max_machines), rng.u8(..4) == 0);
        spec.rules.max_batches = spec.rules.max_batches.filter(|_| count == 1);
        if reorder && rng.bool() {
            tasks.families.iter_mut().for_each(|it| *it = ["a", "b", ""][rng.usize(..3)].into());
        }
        for number in 0..count {
            let mut machine = MachineSpec::new(format!("m{number}"));
            if !are_alike {
                machine.speed_percent = rng.choice([0, 100, 100, 70, 150, 97, 50, 333]).unwrap();
                machine.max_batch_tasks = (rng.u8(..3) == 0).then(|| rng.i64(1..6));
                machine.max_batch_size = (with_rules && rng.u8(..3) == 0).then(|| rng.i64(5..40));
            }
            if !tasks.families.is_empty() {
                machine.initial_family = rng
                    .choice([None, None, Some("b"), Some("other"), Some("x")])
                    .unwrap()
                    .map(Into::into);
                if !are_alike && rng.u8(..6) == 0 {
                    machine.families = vec!["a".into(), ["b", ""][rng.usize(..2)].into()];
                }
            }
            spec.machines.push(machine);
        }
        if !reorder || rng.u8(..3) == 0 {
            let most_listed = if reorder { rng.usize(1..=3) } else { 1 };
            let mut entry = |_| {
                let listed = rng.usize(usize::from(most_listed == 1)..=most_listed);
                Vec::from_iter((0..listed).map(|_| format!("m{}", rng.usize(..count)))).join(",")
            };
            tasks.machines = tasks.durations.iter().map(&mut entry).collect();
        }
        // The largest durations pass the limit on a slow machine.
        if Problem::new(spec.clone(), &tasks).is_ok() {
            return Case { spec, tasks };
        }
    }
}
