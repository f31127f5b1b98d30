//! The operations on jobs, in domain types. Each gRPC or web handler parses a request and calls
//! one.

mod assignment;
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
use error::Result;
pub(super) use limits::JobLimits;
pub(super) use paging::ResultPage;
pub(super) use rendering::RenderCost;
