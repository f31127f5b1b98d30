//! Checks a spec: alone, and against its tasks.

use std::collections::BTreeMap;

use super::limits::*;
use super::machine_spec::check_machines;
use super::text::quoted;
use super::{
    Calendar, Column, Decimal, Invalid, NumberColumn, PlannedBatch, Provenance, Spec, Totals, Unit,
};
use crate::message::{Phrase, Setting};

/// How a job's costs are counted in integers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CostUnit {
    /// Decimal places of a cost.
    pub places: u32,
    /// How many of those are beyond the places of time x weight, because the batch cost has more.
    pub extra_places: u32,
    pub batch_cost: i128,
}

impl Spec {
    /// Checks all that can be checked before any task is known.
    pub(crate) fn check(&self) -> Result<(), Invalid> {
        Invalid::unless_short(Setting::Name.field(), &self.name, MAX_NAME_BYTES)?;
        Invalid::unless_short(Setting::RequestId.field(), &self.request_id, MAX_REQUEST_ID_BYTES)?;
        check_labels(Setting::Labels.field(), &self.labels)?;
        for unit in Unit::ALL {
            let places = self.decimals.of(unit);
            if places > MAX_DECIMALS {
                let cause = format!("is {places}; the limit is {MAX_DECIMALS}");
                return Err(Invalid::new(unit.field(), cause));
            }
        }
        let Provenance { source, variation, time_unit, replanned_job_id, read_with } =
            &self.provenance;
        let bytes: usize = read_with.iter().map(|flag| 4 + flag.len()).sum();
        if bytes > MAX_READ_WITH_BYTES {
            let cause =
                format!("take {bytes} bytes in a message; the limit is {MAX_READ_WITH_BYTES}");
            return Err(Invalid::new("spec.provenance.read_with", cause));
        }
        for text in [source, variation, time_unit, replanned_job_id] {
            Invalid::unless_short("spec.provenance", text, MAX_LABEL_VALUE_BYTES)?;
        }
        self.calendar.as_ref().map(Calendar::clock).transpose()?;
        check_machines(&self.machines)?;
        self.check_closures()?;
        self.check_pins()?;
        self.check_setups()?;
        self.check_changeovers()?;
        self.check_message_size()?;
        self.check_rules()?;
        if self.search.time_limit.is_some_and(|limit| limit.is_zero() || limit > MAX_TIME_LIMIT) {
            let cause = "must be above 0, and at most a year";
            return Err(Invalid::new(Setting::TimeLimit.field(), cause));
        }
        self.parsed_batch_cost().map(drop)
    }

    fn check_setups(&self) -> Result<(), Invalid> {
        let field = Setting::FamilySetups.field();
        at_most_entries(field, self.family_setup_times.len(), MAX_FAMILY_SETUPS)?;
        for (family, &setup) in &self.family_setup_times {
            Invalid::unless_short(field, family, MAX_FAMILY_BYTES)?;
            self.at_least(field, setup, 0, Some(Unit::Time)).map_err(|it| it.for_key(family))?;
        }
        self.at_least(Setting::Setup.field(), self.setup_time, 0, Some(Unit::Time))
    }

    fn check_changeovers(&self) -> Result<(), Invalid> {
        let field = Setting::Changeovers.field();
        if self.changeovers.len() > MAX_CHANGEOVER_SOURCES {
            let cause =
                format!("they lead from more than the limit of {MAX_CHANGEOVER_SOURCES} families");
            return Err(Invalid::new(field, cause));
        }
        for (from, to, setup) in self.each_changeover() {
            Invalid::unless_short(field, from, MAX_FAMILY_BYTES)?;
            Invalid::unless_short(field, to, MAX_FAMILY_BYTES)?;
            if setup < 0 {
                let (from, to, setup) = (quoted(from), quoted(to), self.time(setup));
                let cause = format!("from {from} to {to} is {setup}; it must be at least 0");
                return Err(Invalid::new(field, cause));
            }
        }
        let initial = self.initial_family.as_deref().unwrap_or_default();
        Invalid::unless_short(Setting::InitialFamily.field(), initial, MAX_FAMILY_BYTES)?;
        let repeat = self.repeat_setup_time.unwrap_or(0);
        self.at_least(Setting::RepeatSetup.field(), repeat, 0, Some(Unit::Time))
    }

    fn check_message_size(&self) -> Result<(), Invalid> {
        let bytes = self.setup_table_bytes();
        if bytes <= MAX_SETUP_TABLE_BYTES {
            return Ok(());
        }
        let planned = |batches: &[PlannedBatch]| batches.iter().map(PlannedBatch::wire_bytes).sum();
        let (pinned, earlier): (usize, usize) =
            (planned(&self.pinned_batches), planned(&self.start_from));
        let (field, remedy) = if 2 * (pinned + earlier) > bytes {
            let field =
                if pinned >= earlier { "spec.pinned_batches" } else { "spec.search.start_from" };
            (field, "name fewer batches")
        } else if self.changeovers.is_empty() {
            (Setting::Machines.field(), "shorten the names")
        } else {
            (
                Setting::Changeovers.field(),
                "shorten the names, or leave out the pairs with the usual setup",
            )
        };
        let cause = format!(
            "the setups, machines, shifts, downtimes and planned batches together take {bytes} \
             bytes in a message, and the limit is {MAX_SETUP_TABLE_BYTES}; {remedy}"
        );
        Err(Invalid::new(field, cause))
    }

