//! The flags that make or change a spec, in the user's own units.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::calendar::CalendarFlags;
use super::downtime;
use super::machines::{self, MachineChoice};
use super::pins::carry_into_rerun;
use super::rules::RuleFlags;
use super::shift_notes::shift_notes;
use super::values::{BATCH_TIMES, OrNone, batch_time, family_setups, key_value, number_or_none};
use crate::input::flag_value::{Amount, Pairs};
use crate::input::{Changeovers, MachineTable, TimeUnit};
use crate::message::{Message, Setting};
use crate::problem::limits::{MAX_DECIMALS, MAX_TOTAL};
use crate::problem::{BatchTime, Decimal, MachineSpec, Spec, Unit};

/// The tables that the flags name, once they have been read.
#[derive(Clone, Default)]
pub(crate) struct Tables {
    pub changeovers: Option<Changeovers>,
    pub machines: Option<MachineTable>,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "The job (none lifts a rule)")]
pub(crate) struct SpecFlags {
    /// So many machines alike, or a table of them: name, capacity, most tasks, speed, families, initial family
    #[arg(
        id = "machine_choice",
        long = "machines",
        value_name = "N|FILE",
        allow_negative_numbers = true
    )]
    pub machines: Option<MachineChoice>,
    /// The machines' worksheet: a name, or a position from 1. Alone, it is in the tasks' workbook
    #[arg(long, value_name = "SHEET")]
    pub machines_sheet: Option<String>,
    /// Time spent before each batch, in the durations' unit, or as 15min if they name theirs
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    pub setup: Option<Amount>,
    /// Families' own setup times, such as black=5,white=20; may be repeated
    #[arg(long, value_name = "FAMILY=TIME", value_parser = family_setups)]
    pub family_setup: Vec<Pairs<OrNone<Amount>>>,
    /// Setups between families: a from-to matrix, or rows of from, to and time, in any table format
    #[arg(long, value_name = "FILE")]
    pub changeovers: Option<PathBuf>,
    /// The changeovers' worksheet: a name, or a position from 1
    #[arg(long, value_name = "SHEET", requires = "changeovers")]
    pub changeovers_sheet: Option<String>,
    /// The setup when the family stays the same
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    pub repeat_setup: Option<OrNone<Amount>>,
    /// The family that each machine is set up for at the start
    #[arg(long, value_name = "NAME")]
    pub initial_family: Option<OrNone<String>>,
    /// Whether a batch's durations add up, or it takes the longest, as in an oven [default: sum]
    #[arg(long, value_name = "KIND", value_parser = PossibleValuesParser::new(BATCH_TIMES.map(BatchTime::name)).try_map(|name| batch_time(&name)))]
    pub batch_time: Option<BatchTime>,
    /// Added to the cost once per batch
    #[arg(long, value_name = "COST", allow_negative_numbers = true, value_parser = number_or_none)]
    pub batch_cost: Option<OrNone<Decimal>>,
    #[command(flatten)]
    pub rules: RuleFlags,
    /// Choose the order of the tasks too
    #[arg(long)]
    pub reorder: bool,
    /// Keep the submitted order, which undoes --reorder in a rerun
    #[arg(long, conflicts_with = "reorder")]
    pub keep_order: bool,
    /// Another seed searches for an order differently [default: 0]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Search for this long, such as 10s, instead of doing a fixed amount of work
    #[arg(long, value_name = "DURATION")]
    pub time_limit: Option<OrNone<humantime::Duration>>,
    /// A name for the job
    #[arg(long)]
    pub name: Option<String>,
    /// A label to find the job by; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_value::<String>)]
    pub label: Vec<(String, String)>,
    /// Makes repeating the command safe: the same id gives the same job
    #[arg(long, value_name = "ID")]
    pub request_id: Option<String>,
    #[command(flatten)]
    pub calendar: CalendarFlags,
    /// Whether the user brings a whole plan, so that the tasks need not settle their machines.
    #[arg(skip)]
    pub has_own_plan: bool,
    /// The tables that a shop's file or an earlier job holds, so that no flag names a file for them.
    #[arg(skip)]
    pub remembered: Tables,
}

impl SpecFlags {
    /// The file to read changeovers from, if there is one.
    pub fn changeovers_file(&self) -> Option<&Path> {
        self.changeovers.as_deref().filter(|path| path.as_os_str() != "none")
    }

    /// The file to read machines from, if the flags name one.
    pub fn machines_file(&self) -> Option<&Path> {
        match &self.machines {
            Some(MachineChoice::Table(path)) => Some(path),
            _ => None,
        }
    }

    /// Whether the machines are on a sheet of the tasks' own workbook, with no file named for them.
    pub fn has_machines_beside_tasks(&self) -> bool {
        self.machines.is_none() && self.machines_sheet.is_some()
    }

    pub fn limits_sizes(&self) -> bool {
        self.limits().any(|(unit, _)| unit == Unit::Size)
    }

    /// The rules' limits that were given and are not counts.
    fn limits(&self) -> impl Iterator<Item = (Unit, Amount)> {
        self.rules.0.iter().filter_map(|(rule, limit)| rule.facts().unit.zip(limit.as_ref()?.0))
    }

