//! Receives other servers' changes by LISTEN, and checks the connection whenever it is quiet.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use sqlx::postgres::{PgConnectOptions, PgListener, PgPoolOptions};
use tokio::time;

use crate::store::database::{Change, ChangeListener};

pub(super) const CHANNEL: &str = "batchplan";
const QUIET: Duration = Duration::from_secs(2);
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);

pub(super) async fn run(options: PgConnectOptions, changes: Arc<dyn ChangeListener>) {
    let mut was_listening = true;
    loop {
        let error = match time::timeout(ANSWER_TIMEOUT, connect(&options)).await {
            Ok(Ok(listener)) => {
                if !std::mem::replace(&mut was_listening, true) {
                    tracing::info!("listening for other servers' changes again");
                }
                changes.announce_unknown();
                let Err(error) = relay(listener, &*changes).await;
                error
            }
            Ok(Err(error)) => error.into(),
            Err(silent) => silent.into(),
        };
        if std::mem::take(&mut was_listening) {
            tracing::warn!(%error, "not listening for other servers' changes");
        }
        // Notifications are lost while we are not listening, so have every waiter read again.
        changes.announce_unknown();
        time::sleep(QUIET).await;
    }
}

async fn connect(options: &PgConnectOptions) -> sqlx::Result<PgListener> {
    // It gets a pool of its own, because sqlx hangs when it returns a dead connection to a pool.
    let pool = PgPoolOptions::new().max_connections(1);
    let mut listener = PgListener::connect_with(&pool.connect_lazy_with(options.clone())).await?;
    listener.eager_reconnect(false);
    listener.listen(CHANNEL).await?;
    Ok(listener)
}

async fn relay(
    mut listener: PgListener,
    changes: &dyn ChangeListener,
) -> anyhow::Result<Infallible> {
    loop {
        let Ok(heard) = time::timeout(QUIET, listener.try_recv()).await else {
            let count = sqlx::query_scalar("SELECT count(*) FROM pg_listening_channels()");
            let channels: i64 = time::timeout(ANSWER_TIMEOUT, count.fetch_one(&mut listener))
                .await
                .context("the connection has gone silent")??;
            ensure!(channels > 0, "the session no longer listens");
            // A claim skips locked jobs, and nothing announces an unlock, so prompt another try.
            changes.announce(&[Change::Queued]);
            continue;
        };
        let heard = heard?.context("the connection was closed")?;
        match serde_json::from_str::<Vec<Change>>(heard.payload()) {
            Ok(heard) => changes.announce(&heard),
            Err(_) => changes.announce_unknown(),
        }
    }
}
