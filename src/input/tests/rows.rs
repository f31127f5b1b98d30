use super::*;

const ALL: &str = "a:6/2 b:14/1 c:9/4 d:4/3";

/// The four tasks, with `extra[n]` before the nth.
fn with(extra: [&str; 5]) -> String {
    let [first, _, third, _, last] = extra;
    format!(
        "task,duration,weight\n{first}a,6,2\n{}b,14,1\n{third}c,9,4\n{}d,4,3\n{last}",
        extra[1], extra[3]
    )
}

#[test]
fn totals_are_refused_or_left_out_by_number() {
    for (file, rows) in [
        (
            with(["", "", "Subtotal 1,20,\n", "", "Subtotal 2,13,\nGrand total,33,\n"]),
            "rows 4, 7-8",
        ),
        (with(["", "", "Zwischensumme rot,20,3\n", "", "Zwischensumme blau,13,7\n"]), "rows 4, 7"),
        (with(["", "", "red,20,3\n", "", "blue,13,7\n"]), "rows 4, 7"),
        (with(["red,20,3\n", "", "blue,13,7\n", "", ""]), "rows 2, 5"),
        (with(["all,33,10\nred,20,3\n", "", "blue,13,7\n", "", ""]), "rows 2-3, 6"),
        (with(["", "", ",20,3\n", "", ""]), "row 4"),
        (with(["", "", "", "", "Итого,33,\n"]), "row 6"),
        (with(["", "", "", "", "Kokku,33,2.5\n"]), "row 6"),
        (with(["", "", "", "", "**Total**,35,9\n"]), "row 6"),
        (with(["", "", "", "", "Total time,40,2\nAverage,8.25,2.5\n"]), "rows 6-7"),
        (with(["Total,33,10\n", "", "", "", ""]), "row 2"),
        (with(["", "", "", "", "Week 12,33,10\nAverage,8.25,2.5\n"]), "rows 6-7"),
        (with(["", "", "", "", "Minimum,4,1\nMax,14,4\nCount,4,4\n"]), "rows 6-8"),
        (with(["", "", "", "", ",8.25,2.5\n"]), "row 6"),
        (with(["", "", "Carried forward,20,3\n", "", ""]), "row 4"),
    ] {
        assert_refused(&file, "", "--totals-row skip");
        assert_read(
            &file,
            "--totals-row skip",
            ALL,
            &format!("left out as totals or summaries: {rows}"),
        );
    }
    assert_read(
        "p,w\n30,1\n31,2\n32,3\n33,2\n130,8\n",
        "--totals-row skip",
        "30/1 31/2 32/3 33/2",
        "row 6",
    );
    let with_a_loose_task = "p,w\n4,9\n44,6\n12,3\n7,2\n25,1\n54,11\n9,4\n14,2\n31,5\n";
    assert_read(
        with_a_loose_task,
        "--totals-row skip",
        "4/9 12/3 7/2 25/1 9/4 14/2 31/5",
        "rows 3, 7",
    );
    assert_read(
        "p\n6.4\n14.2\n9.3\n4.4\n34\n",
        "--totals-row skip",
        "6.4/1 14.2/1 9.3/1 4.4/1",
        "row 6",
    );
}

