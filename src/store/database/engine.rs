//! What the store needs of a database: reads, and durable writes.

use async_trait::async_trait;
use futures_util::future::BoxFuture;

use super::{
    error::Result,
    sql::{Dialect, Row, Sql, Transaction},
};

/// The statements of a write. They run again if a write that shared their commit has undone them.
pub(in crate::store) type Statements =
    Box<dyn for<'t> FnMut(&'t mut Transaction<'_>) -> BoxFuture<'t, Result<()>> + Send>;

#[async_trait]
pub(in crate::store) trait Database: Send + Sync {
    fn dialect(&self) -> &Dialect;

    /// Whether other servers may be using the database too.
    fn is_shared(&self) -> bool;

    /// Holds no connection once it has returned.
    async fn read(&self, sql: Sql) -> Result<Vec<Row>>;

    /// Starts a write at once. It runs to its end even if the future is dropped, and the future
    /// is ready when the write is on disk and its changes are announced.
    fn write(&self, statements: Statements) -> BoxFuture<'static, Result<()>>;

    /// Refuses to add a chunk to a long list if that could leave no room to remove the list again.
    fn check_room(&self) -> Result<()> {
        Ok(())
    }

    /// Gives some free space back to the file system, and says whether there may be more.
    async fn shrink(&self) -> Result<bool>;

    async fn close(&self);
}
