//! Everything about a job but its tasks.
//!
//! The store keeps these types as JSON, so their field names are part of the stored format.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Decimal, Invalid, Totals, limits::*};

/// Everything about a job but its tasks. Start from the default and set what you need.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Spec {
    /// Time spent before each batch; at least 0.
    pub setup_time: i64,
    /// Free text for people.
    pub name: String,
    /// Key-value pairs to find the job by.
    pub labels: BTreeMap<String, String>,
    /// Makes a retry safe: the same id and content give the same job.
    pub request_id: String,
    /// Where the decimal point sits in the job's integers.
    pub decimals: Decimals,
    /// What the plan must keep to.
    pub rules: Rules,
    /// Added to the cost once per batch: a decimal number, at least 0. Empty means 0.
    pub batch_cost: String,
    /// Replaces `setup_time` for batches of the named families.
    pub family_setup_times: BTreeMap<String, i64>,
}

/// Decimal places of a job's integers, each from 0 to 9. With `time = 2`, 150 means 1.5.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Decimals {
    /// For durations, setup times, start and finish times.
    pub time: u32,
    /// For weights.
    pub weight: u32,
    /// For sizes.
    pub size: u32,
}

/// What a plan must keep to. `None` does not apply.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Rules {
    /// Fewest tasks in a batch.
    pub min_batch_tasks: Option<i64>,
    /// Most tasks in a batch.
    pub max_batch_tasks: Option<i64>,
    /// Most that a batch's sizes may add up to.
    pub max_batch_size: Option<i64>,
    /// Longest a batch may take, setup included. Needs durations of at least 0.
    pub max_batch_duration: Option<i64>,
    /// Most batches in the plan. Needs durations of at least 0.
    pub max_batches: Option<i64>,
}

/// How a job's costs are counted in integers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CostUnit {
    /// Decimal places of a cost.
    pub places: u32,
    /// Places beyond those of time x weight, which a finer batch cost needs.
    pub extra_places: u32,
    pub batch_cost: i128,
}

impl Spec {
    pub(crate) fn setup_for(&self, family: Option<&str>) -> i64 {
        family
            .and_then(|family| self.family_setup_times.get(family))
            .map_or(self.setup_time, |setup| *setup)
    }

    pub(crate) fn largest_setup(&self) -> i64 {
        let by_family = self.family_setup_times.values().copied();
        by_family.fold(self.setup_time, i64::max)
    }

    /// A time in the user's units.
    pub(crate) fn time(&self, units: i64) -> Decimal {
        Decimal::new(units, self.decimals.time)
    }

    /// A weight in the user's units.
    pub(crate) fn weight(&self, units: i64) -> Decimal {
        Decimal::new(units, self.decimals.weight)
    }

    /// A size in the user's units.
    pub(crate) fn size(&self, units: i64) -> Decimal {
        Decimal::new(units, self.decimals.size)
    }

    /// Checks all that can be checked before any task is known.
    pub(crate) fn check(&self) -> Result<(), Invalid> {
        Invalid::unless_short("spec.name", &self.name, MAX_NAME_BYTES)?;
        Invalid::unless_short("spec.request_id", &self.request_id, MAX_REQUEST_ID_BYTES)?;
        check_labels("spec.labels", &self.labels)?;
        let Decimals { time, weight, size } = self.decimals;
        for (field, places) in [("time", time), ("weight", weight), ("size", size)] {
            if places > MAX_DECIMALS {
                let cause = format!("is {places}; the limit is {MAX_DECIMALS}");
                return Err(Invalid::new(format!("spec.decimals.{field}"), cause));
            }
        }
        self.check_setups()?;
        self.check_rules()?;
        self.parsed_batch_cost().map(drop)
    }

    fn check_setups(&self) -> Result<(), Invalid> {
        let field = "spec.family_setup_times";
        at_most_entries(field, self.family_setup_times.len(), MAX_FAMILY_SETUPS)?;
        for (family, &setup) in &self.family_setup_times {
            Invalid::unless_short(field, family, MAX_FAMILY_BYTES)?;
            let field = format!("{field}[{}]", quoted(family));
            at_least(&field, setup, 0, self.decimals.time)?;
        }
        at_least("spec.setup_time", self.setup_time, 0, self.decimals.time)
    }

    fn check_rules(&self) -> Result<(), Invalid> {
        let (rules, decimals) = (self.rules, self.decimals);
        for (name, value, least, places) in [
            ("min_batch_tasks", rules.min_batch_tasks, 0, 0),
            ("max_batch_tasks", rules.max_batch_tasks, 1, 0),
            ("max_batch_size", rules.max_batch_size, 0, decimals.size),
            ("max_batch_duration", rules.max_batch_duration, 0, decimals.time),
            ("max_batches", rules.max_batches, 1, 0),
        ] {
            if let Some(value) = value {
                at_least(&format!("spec.rules.{name}"), value, least, places)?;
            }
        }
        match (rules.min_batch_tasks, rules.max_batch_tasks) {
            (Some(fewest), Some(most)) if fewest > most => Err(Invalid::new(
                "spec.rules.min_batch_tasks",
                format!("is {fewest}, above max_batch_tasks, which is {most}"),
            )),
            _ => Ok(()),
        }
    }

