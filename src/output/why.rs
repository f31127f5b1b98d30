//! Why a task is late, for people and as JSON.

use std::io::{self, Write};

use super::rows::{self, Format, TABLE_TEXT_CHARS};
use super::text::{grouped, shortened};
use super::times::{Times, object};
use super::value::{Field, Value};
use crate::explain::{
    Alone, Alternative, Answer, MAX_SEARCHED_TASKS, Obstacle, Overload, Trial, WholePlan,
};
use crate::problem::{BatchLabel, Decimal, Edge};

/// Unless it is asked for in full, the table names this many of the tasks that would become late.
const TABLE_TASKS: usize = 10;
const NAMED_MACHINES: usize = 4;

pub(crate) struct Explanation<'a> {
    plan: &'a WholePlan,
    task: usize,
    answer: &'a Answer,
    times: Times<'a>,
}

impl<'a> Explanation<'a> {
    pub fn new(plan: &'a WholePlan, task: usize, answer: &'a Answer) -> Self {
        Self { plan, task, answer, times: Times::of(&plan.spec) }
    }

    pub fn write_table(&self, in_full: bool, out: &mut dyn Write) -> io::Result<()> {
        let finish = self.plan.batch_of(self.task).finish_time;
        let due = self.plan.due_time(self.task);
        let mut fields = vec![
            ("task", self.name(self.task, in_full).into()),
            ("due", due.map(|due| self.times.finish(due)).into()),
            ("finishes", format!("{}, in {}", self.times.finish(finish), self.label()).into()),
            (
                "late_by",
                due.filter(|it| finish > *it).map(|it| self.times.length(finish - it)).into(),
            ),
        ];
        let mut say = |heading, words: &str| fields.push((heading, words.into()));
        match self.answer {
            Answer::NoDueTime => say("answer", "It has no due time, so it cannot be late."),
            Answer::OnTime => match due.map_or(0, |due| due - finish) {
                0 => say("answer", "It is on time, with nothing to spare."),
                spare => {
                    let spare = self.times.length(spare);
                    say("answer", &format!("It is on time, with {spare} to spare."));
                }
            },
            Answer::Started => {
                say("proved", "Its batch has already started, so no plan can change its finish.");
            }
            Answer::Pinned => {
                say(
                    "proved",
                    "Its batch is pinned, so no plan that keeps the pins can change its finish.",
                );
                say(
                    "to_unpin",
                    "Replan with --keep-until none to free the pinned batches, or with --next and \
                     this task to choose its place again.",
                );
            }
            Answer::LateEvenAlone(alone) => say("proved", &self.alone_words(alone)),
            Answer::Crowded { overload, trials } => {
                if let Some(overload) = overload {
                    say("proved", &self.overload_words(overload));
                }
                if trials.is_empty() {
                    let most = grouped(MAX_SEARCHED_TASKS);
                    say("not_searched", &format!("Only jobs of up to {most} tasks are searched."));
                }
                fields.extend(trials.iter().flat_map(|trial| self.trial_fields(trial, in_full)));
            }
        }
        rows::record(Format::Table, &fields, out)
    }

