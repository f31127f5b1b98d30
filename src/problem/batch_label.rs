//! The one label by which people know a batch, such as `batch 3 on Big`.
//!
//! It counts from 1 within a machine. A machine's pinned batches come first, so a started batch
//! keeps its label in a replan. CSV, JSON and the API instead count from 0 through the whole plan.

use std::fmt;

use super::{MachineResult, Spec};

/// It displays a machine's name as it was given, so the caller must escape it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct BatchLabel<'a> {
    /// Its machine's index in [`Spec::machines`], or 0 if that is empty.
    pub machine: u32,
    /// From 1, within its machine.
    pub number: u64,
    /// Set only if the job has several machines.
    machine_name: Option<&'a str>,
}

impl<'a> BatchLabel<'a> {
    /// The label of the batch that follows `earlier` others on its machine.
    pub fn after(spec: &'a Spec, machine: u32, earlier: u64) -> Self {
        let listed = spec.machines.get(machine as usize).filter(|_| spec.machines.len() > 1);
        Self { machine, number: earlier + 1, machine_name: listed.map(|it| it.name.as_str()) }
    }

    /// The label of a plan's batch, given its index from 0. `results` are that plan's.
    pub fn of(spec: &'a Spec, results: &[MachineResult], index: u64) -> Self {
        let machine = results.partition_point(|it| it.first_batch + it.batch_count <= index);
        let first = results.get(machine).map_or(0, |result| result.first_batch);
        Self::after(spec, machine as u32, index - first)
    }

    /// Reads `batch 3 on Big`, `Big 3` or `Big:3`, or on one machine just `3`. It does not check
    /// that the machine runs so many batches.
    pub fn parse(spec: &'a Spec, text: &str) -> Option<Self> {
        let number_in = |text: &str| {
            let text = text.trim().to_lowercase();
            text.trim_start_matches("batch").trim_start().parse::<u64>().ok()?.checked_sub(1)
        };
        let text = text.trim();
        if let Some(earlier) = number_in(text).filter(|_| spec.machine_count() == 1) {
            return Some(Self::after(spec, 0, earlier));
        }
        (0..).zip(&spec.machines).find_map(|(index, machine)| {
            let before = || text.strip_suffix(&machine.name)?.strip_suffix(" on ");
            let after = || text.strip_prefix(&machine.name)?.strip_prefix([' ', ':']);
            let earlier = before().and_then(number_in).or_else(|| number_in(after()?))?;
            Some(Self::after(spec, index, earlier))
        })
    }
}

impl fmt::Display for BatchLabel<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "batch {}", self.number)?;
        self.machine_name.map_or(Ok(()), |name| write!(f, " on {name}"))
    }
}

#[test]
fn a_label_counts_from_1_within_its_machine_and_reads_back() {
    let mut spec = Spec::default();
    assert_eq!(BatchLabel::of(&spec, &[], 2).to_string(), "batch 3");
    assert_eq!(BatchLabel::parse(&spec, "3"), Some(BatchLabel::of(&spec, &[], 2)));
    assert_eq!(BatchLabel::parse(&spec, "Batch 4").map(|label| label.number), Some(4));

    let named = |name: &str| super::MachineSpec { name: name.to_owned(), ..Default::default() };
    spec.machines = ["Oven", "Spare", "Oven 2"].map(named).into();
    let results = [(0, 2), (2, 0), (2, 3)].map(|(first_batch, batch_count)| MachineResult {
        first_batch,
        batch_count,
        ..Default::default()
    });
    let index_of = |text: &str| {
        let label = BatchLabel::parse(&spec, text)?;
        Some(results[label.machine as usize].first_batch + label.number - 1)
    };
    for (index, label) in
        [(1, "batch 2 on Oven"), (2, "batch 1 on Oven 2"), (4, "batch 3 on Oven 2")]
    {
        assert_eq!(BatchLabel::of(&spec, &results, index).to_string(), label);
        assert_eq!(index_of(label), Some(index));
    }
    assert_eq!(["Oven 2", "Oven 2 2", "Oven 2:3"].map(index_of), [Some(1), Some(3), Some(4)]);
    assert_eq!(["2", "Oven 0", "Kiln 1"].map(index_of), [None; 3]);
}
