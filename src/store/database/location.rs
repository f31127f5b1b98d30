//! Names a database, and opens it.

use std::{fmt, path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Context, bail};
use sqlx::postgres::PgConnectOptions;

use super::{change::Listener, engine::Database, postgres::Postgres, sqlite::Sqlite};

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

    pub(in crate::store) async fn open(
        &self,
        lease: Duration,
        listener: Arc<dyn Listener>,
    ) -> anyhow::Result<Box<dyn Database>> {
        Ok(match self {
            Self::Sqlite(path) => Box::new(Sqlite::open(path, listener).await?),
            Self::Postgres(options) => Box::new(Postgres::open(options, lease, listener).await?),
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
