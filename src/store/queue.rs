//! Records how a claimed job goes and ends. Every step is guarded by the claim's hold.

use futures_util::FutureExt;

use super::{
    Claim, Finished, Store, ascii,
    database::{Change, Sql, Transaction},
    error::Result,
    row::parts_per_million,
};
use crate::{
    job::{JobFailure, JobResult},
    solver::BestSoFar,
};

/// Puts a running job back in its old place in the queue.
pub(super) const REQUEUE: &str =
    "state = 'queued', holder = NULL, lease_until = NULL, progress_ppm = 0, best_cost = NULL";

/// What a heartbeat learns of its job.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Standing {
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
    ) -> Result<Standing> {
        let (id, hold) = (claim.stored.job.id.clone(), claim.hold.clone());
        let standing = self.write(move |tx| {
            async move {
                let set = Sql::new(
                    "progress_ppm = $1, lease_until = $2 + fence, best_cost = $3, best_bound = $4",
                )
                .bind(parts_per_million(progress))
                .bind(hold.lease_until(tx.now))
                .bind(best.map(|best| best.total_cost.to_string()))
                .bind(best.map(|best| best.lower_bound.to_string()));
                if !update_held(tx, &id, &hold.name, set, Change::Moved).await? {
                    return Ok(Standing::Lost);
                }
                let asked = Sql::new("SELECT id FROM jobs WHERE id = $1 AND stop_requested > 0");
                Ok(tx
                    .fetch_optional(asked.bind(id))
                    .await?
                    .map_or(Standing::Held, |_| Standing::AskedToStop))
            }
            .boxed()
        });
        standing.await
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
    pub async fn succeed(&self, claim: &Claim, result: JobResult, plan: Finished) -> Result<bool> {
        let (id, hold) = (claim.stored.job.id.clone(), claim.hold.clone());
        let outcome = self.write(move |tx| {
            async move {
                plan.secure(tx).await?;
                let set = Sql::new(
                    "state = 'succeeded', holder = NULL, lease_until = NULL, progress_ppm = 1000000,
                     ended_at = $1, plan_list = $2, total_cost = $3, batch_count = $4,
                     finish_time = $5, solve_nanos = $6, lower_bound = $7, ending = $8,
                     late_task_count = $9, late_cost = $10, submitted_order_cost = $11",
                )
                .bind(tx.now)
                .bind(&plan.list)
                .bind(result.total_cost.to_string())
                .bind(result.batch_count)
                .bind(result.finish_time)
                .bind(result.solve_duration.as_nanos() as u64)
                .bind(result.lower_bound.to_string())
                .bind(result.ending.name())
                .bind(result.late_task_count)
                .bind(result.late_cost.to_string())
                .bind(result.submitted_order_cost.map(|cost| cost.to_string()));
                let ours = update_held(tx, &id, &hold.name, set, Change::Ended).await?;
                if ours {
                    plan.attach(tx).await?;
                }
                Ok(ours)
            }
            .boxed()
        });
        outcome.await
    }

    async fn update(
        &self,
        claim: &Claim,
        change: fn(String) -> Change,
        set: impl FnOnce(&Transaction<'_>) -> Sql + Clone + Send + 'static,
    ) -> Result<bool> {
        let (id, hold) = (claim.stored.job.id.clone(), claim.hold.clone());
        self.write(move |tx| {
            async move { update_held(tx, &id, &hold.name, set(tx), change).await }.boxed()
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

/// Makes the assignments in `set`, if `holder` still has the job.
pub(super) async fn update_held(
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