    /// `base` with these flags applied, and with more decimals if they need them. `unit` is the
    /// unit of the durations.
    pub fn apply(
        &self,
        base: &Spec,
        tables: &Tables,
        unit: Option<TimeUnit>,
        notes: &mut Vec<Message>,
    ) -> Result<Spec, Message> {
        let changeovers = tables.changeovers.as_ref();
        // If the durations' unit is not known, the changeovers are taken to be in it.
        let table_unit = changeovers.and_then(|table| table.time_unit).filter(|_| unit.is_some());
        let changeover = |value: &Decimal| Amount { value: *value, unit: table_unit };
        let table = changeovers.iter().flat_map(|changeovers| &changeovers.times);
        let family_setups = self.family_setup.iter().flat_map(|pairs| &pairs.0);
        let times = (self.setup.into_iter())
            .chain(family_setups.clone().filter_map(|(_, time)| time.0))
            .chain(self.repeat_setup.and_then(|time| time.0))
            .chain(table.clone().flat_map(|(_, row)| row.values().map(changeover)));
        let mut decimals = base.decimals;
        let capacities = tables.machines.iter().flat_map(MachineTable::capacities);
        let amounts = (times.map(|time| (Unit::Time, time)))
            .chain(capacities.map(|capacity| (Unit::Size, capacity.into())));
        for (kind, amount) in amounts.chain(self.limits()) {
            let places = amount.in_unit(unit).map_or(0, Decimal::places);
            *decimals.of_mut(kind) = decimals.of(kind).max(places).min(MAX_DECIMALS);
        }
        let mut spec = base.clone().shifted(base.decimals.shift_to(decimals)?);
        let time = |setting, amount| to_integer(setting, amount, unit, decimals.time);

        self.set_machines(&mut spec, tables.machines.as_ref())?;
        if let Some(setup) = self.setup {
            spec.setup_time = time(Setting::Setup, setup)?;
        }
        for (family, OrNone(setup)) in family_setups {
            let setups = &mut spec.family_setup_times;
            match setup {
                Some(setup) => setups.insert(family.clone(), time(Setting::FamilySetups, *setup)?),
                None => setups.remove(family),
            };
        }
        if self.changeovers.is_some() || changeovers.is_some() {
            spec.changeovers.clear();
        }
        for (from, row) in table {
            let setups = spec.changeovers.entry(from.clone()).or_default();
            for (to, setup) in row {
                setups.insert(to.clone(), time(Setting::Changeovers, changeover(setup))?);
            }
        }
        if let Some(OrNone(setup)) = self.repeat_setup {
            spec.repeat_setup_time =
                setup.map(|setup| time(Setting::RepeatSetup, setup)).transpose()?;
        }
        if let Some(OrNone(family)) = &self.initial_family {
            spec.initial_family.clone_from(family);
        }
        spec.batch_time = self.batch_time.unwrap_or(spec.batch_time);
        for (rule, limit) in self.rules.0 {
            let Some(OrNone(limit)) = limit else { continue };
            *spec.rules.limit_mut(rule) = match (limit, rule.facts().unit) {
                (Some(limit), Some(kind)) => {
                    Some(to_integer(rule.setting(), limit, unit, decimals.of(kind))?)
                }
                (count, _) => count.and_then(|count| Some(count.value.units_at(0)? as i64)),
            };
        }
        spec.reorder = self.reorder || (spec.reorder && !self.keep_order);
        spec.search.seed = self.seed.unwrap_or(spec.search.seed);
        if let Some(OrNone(limit)) = self.time_limit {
            spec.search.time_limit = limit.map(Into::into);
        }
        if let Some(OrNone(cost)) = self.batch_cost {
            spec.batch_cost = cost.map(|cost| cost.to_string()).unwrap_or_default();
        }
        self.calendar.apply(base, &mut spec, unit, notes)?;
        downtime::check_machines(&spec)?;
        carry_into_rerun(base, &mut spec, notes)?;
        spec.name = self.name.clone().unwrap_or(spec.name);
        spec.labels.extend(self.label.iter().cloned());
        spec.request_id = self.request_id.clone().unwrap_or_default();
        spec.check()?;
        if (&spec.shifts, &spec.calendar) != (&base.shifts, &base.calendar) {
            notes.extend(shift_notes(&spec)?);
        }
        Ok(spec)
    }

    fn set_machines(&self, spec: &mut Spec, table: Option<&MachineTable>) -> Result<(), Message> {
        if let Some(table) = table {
            let places = spec.decimals.size;
            let size = |size: Decimal| to_integer(Setting::Machines, size.into(), None, places);
            spec.machines.clear();
            for row in &table.machines {
                let max_batch_size = row.capacity.map(size).transpose()?;
                spec.machines.push(MachineSpec { max_batch_size, ..row.spec.clone() });
            }
            return Ok(());
        }
        if self.machines_sheet.is_some() {
            let cause = match self.machines {
                Some(_) => "needs a workbook of machines, not a number of them",
                None => "needs a workbook of machines, since a job does not keep its file",
            };
            return Err(Message::about(Setting::MachinesSheet, cause));
        }
        match self.machines {
            Some(MachineChoice::None) => spec.machines.clear(),
            Some(MachineChoice::Alike(count)) => {
                spec.machines = machines::alike(count, &spec.machines)
            }
            Some(MachineChoice::Table(_)) | None => {}
        }
        Ok(())
    }
}

/// An amount as a spec holds it. In minutes with 2 `places`, `90s` is 150.
fn to_integer(
    setting: Setting,
    amount: Amount,
    unit: Option<TimeUnit>,
    places: u32,
) -> Result<i64, Message> {
    let value = amount.in_unit(unit).map_err(|cause| Message::about(setting, cause))?;
    match value.units_at(places) {
        Some(units) if units.unsigned_abs() <= u128::from(MAX_TOTAL) => Ok(units as i64),
        _ => {
            let limits = "the limits are 9 decimals, and 10^18 with the point removed";
            Err(Message::about(setting, format!("is {value}; {limits}")))
        }
    }
}
