//! The operations on jobs, in domain types. A front checks its request's form and calls one.

mod core;
mod error;
mod history;
mod limits;
mod needs;
mod paging;
mod planning;
mod pricing;
mod reads;
mod rendering;
mod upload;

pub(super) use self::core::Jobs;
pub(super) use error::JobsError;
pub(super) use limits::Limits;
pub(super) use paging::Page;
pub(super) use rendering::RenderCost;
