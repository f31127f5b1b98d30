//! A job as people describe it: flags in their own units, and the spec that those make.
//!
//! The command line fills in the flags from its arguments, and the web page from its form.

mod advice;
mod bad_input;
mod calendar;
mod families;
mod machine_effects;
mod machines;
mod problem;
mod rules;
mod spec;
pub(crate) mod values;
mod written;

pub(crate) use advice::reordering_remedy;
pub(crate) use bad_input::BadInput;
pub(crate) use calendar::unit_of;
pub(crate) use families::{MOST_TASKS_FOR_MACHINES, unseen_families};
pub(crate) use machine_effects::{
    check_capacity_unit, machine_effects, mean_duration, rounds_work,
};
pub(crate) use machines::{
    MachineChoice, UnknownMachines, machine_count_of, names_in as machine_names_in,
};
pub(crate) use spec::{SpecFlags, Tables};
pub(crate) use written::settings_of;
