//! Prices a caller's own plan for a job's tasks.

use std::sync::Arc;

use super::{Jobs, Result, needs};
use crate::offload::{offload, offload_if_large};
use crate::problem::{
    Column, Evaluator, NumberColumn, Price, Split, TaskList, Totals, checked_machines,
    checked_order,
};
use crate::server::admission::Account;
use crate::store::StoredJob;

/// What helps if the tables for a job's downtimes are too large for a call.
const FEWER_DOWNTIMES: &str = "rerun it with fewer downtimes that apply to every machine";

impl Jobs {
    /// An empty `order` means as submitted. `machines` may be empty if the job has only one.
    pub async fn price(
        &self,
        account: &Account,
        id: &str,
        split: Split,
        order: Vec<i64>,
        machines: Vec<u32>,
    ) -> Result<Price> {
        let _slot = self.admission.streams.take()?;
        // Each machine's index is held as it came, and again as a byte.
        let request_bytes = 8 * (split.listed() + order.capacity()) + 5 * machines.capacity();
        let _request_room = account.keep(request_bytes as u64)?;
        let found = self.store.find(id).await?;
        let (count, totals) = (found.header.task_count, &found.header.tasks.totals);
        split.check(count)?;
        let closures = self.closure_bytes(account, &found).await?;
        account.check_fits(closures, "pricing a plan of this job", FEWER_DOWNTIMES)?;
        let held = closures + held_bytes(totals, &split, !order.is_empty());
        let remedy = "price one with smaller batches, or in the submitted order";
        account.check_fits(held, "pricing this plan", remedy)?;
        account.work(held + needs::of_job(&found).work + needs::of_tasks(totals).work).await?;
        let stored = Arc::new(self.store.with_spec(found).await?);
        self.evaluate(&stored, split, order, &machines).await
    }

    /// Runs a plan through the evaluator. The caller has checked `split` and reserved the memory.
    pub(super) async fn evaluate(
        &self,
        stored: &Arc<StoredJob>,
        split: Split,
        order: Vec<i64>,
        machines: &[u32],
    ) -> Result<Price> {
        let count = stored.header.task_count;
        let order = (!order.is_empty()).then(|| checked_order(&order, count)).transpose()?;
        let unit = stored.cost_unit()?;
        let machines =
            checked_machines(machines, split.batch_count(count), stored.spec.machine_count())?;
        let lengths = split.into_lengths(count);
        let evaluator = if stored.spec.has_slow_evaluator() {
            let stored = stored.clone();
            offload(move || Evaluator::new(&stored.spec, unit, lengths)).await
        } else {
            Evaluator::new(&stored.spec, unit, lengths)
        };
        let mut evaluator = evaluator.on_machines(Arc::new(machines));
        let (mut next, mut held) = (0, TaskList::default());
        while next < count {
            self.check_running()?;
            let (chunk, _) = self.store.tasks(&stored.submitted_tasks()?, next).await?;
            next += chunk.len() as u64;
            if order.is_some() {
                held.chunks.push(chunk.for_solver());
                continue;
            }
            evaluator = offload_if_large(chunk.len() * 4, move || {
                evaluator.run(&chunk, drop);
                evaluator
            })
            .await;
        }
        let Some(order) = order else { return Ok(evaluator.price()) };
        let price = offload_if_large(order.len() * 16, move || {
            held.in_order(&order).for_each(|chunk| evaluator.run(&chunk, drop));
            evaluator.price()
        });
        Ok(price.await)
    }
}

/// The evaluator keeps one batch's due times. Pricing another order needs all tasks in memory too.
pub(super) fn held_bytes(totals: &Totals, split: &Split, has_order: bool) -> u64 {
    let has_dues = totals.has[Column::Number(NumberColumn::Due)];
    let dues = if has_dues { 32 * split.longest().min(totals.count) } else { 0 };
    dues + if has_order { totals.solver_bytes + 8 * totals.count } else { 0 }
}
