use super::*;
use crate::input::flag_value::{self, Amount};

#[test]
fn units_are_read_and_converted_or_refused() {
    for (rows, tasks, note) in [
        ("6 min;$3.00\n14min;$ 1.50\n", "6/3 14/1.5", "its times are in minutes"),
        ("1,5 Std.;3 €\n20 Min;1,5€\n", "90/3 20/1.5", "hours were converted"),
        ("1h 30m;30%\nPT45S;2\n", "5400/0.3 45/2", "its times are in seconds"),
        ("1 day;2 pts\n3 days?;1 pt\n", "1/2 3/1", "each weight is read without its \"pts\""),
        (
            "1 day, 2:00:00;1\n1.02:00:00;1\n26:00:00;1\n1 d 2:00;1\n",
            "93600/1 93600/1 93600/1 93600/1",
            "in seconds",
        ),
    ] {
        assert_read(format!("p;w\n{rows}"), "", tasks, note);
    }
    assert_read("time (h),w\n2,1\n30 min,1\n", "", "2/1 0.5/1", "minutes were converted");
    for (rows, cause) in [
        ("6 min;1\n14;1\n", "row 3, column 1 \"p\": \"14\" has no unit"),
        ("14;1\n6 min;1\n", "row 2, column 1 \"p\": \"14\" has no unit"),
        ("1 day;1\n4 h;1\n", "a working day or week has no fixed length"),
        ("6 kg;1\n", "is not a number"),
        ("8:30 AM;1\n", "is a time of day"),
        ("6;$1\n7;€2\n", "is not in \"$\" as those above are"),
        ("6;2k\n", "is not a number"),
        ("6;P1\n", "--weight-words"),
    ] {
        assert_refused(format!("p;w\n{rows}"), "", cause);
    }
    assert_refused("time (h)\n20 min\n", "", "is no exact number of hours");
}

#[test]
fn words_become_weights_when_a_flag_says_how() {
    let file = "p,weight\n6,High\n14,low\n9,2\n";
    assert_refused(file, "", "--weight-words high=3,low=1");
    assert_read(file, "--weight-words high=5,low=0,5", "6/5 14/0.5 9/2", "");
}

#[test]
fn sizes_that_nothing_needs_may_be_anything() {
    let file = "p,size\n6,2.5\n14,XL\n";
    assert_read(file, "", "6/1 14/1", "no rule needs the sizes, so they are left out, since row 3");
    assert_refused(file, "--size-column size", "\"XL\" is not a number");
    assert!(read(file.as_bytes(), &InputOptions { needs_sizes: true, ..options("") }).is_err());
}

#[test]
fn likely_columns_are_suggested_and_unlikely_ones_warned_of() {
    let file = "Order,Minutes,Priority,Colour,Weight (kg),Due\nx,6,2,red,40,90\n";
    let others = "--weight-column Priority --size-column 5 --due-column Due --name-column Order --family-column Colour";
    assert_refused(file, "", &format!("try --duration-column Minutes {others}"));
    assert_read(file, "--duration-column Minutes", "6/40", others);
    assert_read(file, "--duration-column Minutes", "6/40", "\"Weight (kg)\" is a mass");
    assert!(!said(file, &format!("--duration-column Minutes {others}")).contains("warning"));
    assert!(said("p,w\n6,40 kg\n", "").contains("is a mass"));
    for (times, is_warned_of) in
        [("8:00:00\n13:30:00\n", true), ("800\n830\n1115\n", true), ("0:45:00\n8:00:00\n", false)]
    {
        assert_eq!(
            said(format!("time\n{times}"), "").contains("looks like a time of day"),
            is_warned_of
        );
    }
}

#[test]
fn flags_take_numbers_as_people_type_them() {
    let in_minutes = |text: &str| {
        Ok::<_, String>(text.parse::<Amount>()?.in_unit(Some(TimeUnit::Minutes))?.to_string())
    };
    for (text, minutes) in [
        ("12,5", "12.5"),
        ("15m", "15"),
        ("1h30m", "90"),
        ("90 s", "1.5"),
        ("0:15:00", "15"),
        (".5", "0.5"),
    ] {
        assert_eq!(in_minutes(text).as_deref(), Ok(minutes));
    }
    assert_eq!(in_minutes("1,200").unwrap_err(), "type 1200 or 1.2");
    assert!(
        "15m"
            .parse::<Amount>()
            .unwrap()
            .in_unit(None)
            .unwrap_err()
            .contains("15 if they are in minutes")
    );
    let pairs = flag_value::pairs("red, matt=1,5, b=2,3=4", flag_value::number).unwrap().0;
    let pairs: Vec<_> = pairs.iter().map(|(name, value)| format!("{name}:{value}")).collect();
    assert_eq!(pairs, ["red, matt:1.5", "b:2", "3:4"]);
}

#[test]
fn dates_become_working_time() {
    let calendar = crate::problem::Calendar {
        start: "2027-01-08T06:00".to_owned(),
        unit: std::time::Duration::from_secs(1),
        working_hours: vec!["Mon-Fri 06:00-14:00".to_owned()],
        closed_dates: Vec::new(),
    };
    let times = |header: &str, dates: &[&str], flags: &str| {
        let rows: String = dates.iter().map(|date| format!("1;{date};{date}\n")).collect();
        let timing = Timing { clock: calendar.clock().ok(), ..Timing::default() };
        let options = InputOptions {
            timing,
            ..options(&format!("--release-column 2 --due-column 3 {flags}"))
        };
        let input = read(format!("{header};ready;due\n{rows}").as_bytes(), &options)
            .map_err(|error| format!("{error:#}"))?;
        let tasks = input.tasks.chunks[0].unpack(0);
        let [release, due] = [tasks.release_times[0], tasks.due_times[0]]
            .map(|time| Decimal::new(time, input.decimals.time));
        Ok::<_, String>(format!("{release} {due}"))
    };
    for day in [
        "2027-01-13",
        "2027/1/13",
        "13.01.2027",
        "1/13/27",
        "Wed, 13th Jan 2027",
        "January 13, 2027",
        "13-Jan-27",
        "2027年1月13日",
    ] {
        assert_eq!(times("p (min)", &[day], "").as_deref(), Ok("1440 1920"), "{day}");
    }
    for moment in ["2027-01-11T13:10", "2027-01-11 13:10:00.000", "Jan 11 2027 1:10 PM"] {
        assert_eq!(times("p (min)", &[moment], "").as_deref(), Ok("910 910"), "{moment}");
    }
    assert_eq!(times("p (h)", &["2027-01-08 06:10"], "").unwrap(), "0.1667 0.1666");
    assert_eq!(times("p (h)", &["2027-01-06"], "").unwrap(), "0 -8");
    assert_eq!(times("p (h)", &["11/01/2027", "13/01/2027"], "").unwrap(), "8 16");
    assert_eq!(times("p (h)", &["01/11/2027"], "--date-order mdy").unwrap(), "8 16");
    for (header, dates, error) in [
        ("p (h)", &["11/01/2027"][..], "could be 2027-01-11 or 2027-11-01; give --date-order"),
        ("p (h)", &["13/01/2027", "01/14/2027"], "the other way round"),
        ("p (h)", &["2027-02-30"], "is not a number"),
        ("p (h)", &["2027-01-11T13:10Z"], "row 2"),
        ("p", &["2027-01-13"], "--unit min"),
    ] {
        assert!(
            times(header, dates, "").unwrap_err().contains(error),
            "{:?}",
            times(header, dates, "")
        );
    }
}
