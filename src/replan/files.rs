//! Fits the files of a replan to the job that they change.

use super::News;
use super::names::Names;
use super::news::FileFacts;
use super::task_list::shifted;
use crate::flags::unit_of;
use crate::input::{Input, InputOptions, Timing, WorkingDays};
use crate::message::{Message, Setting};
use crate::problem::{Spec, Tasks, Unit};

/// `options`, with what `spec` adds to how tasks are read: its clock, and whether it needs sizes.
pub(crate) fn reading_options(
    options: &InputOptions,
    spec: &Spec,
) -> Result<InputOptions, Message> {
    let mut timing = Timing::default();
    if let Some(calendar) = &spec.calendar {
        timing.unit = Some(calendar.unit);
        timing.clock = Some(calendar.clock()?);
        let days = spec.shifts.as_ref().map(|shifts| WorkingDays::of(shifts, &calendar.start));
        timing.working_days = days.transpose()?;
    }
    let has_capacities = spec.machines.iter().any(|machine| machine.max_batch_size.is_some());
    let needs_sizes = spec.rules.max_batch_size.is_some() || has_capacities;
    Ok(InputOptions { needs_sizes, timing, ..options.clone() })
}

impl News {
    /// Sets the spec, the export and the added tasks, all with the most decimals that any has.
    pub(crate) fn set_files(
        &mut self,
        spec: Spec,
        export: Option<Input>,
        added: Vec<Input>,
    ) -> Result<(), Message> {
        let mut decimals = spec.decimals;
        for input in export.iter().chain(&added) {
            if let Some((file, job)) = input.time_unit.zip(unit_of(&spec))
                && file != job
            {
                let cause = format!("the new durations are in {file}, but the job's are in {job}");
                return Err(Message::new(cause).remedy(format!("give them in {job}")));
            }
            for unit in Unit::ALL {
                *decimals.of_mut(unit) = decimals.of(unit).max(input.decimals.of(unit));
            }
        }
        let merging = format!("--{}", Setting::MergeFamilies.flag());
        self.files = FileFacts {
            export_rows: export.as_ref().map(|input| input.rows.clone()).unwrap_or_default(),
            added_rows: added.iter().map(|input| input.rows.clone()).collect(),
            merges_families: export.iter().chain(&added).any(|it| it.read_with.contains(&merging)),
        };
        let unpacked = |input: Input, whose: &str| -> Result<Tasks, Message> {
            let tasks = input.tasks.gather(&Vec::from_iter(0..input.tasks.totals.count as u32));
            // The replan checks the names too, but by then the file's rows are out of reach.
            if !tasks.names.is_empty()
                && let Err(mut error) = Names::all_distinct(&tasks.names, whose)
            {
                error.cause.tasks_mut().for_each(|task| input.rows.place(task));
                return Err(error);
            }
            Ok(shifted(tasks, input.decimals.shift_to(decimals)?))
        };
        self.export = export.map(|input| unpacked(input, "the export")).transpose()?;
        let added = added.into_iter().map(|input| unpacked(input, "the added file"));
        self.added = added.collect::<Result<_, _>>()?;
        let shift = spec.decimals.shift_to(decimals)?;
        self.spec = Some(spec.shifted(shift));
        Ok(())
    }
}
