//! SQLite: a pool of readers, and one writer that lets waiting writes share a commit.

use std::{
    fs::File,
    path::Path,
    sync::Arc,
    time::{Duration, SystemTime},
};

use async_trait::async_trait;
use futures_util::{FutureExt, future::BoxFuture};
use sqlx::{
    AssertSqlSafe, ConnectOptions, Connection as _, Executor, SqliteConnection,
    sqlite::{SqliteConnectOptions, SqliteSynchronous},
};
use tokio::sync::{Mutex, mpsc, oneshot};

use super::{
    Database, Dialect, Row, Sql, Statements, Transaction, WantsMore, migration_failed,
    sql::Connection, sqlite_file,
};
use crate::store::{
    StoreError,
    changes::{Change, Changes},
    error::Result,
    row::micros,
};

pub(super) const PAGE_BYTES: u32 = 8192;
const WAL_BYTES: u32 = 8 << 20;
/// Deleting needs room too: for the log to be copied into the file, and then to be written anew.
#[cfg(unix)]
const RESERVE_BYTES: u64 = 2 * WAL_BYTES as u64;
const READERS: usize = 4;
const BUSY_TIMEOUT: Duration = Duration::from_secs(2);
const MAX_WRITES_PER_COMMIT: usize = 256;
const SHRINK_PAGES: i64 = 512;

// The one writer needs no row locks.
static DIALECT: Dialect = Dialect {
    locked: "",
    skip_locked: "",
    contains: |text, part| format!("instr({text}, {part}) > 0"),
    size: "SELECT page_count * page_size AS bytes FROM pragma_page_count, pragma_page_size",
};

enum Request {
    Write(Statements, oneshot::Sender<Result<()>>),
    Checkpoint,
    Close(oneshot::Sender<()>),
}

pub(super) struct Sqlite {
    /// Not sqlx's pool, which doubles the cost of a small read by pinging on each release.
    readers: Vec<Mutex<Option<SqliteConnection>>>,
    writer: mpsc::UnboundedSender<Request>,
    /// Beside the database, and so on its disk.
    lock: File,
}

impl Sqlite {
    pub async fn open(path: &Path, changes: Arc<Changes>) -> anyhow::Result<Self> {
        let path = sqlite_file::resolve(path)?;
        let is_blank = sqlite_file::is_blank(&path).await?;
        let lock = sqlite_file::lock(&path)?;

        let options = SqliteConnectOptions::new()
            .filename(&path)
            .busy_timeout(BUSY_TIMEOUT)
            .disable_statement_logging();
        let writer_options = options
            .clone()
            .create_if_missing(true)
            .synchronous(SqliteSynchronous::Full)
            // On macOS only this reaches the disk; elsewhere it changes nothing.
            .pragma("fullfsync", "ON")
            .pragma("journal_size_limit", WAL_BYTES.to_string());
        let mut connection = writer_options.connect().await?;
        if is_blank {
            let id = sqlite_file::APPLICATION_ID;
            let layout = format!(
                "PRAGMA page_size = {PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL; PRAGMA application_id = {id}"
            );
            connection.execute(AssertSqlSafe(layout)).await?;
        }
        connection.execute("PRAGMA journal_mode = WAL").await?;
        sqlite_file::migrator()
            .run_direct(None, &mut connection, false)
            .await
            .map_err(migration_failed)?;

        let (options, mut readers) = (options.read_only(true), Vec::new());
        for _ in 0..READERS {
            readers.push(Mutex::new(Some(options.connect().await?)));
        }
        let (writer, requests) = mpsc::unbounded_channel();
        let last_now = 0;
        tokio::spawn(Writer { connection, changes, last_now }.run(requests));
        Ok(Self { readers, writer, lock })
    }
}

