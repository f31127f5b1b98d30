//! A job as people describe it: flags in their own units, and the spec that those make.
//!
//! The command line parses the flags from its arguments, and the web page from its form.

mod calendar;
mod families;
mod names;
mod problem;
mod spec;
pub(crate) mod values;
mod written;

pub(crate) use families::Unseen;
pub(crate) use names::{flag_of, in_flags, offer_to_reorder};
pub(crate) use problem::{BadInput, unit_of};
pub(crate) use spec::SpecFlags;
pub(crate) use written::flags_of;
