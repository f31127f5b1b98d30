//! The one connection that writes. It does group commit: all waiting writes share a transaction.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use sqlx::{AssertSqlSafe, Connection as _, Executor, SqliteConnection};
use tokio::sync::{mpsc, oneshot};

use crate::store::database::engine::Statements;
use crate::store::database::error::Result;
use crate::store::database::sql::Connection;
use crate::store::database::{Change, ChangeListener, Dialect, Transaction, micros};

pub(super) const BUSY_TIMEOUT: Duration = Duration::from_secs(2);
const MAX_WRITES_PER_COMMIT: usize = 256;

// The one writer needs no row locks.
pub(super) const DIALECT: Dialect = Dialect {
    locked: "",
    skip_locked: "",
    contains: |text, part| format!("instr({text}, {part}) > 0"),
    size: "SELECT page_count * page_size AS bytes FROM pragma_page_count, pragma_page_size",
    holds_unicode: true,
};

pub(super) struct Write {
    pub statements: Statements,
    pub done: oneshot::Sender<Result<()>>,
}

pub(super) enum WriterRequest {
    Write(Write),
    Checkpoint,
    Close(oneshot::Sender<()>),
}

pub(super) fn spawn(
    connection: SqliteConnection,
    changes: Arc<dyn ChangeListener>,
) -> mpsc::UnboundedSender<WriterRequest> {
    let (writer, requests) = mpsc::unbounded_channel();
    tokio::spawn(WriterTask { connection, changes, last_now: 0 }.run(requests));
    writer
}

struct WriterTask {
    connection: SqliteConnection,
    changes: Arc<dyn ChangeListener>,
    last_now: i64,
}

impl WriterTask {
    async fn run(mut self, mut requests: mpsc::UnboundedReceiver<WriterRequest>) {
        let (mut waiting, mut closing) = (Vec::new(), None);
        while closing.is_none() && requests.recv_many(&mut waiting, MAX_WRITES_PER_COMMIT).await > 0
        {
            let (mut writes, mut checkpoint) = (Vec::new(), false);
            for request in waiting.drain(..) {
                match request {
                    WriterRequest::Write(write) => writes.push(write),
                    WriterRequest::Checkpoint => checkpoint = true,
                    WriterRequest::Close(done) => closing = Some(done),
                }
            }
            // If the group fails, each write runs again alone. Savepoints would not isolate them,
            // since damage or a full disk makes SQLite roll back the whole transaction.
            for write in self.commit_together(writes).await {
                self.commit_together(vec![write]).await;
            }
            if checkpoint {
                self.checkpoint().await;
            }
        }
        let _ = self.connection.close().await;
        drop(closing);
    }

    /// Commits the writes and answers them. If a group of several fails, returns them unanswered.
    async fn commit_together(&mut self, mut writes: Vec<Write>) -> Vec<Write> {
        let outcome = match self.connection.execute("BEGIN IMMEDIATE").await {
            Err(error) => Err(error.into()),
            Ok(_) => {
                let outcome = self.complete(&mut writes).await;
                if outcome.is_err() {
                    // After some errors SQLite has rolled back by itself, and this one fails.
                    let _ = self.connection.execute("ROLLBACK").await;
                    if writes.len() > 1 {
                        return writes;
                    }
                }
                outcome
            }
        };
        let outcome = outcome.map(|changes| self.changes.announce(&changes));
        for Write { statements, done } in writes {
            drop(statements);
            let _ = done.send(outcome.clone());
        }
        Vec::new()
    }

    async fn complete(&mut self, writes: &mut [Write]) -> Result<Vec<Change>> {
        let mut tx = Transaction::new(Connection::Sqlite(&mut self.connection), DIALECT, 0);
        for Write { statements, .. } in writes {
            // Jobs are ordered by this clock, so it never repeats or steps back.
            self.last_now = micros(SystemTime::now()).max(self.last_now + 1);
            tx.now = self.last_now;
            statements(&mut tx).await?;
        }
        tx.flush_inserts().await?;
        let changes = tx.changes;
        self.connection.execute("COMMIT").await?;
        Ok(changes)
    }

    /// Empties the write-ahead log if no reader is in the way, without waiting for one.
    async fn checkpoint(&mut self) {
        let restore = format!("PRAGMA busy_timeout = {}", BUSY_TIMEOUT.as_millis());
        let truncate = "PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)";
        let _ = self.connection.execute(truncate).await;
        let _ = self.connection.execute(AssertSqlSafe(restore)).await;
    }
}
