//! How a database fails.

pub(super) type Result<T, E = DatabaseError> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum DatabaseError {
    #[error("the stored data is damaged: {0}")]
    Corrupt(String),
    #[error("the database's disk is full: {0}")]
    DiskFull(String),
    #[error("the database is unavailable: {0}")]
    Unavailable(String),
}

impl From<sqlx::Error> for DatabaseError {
    fn from(error: sqlx::Error) -> Self {
        let sqlx::Error::Database(reply) = &error else {
            return match error {
                sqlx::Error::ColumnDecode { .. } => Self::Corrupt(error.to_string()),
                sqlx::Error::PoolTimedOut => {
                    Self::Unavailable("no connection could be had in time".to_owned())
                }
                _ => Self::Unavailable(error.to_string()),
            };
        };
        let message = reply.message().to_owned();
        // SQLite's result codes, then PostgreSQL's SQLSTATEs.
        match reply.code().as_deref() {
            Some("13" | "53100") => Self::DiskFull(message),
            Some("11" | "26" | "XX001" | "XX002") => Self::Corrupt(message),
            Some("5" | "261" | "517" | "773") => {
                Self::Unavailable("another program has locked it".to_owned())
            }
            _ => Self::Unavailable(message),
        }
    }
}
