//! The rules that a plan must keep: each one's name, limits, test and wording.
//!
//! The checks, the evaluator, the flags and the output all follow from this file. The solvers'
//! `BatchLimits` match on [`Rule`], so a new rule does not compile until it is handled there.

use serde::{Deserialize, Serialize};

use super::{Decimals, NumberColumn, Release, Unit};
use crate::message::{Fields, Phrase, Setting};

pub(crate) struct RuleFacts {
    /// `None` if the limit is a count.
    pub unit: Option<Unit>,
    /// The lowest limit that may be set.
    pub least: i64,
    pub needs_column: Option<NumberColumn>,
    pub allows_negative_durations: bool,
    pub since: Release,
}

const COUNT: RuleFacts = RuleFacts {
    unit: None,
    least: 0,
    needs_column: None,
    allows_negative_durations: true,
    since: Release::V0_1,
};

macro_rules! rules {
    ($($(#[$attribute:meta])* $field:ident: $Variant:ident = $facts:expr,)+) => {
        /// What a plan must keep to. `None` does not apply.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(default)]
        #[non_exhaustive]
        pub struct Rules {
            $($(#[$attribute])* pub $field: Option<i64>,)+
        }

        #[derive(Clone, Copy, Debug, PartialEq, Eq, enum_map::Enum)]
        pub(crate) enum Rule {
            $($Variant,)+
        }

        impl Rule {
            pub fn all() -> impl Iterator<Item = Self> {
                [$(Self::$Variant),+].into_iter()
            }

            /// As the contract names it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$Variant => stringify!($field),)+
                }
            }

            pub fn facts(self) -> RuleFacts {
                match self {
                    $(Self::$Variant => $facts,)+
                }
            }
        }

        impl Rules {
            pub(crate) fn limit_mut(&mut self, rule: Rule) -> &mut Option<i64> {
                match rule {
                    $(Rule::$Variant => &mut self.$field,)+
                }
            }
        }

        /// Calls another macro with some arguments and then the name of each field of [`Rules`].
        macro_rules! with_rule_fields {
            ($then:ident!($ours:ty, $wire:ty)) => {
                $then!($ours, $wire, $($field),+);
            };
        }
        pub(crate) use with_rule_fields;
    };
}

rules! {
    /// Fewest tasks in a batch.
    min_batch_tasks: MinBatchTasks = COUNT,
    /// Most tasks in a batch.
    max_batch_tasks: MaxBatchTasks = RuleFacts { least: 1, ..COUNT },
    /// Most that a batch's sizes may add up to.
    max_batch_size: MaxBatchSize = RuleFacts {
        unit: Some(Unit::Size),
        needs_column: Some(NumberColumn::Size),
        ..COUNT
    },
    /// Longest a batch may take, setup included. Needs durations of at least 0.
    max_batch_duration: MaxBatchDuration = RuleFacts {
        unit: Some(Unit::Time),
        allows_negative_durations: false,
        ..COUNT
    },
    /// Most batches in the plan. Needs durations of at least 0.
    max_batches: MaxBatches = RuleFacts {
        least: 1,
        allows_negative_durations: false,
        ..COUNT
    },
}

impl Rules {
    pub(crate) fn limit(mut self, rule: Rule) -> Option<i64> {
        *self.limit_mut(rule)
    }

    /// The rules that apply, each with its limit.
    pub(crate) fn in_force(self) -> impl Iterator<Item = (Rule, i64)> {
        Rule::all().filter_map(move |rule| Some((rule, self.limit(rule)?)))
    }
}

/// The facts about a batch that the rules test.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BatchLoad {
    pub earlier_batches: i64,
    pub tasks: i64,
    pub size: i64,
    pub setup: i64,
    pub work: i64,
}

impl Rule {
    pub fn setting(self) -> Setting {
        match self {
            Self::MinBatchTasks => Setting::MinBatchTasks,
            Self::MaxBatchTasks => Setting::MaxBatchTasks,
            Self::MaxBatchSize => Setting::MaxBatchSize,
            Self::MaxBatchDuration => Setting::MaxBatchDuration,
            Self::MaxBatches => Setting::MaxBatches,
        }
    }

    #[inline]
    pub fn is_broken(self, limit: i64, load: &BatchLoad) -> bool {
        match self {
            Self::MinBatchTasks => load.tasks < limit,
            Self::MaxBatchTasks => load.tasks > limit,
            Self::MaxBatchSize => load.size > limit,
            Self::MaxBatchDuration => load.setup + load.work > limit,
            // Only the first batch past the limit is blamed.
            Self::MaxBatches => load.earlier_batches == limit,
        }
    }

    /// Says how a batch breaks the rule, as in "has a size of 7; max_batch_size is 6".
    pub fn violation(self, limit: i64, load: &BatchLoad, decimals: Decimals) -> String {
        let rule = self.stated(limit, decimals).in_words(&Fields);
        format!("{}; {rule}", self.fault(load, decimals))
    }

    /// Why a batch cannot take its last task, if this rule is the reason.
    pub fn obstacle(self, limit: i64, load: &BatchLoad, decimals: Decimals) -> Option<Phrase> {
        let detail = match self {
            Self::MinBatchTasks | Self::MaxBatches => return None,
            Self::MaxBatchTasks | Self::MaxBatchSize => String::new(),
            Self::MaxBatchDuration => {
                format!(" of {}", decimals.value(load.setup, Some(Unit::Time)))
            }
        };
        self.is_broken(limit, load).then(|| {
            let fault = Phrase::from(self.fault(load, decimals));
            fault + detail + ", and " + self.stated(limit, decimals)
        })
    }

    fn fault(self, load: &BatchLoad, decimals: Decimals) -> String {
        let value = |integer| decimals.value(integer, self.facts().unit);
        match self {
            Self::MinBatchTasks | Self::MaxBatchTasks => {
                format!("has a task count of {}", load.tasks)
            }
            Self::MaxBatchSize => format!("has a size of {}", value(load.size)),
            Self::MaxBatchDuration => {
                format!("takes {} with its setup", value(load.setup + load.work))
            }
            Self::MaxBatches => "is one too many".to_owned(),
        }
    }

    /// Such as `max_batch_size is 300`.
    pub fn stated(self, limit: i64, decimals: Decimals) -> Phrase {
        Phrase::from(self.setting()) + format!(" is {}", decimals.value(limit, self.facts().unit))
    }
}
