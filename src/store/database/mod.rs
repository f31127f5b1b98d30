//! What differs between SQLite and PostgreSQL, behind one small interface. No job table is named.

mod change;
mod engine;
mod error;

mod location;
mod migrate;
mod postgres;
mod sql;
mod sqlite;
mod time;
mod transaction;

pub(super) use change::{Change, ChangeListener};
pub(super) use engine::Database;
pub(crate) use error::DatabaseError;
pub(crate) use location::Location;
pub(crate) use postgres::Trust;
pub(super) use sql::{Dialect, Row, Sql, Value};
pub(crate) use sqlite::{backup, belongs_to_a_database, clashes_with_a_database};
pub(super) use time::{micros, system_time};
pub(super) use transaction::Transaction;
