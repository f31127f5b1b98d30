//! A job as people describe it: flags in their own units, and the spec that those make.
//!
//! The command line fills in the flags from its arguments, and the web page from its form.

mod advice;
mod bad_input;
mod calendar;
mod families;
mod machines;
mod problem;
mod rules;
mod spec;
pub(crate) mod values;
mod written;

pub(crate) use advice::reordering_remedy;
pub(crate) use bad_input::BadInput;
pub(crate) use calendar::unit_of;
pub(crate) use families::unseen_families;
pub(crate) use machines::{MachineChoice, machine_count_of};
pub(crate) use spec::{SpecFlags, Tables};
pub(crate) use written::settings_of;