    fn check_rules(&self) -> Result<(), Invalid> {
        for (rule, limit) in self.rules.in_force() {
            self.at_least(rule.setting().field(), limit, rule.facts().least, rule.facts().unit)?;
        }
        if self.rules.max_batches.is_some() && self.machines.len() > 1 {
            let cause =
                format!("works on one machine only, and the job has {}", self.machines.len());
            return Err(Invalid::new(Setting::MaxBatches.field(), cause));
        }
        if let Some((fewest, most)) = self.rules.min_batch_tasks.zip(self.rules.max_batch_tasks)
            && fewest > most
            && self.machines.iter().all(|machine| machine.max_batch_tasks.is_none())
        {
            let above = Phrase::from(format!("is {fewest}, above ")) + Setting::MaxBatchTasks;
            let cause = above + format!(", which is {most}");
            return Err(Invalid::new(Setting::MinBatchTasks.field(), cause));
        }
        Ok(())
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
        Err(Invalid::new(Setting::BatchCost.field(), cause))
    }

    /// Checks the spec against its tasks. During an upload, `totals` are those of the tasks so far.
    pub(crate) fn check_against(&self, totals: &Totals) -> Result<CostUnit, Invalid> {
        if totals.count == 0 {
            return Err(Invalid::new("durations", "a job needs at least 1 task"));
        }
        if self.reorder && totals.count > MAX_REORDERED_TASKS {
            let cause = format!("takes at most {MAX_REORDERED_TASKS} tasks, and the job has more");
            return Err(Invalid::new(Setting::Reorder.field(), cause));
        }
        self.check_columns(totals)?;
        self.check_negative_durations(totals)?;
        let (setup, field) = self.largest_setup_and_field();
        let span = u128::from(totals.duration()) + setup as u128 * u128::from(totals.count);
        if span > u128::from(MAX_TOTAL) {
            let cause = Phrase::from("by ")
                + Phrase::task(totals.count - 1)
                + format!(
                    ", the absolute durations plus a setup of {setup} per task add up to \
                 {span} with the decimal point removed; the limit is 10^18"
                );
            return Err(Invalid::new(field, cause));
        }
        if self.longest_work(totals) + span - u128::from(totals.duration()) > u128::from(MAX_TOTAL)
        {
            let cause = "on the slowest, the durations plus a setup per task add up to more than the limit of 10^18, with the decimal point removed";
            return Err(Invalid::new(Setting::Machines.field(), cause));
        }
        self.check_horizon(totals)?;
        self.cost_unit(totals)
    }

    fn check_columns(&self, totals: &Totals) -> Result<(), Invalid> {
        let require = |column: Column, is_used: bool, setting: Setting| {
            if !is_used || totals.has[column] {
                return Ok(());
            }
            let cause = format!("needs the {} column, and the tasks have none", column.field());
            let mut invalid = Invalid::new(setting.field(), cause);
            invalid.message.remedies.push(column.setting().choose());
            Err(invalid)
        };
        for (rule, _) in self.rules.in_force() {
            if let Some(column) = rule.facts().needs_column {
                require(Column::Number(column), true, rule.setting())?;
            }
        }
        for machine in &self.machines {
            let sizes = Column::Number(NumberColumn::Size);
            require(sizes, machine.max_batch_size.is_some(), Setting::Machines)?;
            require(Column::FAMILY, machine.named_families().next().is_some(), Setting::Machines)?;
        }
        require(Column::FAMILY, !self.family_setup_times.is_empty(), Setting::FamilySetups)?;
        require(Column::FAMILY, self.each_changeover().next().is_some(), Setting::Changeovers)?;
        require(Column::FAMILY, self.repeat_setup_time.is_some(), Setting::RepeatSetup)?;
        require(Column::FAMILY, self.initial_family.is_some(), Setting::InitialFamily)
    }

    fn check_negative_durations(&self, totals: &Totals) -> Result<(), Invalid> {
        let Some(task) = totals.first_negative else { return Ok(()) };
        let rules =
            self.rules.in_force().filter(|(rule, _)| !rule.facts().allows_negative_durations);
        let dates = NumberColumn::all()
            .filter(|column| column.facts().is_date && totals.has[Column::Number(*column)]);
        let mut fields = rules
            .map(|(rule, _)| rule.setting().field().to_owned())
            .chain(self.later_fields().map(|(field, _)| format!("spec.{field}")))
            .chain(dates.map(|column| column.field().to_owned()));
        let cause = Phrase::from("needs durations of at least 0, and ")
            + Phrase::task(task)
            + "'s is negative";
        fields.next().map_or(Ok(()), |field| Err(Invalid::new(field, cause)))
    }

    fn cost_unit(&self, totals: &Totals) -> Result<CostUnit, Invalid> {
        let cost = self.parsed_batch_cost()?;
        let product_places = self.decimals.time + self.decimals.weight;
        let places = product_places.max(cost.places());
        let extra_places = places - product_places;
        let weights = totals.weight().max(totals.extent[NumberColumn::LateWeight]);
        let field = Setting::BatchCost.field();
        let refuse = |cause: &str| Invalid::new(field, format!("is {cost}; {cause}"));
        if u128::from(weights) * 10_u128.pow(extra_places) > u128::from(MAX_TOTAL) {
            let cause = "counting in that many decimals takes the weights past the limit of 10^18";
            return Err(refuse(cause));
        }
        let most = MAX_BATCH_COST_TOTAL / i128::from(totals.count);
        let Some(batch_cost) = cost.units_at(places).filter(|units| *units <= most) else {
            let cause = "once per task, with the decimal point removed, the limit is 10^37";
            return Err(refuse(cause));
        };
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
    Err(Invalid::new(field, format!("has {entries} entries; the limit is {limit}")))
}