    fn label(&self) -> BatchLabel<'a> {
        let machine = self.plan.batch_of(self.task).machine;
        BatchLabel::after(&self.plan.spec, machine, self.plan.batches_before(self.task))
    }

    /// Its name, or else its number from 1.
    fn name(&self, task: usize, in_full: bool) -> String {
        match self.plan.name(task) {
            Some(name) if in_full => name.to_owned(),
            Some(name) => shortened(name, TABLE_TEXT_CHARS).into_owned(),
            None => format!("number {}", task + 1),
        }
    }

    /// Such as ` on Big`, if the job has several machines.
    fn on(&self, machine: u32) -> String {
        let name = self.times.machine(machine).filter(|_| self.plan.spec.machine_count() > 1);
        name.map(|name| format!(" on {name}")).unwrap_or_default()
    }

    fn alone_words(&self, alone: &Alone) -> String {
        let (times, on) = (&self.times, self.on(alone.machine));
        let cause = |obstacle: &Obstacle| match obstacle {
            Obstacle::Release => {
                let release = times.moment(self.plan.tasks.release_times[self.task], Edge::Start);
                format!("it is not released until {release}")
            }
            Obstacle::Now => {
                let now = times.moment(self.plan.spec.now, Edge::Start);
                format!("nothing new can start before now, {now}")
            }
            Obstacle::ClosedHours => "the shop is closed for hours that it needs".to_owned(),
            Obstacle::Pins if alone.pins_end > self.plan.spec.now => {
                let end = times.finish(alone.pins_end);
                format!("started or pinned batches are in its way,{on} until {end}")
            }
            Obstacle::Pins => "started or pinned batches are in its way".to_owned(),
            Obstacle::Downtime => "a downtime is in its way".to_owned(),
        };
        let mut causes = Vec::from_iter(alone.obstacles.iter().map(cause)).join(", and ");
        if causes.is_empty() {
            let start = times.moment(0, Edge::Start);
            let is_overdue = self.plan.due_time(self.task).is_some_and(|due| due < 0);
            let when = if is_overdue { "before" } else { "too soon after" };
            causes = format!("it is due {when} the plan starts, at {start}");
        }
        let (finish, length) =
            (times.finish(alone.earliest_finish), times.length(alone.setup + alone.work));
        let best =
            if on.is_empty() { "Its".to_owned() } else { format!("It does best{on}, where its") };
        format!(
            "It could not be on time even alone: {causes}. No plan finishes it before {finish}. \
             {best} setup and work take {length}."
        )
    }

    fn overload_words(&self, overload: &Overload) -> String {
        let spec = &self.plan.spec;
        let names = overload.machines.iter().filter_map(|machine| self.times.machine(*machine));
        let (count, is_all) =
            (overload.machines.len(), overload.machines.len() == spec.machine_count());
        let machines = match count {
            1 if is_all => "the machine has".to_owned(),
            _ if is_all => format!("the {count} machines have"),
            ..=NAMED_MACHINES => {
                let verb = if count == 1 { "has" } else { "have" };
                format!("{} {verb}", Vec::from_iter(names).join(" and "))
            }
            _ => format!("the {count} machines that take it have"),
        };
        let which = if is_all { "" } else { " and can run nowhere else" };
        let free = if spec.pinned_batches.is_empty() { "" } else { ", not started or pinned," };
        let speed = match spec.machines.iter().any(|machine| machine.speed() != 100) {
            true => ", both counted at normal speed",
            false => "",
        };
        let [work, time] = self.times.hours_apart(overload.least_work, overload.most_time);
        let tasks = match overload.task_count {
            1 => format!("1 task{free} is due by then{which}. It needs"),
            count => format!("{} tasks{free} are due by then{which}. They need", grouped(count)),
        };
        format!(
            "More work is due than there are hours: {tasks} at least {work}, and {machines} at \
             most {time}{speed}. So some task must be late, though not necessarily this one."
        )
    }

    fn trial_fields(&self, trial: &Trial, in_full: bool) -> Vec<Field> {
        let how = match (trial.reorders, self.plan.spec.reorder) {
            (false, _) => " in the given order",
            (true, false) => " with the tasks reordered",
            (true, true) => "",
        };
        let Some(found) = &trial.found else {
            let words = format!("A short search found no plan{how} that has it on time.");
            return vec![("not_found", words.into())];
        };
        let (extra, total) = (grouped(found.extra_cost), grouped(found.total_cost));
        let cost = match extra.strip_prefix('-') {
            Some(saved) if trial.reorders == self.plan.spec.reorder => format!(
                "That plan costs {saved} less than the job's own, {total} in all, so the job's \
                 plan is not the best"
            ),
            Some(saved) => {
                format!("That plan costs {saved} less than the job's own, {total} in all")
            }
            None if extra == "0" => "That plan costs the same".to_owned(),
            None => format!("That plan costs {extra} more, {total} in all"),
        };
        let words = format!(
            "It could be on time{how}, finishing at {}{}. {cost}. This is found by a short search, \
             not proved: there may be a cheaper way.",
            self.times.finish(found.finish_time),
            self.on(found.machine),
        );
        let most = if in_full { usize::MAX } else { TABLE_TASKS };
        let late = found.newly_late.iter().take(most).map(|(task, lateness)| {
            format!("{}, by {}", self.name(*task, in_full), self.times.length(*lateness))
        });
        let mut late = Vec::from_iter(late);
        match found.newly_late.len() {
            0 => late.push("no task that is on time now".to_owned()),
            count if count > most => {
                late.push(format!("and {} more; --all lists them", grouped(count - most)));
            }
            _ => {}
        }
        let later = match found.later_count {
            0 => Value::Missing,
            1 => "1 task that is late already".into(),
            count => format!("{} tasks that are late already", grouped(count)).into(),
        };
        vec![("found", words.into()), ("makes_late", Value::List(late)), ("delays", later)]
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let (batch, due) = (self.plan.batch_of(self.task), self.plan.due_time(self.task));
        let (mut alone, mut overload, mut searches) = (None, None, Vec::new());
        let answer = match self.answer {
            Answer::NoDueTime => "no_due_time",
            Answer::OnTime => "on_time",
            Answer::Started => "started",
            Answer::Pinned => "pinned",
            Answer::LateEvenAlone(facts) => {
                alone = Some(self.alone_json(facts));
                "late_even_alone"
            }
            Answer::Crowded { overload: facts, trials } => {
                overload = facts.as_ref().map(|facts| self.overload_json(facts));
                searches.extend(trials.iter().map(|Trial { reorders, found }| {
                    let found = found.as_ref().map(|found| self.alternative_json(found));
                    vec![("reorder", Value::Flag(*reorders)), ("found", found.into())]
                }));
                "late"
            }
        };
        let mut fields = self.task_json(self.task);
        fields.push(("batch_label", self.label().to_string().into()));
        fields.extend(self.times.outcome_fields(batch.machine, batch.finish_time, due));
        fields.extend([
            ("answer", answer.into()),
            ("alone", alone.into()),
            ("overload", overload.into()),
            ("searches", Value::Records(searches)),
        ]);
        rows::record(Format::Json, &fields, out)
    }

    fn task_json(&self, task: usize) -> Vec<Field> {
        vec![("name", self.plan.name(task).into()), ("task", (task as u64).into())]
    }

    fn alone_json(&self, alone: &Alone) -> Value {
        let causes = alone.obstacles.iter().map(|obstacle| match obstacle {
            Obstacle::Release => "release",
            Obstacle::Now => "now",
            Obstacle::ClosedHours => "closed",
            Obstacle::Pins => "pinned_batches",
            Obstacle::Downtime => "downtime",
        });
        object([
            ("causes", Value::List(causes.map(str::to_owned).collect())),
            ("earliest_finish_time", self.plan.spec.time(alone.earliest_finish).into()),
            ("earliest_finish_clock", self.times.clock_value(alone.earliest_finish)),
            ("machine", self.times.machine(alone.machine).into()),
        ])
    }

    fn overload_json(&self, overload: &Overload) -> Value {
        let time = |units| Decimal::new(units, self.plan.spec.decimals.time).into();
        let names = overload.machines.iter().filter_map(|machine| self.times.machine(*machine));
        object([
            ("task_count", overload.task_count.into()),
            ("machines", Value::List(names.map(str::to_owned).collect())),
            ("least_work_time", time(overload.least_work)),
            ("most_available_time", time(overload.most_time)),
        ])
    }

    fn alternative_json(&self, found: &Alternative) -> Value {
        let late = found.newly_late.iter().map(|(task, lateness)| {
            [self.task_json(*task), vec![("lateness", self.plan.spec.time(*lateness).into())]]
                .concat()
        });
        object([
            ("finish_time", self.plan.spec.time(found.finish_time).into()),
            ("finish_clock", self.times.clock_value(found.finish_time)),
            ("machine", self.times.machine(found.machine).into()),
            ("total_cost", Value::Cost(found.total_cost)),
            ("extra_cost", Value::Cost(found.extra_cost)),
            ("newly_late", Value::Records(late.collect())),
            ("delayed_late_count", found.later_count.into()),
        ])
    }
}
