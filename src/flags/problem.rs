//! Combines the flags with what has been read: a file's tasks and other tables, or a stored spec.

use super::families::UnseenFamilies;
use super::kept_dates::clocks_differ;
use super::machines::{self, UnknownMachines};
use super::shift_notes::on_replacing_lists;
use super::{MachineChoice, SpecFlags, Tables, check_capacity_unit, counts_working_time, unit_of};
use crate::input::{Input, InputOptions, MachineTable};
use crate::message::{Message, Phrase, Setting};
use crate::problem::text::quoted;
use crate::problem::{Column, Eligibility, Problem, Spec, TaskList, TextColumn};

impl SpecFlags {
    /// `options`, with what the rules, the machines and the calendar add to how the tasks are read.
    pub fn input_options(
        &self,
        options: &InputOptions,
        machines: Option<&MachineTable>,
    ) -> Result<InputOptions, Message> {
        let has_capacities = machines.is_some_and(|table| table.capacities().next().is_some());
        let needs_sizes = options.needs_sizes || self.limits_sizes() || has_capacities;
        Ok(InputOptions { needs_sizes, timing: self.calendar.timing()?, ..options.clone() })
    }

    /// The problem for a new job. `source` is the name of the tasks' file, if they have one.
    pub fn problem(
        &self,
        source: &str,
        input: Input,
        tables: &Tables,
        notes: &mut Vec<Message>,
    ) -> Result<Problem, Message> {
        let Input { tasks, decimals, setup, time_unit, size_unit, rows, read_with, .. } = input;
        notes.extend(check_capacity_unit(tables.machines.as_ref(), size_unit.as_ref())?);
        let changeovers = tables.changeovers.as_ref();
        let time_unit = self.calendar.time_unit(time_unit)?;
        if setup.is_none() && self.setup.is_none() {
            return Err(Message::new("a table has no setup time").remedy(Setting::Setup.choose()));
        }
        if changeovers.is_some_and(|changeovers| changeovers.in_seconds) && time_unit.is_none() {
            let cause = "the changeovers are clock times, but the durations are plain numbers";
            let remedy = "write both one way, or head the durations as in Duration (min)";
            return Err(Message::new(cause).remedy(remedy));
        }
        if let Some((from, to)) = changeovers.and_then(|table| table.time_unit).zip(time_unit)
            && from != to
        {
            let note = format!("the changeovers are converted from {from} to {to}");
            notes.push(Message::new(note + ", the durations' unit"));
        }
        let setup_time = setup.and_then(|setup| setup.units_at(0)).unwrap_or(0) as i64;
        let mut base = Spec { setup_time, decimals, ..Spec::default() };
        if tasks.totals.has[Column::Text(TextColumn::Machine)] && tables.machines.is_none() {
            match self.machines {
                None => base.machines = machines::named_by(&tasks, notes)?,
                Some(MachineChoice::None) => {
                    notes.push(Message::new("there is one machine, whichever the tasks name"));
                }
                Some(_) => {}
            }
        }
        let mut spec = self.apply(&base, tables, time_unit, notes)?;
        spec.provenance.source = source.chars().take(255).collect();
        spec.provenance.read_with = read_with;
        notes.extend(overridden_repeat_setup(&spec));
        let mut unseen = UnseenFamilies::of(&spec);
        let uses_families = !unseen.is_empty() || spec.repeat_setup_time.is_some();
        if uses_families && !tasks.totals.has_families() {
            let note = Message::new("no column is read as the families");
            notes.push(note.remedy(Setting::FamilyColumn.choose()));
        }
        unseen.see(tasks.families());
        notes.extend(unseen.warnings());
        let mut unknown = UnknownMachines::of(&spec);
        unknown.see(machines::names_in(&tasks));
        notes.extend(unknown.warning_for_file());
        if self.has_own_plan && leaves_a_choice(&spec, &tasks) {
            spec.reorder = true;
            let note = "the tasks leave a choice of machines, so the best plan to compare with chooses the order too";
            notes.push(Message::new(note));
        }
        let tasks = tasks.shifted(decimals.shift_to(spec.decimals)?)?;
        let placed = |mut error: Message| {
            error.cause.tasks_mut().for_each(|task| rows.place(task));
            error
        };
        // The problem makes this check too, but by then the tasks' names are out of reach.
        spec.check_against(&tasks.totals)
            .map_err(|it| placed(with_task_names(it.into(), &tasks)))?;
        Problem::from_list(spec, tasks).map_err(|invalid| placed(invalid.into()))
    }

