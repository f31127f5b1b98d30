//! What both databases share in bringing a schema up to date.

use sqlx::migrate::{MigrateError, Migrator};

use super::error::DatabaseError;

pub(super) const MIGRATIONS_TABLE: &str = "batchplan_migrations";

pub(super) fn with_our_table(mut migrator: Migrator) -> Migrator {
    migrator.dangerous_set_table_name(MIGRATIONS_TABLE);
    migrator
}

pub(super) fn newer_schema(version: i64) -> anyhow::Error {
    anyhow::anyhow!(
        "a newer release of batchplan has moved it to schema version {version}; upgrade this one"
    )
}

pub(super) fn migration_failed(error: MigrateError) -> anyhow::Error {
    match error {
        MigrateError::VersionMissing(version) => newer_schema(version),
        MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => {
            anyhow::anyhow!("cannot bring its schema up to date: {}", DatabaseError::from(error))
        }
        other => anyhow::anyhow!("cannot bring its schema up to date: {other}"),
    }
}
