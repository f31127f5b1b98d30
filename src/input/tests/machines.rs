use rust_xlsxwriter::{Format, Workbook};

use super::*;

/// The machines as `name/capacity/most tasks/speed/families/initial family`, or the error.
fn machines(file: impl AsRef<[u8]>) -> String {
    let table = match read_machines(file.as_ref(), None, &Notation::default()) {
        Ok(table) => table,
        Err(error) => return format!("{error:#}"),
    };
    let rows = table.machines.into_iter().map(|row| {
        let cells = [
            row.spec.name,
            row.capacity.map(|it| it.to_string()).unwrap_or_default(),
            row.spec.max_batch_tasks.map(|it| it.to_string()).unwrap_or_default(),
            row.spec.speed_percent.to_string(),
            row.spec.families.join("+"),
            row.spec.initial_family.unwrap_or_default(),
        ];
        cells.join("/")
    });
    Vec::from_iter(rows).join(" ")
}

#[test]
fn every_spelling_of_a_table_of_machines_reads_alike() {
    let clean = "name,capacity,most tasks,speed,families,initial family\n\
        Öfen 1,2.5,3,70,\"red, dark blue\",red\n2,,,,,\n";
    let texts = [
        clean,
        "Our machines; week 12\n\nMachine;Capacity (kg);Max. tasks;Speed (%);Colours;Current family;Notes\n\
         Öfen 1;2,5;3;70 %;\"red;dark blue\";red;old\n2.0;-;;;all;;\nTotal;2,5\n\nPrinted today\n",
        "initial_family,speed_percent,max_batch_tasks,max_batch_size,families,name\r\n\
         red,70%,3,2.50,red;dark blue;,Öfen 1\r\n,,,,,2",
        "| oven | load | slots | speed | accepts | initial |\n|--|--|--|--|--|--|\n| | kg | | % | | |\n\
         | Öfen 1 | 2.5 kg | 3 | 70 | red,dark blue | red |\n| 2 | | | | | |\n",
        "name    capacity  most tasks  speed  families        initial family\n\
         Öfen 1  2.5       3           70%    red, dark blue  red\n2\n",
    ];
    let utf16 = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let legacy = encoding_rs::WINDOWS_1252.encode(clean).0.into();
    for file in texts.map(Vec::from).into_iter().chain([utf16, legacy]) {
        let text = String::from_utf8_lossy(&file);
        assert_eq!(machines(&file), "Öfen 1/2.5/3/70/red+dark blue/red 2///0//", "{text}");
    }
    for names_only in ["Machine name\nOven\nLine 2\n", "Machines\n\nName\nOven\nLine 2\n"] {
        assert_eq!(machines(names_only), "Oven///0// Line 2///0//");
    }
}

#[test]
fn notes_say_which_columns_of_machines_were_read() {
    let file = "Shop\nMachine,Speed,Setup\nA,70,5\nPrinted today\n";
    let notes = read_machines(file.as_bytes(), None, &Notation::default()).unwrap().notes;
    let expected = [
        "1 machine: name from column 1 \"Machine\", speed from column 2 \"Speed\"",
        "not used: column 3 \"Setup\"",
        "left out, above the header: row 1",
        "left out as a footer: row 4",
    ];
    assert_eq!(Vec::from_iter(notes.iter().map(ToString::to_string)), expected);
}

#[test]
fn a_faulty_or_ambiguous_machine_is_refused_at_its_row() {
    let too_many = (0..257).fold("name\n".to_owned(), |all, number| format!("{all}m{number}\n"));
    for (file, error) in [
        ("name,speed\nA,0.7\n", "row 2, column 2 \"speed\": \"0.7\" could be 70% or 0.7%"),
        ("name;speed\nA;100\nB;1,5\n", "row 3, column 2 \"speed\": \"1,5\" could be 150% or 1.5%"),
        ("name,speed\nA,2\n", "could be 200% or 2%"),
        ("name,speed\nA,0\n", "is not a whole percentage from 1"),
        ("name,speed\nA,87.5%\n", "is not a whole percentage from 1"),
        ("name,speed\nA,70 rpm\n", "is not a percentage"),
        ("name,speed (m/min)\nA,70\n", "row 1: column 2 \"speed (m/min)\" is not in percent"),
        ("name;capacity\nA;1,200\n", "could be 1200 or 1.2; give --decimal-mark"),
        ("name;most tasks\nA;1,200\n", "could be 1200 or 1.2"),
        ("name,capacity\nA,-1\n", "is negative"),
        ("name,most tasks\nA,2.5\n", "is not a whole number of at least 1"),
        ("name\nA\nB\nA\n", "row 4, column 1 \"name\": \"A\" is also the machine in row 2"),
        ("name,capacity\n,5\n", "row 2, column 1 \"name\": the cell is empty"),
        ("name,capacity\n\"A,B\",5\n", "has a comma"),
        ("name,families\nA,#N/A\n", "is a spreadsheet's error"),
        ("name,families\nA,red,blue\n", "row 2, column 3: \"blue\" is beyond"),
        ("name,capacity,max load\nA,1,2\n", "could be the capacity"),
        ("name,capacity\nA,1\n\nAsk Jo first\n", "row 4: \"Ask Jo first\" could be a machine or"),
        ("name,duration,size\na,1,2\n", "a table of tasks, not of machines"),
        ("A,300\nB,200\n", "no header names a column of machines"),
        ("name,capacity\n", "a header but no machines"),
        (&too_many, "row 258: there are more machines than the limit of 256"),
    ] {
        assert!(machines(file).contains(error), "expected {error:?}: {}", machines(file));
    }
}