    /// The spec for a rerun of a job whose spec is `base`.
    pub fn rerun_spec(
        &self,
        base: &Spec,
        tables: &Tables,
        notes: &mut Vec<Message>,
    ) -> Result<Spec, Message> {
        let unit = self.calendar.time_unit(unit_of(base))?;
        if tables.changeovers.as_ref().is_some_and(|table| table.in_seconds) && unit.is_none() {
            let cause = "the changeovers are clock times, but the job's unit is not known";
            return Err(Message::new(cause).remedy(Setting::Unit.choose()));
        }
        let spec = self.apply(base, tables, unit, notes)?;
        notes.extend(self.on_changing_the_clock(base, &spec));
        notes.extend(on_replacing_lists(&self.calendar, base, &spec));
        notes.extend(check_capacity_unit(tables.machines.as_ref(), None)?);
        notes.extend(self.on_replacing_machines(base));
        notes.extend(overridden_repeat_setup(&spec));
        Ok(spec)
    }

    /// What becomes of the dates and the costs of a job whose spec was `base`.
    fn on_changing_the_clock(&self, base: &Spec, spec: &Spec) -> Option<Message> {
        base.calendar.as_ref()?;
        let has_other_clock = spec.calendar.is_none() || clocks_differ(base, spec);
        match (&base.shifts, &spec.shifts) {
            (None, None) if self.calendar.changes_working_time() && has_other_clock => {
                let note = "any release and due times are kept in working time, so their dates move with the calendar";
                let note = Message::new(note).remedy("submit the file again to keep them");
                Some(note.remedy(Setting::ShiftEnd.choose()))
            }
            (None, Some(_)) if counts_working_time(base) => {
                let cause = "the job counted working time, so its dates are converted as they are shown, and any that fell in closed hours have moved to the edge of a shift";
                Some(Message::warning(cause).remedy("submit the file again to restore them"))
            }
            (Some(_), None) if spec.calendar.is_none() => Some(Message::new(
                "the shifts go with the start, and any dates and downtimes stay as plain times",
            )),
            (Some(_), None) if counts_working_time(spec) => Some(Message::warning(
                "only working time counts now, so any dates in closed hours move to the edge of a shift",
            )),
            _ => None,
        }
    }

    /// A note if a number of machines replaces some that had settings of their own in `base`.
    pub fn on_replacing_machines(&self, base: &Spec) -> Option<Message> {
        let Some(MachineChoice::Alike(_)) = self.machines else { return None };
        machines::on_replacing(&base.machines)
    }
}

/// Gives each task that `message` mentions its name.
pub(crate) fn with_task_names(mut message: Message, tasks: &TaskList) -> Message {
    for task in message.cause.tasks_mut() {
        let located = tasks.locate(task.position as usize);
        task.quoted_name = located.and_then(|(chunk, row)| chunk.name(row)).map(quoted);
    }
    message
}

/// Whether `spec` keeps the order although some task could run on several machines.
fn leaves_a_choice(spec: &Spec, tasks: &TaskList) -> bool {
    spec.needs_assigned_tasks() && {
        let eligibility = Eligibility::new(spec);
        tasks.chunks.iter().any(|chunk| eligibility.check_assigned(spec, chunk, 0).is_err())
    }
}

/// A note if a changeover from a family to itself hides the repeat setup.
fn overridden_repeat_setup(spec: &Spec) -> Option<Message> {
    let repeat = spec.repeat_setup_time?;
    let (family, ..) =
        spec.each_changeover().find(|(from, to, setup)| from == to && *setup != repeat)?;
    let cause = format!("the changeovers give a time from {} to itself", quoted(family));
    let cause = Phrase::from(cause) + ", which wins over " + Setting::RepeatSetup;
    Some(Message::new(cause).remedy("leave such cells empty to use that"))
}
