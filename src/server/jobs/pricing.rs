//! Prices a caller's own plan for a job's tasks.

use super::{core::Jobs, error::Result, needs};
use crate::{
    offload::offload_if_large,
    problem::{Column, Evaluator, NumberColumn, Price, Split, TaskList, Totals, checked_order},
    server::admission::Account,
    store::StoredJob,
};

impl Jobs {
    /// An empty `order` means as submitted.
    pub async fn price(
        &self,
        account: &Account,
        id: &str,
        split: Split,
        order: Vec<i64>,
    ) -> Result<Price> {
        let _slot = self.admission.streams.take()?;
        let _request_room = account.keep(8 * (split.listed() + order.capacity()) as u64)?;
        let glance = self.store.glance(id).await?;
        let (count, totals) = (glance.stored.job.task_count, &glance.stored.tasks.totals);
        split.check(count)?;
        let held = held_bytes(totals, &split, !order.is_empty());
        account.check_fits(
            held,
            "pricing this plan",
            "price one with smaller batches, or in the submitted order",
        )?;
        account.work(held + needs::of_job(&glance).work + needs::of_tasks(totals).work).await?;
        self.run_clock(&self.store.whole(glance).await?, split, order).await
    }

    /// The caller has checked `split`, and found the memory.
    pub(super) async fn run_clock(
        &self,
        stored: &StoredJob,
        split: Split,
        order: Vec<i64>,
    ) -> Result<Price> {
        let count = stored.job.task_count;
        let order = (!order.is_empty()).then(|| checked_order(&order, count)).transpose()?;
        let lengths = split.into_lengths(count);
        let mut clock = Evaluator::new(stored.job.spec.clone(), stored.cost_unit()?, lengths);
        let (mut next, mut held) = (0, TaskList::default());
        while next < count {
            self.check_running()?;
            let (chunk, _) = self.store.tasks(stored, next).await?;
            next += chunk.len() as u64;
            if order.is_some() {
                held.chunks.push(chunk.for_solver());
                continue;
            }
            clock = offload_if_large(chunk.len() * 4, move || {
                clock.run(&chunk, drop);
                clock
            })
            .await;
        }
        let Some(order) = order else { return Ok(clock.price()) };
        let price = offload_if_large(order.len() * 16, move || {
            held.in_order(&order).for_each(|chunk| clock.run(&chunk, drop));
            clock.price()
        });
        Ok(price.await)
    }
}

/// The clock holds a batch's due times, and another order needs all the tasks at hand.
pub(super) fn held_bytes(totals: &Totals, split: &Split, has_order: bool) -> u64 {
    let has_dues = totals.has[Column::Number(NumberColumn::Due)];
    let dues = if has_dues { 32 * split.longest().min(totals.count) } else { 0 };
    dues + if has_order { totals.solver_bytes + 8 * totals.count } else { 0 }
}
