use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};

use super::*;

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
    assert_eq!(outcome(include_bytes!("../../../tests/data/times.xls"), "").unwrap(), "5400/0.3");
    assert_eq!(outcome(include_bytes!("../../../tests/data/times.ods"), "").unwrap(), "5400/0.3");
}

/// A sheet of four tasks, and whatever `change` does to it.
fn book(change: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet().write_row(0, 0, ["Task", "Duration", "Weight"]).unwrap();
    sheet.write_column(1, 0, ["A", "B", "C", "D"]).unwrap();
    change(
        sheet.write_column(1, 1, [6, 14, 9, 4]).unwrap().write_column(1, 2, [2, 1, 4, 3]).unwrap(),
    );
    book.save_to_buffer().unwrap()
}

const ALL: &str = "A:6/2 B:14/1 C:9/4 D:4/3";

#[test]
fn a_workbooks_own_marks_count() {
    let hidden = book(|sheet| drop(sheet.set_row_hidden(2)));
    assert_read(&hidden, "", ALL, "hidden or filtered out: row 3; give --skip-rows hidden");
    assert_read(&hidden, "--skip-rows hidden", "A:6/2 C:9/4 D:4/3", "by --skip-rows: row 3");
    let struck = book(|sheet| {
        drop(sheet.write_with_format(3, 0, "C", &Format::new().set_font_strikethrough()))
    });
    assert_read(struck, "", ALL, "struck through: row 4");

    let stale_sum = book(|sheet| {
        sheet.write(5, 0, "Kokku").unwrap().write(5, 2, 1).unwrap();
        sheet.write_formula(5, 1, Formula::new("=SUM(B2:B3)").set_result("20")).unwrap();
    });
    assert_refused(&stale_sum, "", "row 6, column 2");
    assert_read(stale_sum, "--totals-row skip", ALL, "summaries: row 6");
    let grouped = book(|sheet| drop(sheet.write(2, 1, 13).unwrap().group_rows(3, 4)));
    assert_read(grouped, "--totals-row skip", "A:6/2 C:9/4 D:4/3", "summaries: row 3");
    let indented = book(|sheet| {
        sheet
            .write(2, 1, 13)
            .unwrap()
            .write_column_with_format(3, 0, ["C", "D"], &Format::new().set_indent(1))
            .unwrap();
    });
    assert_refused(indented, "", "row 3, column 2 \"Duration\": it has rows under it");
    assert_read(book(|sheet| drop(sheet.group_rows(2, 3))), "", ALL, "");
}

#[test]
fn a_merged_cell_counts_for_each_task_in_its_rows() {
    let merged = book(|sheet| drop(sheet.merge_range(1, 2, 2, 2, "5", &Format::new())));
    assert_read(merged, "", "A:6/5 B:14/5 C:9/4 D:4/3", "so also for row 3");
    let tall = book(|sheet| {
        sheet.merge_range(5, 0, 5, 2, "Late orders", &Format::new()).unwrap();
        for (column, text) in (0..).zip(["E", "7", "1"]) {
            sheet.merge_range(6, column, 7, column, text, &Format::new()).unwrap();
        }
        sheet.write(0, 3, "Note").unwrap().write_column(6, 3, ["one", "two"]).unwrap();
    });
    assert_read(&tall, "", &format!("{ALL} E:7/1"), "the rest of a merged row: row 8");
    assert_read(&tall, "", &format!("{ALL} E:7/1"), "headings or comments: row 6");
}

#[test]
fn a_formula_with_no_result_is_never_a_zero() {
    let weights = book(|sheet| (1..5).for_each(|row| drop(sheet.write_formula(row, 2, "=1+1"))));
    assert_refused(
        weights,
        "",
        "row 2, column 3 \"Weight\": the cell is a formula with no calculated result",
    );
    let filled_down =
        book(|sheet| (5..9).for_each(|row| drop(sheet.write_formula(row, 1, "=D1*E1"))));
    assert_read(filled_down, "", ALL, "no task filled in: rows 6-9");
}

#[test]
fn time_cells_follow_the_clock_flag_and_may_pass_a_day() {
    let timed = |days: f64, format: &str| {
        let format = Format::new().set_num_format(format);
        book(|sheet| drop(sheet.write_column_with_format(1, 1, [days; 4], &format)))
    };
    let each = |seconds: &str| format!("A:{seconds}/2 B:{seconds}/1 C:{seconds}/4 D:{seconds}/3");
    assert_read(timed(1.5 / 24.0, "hh:mm"), "--clock m:ss", &each("90"), "");
    assert_read(timed(2.0 / 1440.0, "mm:ss"), "--clock m:ss", &each("120"), "");
    assert_refused(timed(1.5 / 24.0, "h:mm:ss"), "--clock m:ss", "--clock m:ss cannot tell");
    assert_read(timed(50.0 / 24.0, "h:mm"), "", &each("180000"), "");
}

#[test]
fn a_far_cell_costs_nothing_and_many_cells_are_refused() {
    let far = book(|sheet| drop(sheet.write(1_000_000, 16_383, 1).unwrap().write(2, 9, "check")));
    assert_read(&far, "--max-unpacked 32KiB", ALL, "outside the table: row 1000001");
    let full = book(|sheet| drop(sheet.write_column(5, 1, [1; 2000])));
    assert_refused(full, "--max-unpacked 32KiB", "--max-unpacked");
}
