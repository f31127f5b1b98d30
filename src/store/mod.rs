//! Jobs, tasks and plans on disk, in domain types. All SQL is here, written once for both databases.

mod ascii;
mod changes;
mod claim;
mod codec;
mod copy;
mod create;
mod database;
mod error;
mod fence;
mod find;
mod fingerprint;
mod handle;
mod history;
mod lease;
mod lists;
mod rescue;
mod row;
mod running;
mod summary;
mod upkeep;
mod watch;

pub(crate) use claim::{ClaimFilter, EXPRESS_BYTES, Pick, TINY_TASKS};
pub(crate) use codec::{Blob, FIRST_REORDERED_TASK, PLAN_CHUNK_BATCHES};
pub(crate) use copy::copy;
pub(crate) use create::{NewJob, Origin};
pub(crate) use database::{
    DatabaseError, Location, Trust, backup, belongs_to_a_database, clashes_with_a_database,
};
use error::Result;
pub(crate) use error::StoreError;
pub(crate) use handle::{Store, StoreSettings};
pub(crate) use history::Cursor;
pub(crate) use lists::{ListWriter, WrittenList};
pub(crate) use row::{FoundJob, FoundSpec, JobHeader, StoredJob};
pub(crate) use running::{Claim, ClaimStatus};
pub(crate) use summary::TaskSummary;
pub(crate) use watch::Watch;
