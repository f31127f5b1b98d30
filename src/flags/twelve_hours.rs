//! Warns of hours that were probably typed on a 12-hour clock.

use crate::message::{Message, Setting};
use crate::problem::second_of_day;
use crate::problem::text::quoted;

const HOUR: i64 = 3600;
const HALF_DAY: i64 = 12 * HOUR;

/// `hours` is the part of an entry after its days or its date, such as `8:00-12:00,1:00-5:00`.
pub(super) fn warning(setting: Setting, hours: &str) -> Option<Message> {
    let mut previous_end = None;
    for text in hours.split(',').map(str::trim) {
        let (start_text, end_text) = text.split_once(['-', '–'])?;
        let (start, end) = (second_of_day(start_text)?, second_of_day(end_text)?);
        // Someone who writes 06:00-06:00 or 01:00-05:00 is using a 24-hour clock.
        let is_padded = start_text.starts_with('0');
        let wraps = end < start || (end == start && !is_padded);
        let ends_in_the_morning = (HOUR..HALF_DAY).contains(&end);
        let follows_the_morning = !is_padded
            && previous_end
                .is_some_and(|previous| (start + 1..=start + HALF_DAY).contains(&previous));
        let (meaning, meant_start) = if wraps && ends_in_the_morning && start < HALF_DAY + HOUR {
            let minutes = (end + 2 * HALF_DAY - start) / 60;
            let length = match minutes % 60 {
                0 => format!("{} hours", minutes / 60),
                rest => format!("{} h {rest} min", minutes / 60),
            };
            (format!("a shift of {length}, until the next morning"), start)
        } else if follows_the_morning && ends_in_the_morning && start < end {
            ("a shift before noon".to_owned(), start + HALF_DAY)
        } else {
            previous_end = (start < end).then_some(end);
            continue;
        };
        let clock = |second: i64| format!("{:02}:{:02}", second / HOUR, second % HOUR / 60);
        let meant = format!("{}-{}", clock(meant_start), clock(end + HALF_DAY));
        let cause = format!("{} is {meaning}, since the clock has 24 hours", quoted(text));
        let warning = Message { is_warning: true, ..Message::about(setting, cause) };
        return Some(warning.remedy(format!("if you mean {meant}, write that")));
    }
    None
}

#[test]
fn a_night_shift_is_no_mistake() {
    let said = |hours| warning(Setting::Hours, hours).map(|warning| warning.to_string());
    for hours in [
        "22:00-06:00",
        "18:00-6:00",
        "06:00-06:00",
        "8:00-0:00",
        "8:00-12:00",
        "14:00-22:00,6:00-9:00",
    ] {
        assert_eq!(said(hours), None, "{hours}");
    }
    for (hours, meant) in [
        ("8:00-5:00", "08:00-17:00"),
        ("12:30-04:30", "12:30-16:30"),
        ("6:00-6:00", "06:00-18:00"),
        ("8:00-12:00, 1:00-5:00", "13:00-17:00"),
    ] {
        assert!(said(hours).unwrap().contains(meant), "{hours}");
    }
}
