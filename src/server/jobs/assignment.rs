//! Refuses a job that keeps its order and yet leaves a task a choice of machines.

use std::sync::Arc;

use super::{Jobs, Result, needs};
use crate::offload::offload_if_large;
use crate::problem::{Chunk, Eligibility, Invalid, PlannedBatch, Spec};
use crate::server::admission::Account;
use crate::store::JobHeader;

/// It keeps only the spec's machines and pinned tasks, so it can move between threads without the setup tables.
pub(super) struct AssignmentCheck {
    spec: Spec,
    eligibility: Eligibility,
}

impl AssignmentCheck {
    /// `None` if the spec needs no such check.
    pub fn new(spec: &Spec) -> Option<Self> {
        if !spec.needs_assigned_tasks() {
            return None;
        }
        // A pinned task has its machine already. Which batch it is in does not matter here.
        let pinned = spec.pinned_batches.iter().flat_map(|batch| &batch.tasks).copied().collect();
        let kept = Spec {
            machines: spec.machines.clone(),
            pinned_batches: vec![PlannedBatch::new(0, pinned)],
            ..Spec::default()
        };
        Some(Self { spec: kept, eligibility: Eligibility::new(spec) })
    }

    /// The most memory that it takes.
    pub fn held_bytes(spec: &Spec) -> usize {
        /// A name's two allocations, and its place in a list and in a half-full hash table.
        const NAME_OVERHEAD: usize = 256;
        /// A position in a list and in a hash table, both of which grow by doubling.
        const PINNED_TASK_BYTES: usize = 40;
        if !spec.needs_assigned_tasks() {
            return 0;
        }
        let machines = spec.machines.iter();
        let names =
            machines.map(|it| 2 * it.wire_bytes() + NAME_OVERHEAD * (1 + it.families.len()));
        names.sum::<usize>() + PINNED_TASK_BYTES * spec.pinned_task_count()
    }

    /// `first` is the position of the chunk's first task.
    pub fn check(&self, chunk: &Chunk, first: u64) -> Result<(), Invalid> {
        self.eligibility.check_assigned(&self.spec, chunk, first)
    }
}

impl Jobs {
    /// Checks the tasks that `source` stored against a rerun's spec, one chunk at a time.
    pub(super) async fn check_stored_assignments(
        &self,
        account: &Account,
        source: &JobHeader,
        spec: &Spec,
    ) -> Result<()> {
        if !spec.needs_assigned_tasks() {
            return Ok(());
        }
        let _slot = self.admission.streams.take()?;
        let reading = needs::of_tasks(&source.tasks.totals).work;
        let held = AssignmentCheck::held_bytes(spec) as u64;
        account.work(needs::of_spec(spec).work + reading + held).await?;
        let Some(check) = AssignmentCheck::new(spec).map(Arc::new) else { return Ok(()) };
        let location = source.uploaded_tasks()?;
        let mut next = 0;
        while next < source.task_count {
            self.check_running()?;
            let (chunk, _) = self.store.tasks(&location, next).await?;
            let (check, first) = (check.clone(), next);
            next += chunk.len() as u64;
            offload_if_large(chunk.len() * 4, move || check.check(&chunk, first)).await?;
        }
        Ok(())
    }
}
