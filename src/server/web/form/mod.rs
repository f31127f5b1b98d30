//! The form that describes a job. Its fields are the command line's settings, under plain labels.
//!
//! The browser keeps the files, and sends them with each check and with the plan. So the server
//! holds nothing between requests, and any server on the database can take the next one.

mod fields;
mod findings;
mod flags;
mod interpret;
mod news;
mod stored_plan;
mod submission;
mod subprocess;
mod task_piece;
mod values;
mod view;
mod wording;

pub(super) use findings::Findings;
pub(super) use interpret::{Action, ReadRequest};
pub(super) use stored_plan::StoredPlan;
pub(super) use submission::{Submission, UploadedFile};
pub(super) use subprocess::FormProcess;
pub(crate) use subprocess::read_form;
pub(super) use values::{FormValues, values_of};
pub(super) use view::{Purpose, form};
pub(super) use wording::Labels;