#[test]
fn a_percent_cell_is_told_from_a_plain_fraction() {
    let with_format = |speed: f64, format: &str| {
        let mut book = Workbook::new();
        let orders = book.add_worksheet().write_row(0, 0, ["Machine", "Bake", "Size"]).unwrap();
        orders.write_row(1, 0, [1, 5, 2]).unwrap();
        let sheet = book.add_worksheet().write_row(0, 0, ["Machine", "Speed"]).unwrap();
        let format = Format::new().set_num_format(format);
        sheet.write(1, 0, 1).unwrap().write_with_format(1, 1, speed, &format).unwrap();
        machines(book.save_to_buffer().unwrap())
    };
    assert_eq!(with_format(0.7, "0%"), "1///70//");
    assert_eq!(with_format(1.5, "0.0 %"), "1///150//");
    assert_eq!(with_format(70.0, "0\"%\""), "1///70//");
    assert!(with_format(0.7, "0.00").contains("sheet \"Sheet2\": row 2, column 2"));

    let cell = |text| format!("<table:table-cell><text:p>{text}</text:p></table:table-cell>");
    let percent = r#"<table:table-cell office:value-type="percentage" office:value="0.7"/>"#;
    let rows = [cell("name") + &cell("speed"), cell("A") + percent];
    let rows = rows.map(|row| format!("<table:table-row>{row}</table:table-row>")).concat();
    let flat_ods = format!("<office:document><table:table>{rows}</table:table></office:document>");
    assert_eq!(machines(flat_ods), "A///70//");

    let excel_xml = r#"<Workbook><Style ID="p"><NumberFormat Format="Percent"/></Style><Worksheet>
        <Row><Cell><Data>name</Data></Cell><Cell><Data>speed</Data></Cell></Row>
        <Row><Cell><Data>A</Data></Cell><Cell StyleID="p"><Data Type="Number">0.7</Data></Cell></Row>
        </Worksheet></Workbook>"#;
    assert_eq!(machines(excel_xml), "A///70//");
    let xls = include_bytes!("../../../tests/data/speeds.xls");
    assert_eq!(machines(xls), "A/300/2/70// B///125// C///90//");
}

#[test]
fn each_tasks_machines_are_read_alike_on_the_fast_path_and_off_it() {
    let cells = ["A", "", "A, B", "A;B;", "A,B", "1.0", "1.5", " Oven 2 ", ";", "a"];
    let expected = ["A", "", "A,B", "A,B", "A,B", "1", "1.5", "Oven 2", "", "a"];
    let file = cells.iter().fold("p\tMachine\n".to_owned(), |all, it| format!("{all}1\t{it}\n"));
    let column =
        |flags| read(file.as_bytes(), &options(flags)).unwrap().tasks.chunks[0].unpack(0).machines;
    assert_eq!(column("--machine-column Machine"), expected);
    assert_eq!(column("--machine-column Machine --merge-families"), expected);
    assert!(column("").is_empty());
    assert!(said(&file, "").contains("would use more of it: --machine-column Machine"));

    let flags = "--machine-column m";
    assert_refused("p,m\n1,A\n2,#N/A\n", flags, "row 3, column 2 \"m\": \"#N/A\" is a spread");
    assert_refused("p,m,notes\n1,A,\n2,A,B,\n", flags, "row 3: it has 4 cells");
    assert!(said("Machine time,w\n1,1\n", "").contains("try --duration-column 1"));
}
