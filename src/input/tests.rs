use clap::{Args, FromArgMatches};
use fastrand::Rng;
use rust_xlsxwriter::{Format, Workbook};

use super::*;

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
        ("1\r1\r1 -1", "line 3: task 0 has the weight -1"),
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
fn spreadsheets_are_read_as_they_are_shown() {
    let mut book = Workbook::new();
    book.add_worksheet().write(0, 0, "Notes").unwrap();
    let add_sheet = |book: &mut Workbook, name: &str, duration: f64, format: &str| {
        let sheet = book.add_worksheet().set_name(name).unwrap();
        sheet.write(1, 1, "Week 12").unwrap().write_row(3, 1, ["Duration", "Weight"]).unwrap();
        sheet
            .write_with_format(4, 1, duration, &Format::new().set_num_format(format))
            .unwrap()
            .write(4, 2, 0.1 + 0.2)
            .unwrap();
        book.save_to_buffer().unwrap()
    };
    assert_eq!(outcome(add_sheet(&mut book, "Times", 1.5 / 24.0, "h:mm"), "").unwrap(), "5400/0.3");
    let both = add_sheet(&mut book, "Dates", 46_000.0, "yyyy-mm-dd");
    assert!(outcome(&both, "").unwrap_err().contains("choose one with --sheet"));
    assert!(
        outcome(&both, "--sheet 3")
            .unwrap_err()
            .contains("row 5, column 2 \"Duration\": \"2025-12-09\" is not a number")
    );
    assert!(outcome(&both[..900], "").unwrap_err().contains("damaged"));
}

#[test]
fn xls_and_ods_are_read_too() {
    assert_eq!(outcome(include_bytes!("../../tests/data/times.xls"), "").unwrap(), "5400/0.3");
    assert_eq!(outcome(include_bytes!("../../tests/data/times.ods"), "").unwrap(), "5400/0.3");
}

/// `FUZZ_ROUNDS` makes it longer. Each fast lane must agree with the reader that it shortcuts.
#[test]
fn fuzzed_files_never_panic_and_read_alike_on_every_path() {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(6_000, |rounds| rounds.parse().unwrap());
    let noise = [
        "-",
        ".",
        ",",
        ";",
        " ",
        "\n",
        "\r",
        "\r\n",
        "0",
        "1234567",
        "99999999999",
        "e9",
        "e-40",
        ":",
        "é",
        "total",
        "\t",
        "x",
    ];
    let mut rng = Rng::with_seed(1);
    let mut spoil = |mut text: String| {
        for _ in 0..rng.u8(..3) {
            let at = text.floor_char_boundary(rng.usize(..=text.len()));
            text.replace_range(
                at..text.floor_char_boundary(at + rng.usize(..2)),
                rng.choice(noise).unwrap(),
            );
        }
        text
    };
    let mut accepted = 0;
    for round in 0..rounds {
        let text = spoil(format!("9 5\n{}", "12 345\n-6 0\r\n7890123 1\n".repeat(3)));
        let numbers: Option<Vec<i64>> =
            text.split_ascii_whitespace().map(|word| word.parse().ok()).collect();
        let valid =
            numbers.filter(|numbers| numbers.iter().all(|n| n.unsigned_abs() < 10_u64.pow(17)));
        let within_limits =
            valid.is_some() || text.split_ascii_whitespace().all(|word| word.len() < 18);
        let valid = valid.filter(|numbers| {
            numbers.len() as i64 == 2 + 2 * numbers[0]
                && numbers.iter().skip(1).step_by(2).all(|n| *n >= 0)
        });
        let expected = valid.map(|numbers| {
            numbers[2..]
                .chunks(2)
                .map(|pair| format!("{}/{}", pair[0], pair[1]))
                .collect::<Vec<_>>()
                .join(" ")
        });
        let read = outcome(&text, "--input-format judge").ok();
        assert!(read == expected || !within_limits, "{text:?}: {read:?}");

        // A space after each row's last number keeps the row off the fast lane.
        let rows = spoil("a;1,5;x;20\r\nb c;-0,25;;3\nd;1000;y;0\n".repeat(2));
        let padded = rows.replace("\r\n", "\n").replace(['\r', '\n'], " \n");
        let [fast, general] =
            [&rows, &padded].map(|rows| outcome(format!("name;p;note;w\n{rows}"), "--delimiter ;"));
        assert_eq!(fast, general, "{rows:?}");
        accepted += usize::from(fast.is_ok());

        let flags =
            ["", "--duration-column 2", "--round 1 --totals-row skip", "--clock h:mm"][round % 4];
        let _ = outcome(
            spoil("\"é\",time,size,family\n\"a\n\",1.5e1,\"1,000\",f\nb,2,3,g".to_owned()),
            flags,
        );
        let _ =
            dates(&spoil("p,r,d\n1,2,3.5\n4,,\n".to_owned()), "--release-column 2 --due-column 3");
        let _ = changeovers(spoil(
            [",a,b\na,0,5\nb,7,\n", "from;to;time\na;b;1,5\n"][round % 2].to_owned(),
        ));
    }
    assert!((rounds / 4..rounds * 9 / 10).contains(&accepted), "{accepted}");
}

