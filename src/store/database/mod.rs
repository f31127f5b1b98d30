//! What differs between SQLite and PostgreSQL, behind one small interface. It knows no table.

mod change;
mod engine;
mod error;
mod inserts;
mod location;
mod migrate;
mod postgres;
mod sql;
mod sqlite;
mod time;

pub(super) use change::{Change, Listener};
pub(super) use engine::Database;
pub(crate) use error::DatabaseError;
pub(super) use inserts::NewRow;
pub(crate) use location::Location;
pub(crate) use postgres::Trust;
pub(super) use sql::{Dialect, Row, Sql, Transaction};
pub(crate) use sqlite::{backup, belongs_to_a_database, clashes_with_a_database};
pub(super) use time::{micros, system_time};
