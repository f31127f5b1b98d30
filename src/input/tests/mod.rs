mod changeovers;
mod details;
mod formats;
mod fuzz;
mod machines;
mod remembered;
mod rows;
mod values;
mod workbooks;

use clap::{Args, FromArgMatches};

use super::*;
use crate::message::Message;
use crate::problem::Decimal;

fn options(flags: &str) -> InputOptions {
    let matches = InputOptions::augment_args(clap::Command::new("").no_binary_name(true))
        .get_matches_from(flags.split_whitespace());
    InputOptions::from_arg_matches(&matches).unwrap()
}

/// The tasks as `name:duration/weight`, or the error.
fn outcome(file: impl AsRef<[u8]>, flags: &str) -> Result<String, String> {
    let Input { tasks, decimals, .. } =
        read(file.as_ref(), &options(flags)).map_err(|error| format!("{error:#}"))?;
    let rows = tasks.chunks.iter().flat_map(|chunk| (0..chunk.len()).map(move |row| (chunk, row)));
    let rows = rows.map(|(chunk, row)| {
        let (duration, weight) = (
            Decimal::new(chunk.durations().get(row), decimals.time),
            Decimal::new(chunk.weights().get(row), decimals.weight),
        );
        format!(
            "{}{duration}/{weight}",
            chunk.name(row).map(|name| format!("{name}:")).unwrap_or_default()
        )
    });
    Ok(rows.collect::<Vec<_>>().join(" "))
}

/// The notes on a file that is read, or else the error.
fn said(file: impl AsRef<[u8]>, flags: &str) -> String {
    read(file.as_ref(), &options(flags)).map_or_else(
        |error| format!("{error:#}"),
        |input| input.notes.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"),
    )
}

#[track_caller]
fn assert_read(file: impl AsRef<[u8]>, flags: &str, tasks: &str, note: &str) {
    let (file, said) = (file.as_ref(), said(&file, flags));
    assert_eq!(
        outcome(file, flags).as_deref(),
        Ok(tasks),
        "{}",
        String::from_utf8_lossy(&file[..file.len().min(300)])
    );
    assert!(said.contains(note), "expected {note:?} in:\n{said}");
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, flags: &str, cause: &str) {
    let outcome = outcome(file, flags);
    assert!(
        outcome.as_ref().is_err_and(|error| error.contains(cause)),
        "expected {cause:?}: {outcome:?}"
    );
}

#[test]
fn every_spelling_of_a_table_reads_alike() {
    let clean = "name,duration,weight\né,1.5,1200\nb,-2,0.3\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{clean}").encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let texts = [
        clean,
        "\u{feff}name,duration,weight\r\né,1.5,1200\r\nb,-2,0.3",
        "name,duration,weight\ré,1.5,1200\rb,-2,0.3\r",
        "sep=;\nWEIGHT;Task;Processing Time (h)\n1.200;é;1,5\n0,3;b;-2\n",
        "Week 12\n\n,,\n,Job ID,p [min],wi\n, é , \"1.5\",\"1,200\"\n,,,\n,b,−2,3e-1\n",
        "name\tduration\tweight\né\t1,50\t1 200\nb\t-2\t0,30000000000000004\n",
    ];
    let encoded = [
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(clean).0.into(),
    ];
    for file in texts.map(Vec::from).into_iter().chain(encoded) {
        assert_eq!(
            outcome(&file, "").as_deref(),
            Ok("é:1.5/1200 b:-2/0.3"),
            "{}",
            String::from_utf8_lossy(&file)
        );
    }
    assert_eq!(outcome("duration\n1:00:30\n0:00:01.5\n", "").unwrap(), "3630/1 1.5/1");
    assert_eq!(
        outcome("\u{feff} 2\r\n\r\n5 \t-1\n2\r\n3 123456789012", "").unwrap(),
        "-1/2 3/123456789012"
    );
}

