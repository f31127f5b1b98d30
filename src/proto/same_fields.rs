//! Conversions between our types and wire types that have the same fields.

use super::v1;
use crate::job::JobFailure;
use crate::problem::{
    Decimals, MachineSpec, Provenance, Rules, Tasks, with_rule_fields, with_task_fields,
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

with_task_fields!(same_fields!(Tasks, v1::TaskChunk));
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
same_fields!(Provenance, v1::Provenance, source, variation, time_unit);
