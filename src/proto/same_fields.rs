//! Conversions between our types and wire types that have the same fields.

use super::v1;
use crate::job::JobFailure;
use crate::problem::{
    Decimals, DetailColumn, Downtime, MachineSpec, Provenance, Rules, Started, Tasks,
    with_rule_fields, with_task_fields,
};

/// Converts both ways between structs with the same fields.
macro_rules! same_fields {
    ($ours:ty, $wire:ty, $($field:ident),+) => {
        impl From<$ours> for $wire {
            fn from(value: $ours) -> Self {
                Self { $($field: value.$field),+ }
            }
        }

        impl From<$wire> for $ours {
            fn from(value: $wire) -> Self {
                Self { $($field: value.$field),+ }
            }
        }
    };
}

/// The same for the tasks, whose details are of a type of their own on each side.
macro_rules! same_task_fields {
    (@from $source:ty, $target:ty, $($field:ident),+) => {
        impl From<$source> for $target {
            fn from(value: $source) -> Self {
                let details = value.details.into_iter().map(Into::into).collect();
                Self { $($field: value.$field,)+ details }
            }
        }
    };
    ($ours:ty, $wire:ty, $($field:ident),+) => {
        same_task_fields!(@from $ours, $wire, $($field),+);
        same_task_fields!(@from $wire, $ours, $($field),+);
    };
}

with_task_fields!(same_task_fields!(Tasks, v1::TaskChunk));
same_fields!(DetailColumn, v1::TextColumn, header, values);
with_rule_fields!(same_fields!(Rules, v1::Rules));
same_fields!(Decimals, v1::Decimals, time, weight, size);
same_fields!(
    MachineSpec,
    v1::Machine,
    name,
    max_batch_tasks,
    max_batch_size,
    families,
    initial_family,
    speed_percent
);
same_fields!(JobFailure, v1::JobFailure, reason, message);
same_fields!(Provenance, v1::Provenance, source, variation, time_unit, replanned_job_id, read_with);
same_fields!(Downtime, v1::Downtime, machine, start_time, end_time);
same_fields!(Started, v1::Started, start_time, finish_time);
