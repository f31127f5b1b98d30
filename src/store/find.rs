//! Reads a job in two steps, so that the caller can reserve memory for a large spec in between.

use super::database::{Row, Sql};
use super::{FoundJob, FoundSpec, Result, Store, StoreError, StoredJob};
use crate::job::is_id;
use crate::offload::offload_if_large;

impl Store {
    /// Takes one query, and little memory however large the job's spec is.
    pub async fn find(&self, id: &str) -> Result<FoundJob> {
        FoundJob::from_row(&self.select_job(id, &FoundJob::columns()).await?)
    }

    /// Takes a second query only if the spec was too large to come with the first.
    pub async fn with_spec(&self, found: FoundJob) -> Result<StoredJob> {
        let FoundJob { header, spec } = found;
        match spec {
            FoundSpec::Small(spec, machines) => Ok(StoredJob { header, spec: *spec, machines }),
            FoundSpec::Unread { json_bytes } => {
                let row = self.select_job(&header.id, "spec, machine_results").await?;
                let parse = move || StoredJob::from_parts(header, &row);
                offload_if_large(json_bytes as usize, parse).await
            }
        }
    }

    async fn select_job(&self, id: &str, columns: &str) -> Result<Row> {
        let select = Sql::new(format!("SELECT {columns} FROM jobs WHERE id = $1"));
        let row = self.read(select.bind(well_formed(id)?)).await?.pop();
        row.ok_or_else(|| StoreError::NotFound(id.to_owned()))
    }
}

pub(super) fn well_formed(id: &str) -> Result<&str> {
    if is_id(id) { Ok(id) } else { Err(StoreError::NotFound(id.to_owned())) }
}
