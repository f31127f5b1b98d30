//! Rows that wait to be inserted together, since each statement costs a trip to another thread.

use super::sql::{Sql, Value};

/// Each count of rows is a statement to prepare and keep.
const ROWS_PER_STATEMENT: usize = 16;

pub(in crate::store) struct NewRow {
    /// A table and its columns, as they follow `INSERT INTO`.
    target: String,
    values: Vec<Value>,
}

impl NewRow {
    pub fn new(target: impl Into<String>) -> Self {
        Self { target: target.into(), values: Vec::new() }
    }

    pub fn bind(mut self, value: impl Into<Value>) -> Self {
        self.values.push(value.into());
        self
    }

    pub(super) fn into_statement(self, is_sqlite: bool) -> Sql {
        statement(&self.target, [self.values], is_sqlite)
    }
}

/// The rows for each target.
#[derive(Default)]
pub(super) struct Inserts(Vec<(String, Vec<Vec<Value>>)>);

impl Inserts {
    pub fn push(&mut self, row: NewRow) {
        match self.0.iter_mut().find(|(target, _)| *target == row.target) {
            Some((_, rows)) => rows.push(row.values),
            None => self.0.push((row.target, vec![row.values])),
        }
    }

    pub fn take_statements(&mut self, is_sqlite: bool) -> Vec<Sql> {
        let mut statements = Vec::new();
        for (target, mut rows) in self.0.drain(..) {
            while !rows.is_empty() {
                statements.push(statement(
                    &target,
                    rows.drain(..rows.len().min(ROWS_PER_STATEMENT)),
                    is_sqlite,
                ));
            }
        }
        statements
    }
}

fn statement(target: &str, rows: impl IntoIterator<Item = Vec<Value>>, is_sqlite: bool) -> Sql {
    let mut sql = Sql::new(format!("INSERT INTO {target} VALUES"));
    for (index, row) in rows.into_iter().enumerate() {
        sql.text += if index > 0 { ", (" } else { " (" };
        for (index, value) in row.into_iter().enumerate() {
            sql.text += if index > 0 { ", " } else { "" };
            // SQLite looks each numbered placeholder up among all the others.
            if is_sqlite {
                sql = sql.bind(value);
                sql.text += "?";
            } else {
                let placeholder = sql.placeholder(value);
                sql.text += &placeholder;
            }
        }
        sql.text += ")";
    }
    sql
}
