//! How a database fails.

use sqlx::sqlite::SqliteError;

pub(super) type Result<T, E = DatabaseError> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum DatabaseError {
    #[error("the stored data is damaged: {0}")]
    Corrupt(String),
    #[error("the database's disk is full: {0}")]
    DiskFull(String),
    #[error("the database is unavailable: {0}")]
    Unavailable(String),
    /// The database is healthy, and would reject the same statement again.
    #[error("the database rejected a statement: {0}")]
    Rejected(String),
}

impl From<sqlx::Error> for DatabaseError {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error::*;
        match &error {
            Database(reply) => {
                let code = reply.code().unwrap_or_default();
                let message = reply.message().to_owned();
                match reply.try_downcast_ref::<SqliteError>() {
                    Some(_) => Self::from_sqlite(code.parse().unwrap_or(0), message),
                    None => Self::from_postgres(&code, message),
                }
            }
            ColumnDecode { .. } => Self::Corrupt(error.to_string()),
            ColumnNotFound(_) | Encode(_) => Self::Rejected(error.to_string()),
            PoolTimedOut => Self::Unavailable("no connection could be had in time".to_owned()),
            _ if error.to_string().contains("invalid peer certificate") => {
                Self::Unavailable(format!(
                    "its certificate is not trusted; check sslrootcert and the host's name ({error})"
                ))
            }
            _ => Self::Unavailable(error.to_string()),
        }
    }
}

impl DatabaseError {
    fn from_sqlite(extended_code: u32, message: String) -> Self {
        const ERROR: u32 = 1;
        const BUSY: u32 = 5;
        const CORRUPT: u32 = 11;
        const FULL: u32 = 13;
        const TOO_BIG: u32 = 18;
        const CONSTRAINT: u32 = 19;
        const MISMATCH: u32 = 20;
        const RANGE: u32 = 25;
        const NOT_A_DATABASE: u32 = 26;
        match extended_code & 0xff {
            FULL => Self::DiskFull(message),
            CORRUPT | NOT_A_DATABASE => Self::Corrupt(message),
            BUSY => Self::Unavailable("another program has locked it".to_owned()),
            ERROR | TOO_BIG | CONSTRAINT | MISMATCH | RANGE => Self::Rejected(message),
            _ => Self::Unavailable(message),
        }
    }

    fn from_postgres(state: &str, message: String) -> Self {
        /// The SQLSTATE classes of failures that may pass: connection, transaction state, sign-in,
        /// no such database, deadlock, resources, locks, operator and system.
        const PASSING_CLASSES: [&str; 9] = ["08", "25", "28", "3D", "40", "53", "55", "57", "58"];
        match state {
            "53100" => Self::DiskFull(message),
            "XX001" | "XX002" => Self::Corrupt(message),
            "55P03" => Self::Unavailable("another session has held a lock too long".to_owned()),
            _ if PASSING_CLASSES.iter().any(|class| state.starts_with(class)) => {
                Self::Unavailable(message)
            }
            _ => Self::Rejected(message),
        }
    }
}
