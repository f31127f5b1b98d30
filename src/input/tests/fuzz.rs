use fastrand::Rng;

use super::changeovers::changeovers;
use super::formats::*;
use super::*;

const SHAPES: [&str; 8] = [
    "WBS,Task,Duration\n1,Oven,1h 30m\n1.1,  a,30 min\n1.2,  b,1 h\n\nPrinted on Monday\n",
    "Task;Time;Cost\n;min;\na;6;$1,50\n# b;1;2\nTotal a;6;1,5\n;0;\n",
    "job    duration (min)  weight\n-----  --------  --\nan é   6         2\nb      1 day, 2:00:00\n",
    "| p | w |\n|---|---|\n| 9 | 2 |\n| 4 | 1 |\n| 5 | 1 |\n",
    "Duration(min) Weight\n6 200\n14 100\n",
    HTML,
    EXCEL_XML,
    FLAT_ODS,
];

/// `FUZZ_ROUNDS` makes it longer. Each fast path must agree with the reader that it shortcuts.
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
        "\"",
        "#",
        "|",
        "  ",
        " min",
        "$",
        "<",
        "16384",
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
    let mut accepted = [0; 3];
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

        for (accepted, (header, rows)) in accepted.iter_mut().zip([
            ("name;p;note;w", "a;1,5;x;20\r\nb c;-0,25;;3\nd;1000;y;0\n"),
            ("size;p", "2;1,5\r\n7;0,25\n3;-4\n\n1;1000\n6;8\n"),
            ("p;name;family", "1;a;f\n2;\"b;\r\nc\";f\r\n3;d;\"g\"\n\"4\";e\"\"e;g\r5;h;f\n"),
        ]) {
            let text = format!("{header}\n{}", spoil(rows.repeat(2)));
            let [fast, general] = [None, Some(usize::MAX)].map(|own_rows| {
                // Keeping the table's own rows sends each through the general reader.
                let options = InputOptions { own_rows, ..options("--delimiter ;") };
                let input = super::read(text.as_bytes(), &options);
                input.map(|input| Input { own_rows: None, ..input }).map_err(|it| Message::of(&it))
            });
            assert_eq!(fast, general, "{text:?}");
            *accepted += usize::from(fast.is_ok());
        }

        let flags =
            ["", "--duration-column 2", "--round 1 --totals-row skip", "--clock h:mm"][round % 4];
        let _ = outcome(
            spoil("\"é\",time,size,family\n\"a\n\",1.5e1,\"1,000\",f\nb,2,3,g".to_owned()),
            flags,
        );
        let _ = outcome(spoil(SHAPES[round / 4 % SHAPES.len()].to_owned()), flags);
        let _ = changeovers(spoil(SHAPES[round % SHAPES.len()].to_owned()));
        let _ =
            dates(&spoil("p,r,d\n1,2,3.5\n4,,\n".to_owned()), "--release-column 2 --due-column 3");
        let _ = changeovers(spoil(
            [",a,b\na,0,5\nb,7,\n", "from;to;time\na;b;1,5\n"][round % 2].to_owned(),
        ));
    }
    assert!(
        accepted.iter().all(|count| (rounds / 4..rounds * 9 / 10).contains(count)),
        "{accepted:?}"
    );
}

#[test]
fn damaged_workbooks_and_archives_never_panic() {
    let (mut rng, text) = (Rng::with_seed(2), "p,w\n1,2\n3,4\n".repeat(9));
    let files = [
        include_bytes!("../../../tests/data/files/spanning-a.xlsx").to_vec(),
        include_bytes!("../../../tests/data/times.xls").to_vec(),
        include_bytes!("../../../tests/data/times.ods").to_vec(),
        gzipped(text.as_bytes()),
        zipped(&[("a.csv", text.as_bytes())]),
    ];
    let refused = (0..500).filter(|round| {
        let mut file = files[round % files.len()].clone();
        let at = rng.usize(..file.len());
        file[at] = rng.u8(..);
        outcome(file, "").is_err()
    });
    assert!((50..450).contains(&refused.count()));
}

/// Only a long file is read with no survey first.
#[test]
fn a_long_table_reads_as_a_short_one_does() {
    let count = 220_000;
    let rows: String =
        (0..count).map(|task| format!("task{task},{},2\n", 1 + task * task % 97)).collect();
    let sum: u64 = (0..count).map(|task| 1 + task * task % 97).sum();
    let file = |top: &str, end: &str| format!("name,p,w\n{top}{rows}{end}");
    let plain = outcome(file("", ""), "").unwrap();
    for (top, end, note) in [
        ("# first\n", String::new(), "comments: row 2"),
        ("", "\nPrinted on Monday\n".to_owned(), "footer: row 220003"),
        ("", ",0,0\n,0,0\n".to_owned(), "no task filled in: rows 220002-220003"),
        ("", format!("Ukupno sve,{sum},{}\n", 2 * count), "summaries: row 220002"),
        ("", format!("Kokku,{sum},1\n"), "summaries: row 220002"),
    ] {
        assert_read(file(top, &end), "--totals-row skip", &plain, note);
    }
}
