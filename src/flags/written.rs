//! A spec written out as flags again.

use super::values::shift_end_name;
use super::{closed_dates, downtime, machine_count_of};
use crate::message::Setting;
use crate::problem::{BatchTime, Spec};

/// The settings that `spec` uses, each with its value as a user would type it. It leaves out the
/// changeovers and any machines that need a table, and the name, the labels and `reorder`.
pub(crate) fn settings_of(spec: &Spec) -> Vec<(Setting, String)> {
    let time = |units| spec.time(units).to_string();
    let length = |length| humantime::format_duration(length).to_string();
    let is_sum = spec.batch_time == BatchTime::Sum;
    let optional = [
        (Setting::Machines, machine_count_of(spec).map(|count| count.to_string())),
        (Setting::Setup, Some(time(spec.setup_time))),
        (Setting::RepeatSetup, spec.repeat_setup_time.map(time)),
        (Setting::InitialFamily, spec.initial_family.clone()),
        (Setting::BatchTime, (!is_sum).then(|| spec.batch_time.name().to_owned())),
        (Setting::BatchCost, Some(spec.batch_cost.clone()).filter(|cost| !cost.is_empty())),
        (Setting::Seed, (spec.search.seed != 0).then(|| spec.search.seed.to_string())),
        (Setting::TimeLimit, spec.search.time_limit.map(length)),
    ];
    let mut settings: Vec<_> =
        optional.into_iter().filter_map(|(setting, value)| Some((setting, value?))).collect();
    for (family, setup) in &spec.family_setup_times {
        settings.push((Setting::FamilySetups, format!("{family}={}", time(*setup))));
    }
    if let Some(calendar) = &spec.calendar {
        settings.extend(spec.shown_start().map(|start| (Setting::Start, start.to_owned())));
        settings.push((Setting::Unit, length(calendar.unit)));
        let (hours, closed) = (spec.working_hours(), spec.closed_dates());
        settings.extend(hours.iter().map(|hours| (Setting::Hours, hours.clone())));
        if !closed.is_empty() {
            settings.push((Setting::Closed, closed_dates::written(closed)));
        }
    }
    if let Some(shifts) = &spec.shifts {
        settings.push((Setting::ShiftEnd, shift_end_name(Some(shifts.shift_end)).to_owned()));
        settings.extend(shifts.extra_shifts.iter().map(|it| (Setting::ExtraShifts, it.clone())));
    }
    settings.extend(downtime::written(spec).into_iter().map(|it| (Setting::Downtimes, it)));
    for (rule, limit) in spec.rules.in_force() {
        settings.push((rule.setting(), spec.decimals.value(limit, rule.facts().unit).to_string()));
    }
    settings
}
