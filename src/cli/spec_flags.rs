//! The flags that make or change a spec, in the user's own units.

use std::{collections::BTreeMap, fmt::Display, str::FromStr};

use clap::Args;

use crate::problem::{
    Decimal, Invalid, Spec,
    limits::{MAX_DECIMALS, MAX_TOTAL},
};

#[derive(Args, Default)]
#[command(next_help_heading = "The job (none lifts a rule)")]
pub(super) struct SpecFlags {
    /// Time spent before each batch, in the durations' unit
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    pub setup: Option<Decimal>,
    /// One family's own setup time; may be repeated
    #[arg(long, value_name = "FAMILY=TIME", value_parser = key_value::<OrNone<Decimal>>)]
    pub family_setup: Vec<(String, OrNone<Decimal>)>,
    /// Added to the cost once per batch
    #[arg(long, value_name = "COST", allow_negative_numbers = true)]
    pub batch_cost: Option<OrNone<Decimal>>,
    /// Fewest tasks in a batch
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub min_batch_tasks: Option<OrNone<i64>>,
    /// Most tasks in a batch
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub max_batch_tasks: Option<OrNone<i64>>,
    /// Most that a batch's sizes may add up to
    #[arg(long, value_name = "SIZE", allow_negative_numbers = true)]
    pub max_batch_size: Option<OrNone<Decimal>>,
    /// Longest a batch may take, setup included
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    pub max_batch_duration: Option<OrNone<Decimal>>,
    /// Most batches in the plan
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub max_batches: Option<OrNone<i64>>,
    /// A name for the job
    #[arg(long)]
    pub name: Option<String>,
    /// A label to find the job by; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_value::<String>)]
    pub label: Vec<(String, String)>,
    /// Makes repeating the command safe: the same id gives the same job
    #[arg(long, value_name = "ID")]
    pub request_id: Option<String>,
}

/// A value, or the word `none`.
#[derive(Clone, Copy)]
pub(super) struct OrNone<T>(pub Option<T>);

impl<T: FromStr> FromStr for OrNone<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        (text != "none").then(|| text.parse()).transpose().map(Self)
    }
}

pub(super) fn key_value<T: FromStr<Err: Display>>(text: &str) -> Result<(String, T), String> {
    let (key, value) = text.split_once('=').ok_or("expected a name, then =, then a value")?;
    Ok((key.to_owned(), value.parse().map_err(|error: T::Err| error.to_string())?))
}

fn given_or<T>(flag: Option<OrNone<T>>, base: Option<T>) -> Option<T> {
    flag.map_or(base, |given| given.0)
}

impl SpecFlags {
    /// `base` with these flags applied, and with more decimals if they need them.
    pub fn apply(&self, base: &Spec) -> Result<Spec, Invalid> {
        let setup = self.setup.unwrap_or(base.time(base.setup_time));
        let duration = given_or(
            self.max_batch_duration,
            base.rules.max_batch_duration.map(|most| base.time(most)),
        );
        let size =
            given_or(self.max_batch_size, base.rules.max_batch_size.map(|most| base.size(most)));
        let mut setups: BTreeMap<_, _> = base
            .family_setup_times
            .iter()
            .map(|(family, time)| (family, Some(base.time(*time))))
            .collect();
        setups.extend(self.family_setup.iter().map(|(family, time)| (family, time.0)));

        let mut spec = base.clone();
        let times = setups.values().copied().chain([duration, Some(setup)]).flatten();
        let time_places =
            times.map(Decimal::places).fold(base.decimals.time, u32::max).min(MAX_DECIMALS);
        let size_places = size.map_or(0, Decimal::places).max(base.decimals.size).min(MAX_DECIMALS);
        (spec.decimals.time, spec.decimals.size) = (time_places, size_places);
        spec.setup_time = scaled("--setup", setup, time_places)?;
        spec.family_setup_times.clear();
        for (family, time) in setups.into_iter().filter_map(|(family, time)| Some((family, time?)))
        {
            spec.family_setup_times
                .insert(family.clone(), scaled("--family-setup", time, time_places)?);
        }

        let rules = &mut spec.rules;
        rules.max_batch_duration =
            duration.map(|most| scaled("--max-batch-duration", most, time_places)).transpose()?;
        rules.max_batch_size =
            size.map(|most| scaled("--max-batch-size", most, size_places)).transpose()?;
        rules.min_batch_tasks = given_or(self.min_batch_tasks, rules.min_batch_tasks);
        rules.max_batch_tasks = given_or(self.max_batch_tasks, rules.max_batch_tasks);
        rules.max_batches = given_or(self.max_batches, rules.max_batches);
        if let Some(OrNone(cost)) = self.batch_cost {
            spec.batch_cost = cost.map(|cost| cost.to_string()).unwrap_or_default();
        }
        spec.name = self.name.clone().unwrap_or(spec.name);
        spec.labels.extend(self.label.iter().cloned());
        spec.request_id = self.request_id.clone().unwrap_or_default();
        spec.check().map(|()| spec)
    }
}

fn scaled(flag: &str, value: Decimal, places: u32) -> Result<i64, Invalid> {
    let units =
        value.units_at(places).filter(|units| units.unsigned_abs() <= u128::from(MAX_TOTAL));
    let cause =
        || format!("is {value}; the limits are 9 decimals, and 10^18 with the point removed");
    units.map(|units| units as i64).ok_or_else(|| Invalid::new(flag, cause()))
}
