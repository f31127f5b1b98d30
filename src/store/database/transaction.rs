//! A write in progress. It batches plain inserts, since each statement is a trip to another thread.

use std::mem;

use super::error::Result;
use super::sql::Connection;
use super::{Change, Dialect, Row, Sql, Value};

/// Kept small, because each different number of rows is one more statement to prepare and cache.
const ROWS_PER_STATEMENT: usize = 16;

pub(in crate::store) struct Transaction<'c> {
    connection: Connection<'c>,
    pub dialect: Dialect,
    /// The database's clock, in microseconds since 1970.
    pub now: i64,
    /// What to announce once the write is committed.
    pub changes: Vec<Change>,
    /// The rows that are still to be inserted, grouped by their target.
    pending: Vec<(String, Vec<Vec<Value>>)>,
}

impl<'c> Transaction<'c> {
    pub(super) fn new(connection: Connection<'c>, dialect: Dialect, now: i64) -> Self {
        Self { connection, dialect, now, changes: Vec::new(), pending: Vec::new() }
    }

    pub async fn fetch(&mut self, sql: Sql) -> Result<Vec<Row>> {
        self.flush_inserts().await?;
        self.connection.fetch(sql).await
    }

    pub async fn fetch_optional(&mut self, sql: Sql) -> Result<Option<Row>> {
        Ok(self.fetch(sql).await?.pop())
    }

    /// Returns whether the statement changed any row.
    pub async fn execute(&mut self, sql: Sql) -> Result<bool> {
        self.flush_inserts().await?;
        self.connection.execute(sql).await
    }

    /// Inserts a row into `target`, a table with its columns, before the next statement or the
    /// commit. Rows for different targets may be inserted in any order.
    pub fn insert(&mut self, target: &str, row: Vec<Value>) {
        match self.pending.iter_mut().find(|(pending, _)| pending == target) {
            Some((_, rows)) => rows.push(row),
            None => self.pending.push((target.to_owned(), vec![row])),
        }
    }

    /// Inserts the row at once, or returns false if it violates the `unique` index.
    pub async fn try_insert(
        &mut self,
        target: &str,
        row: Vec<Value>,
        unique: &str,
    ) -> Result<bool> {
        let mut sql = self.insert_statement(target, [row]);
        sql.text += &format!(" ON CONFLICT {unique} DO NOTHING");
        self.execute(sql).await
    }

    pub async fn flush_inserts(&mut self) -> Result<()> {
        for (target, mut rows) in mem::take(&mut self.pending) {
            while !rows.is_empty() {
                let count = rows.len().min(ROWS_PER_STATEMENT);
                let sql = self.insert_statement(&target, rows.drain(..count));
                self.connection.execute(sql).await?;
            }
        }
        Ok(())
    }

    fn insert_statement(&self, target: &str, rows: impl IntoIterator<Item = Vec<Value>>) -> Sql {
        let mut sql = Sql::new(format!("INSERT INTO {target} VALUES"));
        for (index, row) in rows.into_iter().enumerate() {
            sql.text += if index > 0 { ", (" } else { " (" };
            for (index, value) in row.into_iter().enumerate() {
                sql.text += if index > 0 { ", " } else { "" };
                sql.values.push(value);
                match self.connection {
                    // SQLite takes quadratic time to look up numbered placeholders.
                    Connection::Sqlite(_) => sql.text += "?",
                    Connection::Postgres(_) => sql.text += &format!("${}", sql.values.len()),
                }
            }
            sql.text += ")";
        }
        sql
    }
}
