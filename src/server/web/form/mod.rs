//! The form that describes a job. Its fields are the command line's flags, under plain labels.
//!
//! The browser keeps the files, and sends them with each check and with the plan. So the server
//! holds nothing between requests, and any server on the database can take the next.

mod fields;
mod interpret;
mod reader;
mod submission;
mod values;
mod view;

pub(super) use fields::in_labels;
pub(super) use interpret::{Findings, ReadRequest};
pub(super) use reader::Reader;
pub(crate) use reader::read_form;
pub(super) use submission::{File, Submission};
pub(super) use values::{EXAMPLE, Values, keep_the_calendar, values_of};
pub(super) use view::{Purpose, form};
