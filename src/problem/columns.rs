//! The task columns. The checks, the chunks and the wire conversions follow from the table here.
//! The stored form, the file readers and the solvers match on [`Column`], so the compiler asks them
//! about a new one.

use enum_map::Enum;

use super::limits::{MAX_FAMILY_BYTES, MAX_NAME_BYTES};
use super::{DetailColumn, Release, Unit};
use crate::message::Setting;

pub(crate) struct ColumnFacts {
    /// What people call one value.
    pub noun: &'static str,
    pub since: Release,
}

pub(crate) struct NumberFacts {
    pub column: ColumnFacts,
    pub unit: Unit,
    pub may_be_negative: bool,
    /// Whether it holds moments, which are limited one by one and may be left empty in a file,
    /// rather than amounts, whose sum is limited.
    pub is_date: bool,
    /// Each task's value if a file lacks the column.
    pub if_absent: Option<i64>,
}

pub(crate) struct TextFacts {
    pub column: ColumnFacts,
    pub max_bytes: usize,
    /// Whether it puts tasks in groups, which the plan depends on, rather than naming them.
    pub groups: bool,
}

macro_rules! task_columns {
    (
        numbers { $($(#[$number_doc:meta])* $number:ident: $Number:ident = $number_facts:expr,)+ }
        texts { $($(#[$text_doc:meta])* $text:ident: $Text:ident = $text_facts:expr,)+ }
    ) => {
        /// Consecutive tasks as columns of equal length. An optional column may be empty instead.
        #[derive(Clone, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Tasks {
            $($(#[$number_doc])* pub $number: Vec<i64>,)+
            $($(#[$text_doc])* pub $text: Vec<String>,)+
            /// Only from a server that has reordered them: each task's submitted position. It is
            /// ignored in an upload.
            pub positions: Vec<i64>,
            /// Optional: columns for people, such as the customer. They never change a plan.
            pub details: Vec<DetailColumn>,
        }

        task_columns!(NumberColumn, NumberFacts, i64, $($number: $Number = $number_facts,)+);
        task_columns!(TextColumn, TextFacts, String, $($text: $Text = $text_facts,)+);

        /// Calls another macro with some arguments and then the name of each field of [`Tasks`] but
        /// its details.
        macro_rules! with_task_fields {
            ($then:ident!($ours:ty, $wire:ty)) => {
                $then!($ours, $wire, $($number,)+ $($text,)+ positions);
            };
        }
        pub(crate) use with_task_fields;
    };
    ($Column:ident, $Facts:ty, $Value:ty, $($field:ident: $Variant:ident = $facts:expr,)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Enum)]
        pub(crate) enum $Column {
            $($Variant,)+
        }

        impl $Column {
            pub fn all() -> impl Iterator<Item = Self> + Clone {
                [$(Self::$Variant),+].into_iter()
            }

            /// As the contract names it.
            pub fn field(self) -> &'static str {
                match self {
                    $(Self::$Variant => stringify!($field),)+
                }
            }

            pub fn facts(self) -> &'static $Facts {
                match self {
                    $(Self::$Variant => &$facts,)+
                }
            }
        }

        impl std::ops::Index<$Column> for Tasks {
            type Output = Vec<$Value>;

            fn index(&self, column: $Column) -> &Self::Output {
                match column {
                    $($Column::$Variant => &self.$field,)+
                }
            }
        }

        impl std::ops::IndexMut<$Column> for Tasks {
            fn index_mut(&mut self, column: $Column) -> &mut Self::Output {
                match column {
                    $($Column::$Variant => &mut self.$field,)+
                }
            }
        }
    };
}

// Chunks are stored in this order, so a new column goes after the others of its kind.
task_columns! {
    numbers {
        /// How long each task takes; may be negative.
        durations: Duration = NumberFacts {
            column: ColumnFacts { noun: "duration", since: Release::V0_1 },
            unit: Unit::Time,
            may_be_negative: true,
            is_date: false,
            if_absent: None,
        },
        /// Cost per unit of time until each task finishes; at least 0.
        weights: Weight = NumberFacts {
            column: ColumnFacts { noun: "weight", since: Release::V0_1 },
            unit: Unit::Weight,
            may_be_negative: false,
            is_date: false,
            if_absent: Some(1),
        },
        /// Optional: how much of a batch's capacity each task takes; at least 0.
        sizes: Size = NumberFacts {
            column: ColumnFacts { noun: "size", since: Release::V0_1 },
            unit: Unit::Size,
            may_be_negative: false,
            is_date: false,
            if_absent: None,
        },
        /// Optional: no batch starts work before its tasks' release times; at least 0.
        release_times: Release = NumberFacts {
            column: ColumnFacts { noun: "release", since: Release::V0_2 },
            unit: Unit::Time,
            may_be_negative: false,
            is_date: true,
            if_absent: None,
        },
        /// Optional, with `late_weights`: a task that finishes after this is late.
        due_times: Due = NumberFacts {
            column: ColumnFacts { noun: "due", since: Release::V0_2 },
            unit: Unit::Time,
            may_be_negative: true,
            is_date: true,
            if_absent: None,
        },
        /// Cost per unit of time late, scaled like weights; 0 for a task with no due time.
        late_weights: LateWeight = NumberFacts {
            column: ColumnFacts { noun: "late weight", since: Release::V0_2 },
            unit: Unit::Weight,
            may_be_negative: false,
            is_date: false,
            if_absent: None,
        },
    }
    texts {
        /// Optional: a name for each task.
        names: Name = TextFacts {
            column: ColumnFacts { noun: "name", since: Release::V0_1 },
            max_bytes: MAX_NAME_BYTES,
            groups: false,
        },
        /// Optional: tasks of different families never share a batch.
        families: Family = TextFacts {
            column: ColumnFacts { noun: "family", since: Release::V0_1 },
            max_bytes: MAX_FAMILY_BYTES,
            groups: true,
        },
        /// Optional: the names of the machines that may run each task, with commas between them.
        /// Empty means any. It is ignored if the spec lists no machines.
        machines: Machine = TextFacts {
            column: ColumnFacts { noun: "machine", since: Release::V0_3 },
            max_bytes: MAX_NAME_BYTES,
            groups: true,
        },
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enum)]
pub(crate) enum Column {
    Number(NumberColumn),
    Text(TextColumn),
}

impl Column {
    pub const DURATION: Self = Self::Number(NumberColumn::Duration);
    pub const FAMILY: Self = Self::Text(TextColumn::Family);

    pub fn all() -> impl Iterator<Item = Self> + Clone {
        NumberColumn::all().map(Self::Number).chain(TextColumn::all().map(Self::Text))
    }

    pub fn field(self) -> &'static str {
        match self {
            Self::Number(column) => column.field(),
            Self::Text(column) => column.field(),
        }
    }

    pub fn facts(self) -> &'static ColumnFacts {
        match self {
            Self::Number(column) => &column.facts().column,
            Self::Text(column) => &column.facts().column,
        }
    }

    pub fn is_optional(self) -> bool {
        !matches!(self, Self::Number(NumberColumn::Duration | NumberColumn::Weight))
    }

    /// The setting that finds it in a file.
    pub fn setting(self) -> Setting {
        match self {
            Self::Number(NumberColumn::Duration) => Setting::DurationColumn,
            Self::Number(NumberColumn::Weight) => Setting::WeightColumn,
            Self::Number(NumberColumn::Size) => Setting::SizeColumn,
            Self::Number(NumberColumn::Release) => Setting::ReleaseColumn,
            Self::Number(NumberColumn::Due) => Setting::DueColumn,
            Self::Number(NumberColumn::LateWeight) => Setting::LateWeightColumn,
            Self::Text(TextColumn::Name) => Setting::NameColumn,
            Self::Text(TextColumn::Family) => Setting::FamilyColumn,
            Self::Text(TextColumn::Machine) => Setting::MachineColumn,
        }
    }
}

impl Tasks {
    /// Tasks with none of the optional columns.
    pub fn new(durations: Vec<i64>, weights: Vec<i64>) -> Self {
        Self { durations, weights, ..Self::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.durations.len()
    }

    pub(crate) fn len_of(&self, column: Column) -> usize {
        match column {
            Column::Number(column) => self[column].len(),
            Column::Text(column) => self[column].len(),
        }
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        NumberColumn::all().for_each(|column| self[column].truncate(len));
        TextColumn::all().for_each(|column| self[column].truncate(len));
        self.details.iter_mut().for_each(|column| column.values.truncate(len));
    }
}