    pub(crate) fn parsed_batch_cost(&self) -> Result<Decimal, Invalid> {
        if self.batch_cost.is_empty() {
            return Ok(Decimal::default());
        }
        let cause = match self.batch_cost.parse::<Decimal>() {
            Err(error) => error.to_string(),
            Ok(cost) if cost.is_negative() => "it must be at least 0".to_owned(),
            Ok(cost) if cost.places() > 2 * MAX_DECIMALS => {
                format!("the limit is {} decimals", 2 * MAX_DECIMALS)
            }
            Ok(cost) => return Ok(cost),
        };
        let cause = format!("is {}; {cause}", quoted(&self.batch_cost));
        Err(Invalid::new("spec.batch_cost", cause))
    }

    /// Checks the spec against its tasks, or against the first of them during an upload.
    pub(crate) fn check_against(&self, totals: &Totals) -> Result<CostUnit, Invalid> {
        if totals.count == 0 {
            return Err(Invalid::new("durations", "a job needs at least 1 task"));
        }
        self.check_pairings(totals)?;
        let setup = self.largest_setup();
        let span = u128::from(totals.duration) + setup as u128 * u128::from(totals.count);
        if span > u128::from(MAX_TOTAL) {
            let field = match setup == self.setup_time {
                true => "spec.setup_time",
                false => "spec.family_setup_times",
            };
            let cause = format!(
                "by task {}, the absolute durations plus a setup of {setup} per task add up to \
                 {span} with the decimal point removed; the limit is 10^18",
                totals.count - 1
            );
            return Err(Invalid::new(field, cause));
        }
        self.cost_unit(totals)
    }

    fn check_pairings(&self, totals: &Totals) -> Result<(), Invalid> {
        if self.rules.max_batch_size.is_some() && !totals.has_sizes {
            let cause = "needs the sizes column, and the tasks have none";
            return Err(Invalid::new("spec.rules.max_batch_size", cause));
        }
        if !self.family_setup_times.is_empty() && !totals.has_families {
            let cause = "needs the families column, and the tasks have none";
            return Err(Invalid::new("spec.family_setup_times", cause));
        }
        for (name, rule) in [
            ("max_batch_duration", self.rules.max_batch_duration),
            ("max_batches", self.rules.max_batches),
        ] {
            if let (Some(_), Some(task)) = (rule, totals.first_negative) {
                let cause = format!("needs durations of at least 0, and task {task}'s is negative");
                return Err(Invalid::new(format!("spec.rules.{name}"), cause));
            }
        }
        Ok(())
    }

    fn cost_unit(&self, totals: &Totals) -> Result<CostUnit, Invalid> {
        let cost = self.parsed_batch_cost()?;
        let product_places = self.decimals.time + self.decimals.weight;
        let places = product_places.max(cost.places());
        let extra_places = places - product_places;
        let refuse = |cause: &str| Invalid::new("spec.batch_cost", format!("is {cost}; {cause}"));
        if u128::from(totals.weight) * 10_u128.pow(extra_places) > u128::from(MAX_TOTAL) {
            return Err(refuse(
                "counting in that many decimals takes the weights past the limit of 10^18",
            ));
        }
        let batch_cost = cost
            .units_at(places)
            .filter(|units| *units <= MAX_BATCH_COST_TOTAL / i128::from(totals.count))
            .ok_or_else(|| {
                refuse("once per task, with the decimal point removed, the limit is 10^37")
            })?;
        Ok(CostUnit { places, extra_places, batch_cost })
    }
}

impl Decimals {
    /// The places to add to each column to go from these decimals to `finer`.
    pub(crate) fn shift_to(self, finer: Self) -> Result<Self, Invalid> {
        let shift = |field: &str, from: u32, to: u32| {
            to.checked_sub(from).ok_or_else(|| {
                let cause = format!("is {to}; the tasks need at least {from}");
                Invalid::new(format!("spec.decimals.{field}"), cause)
            })
        };
        Ok(Self {
            time: shift("time", self.time, finer.time)?,
            weight: shift("weight", self.weight, finer.weight)?,
            size: shift("size", self.size, finer.size)?,
        })
    }
}

pub(crate) fn check_labels(field: &str, labels: &BTreeMap<String, String>) -> Result<(), Invalid> {
    at_most_entries(field, labels.len(), MAX_LABELS)?;
    for (key, value) in labels {
        if key.is_empty() {
            return Err(Invalid::new(field, "a key is empty"));
        }
        Invalid::unless_short(field, key, MAX_LABEL_KEY_BYTES)?;
        Invalid::unless_short(field, value, MAX_LABEL_VALUE_BYTES)?;
    }
    Ok(())
}

fn at_most_entries(field: &str, entries: usize, limit: usize) -> Result<(), Invalid> {
    if entries <= limit {
        return Ok(());
    }
    let cause = format!("has {entries} entries; the limit is {limit}");
    Err(Invalid::new(field, cause))
}

fn at_least(field: &str, value: i64, least: i64, places: u32) -> Result<(), Invalid> {
    if value >= least {
        return Ok(());
    }
    let value = Decimal::new(value, places);
    let cause = format!("is {value}; it must be at least {least}");
    Err(Invalid::new(field, cause))
}
