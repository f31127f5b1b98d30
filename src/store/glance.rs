//! Reads a job in two steps, so that the caller can find the memory for a large spec in between.

use super::{
    Store, StoreError, StoredJob,
    database::{Row, Sql},
    error::Result,
    row::COLUMNS,
};
use crate::{job::is_id, offload::offload_if_large};

const SMALL_SPEC_BYTES: usize = 1024;

/// A job's row, at a small and fixed cost.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Glance {
    /// While its spec is unread, it has the default one.
    pub stored: StoredJob,
    /// The length of the spec's JSON, if it is unread.
    pub unread_spec_bytes: Option<u64>,
}

impl Glance {
    pub(super) fn columns() -> String {
        format!(
            "{COLUMNS}, CASE WHEN octet_length(spec) <= {SMALL_SPEC_BYTES} THEN spec END AS spec,
             CAST(octet_length(spec) AS BIGINT) AS spec_bytes"
        )
    }

    pub(super) fn from_row(row: &Row) -> Result<Self> {
        let bytes = row.get::<i64>("spec_bytes")? as u64;
        let unread_spec_bytes = (bytes > SMALL_SPEC_BYTES as u64).then_some(bytes);
        Ok(Self { stored: StoredJob::from_row(row)?, unread_spec_bytes })
    }
}

impl Store {
    pub async fn glance(&self, id: &str) -> Result<Glance> {
        let select = Sql::new(format!("SELECT {} FROM jobs WHERE id = $1", Glance::columns()));
        Glance::from_row(&self.row_of(id, select).await?)
    }

    pub async fn whole(&self, glance: Glance) -> Result<StoredJob> {
        let Glance { mut stored, unread_spec_bytes } = glance;
        if let Some(bytes) = unread_spec_bytes {
            let select = Sql::new("SELECT spec FROM jobs WHERE id = $1");
            let row = self.row_of(&stored.job.id, select).await?;
            let parse = move || row.get("spec").map(serde_json::from_str);
            let spec = offload_if_large(bytes as usize, parse).await?;
            stored.job.spec = spec.map_err(|_| stored.damaged("its spec cannot be read"))?;
        }
        Ok(stored)
    }

    pub async fn job(&self, id: &str) -> Result<StoredJob> {
        self.whole(self.glance(id).await?).await
    }

    async fn row_of(&self, id: &str, select: Sql) -> Result<Row> {
        let row = self.read(select.bind(well_formed(id)?)).await?.pop();
        row.ok_or_else(|| StoreError::NotFound(id.to_owned()))
    }
}

pub(super) fn well_formed(id: &str) -> Result<&str> {
    is_id(id).then_some(id).ok_or_else(|| StoreError::NotFound(id.to_owned()))
}
