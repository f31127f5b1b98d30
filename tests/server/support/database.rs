use std::path::PathBuf;

use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection, SqliteConnection};
use tempfile::TempDir;

use super::{Link, until};

pub struct Database {
    pub url: String,
    pub folder: TempDir,
}

impl Database {
    pub fn sqlite() -> Self {
        let folder = TempDir::new().unwrap();
        Self { url: folder.path().join("jobs.db").display().to_string(), folder }
    }

    pub async fn postgres() -> Self {
        Self::postgres_in("UTF8").await
    }

    pub async fn postgres_in(encoding: &str) -> Self {
        let server =
            std::env::var("BATCHPLAN_TEST_POSTGRES").expect("run this through .ci/with-postgres");
        let name = format!("test_{}", fastrand::u64(..));
        let mut admin = PgConnection::connect(&format!("{server}/postgres")).await.unwrap();
        let create = format!("CREATE DATABASE {name} TEMPLATE template0 ENCODING '{encoding}'");
        admin.execute(AssertSqlSafe(create)).await.unwrap();
        Self { url: format!("{server}/{name}"), folder: TempDir::new().unwrap() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub async fn open_sqlite(&self) -> SqliteConnection {
        SqliteConnection::connect(&format!("sqlite://{}", self.url)).await.unwrap()
    }

    pub async fn open_postgres(&self) -> PgConnection {
        PgConnection::connect(&self.url).await.unwrap()
    }

    /// The same PostgreSQL database, reached through a link of its own.
    pub async fn behind_a_link(&self, bytes_per_second: Option<usize>) -> (Self, Link) {
        let address = self.url.split(['@', '/']).nth(3).unwrap();
        let link = Link::to(address, bytes_per_second).await;
        let url = self.url.replace(address, &link.address);
        (Self { url, folder: TempDir::new().unwrap() }, link)
    }

    /// Has the database fail each `event` on `table` for which `condition` holds.
    pub async fn reject(&self, event: &str, table: &str, condition: &str) {
        let mut action = "BEGIN SELECT RAISE(ABORT, 'not here'); END";
        if self.url.starts_with("postgres") {
            self.query("CREATE OR REPLACE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'not here'; END $$").await;
            action = "EXECUTE FUNCTION refuse()";
        }
        self.query(&format!(
            "CREATE TRIGGER {event}_{table} BEFORE {event} ON {table} FOR EACH ROW WHEN ({condition}) {action}"
        ))
        .await;
    }

    /// Runs one statement, and returns the number that it gives, if any.
    pub async fn query(&self, sql: &str) -> i64 {
        let sql = AssertSqlSafe(sql.to_owned());
        let number = if self.url.starts_with("postgres") {
            sqlx::query_scalar(sql).fetch_all(&mut self.open_postgres().await).await
        } else {
            let mut connection = self.open_sqlite().await;
            let number = sqlx::query_scalar(sql).fetch_all(&mut connection).await;
            connection.close().await.unwrap();
            number
        };
        number.unwrap().pop().unwrap_or(0)
    }

    pub async fn count(&self, rows: &str) -> i64 {
        self.query(&format!("SELECT count(*) FROM {rows}")).await
    }

    /// The disk space in use, after a vacuum on PostgreSQL, where reusing it is not our job.
    pub async fn bytes(&self) -> i64 {
        if self.url.starts_with("postgres") {
            self.query("VACUUM FULL chunks").await;
            return self.query("SELECT pg_total_relation_size('chunks')").await;
        }
        let files = std::fs::read_dir(&self.folder).unwrap();
        files.map(|file| file.unwrap().metadata().unwrap().len() as i64).sum()
    }

    /// Waits until every chunk belongs to a job.
    pub async fn tidied(&self) {
        until("no list is loose", async || self.count("loose_lists").await == 0).await;
        let orphans = "chunks WHERE list NOT IN (SELECT task_list FROM jobs UNION SELECT coalesce(plan_list, '') FROM jobs)";
        assert_eq!(self.count(orphans).await, 0);
    }
}
