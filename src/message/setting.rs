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

            /// Its field's path in the wire contract. A setting with no field gives its flag.
            pub fn field(self) -> &'static str {
                match self {
                    $($(Self::$Variant => $field,)?)+
                    _ => self.flag(),
                }
            }
        }
    };
}

impl Setting {
    /// The setting for a field of the contract, such as `spec.setup_time`, `setup_time` or, inside
    /// an upload's chunk, `chunk.sizes`.
    pub fn of_field(path: &str) -> Option<Self> {
        let path = path.trim_start_matches("chunk.").trim_start_matches("tasks.");
        // The same two flags fill the shifts' fields or the calendar's.
        match path {
            "spec.shifts.working_hours" => return Some(Self::Hours),
            "spec.shifts.closed_dates" => return Some(Self::Closed),
            _ => {}
        }
        let exact = Self::ALL.iter().copied().find(|setting| setting.field() == path);
        exact.or(Self::ALL.iter().copied().find(|setting| {
            let parents = setting.field().strip_suffix(path);
            parents.is_some_and(|parents| parents.is_empty() || parents.ends_with('.'))
        }))
    }
}

// Each section of the web form shows its fields in this order.
settings! {
    Machines = "machines", "spec.machines";
    MachinesSheet = "machines-sheet";
    Setup = "setup", "spec.setup_time";
    Changeovers = "changeovers", "spec.changeovers";
    ChangeoversSheet = "changeovers-sheet";
    FamilySetups = "family-setup", "spec.family_setup_times";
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
    ShiftEnd = "shift-end", "spec.shifts.shift_end";
    ExtraShifts = "extra-shift", "spec.shifts.extra_shifts";
    Downtimes = "down", "spec.downtimes";
    Now = "now", "spec.now";
    KeepUntil = "keep-until";
    Next = "next";
    Add = "add";
    Remove = "remove";
    Finished = "finished";
    NotStarted = "not-started";
    Batches = "batches", "batch_task_counts";
    BatchMachines = "batch-machines", "batch_machines";
    TasksPerBatch = "tasks-per-batch", "tasks_per_batch";

    DurationColumn = "duration-column", "durations";
    WeightColumn = "weight-column", "weights";
    SizeColumn = "size-column", "sizes";
    ReleaseColumn = "release-column", "release_times";
    DueColumn = "due-column", "due_times";
    LateWeightColumn = "late-weight-column", "late_weights";
    NameColumn = "name-column", "names";
    FamilyColumn = "family-column", "families";
    MachineColumn = "machine-column", "machines";

    Sheet = "sheet";
    KeepColumns = "keep-column";
    LateFactor = "late-factor";
    WeightWords = "weight-words";
    SkipRows = "skip-rows";
    KeepRows = "keep-rows";
    TotalsRow = "totals-row";
    DateOrder = "date-order";
    DecimalMark = "decimal-mark";
    Clock = "clock";
    Round = "round";
    Delimiter = "delimiter";
    Encoding = "encoding";
    InputFormat = "input-format";
    MergeFamilies = "merge-families";
    MaxUnpacked = "max-unpacked";
    MaxTasks = "max-tasks";
}
