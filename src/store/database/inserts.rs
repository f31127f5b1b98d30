//! Rows that wait to be inserted together, since each statement costs a trip to another thread.

use super::sql::{Sql, Value};

/// Each count of rows is a statement to prepare and keep.
const ROWS_PER_STATEMENT: usize = 16;

/// By what follows `INSERT INTO`: a table and its columns.
#[derive(Default)]
pub(super) struct Inserts(Vec<(String, Vec<Vec<Value>>)>);

impl Inserts {
    pub fn push(&mut self, row: Sql) {
        match self.0.iter_mut().find(|(target, _)| *target == row.text) {
            Some((_, rows)) => rows.push(row.values),
            None => self.0.push((row.text, vec![row.values])),
        }
    }

    pub fn take_statements(&mut self, is_sqlite: bool) -> Vec<Sql> {
        let mut statements = Vec::new();
        for (target, mut rows) in self.0.drain(..) {
            while !rows.is_empty() {
                let mut sql = Sql::new(format!("INSERT INTO {target} VALUES "));
                for (index, row) in rows.drain(..rows.len().min(ROWS_PER_STATEMENT)).enumerate() {
                    sql.text += if index > 0 { ", " } else { "" };
                    sql.push_row(row, is_sqlite);
                }
                statements.push(sql);
            }
        }
        statements
    }
}
