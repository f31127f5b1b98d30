//! The typed client. It retries only what is safe to repeat, and resumes streams where they broke.

mod calls;
mod connect;
mod details;
mod error;
mod replan;
mod retry;
mod version;

pub(crate) use calls::make_repeatable;
pub use connect::ClientOptions;
pub use error::ClientError;
pub use retry::Client;