#[test]
fn the_summaries_of_an_outline_are_no_tasks() {
    let rows = [
        ("1", 1, "Hull", 15),
        ("1.1", 2, "a", 6),
        ("1.2", 2, "b", 14),
        ("2", 1, "Deck", 13),
        ("2.1", 2, "c", 9),
        ("2.2", 2, "d", 4),
    ];
    let by_code = rows.map(|(code, _, name, days)| format!("{code},{name},{days} days\n"));
    let by_level = rows.map(|(_, level, name, days)| format!("{level},{name},{days}\n"));
    let by_indent =
        rows.map(|(_, level, name, days)| format!("x,{}{name},{days}\n", "   ".repeat(level)));
    let by_name =
        rows.map(|(_, level, name, days)| format!("{},{name},{days}\n", ["Yes", "No"][level - 1]));
    let by_parent = rows.map(|(code, level, name, days)| {
        let parent = if level == 1 {
            ""
        } else if code < "2" {
            "Hull"
        } else {
            "Deck"
        };
        format!("{parent},{name},{days}\n")
    });
    for (header, rows) in [
        ("Parent", &by_parent),
        ("WBS", &by_code),
        ("No.", &by_code),
        ("Outline Level", &by_level),
        ("Line", &by_indent),
        ("Summary", &by_name),
    ] {
        let file = format!("{header},Task Name,Duration\n{}", rows.concat());
        assert_refused(&file, "", "row 2, column 3 \"Duration\": it has rows under it");
        assert_read(&file, "--totals-row skip", "a:6/1 b:14/1 c:9/1 d:4/1", "rows 2, 5");
    }
    let by_column = "L1,L2,p\nHull,,15\n,a,6\n,b,14\nDeck,,13\n,c,9\n,d,4\n";
    assert_read(by_column, "--totals-row skip", "6/1 14/1 9/1 4/1", "rows 2, 5");
    let deep = "p\n154\n71\n30\n11\n19\n41\n17\n24\n83\n36\n13\n23\n47\n16\n31\n";
    assert_read(deep, "--totals-row skip", "11/1 19/1 17/1 24/1 13/1 23/1 16/1 31/1", "");
}

#[test]
fn tasks_that_only_resemble_totals_stay() {
    for (file, tasks) in [
        ("task,p,w\na,1,1\nb,2,1\nc,3,1\nd,6,1\n", "a:1/1 b:2/1 c:3/1 d:6/1"),
        ("p\n1\n2\n3\n1\n2\n3\n1\n2\n3\n", "1/1 2/1 3/1 1/1 2/1 3/1 1/1 2/1 3/1"),
        ("task,p\na,9\nTotal rebuild,5\nb,7\nMax,6\n", "a:9/1 Total rebuild:5/1 b:7/1 Max:6/1"),
        ("task,client,p\na,Mill,6\nb,Total,6\nc,Yard,4\nd,Total,5\n", "a:6/1 b:6/1 c:4/1 d:5/1"),
        ("task,client,p\na,Mill,6\nTotal,Mill,5\nc,Yard,4\n", "a:6/1 Total:5/1 c:4/1"),
        (
            "task,client,note,p\na,Mill,x,6\nb,Mill,x,3\nc,Total,,20\nd,Yard,x,5\n",
            "a:6/1 b:3/1 c:20/1 d:5/1",
        ),
        ("task,p\na,9\nb,8\nc,7\nTotal rebuild,11\n", "a:9/1 b:8/1 c:7/1 Total rebuild:11/1"),
        ("p,w\n5,1\n5,1\n5,1\n5,1\n20,1\n", "5/1 5/1 5/1 5/1 20/1"),
        ("p,unit\n5,min\n9,min\n7,min\n9,min\n", "5/1 9/1 7/1 9/1"),
        ("task,grade,p\na,Fine,5\nb,Fine,9\nc,Average,7\n", "a:5/1 b:9/1 c:7/1"),
        ("id,p\n7,3\n7.1,5\n7.2,4\n", "7:3/1 7.1:5/1 7.2:4/1"),
        ("task,p\na,3\n\nReport,5\n", "a:3/1 Report:5/1"),
    ] {
        assert_read(file, "", tasks, "");
        assert_read(file, "--totals-row skip", tasks, "");
    }
    assert_refused(
        with(["", "", "", "", "Count,7,2\n"]),
        "--totals-row skip",
        "or give --keep-rows 6",
    );
    let in_doubt = with(["", "Total,5,5\n", "", "", ""]);
    assert_refused(&in_doubt, "--totals-row skip", "give --skip-rows 3, or give --keep-rows 3");
    assert_read(&in_doubt, "--skip-rows 3", ALL, "by --skip-rows: row 3");
    assert_read(&in_doubt, "--keep-rows 3", "a:6/2 Total:5/5 b:14/1 c:9/4 d:4/3", "");
}

