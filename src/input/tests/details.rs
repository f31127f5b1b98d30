use super::*;

/// Each column of details as `header=a|b`.
fn details(file: impl AsRef<[u8]>, flags: &str) -> Vec<String> {
    let input = read(file.as_ref(), &options(flags)).unwrap();
    let columns = input.tasks.chunks[0].unpack(0).details;
    columns.iter().map(|it| format!("{}={}", it.header, it.values.join("|"))).collect()
}

#[test]
fn other_columns_are_kept_as_they_are_written() {
    let file = "Note,duration,,Note,Part\n=A1,5,x,\"a, b\",007\nb,6,y,,1.50\nTotal,11,,,\n";
    assert_eq!(
        details(file, "--totals-row skip"),
        ["Note==A1|b", "Note (2)=a, b|", "Part=007|1.50"]
    );
    let chosen = "--skip-rows 4 --keep-column part --keep-column 3 --keep-column duration";
    assert_eq!(details(file, chosen), ["Part=007|1.50", "Column 3=x|y", "duration=5|6"]);
    assert!(details(file, "--skip-rows 4 --keep-column none").is_empty());
    assert_read(file, "--skip-rows 4 --keep-column Qty", "5/1 6/1", "\"Qty\" is none of the file");
}

#[test]
fn a_workbooks_dates_and_times_are_kept_as_such() {
    use rust_xlsxwriter::{Format, Workbook};
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["duration", "Ordered", "Truck", "Gate opens", "Qty"]).unwrap();
    let cells = [
        (5.0, "0"),
        (46395.0, "dd/mm/yyyy"),
        (46395.25, "dd/mm/yy hh:mm"),
        (0.3125, "h:mm"),
        (12.0, "0"),
    ];
    for (column, (value, format)) in (0..).zip(cells) {
        sheet.write_with_format(1, column, value, &Format::new().set_num_format(format)).unwrap();
    }
    let expected = ["Ordered=2027-01-08", "Truck=2027-01-08 06:00", "Gate opens=7:30", "Qty=12"];
    assert_eq!(details(workbook.save_to_buffer().unwrap(), ""), expected);
}

#[test]
fn past_a_limit_only_what_is_asked_for_is_kept() {
    let headers = String::from_iter((0..33).map(|column| format!(",c{column}")));
    let wide = format!("duration{headers}\n5{}\n", ",x".repeat(33));
    assert_read(&wide, "", "5/1", "not kept, since there are 33 to keep, and the limit is 32");
    assert_eq!(details(&wide, "--keep-column c7"), ["c7=x"]);

    let wordy = format!("duration,Note\n5,a\n6,{}\n", "x".repeat(4097));
    assert_read(&wordy, "", "5/1 6/1", "not kept, since in row 3 they hold 4097 bytes");
    assert_refused(&wordy, "--keep-column Note", "row 3: the cells for --keep-column hold 4097");

    let rows = |count| (0..count).map(|row| format!("{},L{row}\n", 1 + row % 7));
    for (count, flags, is_kept) in
        [(100_000, "", true), (100_001, "", false), (100_001, "--keep-column Lot", true)]
    {
        let file = "duration,Lot\n".to_owned() + &String::from_iter(rows(count));
        let Input { tasks, notes, .. } = read(file.as_bytes(), &options(flags)).unwrap();
        let (chunk, row) = tasks.locate(99_999).unwrap();
        let lot = chunk.details.first().map(|(_, lots)| lots.get(row));
        assert_eq!((chunk.durations().get(row), lot), (5, is_kept.then_some("L99999")));
        assert_eq!(notes.iter().any(|it| it.to_string().contains("over 100000 tasks")), !is_kept);
    }
}
