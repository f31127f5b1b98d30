//! Records a claimed job's progress and outcome. Each write checks that the lease is still held.

use std::sync::Arc;

use super::database::{Change, Sql, Transaction};
use super::lease::Lease;
use super::row::{parts_per_million, result_values, unless_zero};
use super::{Blob, Result, Store, StoredJob, WrittenList, ascii};
use crate::job::{JobFailure, JobResult};
use crate::problem::MachineResult;
use crate::solver::BestSoFar;

/// The assignments that put a running job back in its old place in the queue.
pub(super) const REQUEUE: &str =
    "state = 'queued', holder = NULL, lease_until = NULL, progress_ppm = 0, best_cost = NULL";

/// A running job. If the claim is dropped before the job ends, the janitor queues the job again.
pub(crate) struct Claim {
    pub stored: StoredJob,
    /// A tiny job's first chunk, which is read in one query for all the jobs claimed together.
    pub(super) first_chunk: Option<Blob>,
    pub(super) lease: Arc<Lease>,
}

/// What a heartbeat learns of its job.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ClaimStatus {
    Held,
    AskedToStop,
    Lost,
}

impl Store {
    /// Records progress and extends the lease.
    pub async fn renew(
        &self,
        claim: &Claim,
        progress: f64,
        best: Option<BestSoFar>,
    ) -> Result<ClaimStatus> {
        let (id, lease) = (claim.stored.header.id.clone(), claim.lease.clone());
        self.write(move |tx| {
            Box::pin(async move {
                let set = Sql::new(
                    "progress_ppm = $1, lease_until = $2 + fence, best_cost = $3, best_bound = $4,
                     started_cost = $5",
                )
                .bind(parts_per_million(progress))
                .bind(lease.issuer.expiry(tx.now))
                .bind(best.map(|best| best.total_cost.to_string()))
                .bind(best.map(|best| best.lower_bound.to_string()))
                .bind(best.and_then(|best| unless_zero(best.started_cost)));
                if !update_if_leased(tx, &id, &lease.name, set, Change::Progressed).await? {
                    return Ok(ClaimStatus::Lost);
                }
                let asked = Sql::new("SELECT id FROM jobs WHERE id = $1 AND stop_requested > 0");
                let asked = tx.fetch_optional(asked.bind(id)).await?;
                Ok(if asked.is_some() { ClaimStatus::AskedToStop } else { ClaimStatus::Held })
            })
        })
        .await
    }

    /// Puts a job back as if this attempt had never begun.
    pub async fn release(&self, claim: &Claim) -> Result<bool> {
        let set = Sql::new(format!(
            "{REQUEUE}, attempts = attempts - 1, started_at = CASE WHEN attempts - fence > 1 THEN started_at END"
        ));
        self.update(claim, Change::Requeued, |_| set).await
    }

    pub async fn fail(&self, claim: &Claim, failure: JobFailure) -> Result<bool> {
        self.update(claim, Change::Ended, move |tx| failed(&failure, tx)).await
    }

    /// Stores the result and completes the plan in one commit.
    pub async fn succeed(
        &self,
        claim: &Claim,
        result: JobResult,
        machines: Vec<MachineResult>,
        plan: WrittenList,
    ) -> Result<bool> {
        let (id, lease) = (claim.stored.header.id.clone(), claim.lease.clone());
        self.write(move |tx| {
            Box::pin(async move {
                plan.lock(tx).await?;
                let mut set = Sql::new(
                    "state = 'succeeded', holder = NULL, lease_until = NULL, progress_ppm = 1000000,
                     ended_at = $1, plan_list = $2, total_cost = $3, batch_count = $4,
                     finish_time = $5, solve_nanos = $6, lower_bound = $7, ending = $8,
                     late_task_count = $9, late_cost = $10, submitted_order_cost = $11,
                     submitted_order_bound = $12, started_cost = $13, machine_results = $14",
                )
                .bind(tx.now)
                .bind(&plan.list);
                set.values.extend(result_values(Some(result), &machines));
                let ours = update_if_leased(tx, &id, &lease.name, set, Change::Ended).await?;
                if ours {
                    plan.attach(tx).await?;
                }
                Ok(ours)
            })
        })
        .await
    }

    async fn update(
        &self,
        claim: &Claim,
        change: fn(String) -> Change,
        set: impl FnOnce(&Transaction<'_>) -> Sql + Clone + Send + 'static,
    ) -> Result<bool> {
        let (id, lease) = (claim.stored.header.id.clone(), claim.lease.clone());
        self.write(move |tx| {
            Box::pin(async move { update_if_leased(tx, &id, &lease.name, set(tx), change).await })
        })
        .await
    }
}

pub(super) fn failed(failure: &JobFailure, tx: &Transaction<'_>) -> Sql {
    let set = "state = 'failed', holder = NULL, lease_until = NULL, ended_at = $1,
               failure_reason = $2, failure_message = $3";
    let message = ascii::stored_message(&tx.dialect, &failure.message);
    Sql::new(set).bind(tx.now).bind(&failure.reason).bind(message)
}

/// Applies the assignments in `set` if `holder` still has the job's lease, or returns false.
pub(super) async fn update_if_leased(
    tx: &mut Transaction<'_>,
    id: &str,
    holder: &str,
    mut set: Sql,
    change: fn(String) -> Change,
) -> Result<bool> {
    let (job, holder) = (set.placeholder(id), set.placeholder(holder));
    set.text = format!("UPDATE jobs SET {} WHERE id = {job} AND holder = {holder}", set.text);
    let held = tx.execute(set).await?;
    tx.changes.extend(held.then(|| change(id.to_owned())));
    Ok(held)
}