/// Chance makes a sum of some row in most lists, and must not make a total of it.
#[test]
fn random_lists_are_hardly_ever_taken_for_totals() {
    let mut rng = fastrand::Rng::with_seed(3);
    let refused = (0..3000).filter(|round| {
        let (count, most) = (rng.usize(5..40), [5, 20, 100][round % 3]);
        let rows =
            (0..count).map(|task| format!("t{task},{},{}\n", rng.u8(1..=most), rng.u8(1..=5)));
        outcome(format!("task,p,w\n{}", rows.collect::<String>()), "").is_err()
    });
    assert!(refused.count() <= 3);
}

#[test]
fn what_cannot_be_a_task_is_left_out_by_number() {
    for (extra, note) in [
        (["", "", "", "", "\nChecked by,Ann,\n(4 rows),,\n"], "as a footer: rows 7-8"),
        (["", "", "", "", "Page 1 of 1,,\n"], "as a footer: row 6"),
        (["", "", "", "", "\nRows:,4,\n"], "as a footer: row 7"),
        (["---,---,---\n", "", "", "", "=====\n"], "as drawn lines: rows 2, 7"),
        (["Red:\n", "", "# the rest, later\n", "", ""], "as headings or comments: rows 2, 5"),
        (["", "", "task,duration,weight\n", "", ""], "as repeats of the header: row 4"),
        (["", "", "", "", ",0,\n,0,1\n,#DIV/0!,0\n"], "no task filled in: rows 6-8"),
        ([",(min),\n", "", "", "", ""], "row 2 gives the header's units"),
    ] {
        assert_read(with(extra), "", ALL, note);
    }
    let headed = with(["Red,,\n", "", "Blue,,\n", "", ""]);
    assert_refused(&headed, "", "row 2, column 2 \"duration\": the cell is empty");
    assert_read(&headed, "--skip-rows headings", ALL, "rows 2, 5");
    for unfinished in ["e,,\n", "e\n", "e,,2\n", "\ne,tbd,2\n", "\ne,,2\n"] {
        assert_refused(with(["", "", "", "", unfinished]), "", "column 2 \"duration\"");
    }
}

#[test]
fn what_may_be_meant_is_read_with_a_note_and_a_flag() {
    for (row, task, kind) in [
        ("# x,5,1\n", "# x:5/1", "comments"),
        ("x,-21,1\n", "x:-21/1", "negative"),
        ("x,0,1\n", "x:0/1", "zeros"),
    ] {
        let file = with(["", "", "", "", row]);
        assert_read(
            &file,
            "",
            &format!("{ALL} {task}"),
            &format!("row 6; give --skip-rows {kind} to leave"),
        );
        assert_read(&file, &format!("--skip-rows {kind}"), ALL, "by --skip-rows: row 6");
    }
    assert!(!said("task,p\n#1,5\n#2,6\n", "").contains("--skip-rows"));
    let families = |flags| {
        let input = read("p,family\n1,gru\u{308}n\n2,Grün\n".as_bytes(), &options(flags)).unwrap();
        input.tasks.families().count()
    };
    assert_eq!((families(""), families("--merge-families")), (2, 1));
    let signed = "p,family\n1,A+\n2,A-\n5,1.5\n4,15\n9,RAL 9005\n7,ral9005\n";
    assert!(said(signed, "--merge-families").ends_with("has read \"ral9005\" as \"RAL 9005\""));
}

#[test]
fn shifted_and_swallowed_rows_are_refused() {
    assert_refused(
        "task,p,w,note\na,6,2,\nb,1,400,1,\n",
        "",
        "row 3: it has 5 cells where the others have 4",
    );
    assert_refused("p;family;task\n6;red;\n7;dark;red;\n", "", "row 3: it has 4 cells");
    assert_read("task,p,note\na,6,\nb,7,rush,,\n", "", "a:6/1 b:7/1", "");
    assert_read(
        "task,p,note\na,6,1,\nb,7,,\n",
        "",
        "a:6/1 b:7/1",
        "its rows have 4 cells and its header 3",
    );
    assert_read(
        "task,p,n\na,6,1\nb,7\n",
        "",
        "a:6/1 b:7/1",
        "fewer cells than the header has, taken to lack the last ones: row 3",
    );
    let swallowed = "task,p\n\"a,6\nb\",14\nc,9\n";
    assert_refused(swallowed, "", "row 2: a quote joins it");
    assert_read(swallowed, "--keep-rows 2", "a,6\nb:14/1 c:9/1", "");
    assert_read("task,p,note\na,6,\"first, sand\nthen, paint\"\nb,7,\n", "", "a:6/1 b:7/1", "");
}

