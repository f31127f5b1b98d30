use rust_xlsxwriter::Workbook;

use super::*;

pub(super) fn changeovers(file: impl AsRef<[u8]>) -> Result<String, String> {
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
        "Nach;Von;Rüstzeit\nb;a;5\na;b;7\n",
        "Target \\ Source,a,b\na,X,7\nb,5,n/a\n",
        ",From,\n,a,b\na,,7\nb,5,\n",
        ",To,\n,a,b\na,,5\nb,7,\n",
    ] {
        assert_eq!(changeovers(file).as_deref(), Ok("a>b=5 b>a=7"), "{file}");
    }
    let named_so = changeovers("old red,new blue,5\nnew blue,red,7\n");
    assert_eq!(named_so.as_deref(), Ok("new blue>red=7 old red>new blue=5"));
    assert!(changeovers("a,b,n/a\nb,c,7\n").unwrap_err().contains("row 1, column 3"));
}

#[test]
fn changeovers_are_read_from_what_people_export() {
    for file in [
        "| | a | b |\n|---|---|---|\n| a | - | 5 |\n| b | 7 | - |\n",
        "from   to   time\na      b    5\nb      a    7\n",
        "      a   b\na     -   5\nb     7   -\n",
        "a b 5\nb a 7\n",
        "from,to,time\n# slow ones\na,b,5 min\nb,a,7 min\nTotal,,12\n\nPrinted 2026-03-01\n",
        ",a,b,Total\na,,5,5\nb,7,,7\nTotal,7,5,12\n",
        "<table><tr><td>a<td>b<td>5<tr><td>b<td>a<td>7</table>",
    ] {
        assert_eq!(changeovers(file).as_deref(), Ok("a>b=5 b>a=7"), "{file}");
    }
    let titled =
        read_changeovers(&b"Changes (seconds)\n,a,b\na,,5\nb,7\n"[..], None, &Notation::default())
            .unwrap();
    assert_eq!(titled.time_unit, Some(TimeUnit::Seconds));
    assert!(
        titled.notes.iter().any(|note| note.to_string().ends_with("lack the last ones: row 4"))
    );
    assert_eq!(changeovers("a,b,1 h\nb,a,7 min\n").as_deref(), Ok("a>b=60 b>a=7"));
    for (file, error) in [
        ("from,to,time,note\na,b,5,\nb,a,7,5,\n", "row 3: it has 5 cells"),
        ("from,to,time,note\na,b,5,\"\nb,a,7,\"\n", "row 2: a quote joins it"),
    ] {
        assert!(changeovers(file).unwrap_err().contains(error), "{:?}", changeovers(file));
    }
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    sheet.write_row(0, 0, ["From", "To", "Time"]).unwrap().write(9000, 16_000, 1).unwrap();
    sheet.merge_range(1, 0, 2, 0, "a", &Default::default()).unwrap();
    sheet.write_column(1, 1, ["b", "c"]).unwrap().write_column(1, 2, [5, 6]).unwrap();
    assert_eq!(changeovers(book.save_to_buffer().unwrap()).as_deref(), Ok("a>b=5 a>c=6"));
    book.worksheet_from_index(0).unwrap().write_formula(2, 2, "=2*3").unwrap();
    assert!(changeovers(book.save_to_buffer().unwrap()).unwrap_err().contains("formula"));
}