#[async_trait]
impl Database for Sqlite {
    fn dialect(&self) -> &'static Dialect {
        &DIALECT
    }

    fn is_shared(&self) -> bool {
        false
    }

    async fn read(&self, sql: Sql, wants_more: WantsMore<'_>) -> Result<Vec<Row>> {
        let mut reader = match self.readers.iter().find_map(|reader| reader.try_lock().ok()) {
            Some(idle) => idle,
            None => self.readers[fastrand::usize(..READERS)].lock().await,
        };
        Connection::Sqlite(reader.as_mut().ok_or_else(closed)?).fetch_while(sql, wants_more).await
    }

    fn write(&self, statements: Statements) -> BoxFuture<'static, Result<()>> {
        let (done, outcome) = oneshot::channel();
        // A writer that is gone drops `done`, which reports it.
        let _ = self.writer.send(Request::Write(statements, done));
        outcome.map(|outcome| outcome.map_err(|_| closed())?).boxed()
    }

    #[cfg(unix)]
    fn check_room(&self) -> Result<()> {
        // Some file systems report no size at all.
        let disk = rustix::fs::fstatvfs(&self.lock).ok().filter(|disk| disk.f_blocks > 0);
        match disk.is_some_and(|disk| disk.f_bavail.saturating_mul(disk.f_frsize) < RESERVE_BYTES) {
            true => Err(StoreError::DiskFull(format!(
                "its last {} MiB are kept for cleaning up",
                RESERVE_BYTES >> 20
            ))),
            false => Ok(()),
        }
    }

    async fn shrink(&self) -> Result<bool> {
        let rows = self.read(Sql::new("PRAGMA freelist_count"), &mut |_| true).await?;
        let free_pages: i64 = rows.first().map_or(Ok(0), |row| row.get("freelist_count"))?;
        if free_pages == 0 {
            return Ok(false);
        }
        let vacuum = Sql::new(format!("PRAGMA incremental_vacuum({SHRINK_PAGES})"));
        self.write(Box::new(|tx| async move { tx.execute(vacuum).await.map(drop) }.boxed()))
            .await?;
        if free_pages <= SHRINK_PAGES {
            // The file is cut short only by a checkpoint.
            let _ = self.writer.send(Request::Checkpoint);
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
        let _ = self.writer.send(Request::Close(done));
        let _ = closed.await;
    }
}

fn closed() -> StoreError {
    StoreError::Unavailable("it is closed".to_owned())
}

struct Writer {
    connection: SqliteConnection,
    changes: Arc<Changes>,
    last_now: i64,
}

impl Writer {
    async fn run(mut self, mut requests: mpsc::UnboundedReceiver<Request>) {
        let (mut waiting, mut closing) = (Vec::new(), None);
        while closing.is_none() && requests.recv_many(&mut waiting, MAX_WRITES_PER_COMMIT).await > 0
        {
            let (mut writes, mut callers, mut checkpoint) = (Vec::new(), Vec::new(), false);
            for request in waiting.drain(..) {
                match request {
                    Request::Write(statements, done) => {
                        writes.push(statements);
                        callers.push(done);
                    }
                    Request::Checkpoint => checkpoint = true,
                    Request::Close(done) => closing = Some(done),
                }
            }
            let outcome = self.commit(writes).await;
            match &outcome {
                Ok(changes) => self.changes.announce(changes),
                // After some errors SQLite has rolled back by itself, and this one fails.
                Err(_) => drop(self.connection.execute("ROLLBACK").await),
            }
            for done in callers {
                let _ = done.send(outcome.as_ref().map(drop).map_err(Clone::clone));
            }
            if checkpoint {
                self.checkpoint().await;
            }
        }
        let _ = self.connection.close().await;
        drop(closing);
    }

    async fn commit(&mut self, writes: Vec<Statements>) -> Result<Vec<Change>> {
        self.connection.execute("BEGIN IMMEDIATE").await?;
        let mut tx = Transaction {
            connection: Connection::Sqlite(&mut self.connection),
            dialect: &DIALECT,
            now: 0,
            changes: Vec::new(),
        };
        for statements in writes {
            // Jobs are ordered by this clock, so it never repeats or steps back.
            self.last_now = micros(SystemTime::now()).max(self.last_now + 1);
            tx.now = self.last_now;
            statements(&mut tx).await?;
        }
        let changes = tx.changes;
        self.connection.execute("COMMIT").await?;
        Ok(changes)
    }

    /// Empties the write-ahead log if no reader is in the way, without waiting for one.
    async fn checkpoint(&mut self) {
        let restore = format!("PRAGMA busy_timeout = {}", BUSY_TIMEOUT.as_millis());
        let _ = self
            .connection
            .execute("PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)")
            .await;
        let _ = self.connection.execute(AssertSqlSafe(restore)).await;
    }
}
