//! Everything about a job but its tasks.
//!
//! The store keeps these types as JSON, so their field names are part of the stored format.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Column, Decimal, Decimals, Feature, Invalid, Release, Rules, Totals, Unit, limits::*};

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

    /// What a job with this spec and these tasks uses that the first release did not have.
    pub(crate) fn later_features(&self, totals: &Totals) -> Vec<Feature> {
        // A new field does not compile until it is accounted for here.
        let Self {
            setup_time: _,
            name: _,
            labels: _,
            request_id: _,
            decimals: _,
            batch_cost: _,
            family_setup_times: _,
            rules,
        } = self;
        let rules = rules.in_force().map(|(rule, _)| (rule.name(), rule.facts().since));
        let columns = Column::all().filter(|column| totals.has[*column]);
        let columns = columns.map(|column| (column.field(), column.facts().since));
        rules.chain(columns).filter(|(_, since)| *since > Release::V0_1).collect()
    }

    /// The earliest release that can solve the job.
    pub(crate) fn release(&self, totals: &Totals) -> Release {
        let needed = self.later_features(totals).into_iter().map(|(_, since)| since);
        needed.max().unwrap_or(Release::V0_1)
    }

    /// Checks all that can be checked before any task is known.
    pub(crate) fn check(&self) -> Result<(), Invalid> {
        Invalid::unless_short("spec.name", &self.name, MAX_NAME_BYTES)?;
        Invalid::unless_short("spec.request_id", &self.request_id, MAX_REQUEST_ID_BYTES)?;
        check_labels("spec.labels", &self.labels)?;
        for unit in Unit::ALL {
            let places = self.decimals.of(unit);
            if places > MAX_DECIMALS {
                let cause = format!("is {places}; the limit is {MAX_DECIMALS}");
                return Err(Invalid::new(unit.field(), cause));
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
            self.at_least(&field, setup, 0, Some(Unit::Time))?;
        }
        self.at_least("spec.setup_time", self.setup_time, 0, Some(Unit::Time))
    }

    fn check_rules(&self) -> Result<(), Invalid> {
        for (rule, limit) in self.rules.in_force() {
            let facts = rule.facts();
            self.at_least(&format!("spec.rules.{}", rule.name()), limit, facts.least, facts.unit)?;
        }
        match (self.rules.min_batch_tasks, self.rules.max_batch_tasks) {
            (Some(fewest), Some(most)) if fewest > most => Err(Invalid::new(
                "spec.rules.min_batch_tasks",
                format!("is {fewest}, above max_batch_tasks, which is {most}"),
            )),
            _ => Ok(()),
        }
    }

    fn at_least(
        &self,
        field: &str,
        value: i64,
        least: i64,
        unit: Option<Unit>,
    ) -> Result<(), Invalid> {
        if value >= least {
            return Ok(());
        }
        let cause = format!("is {}; it must be at least {least}", self.decimals.value(value, unit));
        Err(Invalid::new(field, cause))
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
        let span = u128::from(totals.duration()) + setup as u128 * u128::from(totals.count);
        if span > u128::from(MAX_TOTAL) {
            let field = if setup == self.setup_time {
                "spec.setup_time"
            } else {
                "spec.family_setup_times"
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
        let needs = |field: String, column: Column| {
            let cause = format!("needs the {} column, and the tasks have none", column.field());
            if totals.has[column] { Ok(()) } else { Err(Invalid::new(field, cause)) }
        };
        if !self.family_setup_times.is_empty() {
            needs("spec.family_setup_times".to_owned(), Column::FAMILY)?;
        }
        for (rule, _) in self.rules.in_force() {
            let (facts, field) = (rule.facts(), format!("spec.rules.{}", rule.name()));
            if let Some(task) = totals.first_negative.filter(|_| !facts.allows_negative_durations) {
                let cause = format!("needs durations of at least 0, and task {task}'s is negative");
                return Err(Invalid::new(field, cause));
            }
            if let Some(column) = facts.needs_column {
                needs(field, Column::Number(column))?;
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
        if u128::from(totals.weight()) * 10_u128.pow(extra_places) > u128::from(MAX_TOTAL) {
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