#[test]
fn a_header_in_doubt_is_refused() {
    let by_position = "--duration-column 2";
    for first in ["a;", "a;tbd", "a;1O", "a"] {
        assert_refused(format!("Auftrag;Dauer\n{first}\nb;14\n"), by_position, "row 2, column 2");
    }
    assert_refused("a;n/a\nb;14\n", by_position, "row 1, column 2");
    assert_refused("Part,2026\na,6\nb,14\n", by_position, "row 1: it could be a header or a task");
    for header in ["0,1", "Task,2026", "Nr,2026"] {
        let file = format!("{header}\n1,6\n2,14\n");
        assert_refused(&file, by_position, "row 1: it could be a header or a task");
        assert_eq!(outcome(&file, "--duration-column 2 --skip-rows 1").unwrap(), "6/1 14/1");
    }
    assert_read(
        "Week 12;oven\nAuftrag;Dauer\nb;14\n",
        by_position,
        "14/1",
        "above the header: row 1",
    );

    for tasks in ["Order,Duration", "Order,Minutes"] {
        let file = format!("{tasks}\na,6\nb,14\nc,9\n\nName,Time\nSetup,5\n");
        assert_refused(&file, "", "row 1: it and row 6 each start a table; give --skip-rows 6-");
        assert_read(&file, "--skip-rows 6- --duration-column 2", "6/1 14/1 9/1", "rows 6-7");
    }
    assert_refused(
        with(["", "", "", "", "\nname,time\nsetup,5\n"]),
        "",
        "row 7: it starts another table; give --skip-rows 6-",
    );
    assert_read(
        format!("name,time\nsetup,5\n\n{}", with([""; 5])),
        "",
        ALL,
        "above the header: rows 1-2",
    );
}

#[test]
fn rows_set_off_below_the_table_are_questioned() {
    let below = |rows| with(["", "", "", "", rows]);
    assert_read(
        below("\nSetup,5,1\n"),
        "",
        &format!("{ALL} Setup:5/1"),
        "give --skip-rows 7- to leave",
    );
    let totalled = below("Total,33,10\n\nShift,480,1\n");
    assert_refused(&totalled, "--totals-row skip", "give --skip-rows 8-, or give --keep-rows 8");
    assert_read(&totalled, "--totals-row skip --skip-rows 8-", ALL, "row 8");
    assert_refused(below("\nOven,Hours,Shifts\nOld,8,2\n"), "", "row 7: it starts another table");
}

#[test]
fn a_column_of_units_must_keep_to_one() {
    assert_refused(
        "p,unit\n1.5,h\n30,min\n",
        "",
        "row 3, column 2 \"unit\": \"min\" is not the hours",
    );
    assert_read("p,unit\n15,min\n30,minutes\n", "", "15/1 30/1", "");
    assert_read("p,unit\n15,kg\n30,pcs\n", "", "15/1 30/1", "");
}

#[test]
fn markup_does_not_join_a_number() {
    let page =
        |cell: &str, foot: &str| format!("<table><tr><td>p<tr><td>{cell}<tr><td>7{foot}</table>");
    assert_read(page("<span style='display: none'>0012</span>12", ""), "", "12/1 7/1", "");
    assert_refused(page("12<sup>1</sup>", ""), "", "\"12^1\" is not a number");
    assert_read(page("12", "<tfoot><tr><td>25"), "--totals-row skip", "12/1 7/1", "row 4");
}
