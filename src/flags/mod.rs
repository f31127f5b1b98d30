//! A job as people describe it: flags in their own units, and the spec that those make.
//!
//! The command line fills in the flags from its arguments, and the web page from its form.

mod advice;
mod bad_input;
mod calendar;
mod closed_dates;
mod downtime;
mod families;
mod job_clock;
mod kept_dates;
mod machine_effects;
mod machines;
mod pins;
mod problem;
mod rules;
mod shift_edges;
mod shift_notes;
mod spec;
mod twelve_hours;
pub(crate) mod values;
mod written;

pub(crate) use advice::reordering_remedy;
pub(crate) use bad_input::BadInput;
pub(crate) use calendar::{CalendarFlags, counts_working_time, unit_of};
pub(crate) use families::{MOST_TASKS_FOR_MACHINES, unseen_families};
pub(crate) use job_clock::{JobClock, in_units};
pub(crate) use kept_dates::{KeptDates, with_time_places};
pub(crate) use machine_effects::{
    check_capacity_unit, machine_effects, mean_duration, rounds_work,
};
pub(crate) use machines::{
    MachineChoice, UnknownMachines, machine_count_of, names_in as machine_names_in,
};
pub(crate) use pins::{carry_pins, interruptions, machine_map};
pub(crate) use problem::with_task_names;
pub(crate) use shift_edges::ShiftFit;
pub(crate) use shift_notes::shift_notes;
pub(crate) use spec::{SpecFlags, Tables};
pub(crate) use values::shift_end_name;
pub(crate) use written::settings_of;
