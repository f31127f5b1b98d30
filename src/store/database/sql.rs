//! Statements and rows that work on either database, so that each query is written once.

use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;
use sqlx::{
    AssertSqlSafe, Decode, Encode, PgConnection, Postgres, Row as _, Sqlite, SqliteConnection, Type,
};

use super::error::Result;

/// The few phrases that differ between the databases.
#[derive(Clone, Copy, Debug)]
pub(in crate::store) struct Dialect {
    /// The suffix for a SELECT that locks its rows until the commit.
    pub locked: &'static str,
    /// The suffix that also skips rows that others have locked.
    pub skip_locked: &'static str,
    /// Makes the SQL condition that the first byte string contains the second.
    pub contains: fn(&str, &str) -> String,
    /// A query for the database's size, as `bytes`.
    pub size: &'static str,
    /// Whether a text column can hold any character. If not, only ASCII is safe.
    pub holds_unicode: bool,
}

#[derive(Clone)]
pub(in crate::store) enum Value {
    Integer(Option<i64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
}

macro_rules! value_from {
    ($($type:ty => $variant:ident($convert:expr)),* $(,)?) => {$(
        impl From<Option<$type>> for Value {
            fn from(value: Option<$type>) -> Self {
                Self::$variant(value.map($convert))
            }
        }

        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Some(value).into()
            }
        }
    )*};
}

value_from! {
    i64 => Integer(std::convert::identity),
    u64 => Integer(|value| i64::try_from(value).unwrap_or(i64::MAX)),
    &str => Text(str::to_owned),
    &String => Text(String::clone),
    String => Text(std::convert::identity),
    &[u8] => Bytes(<[u8]>::to_vec),
    Vec<u8> => Bytes(std::convert::identity),
}

/// SQL with `$1`-style parameters. Input is always bound, and never put into the text.
#[derive(Clone, Default)]
pub(in crate::store) struct Sql {
    pub text: String,
    pub values: Vec<Value>,
}

impl Sql {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), values: Vec::new() }
    }

    pub fn bind(mut self, value: impl Into<Value>) -> Self {
        self.values.push(value.into());
        self
    }

    /// Binds a value and returns its placeholder, for text that is still being put together.
    pub fn placeholder(&mut self, value: impl Into<Value>) -> String {
        self.values.push(value.into());
        format!("${}", self.values.len())
    }

    fn for_driver<'q, DB: sqlx::Database>(self) -> sqlx::query::Query<'q, DB, DB::Arguments>
    where
        Option<i64>: Encode<'q, DB> + Type<DB>,
        Option<String>: Encode<'q, DB> + Type<DB>,
        Option<Vec<u8>>: Encode<'q, DB> + Type<DB>,
    {
        let query = sqlx::query(AssertSqlSafe(self.text));
        self.values.into_iter().fold(query, |query, value| match value {
            Value::Integer(value) => query.bind(value),
            Value::Text(value) => query.bind(value),
            Value::Bytes(value) => query.bind(value),
        })
    }
}

pub(in crate::store) enum Row {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

impl Row {
    pub fn get<'r, T>(&'r self, column: &str) -> Result<T>
    where
        T: Decode<'r, Sqlite> + Type<Sqlite> + Decode<'r, Postgres> + Type<Postgres>,
    {
        Ok(match self {
            Self::Sqlite(row) => row.try_get(column)?,
            Self::Postgres(row) => row.try_get(column)?,
        })
    }

    /// Reads an integer column that is never negative.
    pub fn count(&self, column: &str) -> Result<u64> {
        Ok(self.get::<i64>(column)? as u64)
    }
}

pub(in crate::store) enum Connection<'c> {
    Sqlite(&'c mut SqliteConnection),
    Postgres(&'c mut PgConnection),
}

impl Connection<'_> {
    pub async fn fetch(&mut self, sql: Sql) -> Result<Vec<Row>> {
        Ok(match self {
            Self::Sqlite(connection) => {
                let rows = sql.for_driver().fetch_all(&mut **connection).await?;
                rows.into_iter().map(Row::Sqlite).collect()
            }
            Self::Postgres(connection) => {
                let rows = sql.for_driver().fetch_all(&mut **connection).await?;
                rows.into_iter().map(Row::Postgres).collect()
            }
        })
    }

    /// Returns whether the statement changed any row.
    pub async fn execute(&mut self, sql: Sql) -> Result<bool> {
        let changed = match self {
            Self::Sqlite(db) => sql.for_driver().execute(&mut **db).await?.rows_affected(),
            Self::Postgres(db) => sql.for_driver().execute(&mut **db).await?.rows_affected(),
        };
        Ok(changed > 0)
    }
}
