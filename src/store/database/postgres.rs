//! PostgreSQL: a pool of connections, with LISTEN and NOTIFY between the servers.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use futures_util::{FutureExt, future::BoxFuture};
use sqlx::{
    AssertSqlSafe, ConnectOptions, Connection as _, Executor, PgConnection, PgPool, Row as _,
    postgres::{PgConnectOptions, PgListener, PgPoolOptions},
};
use tokio::time;
use tokio_util::task::AbortOnDropHandle;

use super::{
    change::{Change, Listener},
    engine::{Database, Statements},
    error::{DatabaseError, Result},
    migrate::{migration_failed, with_our_table},
    sql::{Connection, Dialect, Row, Sql, Transaction, WantsMore},
};

const CONNECTIONS: u32 = 12;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// Ends a call to a database that has gone silent.
const CALL_TIMEOUT: Duration = Duration::from_secs(30);
/// Notifications are lost while the listener is away, so everyone also looks this often.
const POLL: Duration = Duration::from_secs(2);
const CHANNEL: &str = "batchplan";
/// Keeps a notification under PostgreSQL's limit of 8,000 bytes.
const CHANGES_PER_NOTIFICATION: usize = 256;

static DIALECT: Dialect = Dialect {
    locked: "FOR UPDATE",
    skip_locked: "FOR UPDATE SKIP LOCKED",
    contains: |text, part| format!("position({part} IN {text}) > 0"),
    size: "SELECT pg_database_size(current_database()) AS bytes",
};

pub(super) struct Postgres {
    pool: PgPool,
    changes: Arc<dyn Listener>,
    background: [AbortOnDropHandle<()>; 2],
}

impl Postgres {
    pub async fn open(
        options: &PgConnectOptions,
        lease: Duration,
        changes: Arc<dyn Listener>,
    ) -> anyhow::Result<Self> {
        let mut options = options.clone().disable_statement_logging();
        if options.get_application_name().is_none() {
            options = options.application_name("batchplan");
        }
        let mut connection = time::timeout(CALL_TIMEOUT, options.connect())
            .await
            .map_err(|_| silent())?
            .map_err(DatabaseError::from)?;
        // The migrator takes an advisory lock, so servers may start together.
        let migrator = with_our_table(sqlx::migrate!("migrations/postgres"));
        migrator.run_direct(None, &mut connection, false).await.map_err(migration_failed)?;
        connection.close().await?;

        // A server that is paused inside a transaction must let go of its locks with its lease,
        // and an acknowledged job must be on disk whatever the database's default is.
        let session = Arc::<str>::from(format!(
            "SET idle_in_transaction_session_timeout = {};
             SELECT set_config('synchronous_commit', 'on', false)
             WHERE current_setting('synchronous_commit') = 'off'",
            lease.as_millis().min(i32::MAX as u128)
        ));
        let pool = PgPoolOptions::new()
            .max_connections(CONNECTIONS)
            .acquire_timeout(CONNECT_TIMEOUT)
            .after_connect(move |connection, _| {
                let session = AssertSqlSafe(session.clone());
                async move { connection.execute(sqlx::raw_sql(session)).await.map(drop) }.boxed()
            })
            .connect_lazy_with(options);
        let background = [
            tokio::spawn(listen(pool.clone(), changes.clone())),
            tokio::spawn(poll(changes.clone())),
        ];
        let background = background.map(AbortOnDropHandle::new);
        Ok(Self { pool, changes, background })
    }
}

#[async_trait]
impl Database for Postgres {
    fn dialect(&self) -> &'static Dialect {
        &DIALECT
    }

    fn is_shared(&self) -> bool {
        true
    }

    async fn read(&self, sql: Sql, wants_more: WantsMore<'_>) -> Result<Vec<Row>> {
        let mut connection = self.pool.acquire().await?;
        let rows =
            in_time(Connection::Postgres(&mut connection).fetch_while(sql, wants_more)).await;
        rows.inspect_err(|_| drop(connection.detach()))
    }

    fn write(&self, statements: Statements) -> BoxFuture<'static, Result<()>> {
        let (pool, changes) = (self.pool.clone(), self.changes.clone());
        let task = tokio::spawn(async move {
            // If this task fails or panics, dropping the connection rolls the write back.
            let mut connection = ClosedUnlessReleased(Some(pool.acquire().await?));
            let live = connection.0.as_mut().expect("set above");
            changes.announce(&in_time(commit(live, statements)).await?);
            drop(connection.0.take());
            Ok(())
        });
        let lost =
            |error: tokio::task::JoinError| Err(DatabaseError::Unavailable(error.to_string()));
        task.map(move |outcome| outcome.unwrap_or_else(lost)).boxed()
    }

    /// Autovacuum reuses the space.
    async fn shrink(&self) -> Result<bool> {
        Ok(false)
    }

    async fn close(&self) {
        self.background.iter().for_each(AbortOnDropHandle::abort);
        self.pool.close().await;
    }
}

struct ClosedUnlessReleased(Option<sqlx::pool::PoolConnection<sqlx::Postgres>>);

impl Drop for ClosedUnlessReleased {
    fn drop(&mut self) {
        drop(self.0.take().map(sqlx::pool::PoolConnection::detach));
    }
}

async fn in_time<T>(call: impl Future<Output = Result<T>>) -> Result<T> {
    time::timeout(CALL_TIMEOUT, call).await.map_err(|_| silent())?
}

fn silent() -> DatabaseError {
    DatabaseError::Unavailable(format!(
        "it did not answer within {} seconds",
        CALL_TIMEOUT.as_secs()
    ))
}

async fn commit(connection: &mut PgConnection, statements: Statements) -> Result<Vec<Change>> {
    let begin = "BEGIN ISOLATION LEVEL READ COMMITTED;
                 SELECT (extract(epoch FROM clock_timestamp()) * 1000000)::bigint";
    let now = connection.fetch_one(sqlx::raw_sql(begin)).await?.try_get(0)?;
    let mut tx = Transaction {
        connection: Connection::Postgres(connection),
        dialect: &DIALECT,
        now,
        changes: Vec::new(),
    };
    statements(&mut tx).await?;
    let changes = std::mem::take(&mut tx.changes);
    for changes in changes.chunks(CHANGES_PER_NOTIFICATION) {
        let payload = serde_json::to_string(changes).expect("changes are plain data");
        tx.execute(Sql::new("SELECT pg_notify($1, $2)").bind(CHANNEL).bind(payload)).await?;
    }
    connection.execute("COMMIT").await?;
    Ok(changes)
}

async fn listen(pool: PgPool, changes: Arc<dyn Listener>) {
    loop {
        if let Err(error) = relay(&pool, &*changes).await {
            tracing::debug!(%error, "not listening for other servers' changes");
        }
        time::sleep(POLL).await;
    }
}

async fn relay(pool: &PgPool, changes: &dyn Listener) -> sqlx::Result<()> {
    let mut listener = PgListener::connect_with(pool).await?;
    listener.listen(CHANNEL).await?;
    changes.announce_unknown();
    loop {
        match serde_json::from_str::<Vec<Change>>(listener.recv().await?.payload()) {
            Ok(heard) => changes.announce(&heard),
            Err(_) => changes.announce_unknown(),
        }
    }
}

async fn poll(changes: Arc<dyn Listener>) {
    loop {
        time::sleep(POLL).await;
        changes.announce_unknown();
    }
}
