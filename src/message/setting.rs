//! Everything that a user can set for a job, with its names on the command line and on the wire.

use serde::{Deserialize, Serialize};

macro_rules! settings {
    ($($Variant:ident = $flag:literal $(, $field:literal)?;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub(crate) enum Setting {
            $($Variant,)+
        }

        impl Setting {
            pub const ALL: &[Self] = &[$(Self::$Variant),+];

            /// Its flag, without the leading dashes.
            pub fn flag(self) -> &'static str {
                match self {
                    $(Self::$Variant => $flag,)+
                }
            }

            /// The path of its field in the wire contract. A setting for reading files has none.
            pub fn field(self) -> Option<&'static str> {
                match self {
                    $($(Self::$Variant => Some($field),)?)+
                    _ => None,
                }
            }
        }
    };
}

settings! {
    Setup = "setup", "spec.setup_time";
    FamilySetups = "family-setup", "spec.family_setup_times";
    Changeovers = "changeovers", "spec.changeovers";
    RepeatSetup = "repeat-setup", "spec.repeat_setup_time";
    InitialFamily = "initial-family", "spec.initial_family";
    BatchTime = "batch-time", "spec.batch_time";
    BatchCost = "batch-cost", "spec.batch_cost";
    MinBatchTasks = "min-batch-tasks", "spec.rules.min_batch_tasks";
    MaxBatchTasks = "max-batch-tasks", "spec.rules.max_batch_tasks";
    MaxBatchSize = "max-batch-size", "spec.rules.max_batch_size";
    MaxBatchDuration = "max-batch-duration", "spec.rules.max_batch_duration";
    MaxBatches = "max-batches", "spec.rules.max_batches";
    Reorder = "reorder", "spec.reorder";
    Seed = "seed", "spec.search.seed";
    TimeLimit = "time-limit", "spec.search.time_limit";
    Name = "name", "spec.name";
    Labels = "label", "spec.labels";
    RequestId = "request-id", "spec.request_id";
    Start = "start", "spec.calendar.start";
    Unit = "unit", "spec.calendar.unit";
    Hours = "hours", "spec.calendar.working_hours";
    Closed = "closed", "spec.calendar.closed_dates";
    Batches = "batches", "batch_task_counts";
    TasksPerBatch = "tasks-per-batch", "tasks_per_batch";

    DurationColumn = "duration-column", "durations";
    WeightColumn = "weight-column", "weights";
    SizeColumn = "size-column", "sizes";
    ReleaseColumn = "release-column", "release_times";
    DueColumn = "due-column", "due_times";
    LateWeightColumn = "late-weight-column", "late_weights";
    NameColumn = "name-column", "names";
    FamilyColumn = "family-column", "families";

    Sheet = "sheet";
    ChangeoversSheet = "changeovers-sheet";
    LateFactor = "late-factor";
    WeightWords = "weight-words";
    MergeFamilies = "merge-families";
    TotalsRow = "totals-row";
    SkipRows = "skip-rows";
    KeepRows = "keep-rows";
    Delimiter = "delimiter";
    InputFormat = "input-format";
    DecimalMark = "decimal-mark";
    Round = "round";
    Clock = "clock";
    DateOrder = "date-order";
    Encoding = "encoding";
    MaxUnpacked = "max-unpacked";
    MaxTasks = "max-tasks";
}
