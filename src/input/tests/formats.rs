use std::io::{Read, Write};

use super::*;

pub const HTML: &str = r#"<html><style>td{}</style><table><tr><th colspan=3>Week<tr><th>Task<th>Duration<th>Weight
<tr><td>R&amp;D<td>6<td rowspan=2>2<tr style="display: none"><td><b>b</b>&nbsp;<td>14</table>"#;
pub const EXCEL_XML: &str = r#"<?xml version="1.0" encoding="UTF-16"?><Workbook xmlns:ss="s"><Worksheet ss:Name="S"><Table>
<Row ss:Index="2"><Cell><Data>Task</Data></Cell><Cell ss:Index="3"><Data>Duration</Data></Cell><Cell><Data>Weight</Data></Cell></Row>
<Row><Cell ss:MergeAcross="1"><Data>R&amp;D</Data></Cell><Cell><Data ss:Type="Number">6</Data></Cell><Cell ss:MergeDown="1"><Data ss:Type="Number">2</Data></Cell></Row>
<Row ss:Hidden="1"><Cell><Data>b</Data><Comment><Data>no</Data></Comment></Cell><Cell/><Cell><Data ss:Type="Number">14</Data></Cell></Row>
</Table></Worksheet></Workbook>"#;
pub const FLAT_ODS: &str = r#"<?xml version="1.0"?><office:document><t:table t:name="S"><t:table-row t:number-rows-repeated="1"/>
<t:table-row><t:table-cell><p>Task</p></t:table-cell><t:table-cell><p>Duration</p></t:table-cell><t:table-cell><p>Weight</p></t:table-cell></t:table-row>
<t:table-row><t:table-cell><p>R&amp;D</p></t:table-cell><t:table-cell o:value-type="float" o:value="6"/><t:table-cell t:number-rows-spanned="2" o:value-type="float" o:value="2"/></t:table-row>
<t:table-row t:visibility="filter"><t:table-cell><annotation><p>no</p></annotation><p>b</p></t:table-cell><t:table-cell o:value-type="float" o:value="14"/><t:covered-table-cell/></t:table-row>
<t:table-row t:number-rows-repeated="1000000"><t:table-cell t:number-columns-repeated="16384"/></t:table-row></t:table></office:document>"#;

pub fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn markup_is_read_as_a_sheet() {
    let ods = zipped(&[("content.xml", FLAT_ODS.as_bytes())]);
    for file in [HTML.as_bytes(), EXCEL_XML.as_bytes(), FLAT_ODS.as_bytes(), &ods] {
        assert_read(file, "", "R&D:6/2 b:14/2", "hidden or filtered out: row 4");
    }
    assert_refused("<?xml version=\"1.0\"?><orders/>", "", "it is XML, but not a spreadsheet");
    assert_refused("<html><p>Sign in", "", "HTML page with no table");
    assert_refused(&HTML[..HTML.len() - 9], "", "cut short");
}

#[test]
fn packed_files_are_unpacked_up_to_a_limit() {
    let table = b"p,w\n6,2\n";
    let with_litter = zipped(&[("__MACOSX/._a.csv", b"\0"), ("a.csv", table)]);
    for file in [gzipped(table), gzipped(b"1 5 6 2"), gzipped(&with_litter), with_litter] {
        assert_read(file, "", "6/2", "");
    }
    assert_refused(
        zipped(&[("a.csv", table), ("b.csv", table)]),
        "",
        "several (\"a.csv\", \"b.csv\")",
    );
    assert_refused(&gzipped(table)[..20], "", "gzip is damaged or cut short");
    assert_refused(b"\xfd7zXZ\0", "", "packed with xz");
    let long = format!("p\n{}", "1\n".repeat(1000));
    for file in [gzipped(long.as_bytes()), zipped(&[("a.csv", long.as_bytes())])] {
        assert_refused(
            file,
            "--max-unpacked 1KiB",
            "more than the limit of 1.0 KiB (--max-unpacked)",
        );
    }
}

#[test]
fn an_endless_line_is_refused_without_reading_on() {
    let endless = "p,w\n1,2\n".as_bytes().chain(std::io::repeat(b'7'));
    let error = read(endless, &options("")).unwrap_err().to_string();
    assert_eq!(error, "line 3 is longer than the limit of 1.0 MiB");
    assert_refused(
        format!("p,w\n1{}\n", ",".repeat(20_000)),
        "",
        "row 2: it has more than the limit of 16384 columns",
    );
    assert_refused(
        format!("p,w\n1,\"{}", "2\n".repeat(600_000)),
        "",
        "row 2: it is longer than the limit",
    );
}

#[test]
fn drawn_and_aligned_tables_are_read() {
    for file in [
        "| Task | Duration | Weight |\n|:--|--:|---|\n| oak door | 6 | 200 |\n| b | 14 | 1 |\n",
        "+----------+------+-----+\n| Task | Time | Cost |\n+====+====+====+\n| oak door | 6 | 200 |\n| b | 14 | 1 |\n+---+---+---+\n2 rows in set\n",
        "┌──┬──┬──┐\n│ task │ p │ w │\n├──┼──┼──┤\n│ oak door │ 6 │ 200 │\n│ b │ 14 │ 1 │\n└──┴──┴──┘\n",
        " task | p | w\n------+---+---\n oak door | 6 | 200\n b | 14 | 1\n(2 rows)\n",
        "Week 12, oven 2\n\nTask      Processing time  Weight  Note\n--------  ---------------  ------  ----\noak door  6                200     rush job\nb         14               1\n",
        "Task      Duration (min)   Weight\noak door   6,0             200\nb         14,0             1\n",
    ] {
        assert_read(file, "", "oak door:6/200 b:14/1", "");
    }
    assert_read("Duration (min) Weight\n6 200\n14 100\n", "", "6/200 14/100", "");
    assert_read("6 200\n14 100\n", "--duration-column 1 --weight-column 2", "6/200 14/100", "");
    assert_read("6 200\n14 1\n", "--duration-column 1", "6/1 14/1", "");
    assert_read("Processing time\n6 200\n14 100\n", "", "6200/1 14100/1", "");
    for (file, flags) in
        [("6 200\n14 100\n", "--duration-column 1"), ("Time(min) Prio\n6 200\n14 100\n", "")]
    {
        assert_refused(file, flags, "could be one number or two");
        assert_read(file, &format!("{flags} --delimiter space"), "6/1 14/1", "");
    }
    assert_refused("job duration weight\na 6 2\nb 14 1 5\n", "", "row 3: it does not line up");
    assert_refused("Task,a,b,c\nDuration,6,14,9\nWeight,2,1,4\n", "", "transposed");
    assert_refused("Order,a,b,c\nMinutes,6,14,9\n", "", "transposed");
}