#[test]
fn what_is_ambiguous_is_refused_with_the_flag_that_settles_it() {
    for (file, refusal, flags, tasks) in [
        (
            "8,50\n74,59\n",
            "row 1 has \"8\", \"50\"",
            "--duration-column 2 --weight-column 1",
            "50/8 59/74",
        ),
        (
            "p,duration\n1,2\n",
            "column 1 \"p\", column 2 \"duration\"",
            "--duration-column p",
            "1/1",
        ),
        (
            "p;w\n2;1\n1,234;1\n",
            "row 3, column 1 \"p\": \"1,234\" could be 1234 or 1.234",
            "--decimal-mark comma",
            "2/1 1.234/1",
        ),
        (
            "p,w\n1,2\n3,\n",
            "row 3, column 2 \"w\": the cell is empty",
            "--weight-column none",
            "1/1 3/1",
        ),
        (
            "task,p\na,1\nTotal:,1\n",
            "row 3, column 1 \"task\": \"Total:\"",
            "--totals-row skip",
            "a:1/1",
        ),
        (
            "p,w\n1,1\n2,1\n4,2\n7,4\n",
            "row 5, column 1 \"p\": 7 is the sum",
            "--totals-row keep",
            "1/1 2/1 4/2 7/4",
        ),
        ("p,w\n0.1234567895,1\n", "more than 9 decimals", "--round 9", "0.12345679/1"),
        ("p\n1:30\n", "row 2, column 1 \"p\": \"1:30\"", "--clock m:ss", "90/1"),
    ] {
        let error = outcome(file, "").unwrap_err();
        assert!(
            error.contains(refusal) && error.contains(flags.split(' ').next().unwrap()),
            "{error}"
        );
        assert_eq!(outcome(file, flags).unwrap(), tasks);
    }
}

#[test]
fn errors_name_their_place() {
    let far = format!("100001 1\r\n{}1 1.5", "1 1\r\n".repeat(100_000));
    for (file, error) in [
        ("", "it is empty"),
        ("2 1\n1 1\n", "line 2: it ends after 1 of the 2"),
        ("1 1\n1 1\n\n2", "line 4: there is more"),
        ("1\r1\r1 -1", "line 3: task 1 has the weight -1"),
        ("99999999999 1", "more than the limit"),
        (&far, "line 100002: \"1.5\""),
        ("p,w\n1,5,2\n", "row 2, column 3: \"2\" is beyond"),
        (
            "p;w\n1,5;1\n2.5;1\n",
            "row 3, column 1 \"p\": \"2.5\" does not use the same decimal mark",
        ),
        ("p,name\n1,\"a\n2,b\n3,\"c\n", "row 2: a quote is opened"),
        ("p\n0:01:00\n5\n", "mixes times and plain numbers"),
        ("p,w\n", "no tasks"),
    ] {
        assert!(outcome(file, "").unwrap_err().contains(error), "{error}: {:?}", outcome(file, ""));
    }
}

#[test]
fn notes_say_what_was_assumed() {
    let file = "Duration （min）,family,due\n1,black,5\n2,Black.,6\n";
    let notes = read(file.as_bytes(), &InputOptions::default()).unwrap().notes;
    let expected = [
        "duration from column 1 \"Duration （min）\", family from column 2 \"family\"",
        "not used, but kept for the load sheet: column 3 \"due\"",
        "these settings would use more of it: --due-column due",
        "there is no weight column, so each weight is 1",
        "\"black\" and \"Black.\" count as different families; --merge-families makes such names one",
    ];
    assert_eq!(notes.iter().map(ToString::to_string).collect::<Vec<_>>(), expected);
}

fn dates(file: &str, flags: &str) -> Result<[Vec<i64>; 4], String> {
    let Input { tasks, .. } =
        read(file.as_bytes(), &options(flags)).map_err(|error| format!("{error:#}"))?;
    let tasks = tasks.chunks[0].unpack(0);
    Ok([tasks.durations, tasks.release_times, tasks.due_times, tasks.late_weights])
}

#[test]
fn dates_are_read_only_when_asked_for() {
    let file = "p,w,Release,Due,Penalty\n1,2,,7.5,9\n2,3,4,,\n3,1,0,-1,0\n";
    assert_eq!(dates(file, "").unwrap(), [vec![1, 2, 3], vec![], vec![], vec![]]);
    let both = "--release-column release --due-column due";
    let read = |flags: &str| dates(file, &format!("{both} {flags}")).unwrap();
    assert_eq!(read(""), [[10, 20, 30], [0, 40, 0], [75, 0, -10], [200, 0, 100]]);
    assert_eq!(read("--late-factor 0.25")[3], [50, 0, 25]);
    assert_eq!(read("--late-weight-column 5")[3], [9, 0, 0]);
    for (file, flags, error) in [
        (file, "--late-weight-column 5", "needs --due-column"),
        (
            "p,d,l\n1,5,\n",
            "--due-column d --late-weight-column l",
            "row 2, column 3 \"l\": the cell is empty",
        ),
        ("p,r\n1,-5\n", "--release-column r", "\"-5\" is negative"),
        (
            "p,d\n1,2027-01-08\n",
            "--due-column d",
            "is a date, which needs the shop's clock; give --start",
        ),
        ("p,d\n1,8:00:00\n", "--due-column d", "the durations are plain numbers"),
    ] {
        assert!(dates(file, flags).unwrap_err().contains(error), "{:?}", dates(file, flags));
    }
}
