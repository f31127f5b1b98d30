//! Parses the `--database` setting, and opens the database that it names.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};

use super::postgres::{Postgres, PostgresUrl, Trust};
use super::sqlite::Sqlite;
use super::{ChangeListener, Database};

/// Which database to use. It prints without the password.
#[derive(Clone)]
pub(crate) enum Location {
    Sqlite(PathBuf),
    Postgres(Box<PostgresUrl>),
}

impl Location {
    /// Errors never repeat the text, which may hold a password.
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        if text.starts_with("postgres://") || text.starts_with("postgresql://") {
            let url = PostgresUrl::parse(text).context("cannot use the PostgreSQL URL")?;
            return Ok(Self::Postgres(Box::new(url)));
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

    pub fn trust(&self) -> Trust {
        match self {
            Self::Sqlite(_) => Trust::Unchecked,
            Self::Postgres(url) => url.trust,
        }
    }

    pub(in crate::store) async fn open(
        &self,
        lease: Duration,
        listener: Arc<dyn ChangeListener>,
    ) -> anyhow::Result<Box<dyn Database>> {
        Ok(match self {
            Self::Sqlite(path) => Box::new(Sqlite::open(path, listener).await?),
            Self::Postgres(url) => Box::new(Postgres::open(&url.options, lease, listener).await?),
        })
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => path.display().fmt(f),
            Self::Postgres(url) => {
                let (user, host) = (url.options.get_username(), url.options.get_host());
                let database = url.options.get_database().unwrap_or_default();
                write!(f, "postgres://{user}@{host}:{}/{database}", url.options.get_port())
            }
        }
    }
}
