//! What the store needs of a database: reads, and durable writes.

use async_trait::async_trait;
use futures_util::future::BoxFuture;

use super::error::Result;
use super::{Dialect, Row, Sql, Transaction};

/// A write's statements. They run again if another write in the same commit causes a rollback.
pub(in crate::store) type Statements =
    Box<dyn for<'t> FnMut(&'t mut Transaction<'_>) -> BoxFuture<'t, Result<()>> + Send>;

#[async_trait]
pub(in crate::store) trait Database: Send + Sync {
    fn dialect(&self) -> &Dialect;

    /// Whether other servers may be using the database too.
    fn is_shared(&self) -> bool;

    /// Fetches all the rows, so that no connection stays in use afterwards.
    async fn read(&self, sql: Sql) -> Result<Vec<Row>>;

    /// Starts a write at once. It runs to its end even if the future is dropped, and the future
    /// is ready when the write is on disk and its changes are announced.
    fn write(&self, statements: Statements) -> BoxFuture<'static, Result<()>>;

    /// Fails if the disk is so full that a list with one more chunk might be impossible to delete.
    fn check_room(&self) -> Result<()> {
        Ok(())
    }

    /// Gives some free space back to the file system, and says whether there may be more.
    async fn shrink(&self) -> Result<bool>;

    async fn close(&self);
}