#[test]
fn notes_say_what_was_assumed() {
    let file = "Duration （min）,family,due\n1,black,5\n2,Black.,6\n";
    let notes = read(file.as_bytes(), &InputOptions::default()).unwrap().notes;
    let expected = [
        "duration from column 1 \"Duration （min）\", family from column 2 \"family\"",
        "not used: column 3 \"due\"",
        "column 3 \"due\" is ignored; --due-column due would use it",
        "there is no weight column, so each weight is 1",
        "\"black\" and \"Black.\" count as different families",
    ];
    assert_eq!(notes, expected);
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
        ("p,d\n1,2027-01-08\n", "--due-column d", "a number in the durations' unit"),
        ("p,d\n1,8:00:00\n", "--due-column d", "the durations are plain numbers"),
    ] {
        assert!(dates(file, flags).unwrap_err().contains(error), "{:?}", dates(file, flags));
    }
}

fn changeovers(file: impl AsRef<[u8]>) -> Result<String, String> {
    let read = read_changeovers(file.as_ref(), None, &Notation::default());
    let times = read.map_err(|error| format!("{error:#}"))?.times;
    let pairs = times
        .iter()
        .flat_map(|(from, row)| row.iter().map(move |(to, time)| format!("{from}>{to}={time}")));
    Ok(pairs.collect::<Vec<_>>().join(" "))
}

#[test]
fn changeovers_are_read_from_a_matrix_or_a_list() {
    for file in [
        ",a,b\na,,5\nb,7.5,\n",
        "from\\to;a;b\r\na;-;5\r\nb;7,5;-\r\n",
        "To/From,a,b\na,,7.5\nb,5,\n",
        "Week 12\n\n,Colour,b,a\n,a,5\n,b,,7.5\n",
        "a,b,5\nb,a,7.5\n",
        "Old\tNew\tMinutes\na\tb\t5\nb\ta\t7.5\n",
        "Note,To,Setup (min),From\nx,b,5,a\n,a,7.5,b\n",
    ] {
        assert_eq!(changeovers(file).as_deref(), Ok("a>b=5 b>a=7.5"), "{file}");
    }
    for file in
        ["1,2,5\n2,1,7\n", "x,y,z\n1,2,5\n2,1,7\n", ",1,2\n1,,5\n2,7,\n", "x,1,2\n1,,5\n2,7,\n"]
    {
        assert_eq!(changeovers(file).as_deref(), Ok("1>2=5 2>1=7"), "{file}");
    }
    let mut book = Workbook::new();
    book.add_worksheet()
        .write_row(0, 0, ["name", "duration", "weight", "size"])
        .unwrap()
        .write_row(1, 0, [1, 2, 3, 4])
        .unwrap();
    let matrix = book.add_worksheet();
    matrix.write_row(1, 2, ["a", "b"]).unwrap().write_column(2, 1, ["a", "b"]).unwrap();
    matrix.write_row(2, 2, [0, 5]).unwrap().write(3, 2, 7.5).unwrap();
    assert_eq!(changeovers(book.save_to_buffer().unwrap()).unwrap(), "a>a=0 a>b=5 b>a=7.5");
}

#[test]
fn bad_changeovers_name_their_place() {
    for (file, error) in [
        ("", "it is empty"),
        ("from,to,time\n", "it has no changeovers"),
        (
            "a,b,5\na,b,5\n",
            "row 2, column 3: \"5\" is a second changeover from \"a\" to \"b\"; the first is in row 1",
        ),
        ("a,b,5\nb,a,\n", "row 2, column 3: the cell is empty"),
        ("a,b,5\n,a,1\n", "row 2, column 1: the cell is empty"),
        ("a,b,5x\nb,a,1\n", "row 1, column 3: \"5x\" is not a number"),
        (",a,b\na,0,-5\n", "row 2, column 3: \"-5\" is negative"),
        (",a,b\na,0,5,6\n", "row 2, column 4: \"6\" is beyond"),
        (",a,b\na,0,never\n", "\"never\" is not a number"),
        ("0,5,6,1\n7,0,8,1\n", "is where a matrix has its corner"),
    ] {
        assert!(changeovers(file).unwrap_err().contains(error), "{file}: {:?}", changeovers(file));
    }
}

#[test]
fn headers_say_which_way_a_changeover_goes() {
    for file in [
        "To colour,From colour,Minutes,Note\nb,a,5,\na,b,7,slow\n",
        "New,Old,Minutes\nb,a,5\na,b,7\na,a,-\n",
        "To colour \\ From colour,a,b\na,,7\nb,5,\n",
        "Next \\ Previous,a,b\na,,7\nb,5,\n",
        ",From,\n,a,b\na,,7\nb,5,\n",
        ",To,\n,a,b\na,,5\nb,7,\n",
    ] {
        assert_eq!(changeovers(file).as_deref(), Ok("a>b=5 b>a=7"), "{file}");
    }
    let named_so = changeovers("old red,new blue,5\nnew blue,red,7\n");
    assert_eq!(named_so.as_deref(), Ok("new blue>red=7 old red>new blue=5"));
    assert!(changeovers("a,b,n/a\nb,c,7\n").unwrap_err().contains("row 1, column 3"));
}
