//! A spec written out as flags again.

use super::flag_of;
use crate::problem::{BatchTime, Spec};

/// The flags that have a value, with it. The changeovers, which need a file, are not among them.
pub(crate) fn flags_of(spec: &Spec) -> Vec<(String, String)> {
    let time = |units| spec.time(units).to_string();
    let length = |length| humantime::format_duration(length).to_string();
    let families = spec
        .family_setup_times
        .iter()
        .map(|(family, setup)| ("family-setup", format!("{family}={}", time(*setup))));
    let optional = [
        ("setup", Some(time(spec.setup_time))),
        ("repeat-setup", spec.repeat_setup_time.map(time)),
        ("initial-family", spec.initial_family.clone()),
        (
            "batch-time",
            (spec.batch_time != BatchTime::Sum).then(|| spec.batch_time.name().to_owned()),
        ),
        ("batch-cost", Some(spec.batch_cost.clone()).filter(|cost| !cost.is_empty())),
        ("seed", (spec.search.seed != 0).then(|| spec.search.seed.to_string())),
        ("time-limit", spec.search.time_limit.map(length)),
    ];
    let calendar = spec.calendar.iter().flat_map(|calendar| {
        let hours = calendar.working_hours.iter().map(|hours| ("hours", hours.clone()));
        let closed = (!calendar.closed_dates.is_empty())
            .then(|| ("closed", calendar.closed_dates.join(",")));
        [("start", calendar.start.clone()), ("unit", length(calendar.unit))]
            .into_iter()
            .chain(hours)
            .chain(closed)
    });
    let given = optional
        .into_iter()
        .filter_map(|(flag, value)| Some((flag, value?)))
        .chain(families)
        .chain(calendar);
    let rules = spec.rules.in_force().map(|(rule, limit)| {
        (flag_of(rule), spec.decimals.value(limit, rule.facts().unit).to_string())
    });
    given.map(|(flag, value)| (flag.to_owned(), value)).chain(rules).collect()
}
