//! A machine as a job describes it, and the checks on a job's list of machines.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::limits::{MAX_FAMILY_BYTES, MAX_MACHINE_NAME_BYTES, MAX_MACHINES, MAX_SPEED_PERCENT};
use super::text::quoted;
use super::{Invalid, Rules};
use crate::message::{Part, Phrase, Setting};

/// One of a job's machines. They share its setups, changeovers and other rules.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct MachineSpec {
    /// Unique, not empty, and with no comma.
    pub name: String,
    /// Replaces [`Rules::max_batch_tasks`] on this machine.
    pub max_batch_tasks: Option<i64>,
    /// Replaces [`Rules::max_batch_size`] on this machine.
    pub max_batch_size: Option<i64>,
    /// The families that it accepts. Empty means all.
    pub families: Vec<String>,
    /// Replaces the job's initial family on this machine.
    pub initial_family: Option<String>,
    /// A batch's work takes `100 / speed_percent` as long, rounded up; its setup does not change.
    /// 0 means 100.
    pub speed_percent: u32,
}

impl MachineSpec {
    /// A machine that takes any task, at the usual speed and under the job's own rules.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    pub(crate) fn speed(&self) -> u32 {
        if self.speed_percent == 0 { 100 } else { self.speed_percent }
    }

    /// The job's rules as they apply on this machine.
    pub(crate) fn rules(&self, job: Rules) -> Rules {
        Rules {
            max_batch_tasks: self.max_batch_tasks.or(job.max_batch_tasks),
            max_batch_size: self.max_batch_size.or(job.max_batch_size),
            ..job
        }
    }

    /// Where it has a limit of its own, changing the job's setting would not help, so that setting
    /// is not named.
    pub(crate) fn with_own_limits(&self, mut phrase: Phrase) -> Phrase {
        for part in &mut phrase.0 {
            let words = match part {
                Part::Name(Setting::MaxBatchSize) if self.max_batch_size.is_some() => "capacity",
                Part::Name(Setting::MaxBatchTasks) if self.max_batch_tasks.is_some() => {
                    "limit on tasks"
                }
                _ => continue,
            };
            *part = Part::Words(format!("that machine's {words}"));
        }
        phrase
    }

    /// Each family that it names.
    pub(crate) fn named_families(&self) -> impl Iterator<Item = &str> {
        self.families.iter().chain(&self.initial_family).map(String::as_str)
    }

    /// An upper bound on its size on the wire.
    pub(crate) fn wire_bytes(&self) -> usize {
        40 + self.name.len() + self.named_families().map(|family| 3 + family.len()).sum::<usize>()
    }

    fn fault(&self) -> Option<String> {
        if self.name.is_empty() || self.name.contains(',') {
            Some("needs a name that is not empty and has no comma".to_owned())
        } else if self.name.len() > MAX_MACHINE_NAME_BYTES {
            Some(format!("has a name past the limit of {MAX_MACHINE_NAME_BYTES} bytes"))
        } else if self.named_families().any(|family| family.len() > MAX_FAMILY_BYTES) {
            Some(format!("names a family past the limit of {MAX_FAMILY_BYTES} bytes"))
        } else if self.max_batch_tasks.is_some_and(|most| most < 1) {
            Some("must take at least 1 task in a batch".to_owned())
        } else if self.max_batch_size.is_some_and(|most| most < 0) {
            Some("has a capacity below 0".to_owned())
        } else if self.speed_percent > MAX_SPEED_PERCENT {
            let speed = self.speed_percent;
            Some(format!("has a speed of {speed}%; the limit is {MAX_SPEED_PERCENT}%"))
        } else {
            None
        }
    }
}

pub(super) fn check_machines(machines: &[MachineSpec]) -> Result<(), Invalid> {
    let refuse = |cause: String| Err(Invalid::new(Setting::Machines.field(), cause));
    if machines.len() > MAX_MACHINES {
        return refuse(format!("there are {}; the limit is {MAX_MACHINES}", machines.len()));
    }
    let mut names = HashSet::new();
    for (index, machine) in machines.iter().enumerate() {
        let name = quoted(&machine.name);
        if let Some(fault) = machine.fault() {
            return refuse(format!("machine {index}, {name}, {fault}"));
        }
        if !names.insert(&machine.name) {
            return refuse(format!("{name} is given twice, the second time as machine {index}"));
        }
    }
    Ok(())
}
