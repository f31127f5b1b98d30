//! PostgreSQL: a pool of connections, with LISTEN and NOTIFY between the servers.

mod listen;
mod url;

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use sqlx::pool::PoolConnection;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{
    AssertSqlSafe, ConnectOptions, Connection as _, Executor, PgConnection, PgPool, Row as _,
};
use tokio::time;
use tokio_util::task::AbortOnDropHandle;
pub(crate) use url::{PostgresUrl, Trust};

use super::engine::{Database, Statements};
use super::error::{DatabaseError, Result};
use super::migrate::{migration_failed, with_our_table};
use super::sql::Connection;
use super::{Change, ChangeListener, Dialect, Row, Sql, Transaction};

/// The size of the pool. Listening for notifications takes one more connection.
const CONNECTIONS: u32 = 11;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// PostgreSQL itself cancels a statement after these. They are shorter than [`CALL_TIMEOUT`], since
/// a statement that we gave up on would go on waiting and keep its connection.
const LOCK_TIMEOUT: Duration = Duration::from_secs(5);
const STATEMENT_TIMEOUT: Duration = Duration::from_secs(20);
/// Ends a call to a database that has gone silent.
const CALL_TIMEOUT: Duration = Duration::from_secs(30);
/// How long another server's migration, or a lock on a table, may hold up the start.
const MIGRATION_LOCK_TIMEOUT: Duration = Duration::from_secs(30);
/// Keeps a notification under PostgreSQL's limit of 8,000 bytes.
const CHANGES_PER_NOTIFICATION: usize = 256;

const DIALECT: Dialect = Dialect {
    locked: "FOR UPDATE",
    skip_locked: "FOR UPDATE SKIP LOCKED",
    contains: |text, part| format!("position({part} IN {text}) > 0"),
    size: "SELECT pg_database_size(current_database()) AS bytes",
    holds_unicode: true,
};

pub(super) struct Postgres {
    pool: PgPool,
    dialect: Dialect,
    changes: Arc<dyn ChangeListener>,
    listening: AbortOnDropHandle<()>,
}

impl Postgres {
    pub async fn open(
        options: &PgConnectOptions,
        lease: Duration,
        changes: Arc<dyn ChangeListener>,
    ) -> anyhow::Result<Self> {
        let mut options = options.clone().disable_statement_logging();
        if options.get_application_name().is_none() {
            options = options.application_name("batchplan");
        }
        let mut connection = with_timeout(async { Ok(options.connect().await?) }).await?;
        let encoding: String =
            sqlx::query_scalar("SHOW server_encoding").fetch_one(&mut connection).await?;
        migrate(connection).await?;

        // A server that hangs inside a transaction must lose its locks when its lease expires. And
        // an acknowledged job must be on disk, whatever the database's default is.
        let [idle, lock, statement] = [lease, LOCK_TIMEOUT, STATEMENT_TIMEOUT]
            .map(|time| time.as_millis().min(i32::MAX as u128));
        let session = Arc::<str>::from(format!(
            "SET idle_in_transaction_session_timeout = {idle};
             SET lock_timeout = {lock};
             SET statement_timeout = {statement};
             SELECT set_config('synchronous_commit', 'on', false)
             WHERE current_setting('synchronous_commit') = 'off'"
        ));
        let pool = PgPoolOptions::new()
            .max_connections(CONNECTIONS)
            .acquire_timeout(CONNECT_TIMEOUT)
            .after_connect(move |connection, _| {
                let session = AssertSqlSafe(session.clone());
                async move { connection.execute(sqlx::raw_sql(session)).await.map(drop) }.boxed()
            })
            .connect_lazy_with(options.clone());
        let listening = AbortOnDropHandle::new(tokio::spawn(listen::run(options, changes.clone())));
        let holds_unicode = matches!(&*encoding, "UTF8" | "SQL_ASCII");
        Ok(Self { pool, dialect: Dialect { holds_unicode, ..DIALECT }, changes, listening })
    }
}

