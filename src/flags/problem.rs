//! Puts flags together with what has been read: a file's tasks and changeovers, or a stored spec.

use super::{BadInput, SpecFlags, Unseen, unit_of};
use crate::{
    input::{Changeovers, Input, InputOptions},
    problem::{Invalid, Problem, Spec, limits::quoted},
};

impl SpecFlags {
    /// `options`, with what these flags say of how to read the tasks.
    pub fn reading(&self, options: &InputOptions) -> Result<InputOptions, Invalid> {
        let (needs_sizes, timing) =
            (options.needs_sizes || self.limits_sizes(), self.calendar.timing()?);
        Ok(InputOptions { needs_sizes, timing, ..options.clone() })
    }

    /// `source` is the name of the tasks' file, if they have one.
    pub fn problem(
        &self,
        source: &str,
        input: Input,
        changeovers: Option<&Changeovers>,
        notes: &mut Vec<String>,
    ) -> anyhow::Result<Problem> {
        let Input { tasks, decimals, setup, time_unit, .. } = input;
        let time_unit = self.calendar.time_unit(time_unit)?;
        if setup.is_none() && self.setup.is_none() {
            return Err(
                BadInput("a table has no setup time; give one with --setup".to_owned()).into()
            );
        }
        if changeovers.is_some_and(|changeovers| changeovers.in_seconds) && time_unit.is_none() {
            let cause = "the changeovers are clock times, but the durations are plain numbers; write both one way, or head the durations as in Duration (min)";
            return Err(BadInput(cause.to_owned()).into());
        }
        if let Some((ours, theirs)) =
            changeovers.and_then(|changeovers| changeovers.time_unit).zip(time_unit)
            && ours != theirs
        {
            notes.push(format!(
                "the changeovers are converted from {ours} to {theirs}, the durations' unit"
            ));
        }
        let setup_time = setup.and_then(|setup| setup.units_at(0)).unwrap_or(0) as i64;
        let mut spec =
            self.apply(&Spec { setup_time, decimals, ..Spec::default() }, changeovers, time_unit)?;
        spec.provenance.source = source.chars().take(255).collect();
        notes.extend(on_overridden_repeat(&spec));
        let mut unseen = Unseen::of(&spec);
        if !tasks.totals.has_families() && (!unseen.is_empty() || spec.repeat_setup_time.is_some())
        {
            notes.push("no column is read as the families; --family-column names one".to_owned());
        }
        unseen.see(tasks.families());
        notes.extend(unseen.warnings());
        let tasks = tasks.shifted(decimals.shift_to(spec.decimals)?)?;
        Ok(Problem::from_list(spec, tasks)?)
    }

    /// The spec for a rerun of a job that has `base`.
    pub fn variant(
        &self,
        base: &Spec,
        changeovers: Option<&Changeovers>,
        notes: &mut Vec<String>,
    ) -> anyhow::Result<Spec> {
        let unit = self.calendar.time_unit(unit_of(base))?;
        if changeovers.is_some_and(|changeovers| changeovers.in_seconds) && unit.is_none() {
            let cause = "the changeovers are clock times, but the job's unit is not known; give it with --unit";
            return Err(BadInput(cause.to_owned()).into());
        }
        if base.calendar.is_some() && self.calendar.moves_the_clock() {
            let note = "any release and due times are kept in working time, so their dates move with the calendar; submit the file again to keep them";
            notes.push(note.to_owned());
        }
        let spec = self.apply(base, changeovers, unit)?;
        notes.extend(on_overridden_repeat(&spec));
        Ok(spec)
    }
}

fn on_overridden_repeat(spec: &Spec) -> Option<String> {
    let repeat = spec.repeat_setup_time?;
    let (family, ..) =
        spec.each_changeover().find(|(from, to, setup)| from == to && *setup != repeat)?;
    Some(format!(
        "the changeovers give a time from {} to itself, which wins over --repeat-setup; leave such cells empty to use that",
        quoted(family)
    ))
}
