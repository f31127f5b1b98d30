//! SQLite: a pool of readers, and one writer that lets waiting writes share a commit.

mod file;
mod writer;

use std::path::Path;
use std::sync::Arc;

use async_trait::async_trait;
pub(crate) use file::{backup, belongs_to_a_database, clashes_with_a_database};
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use sqlx::sqlite::{SqliteConnectOptions, SqliteSynchronous};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection as _, Executor, SqliteConnection};
use tokio::sync::{Mutex, mpsc, oneshot};
use writer::{BUSY_TIMEOUT, DIALECT, Write, WriterRequest};

use super::change::ChangeListener;
use super::engine::{Database, Statements};
use super::error::{DatabaseError, Result};
use super::migrate::migration_failed;
use super::sql::{Connection, Dialect, Row, Sql};

const WAL_BYTES: u32 = 8 << 20;
/// Disk space kept free for deleting, which must checkpoint the log and then write a new one.
#[cfg(unix)]
const RESERVE_BYTES: u64 = 2 * WAL_BYTES as u64;
const READERS: usize = 4;
const SHRINK_PAGES: i64 = 512;
const NO_VACUUM: i64 = 0;
const INCREMENTAL_VACUUM: i64 = 2;

pub(super) struct Sqlite {
    /// Not sqlx's pool, which doubles the cost of a small read by pinging on each release.
    readers: Vec<Mutex<Option<SqliteConnection>>>,
    writer: mpsc::UnboundedSender<WriterRequest>,
    can_shrink: bool,
    lock: file::Lock,
}

impl Sqlite {
    pub async fn open(path: &Path, changes: Arc<dyn ChangeListener>) -> anyhow::Result<Self> {
        let path = file::resolve(path)?;
        let is_blank = file::is_blank(&path).await?;
        let lock = file::lock(&path)?;

        let options = SqliteConnectOptions::new()
            .filename(&path)
            .busy_timeout(BUSY_TIMEOUT)
            .disable_statement_logging();
        let writer_options = options
            .clone()
            .create_if_missing(true)
            .synchronous(SqliteSynchronous::Full)
            // On macOS a plain fsync does not reach the disk. Elsewhere this changes nothing.
            .pragma("fullfsync", "ON")
            .pragma("journal_size_limit", WAL_BYTES.to_string());
        let mut connection = writer_options.connect().await?;
        if is_blank {
            let (id, page_bytes) = (file::APPLICATION_ID, file::PAGE_BYTES);
            // In an empty database that another tool has made, only a vacuum changes the layout.
            let layout = format!(
                "PRAGMA page_size = {page_bytes}; PRAGMA auto_vacuum = INCREMENTAL;
                 PRAGMA application_id = {id}; VACUUM"
            );
            connection.execute(AssertSqlSafe(layout)).await?;
        }
        connection.execute("PRAGMA journal_mode = WAL").await?;
        let migrator = file::migrator();
        migrator.run_direct(None, &mut connection, false).await.map_err(migration_failed)?;

        let vacuum_mode: i64 =
            sqlx::query_scalar("PRAGMA auto_vacuum").fetch_one(&mut connection).await?;
        let can_shrink = vacuum_mode == INCREMENTAL_VACUUM;
        if vacuum_mode == NO_VACUUM {
            tracing::warn!("this file reuses free space but cannot shrink; a backup of it can");
        }

        let options = options.read_only(true);
        let mut readers = Vec::new();
        for _ in 0..READERS {
            readers.push(Mutex::new(Some(options.connect().await?)));
        }
        Ok(Self { readers, writer: writer::spawn(connection, changes), can_shrink, lock })
    }
}

#[async_trait]
impl Database for Sqlite {
    fn dialect(&self) -> &Dialect {
        &DIALECT
    }

    fn is_shared(&self) -> bool {
        false
    }

    async fn read(&self, sql: Sql) -> Result<Vec<Row>> {
        let mut reader = match self.readers.iter().find_map(|reader| reader.try_lock().ok()) {
            Some(idle) => idle,
            None => self.readers[fastrand::usize(..READERS)].lock().await,
        };
        Connection::Sqlite(reader.as_mut().ok_or_else(closed)?).fetch(sql).await
    }

    fn write(&self, statements: Statements) -> BoxFuture<'static, Result<()>> {
        let (done, outcome) = oneshot::channel();
        // If the writer has stopped, `done` is dropped, and the caller gets an error.
        let _ = self.writer.send(WriterRequest::Write(Write { statements, done }));
        outcome.map(|outcome| outcome.map_err(|_| closed())?).boxed()
    }

    #[cfg(unix)]
    fn check_room(&self) -> Result<()> {
        // Some file systems report no size at all.
        let disk = rustix::fs::fstatvfs(&self.lock.file).ok().filter(|disk| disk.f_blocks > 0);
        if disk.is_some_and(|disk| disk.f_bavail.saturating_mul(disk.f_frsize) < RESERVE_BYTES) {
            let cause = format!("its last {} MiB are kept for cleaning up", RESERVE_BYTES >> 20);
            return Err(DatabaseError::DiskFull(cause));
        }
        Ok(())
    }

    async fn shrink(&self) -> Result<bool> {
        let rows = self.read(Sql::new("PRAGMA freelist_count")).await?;
        let free_pages: i64 = rows.first().map_or(Ok(0), |row| row.get("freelist_count"))?;
        if free_pages == 0 || !self.can_shrink {
            return Ok(false);
        }
        let vacuum = || Sql::new(format!("PRAGMA incremental_vacuum({SHRINK_PAGES})"));
        self.write(Box::new(move |tx| async move { tx.execute(vacuum()).await.map(drop) }.boxed()))
            .await?;
        if free_pages <= SHRINK_PAGES {
            // The file is cut short only by a checkpoint.
            let _ = self.writer.send(WriterRequest::Checkpoint);
        }
        Ok(free_pages > SHRINK_PAGES)
    }

    async fn close(&self) {
        // The writer closes last, which folds the write-ahead log into the file.
        for reader in &self.readers {
            if let Some(connection) = reader.lock().await.take() {
                let _ = connection.close().await;
            }
        }
        let (done, closed) = oneshot::channel();
        let _ = self.writer.send(WriterRequest::Close(done));
        let _ = closed.await;
    }
}

fn closed() -> DatabaseError {
    DatabaseError::Unavailable("it is closed".to_owned())
}