/// The migrator takes an advisory lock, so servers may start together.
async fn migrate(mut connection: PgConnection) -> anyhow::Result<()> {
    let set_timeout = format!("SET lock_timeout = {}", MIGRATION_LOCK_TIMEOUT.as_millis());
    connection.execute(AssertSqlSafe(set_timeout)).await?;
    let migrator = with_our_table(sqlx::migrate!("migrations/postgres"));
    let report_delay = async {
        time::sleep(Duration::from_secs(2)).await;
        tracing::warn!("waiting for the schema's migration, or for a lock that it needs");
        std::future::pending().await
    };
    tokio::select! {
        outcome = migrator.run_direct(None, &mut connection, false) => outcome,
        never = report_delay => never,
    }
    .map_err(migration_failed)?;
    Ok(connection.close().await?)
}

#[async_trait]
impl Database for Postgres {
    fn dialect(&self) -> &Dialect {
        &self.dialect
    }

    fn is_shared(&self) -> bool {
        true
    }

    async fn read(&self, sql: Sql) -> Result<Vec<Row>> {
        let mut guard = ConnectionGuard(Some(self.pool.acquire().await?));
        run_detached(async move {
            let fetch = async { Ok(Connection::Postgres(guard.connection()).fetch(sql).await) };
            let rows = with_timeout(fetch).await?;
            guard.give_back();
            rows
        })
        .await
    }

    fn write(&self, statements: Statements) -> BoxFuture<'static, Result<()>> {
        let (pool, dialect, changes) = (self.pool.clone(), self.dialect, self.changes.clone());
        run_detached(async move {
            let mut guard = ConnectionGuard(Some(pool.acquire().await?));
            let outcome = with_timeout(async {
                let outcome = commit(guard.connection(), dialect, statements).await;
                if outcome.is_err() && guard.connection().execute("ROLLBACK").await.is_err() {
                    // The connection's state is unknown. An outer error keeps it out of the pool.
                    return outcome.map(Ok);
                }
                Ok(outcome)
            });
            let outcome = outcome.await?;
            guard.give_back();
            outcome.map(|made| changes.announce(&made))
        })
    }

    /// There is nothing to do, because autovacuum reuses the space.
    async fn shrink(&self) -> Result<bool> {
        Ok(false)
    }

    async fn close(&self) {
        self.listening.abort();
        self.pool.close().await;
    }
}

/// Closes a pooled connection unless it is given back, as it may be dead or in a transaction.
struct ConnectionGuard(Option<PoolConnection<sqlx::Postgres>>);

impl ConnectionGuard {
    fn connection(&mut self) -> &mut PgConnection {
        self.0.as_mut().expect("only giving it back takes it")
    }

    fn give_back(mut self) {
        drop(self.0.take());
    }
}

impl Drop for ConnectionGuard {
    fn drop(&mut self) {
        drop(self.0.take().map(PoolConnection::detach));
    }
}

/// Spawns a call, so that a caller that is dropped never leaves a connection in mid-statement.
fn run_detached<T: Send + 'static>(
    call: impl Future<Output = Result<T>> + Send + 'static,
) -> BoxFuture<'static, Result<T>> {
    let lost = |error: tokio::task::JoinError| Err(DatabaseError::Unavailable(error.to_string()));
    tokio::spawn(call).map(move |outcome| outcome.unwrap_or_else(lost)).boxed()
}

async fn with_timeout<T>(call: impl Future<Output = Result<T>>) -> Result<T> {
    time::timeout(CALL_TIMEOUT, call).await.map_err(|_| {
        let seconds = CALL_TIMEOUT.as_secs();
        DatabaseError::Unavailable(format!("it did not answer within {seconds} seconds"))
    })?
}

async fn commit(
    connection: &mut PgConnection,
    dialect: Dialect,
    mut statements: Statements,
) -> Result<Vec<Change>> {
    let begin = "BEGIN ISOLATION LEVEL READ COMMITTED;
                 SELECT (extract(epoch FROM clock_timestamp()) * 1000000)::bigint";
    let now = connection.fetch_one(sqlx::raw_sql(begin)).await?.try_get(0)?;
    let mut tx = Transaction::new(Connection::Postgres(connection), dialect, now);
    statements(&mut tx).await?;
    tx.flush_inserts().await?;
    let changes = std::mem::take(&mut tx.changes);
    for changes in changes.chunks(CHANGES_PER_NOTIFICATION) {
        let payload = serde_json::to_string(changes).expect("changes are plain data");
        tx.execute(Sql::new("SELECT pg_notify($1, $2)").bind(listen::CHANNEL).bind(payload))
            .await?;
    }
    connection.execute("COMMIT").await?;
    Ok(changes)
}
