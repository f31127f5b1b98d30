//! What the store needs of a database: reads, durable writes, and word of other servers' writes.

mod postgres;
mod sql;
mod sqlite;
mod sqlite_file;

use std::{fmt, path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Context, bail};
use async_trait::async_trait;
use futures_util::future::BoxFuture;
pub(super) use sql::{Dialect, Row, Sql, Transaction, WantsMore};
pub(crate) use sqlite_file::backup;
use sqlx::{
    migrate::{MigrateError, Migrator},
    postgres::PgConnectOptions,
};

use super::{changes::Changes, error::Result};

const MIGRATIONS_TABLE: &str = "batchplan_migrations";

/// The statements of a write. An error rolls back the write, and any that share its commit.
pub(super) type Statements =
    Box<dyn for<'t> FnOnce(&'t mut Transaction<'_>) -> BoxFuture<'t, Result<()>> + Send>;

#[async_trait]
pub(super) trait Database: Send + Sync {
    fn dialect(&self) -> &'static Dialect;

    /// Whether other servers may be using the database too.
    fn is_shared(&self) -> bool;

    /// Holds no connection once it has returned.
    async fn read(&self, sql: Sql, wants_more: WantsMore<'_>) -> Result<Vec<Row>>;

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

/// Which database to use. It prints without the password.
#[derive(Clone)]
pub(crate) enum Location {
    Sqlite(PathBuf),
    Postgres(Box<PgConnectOptions>),
}

impl Location {
    /// Errors never repeat the text, which may hold a password.
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        if text.starts_with("postgres://") || text.starts_with("postgresql://") {
            let options = text.parse().context("cannot read the PostgreSQL URL")?;
            return Ok(Self::Postgres(Box::new(options)));
        }
        let path = text.strip_prefix("sqlite://").or(text.strip_prefix("sqlite:")).unwrap_or(text);
        if path.contains("://") || path.contains("password=") {
            bail!("the database must be a file's path or a postgres:// URL");
        }
        if path.is_empty() || path.contains(":memory:") || path.contains("mode=memory") {
            bail!("an in-memory database would lose acknowledged jobs; give a file's path");
        }
        Ok(Self::Sqlite(path.into()))
    }

    pub(super) async fn open(
        &self,
        lease: Duration,
        changes: Arc<Changes>,
    ) -> anyhow::Result<Box<dyn Database>> {
        Ok(match self {
            Self::Sqlite(path) => Box::new(sqlite::Sqlite::open(path, changes).await?),
            Self::Postgres(options) => {
                Box::new(postgres::Postgres::open(options, lease, changes).await?)
            }
        })
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => path.display().fmt(f),
            Self::Postgres(options) => write!(
                f,
                "postgres://{}@{}:{}/{}",
                options.get_username(),
                options.get_host(),
                options.get_port(),
                options.get_database().unwrap_or_default()
            ),
        }
    }
}

fn with_our_table(mut migrator: Migrator) -> Migrator {
    migrator.dangerous_set_table_name(MIGRATIONS_TABLE);
    migrator
}

fn newer_schema(version: i64) -> anyhow::Error {
    anyhow::anyhow!(
        "a newer release of batchplan has moved it to schema version {version}; upgrade this one"
    )
}

fn migration_failed(error: MigrateError) -> anyhow::Error {
    match error {
        MigrateError::VersionMissing(version) => newer_schema(version),
        other => anyhow::anyhow!("cannot bring its schema up to date: {other}"),
    }
}
