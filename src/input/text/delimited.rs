//! CSV, TSV and their kin.

use anyhow::ensure;
use csv_core::ReadRecordResult;

use super::plain_row::PlainRows;
use crate::input::{
    cell::Cell,
    row::{HEAD_ROWS, MAX_COLUMNS, Marks, Row},
    source::MAX_LINE_BYTES,
    table::Table,
    values::Stop,
};

#[derive(Clone, Copy)]
pub(in crate::input) struct Delimited<'a> {
    pub text: &'a str,
    pub delimiter: u8,
    /// Where the rows begin.
    pub start: usize,
}

impl<'a> Delimited<'a> {
    pub fn new(text: &'a str, delimiter: u8) -> Self {
        Self { text, delimiter, start: 0 }
    }

    /// If the first line, such as `sep=;`, declares the delimiter.
    pub fn declared(text: &'a str) -> Option<Self> {
        let line = text.split(['\r', '\n']).next()?;
        let (word, [delimiter, rest @ ..]) =
            line.trim_matches('"').as_bytes().split_at_checked(4)?
        else {
            return None;
        };
        let declares = word.eq_ignore_ascii_case(b"sep=")
            && delimiter.is_ascii()
            && rest.iter().all(|byte| byte == delimiter);
        declares.then_some(Self { text, delimiter: *delimiter, start: line.len() })
    }

    /// Stops at a bad row, which the full reading will report.
    pub fn head(self, is_wanted: impl Fn(&Row<'_>) -> bool) -> Vec<Row<'static>> {
        let (mut rows, mut head) = (Rows::new(self), Vec::new());
        while head.len() < HEAD_ROWS
            && let Ok(Some(row)) = rows.next()
        {
            if row.filled().next().is_some() && is_wanted(&row) {
                head.push(row.to_owned());
            }
        }
        head
    }

    pub fn each_row<E: From<anyhow::Error>>(
        self,
        mut visit: impl FnMut(&Row<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut rows = Rows::new(self);
        while let Some(row) = rows.next()? {
            if row.filled().next().is_some() {
                visit(&row)?;
            }
        }
        Ok(())
    }

    /// Gives `table` every row, the plain ones by the fast lane.
    pub fn feed(self, table: &mut Table<'_>) -> Result<(), Stop> {
        let (mut rows, plain) = (Rows::new(self), PlainRows::new(table, self.delimiter));
        while let Some(row) = rows.next()? {
            if row.filled().next().is_some() {
                table.row(&row)?;
                (rows.at, rows.line) = plain.take(self.text, rows.at, rows.line, table)?;
            }
        }
        Ok(())
    }
}

struct Rows<'a> {
    text: &'a str,
    delimiter: u8,
    at: usize,
    /// The line that `at` is on.
    line: usize,
    parser: csv_core::Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl<'a> Rows<'a> {
    fn new(Delimited { text, delimiter, start }: Delimited<'a>) -> Self {
        let parser = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
        Self {
            text,
            delimiter,
            at: start,
            line: 1,
            parser,
            bytes: vec![0; 1024],
            ends: vec![0; 32],
        }
    }

    fn advance(&mut self, len: usize) {
        let bytes = self.text.as_bytes();
        let ends_line = |at: &usize| {
            bytes[*at] == b'\n' || (bytes[*at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'))
        };
        self.line += (self.at..self.at + len).filter(ends_line).count();
        self.at += len;
    }

    /// The next row, which may be empty. It is numbered by the line that it starts on.
    fn next(&mut self) -> anyhow::Result<Option<Row<'_>>> {
        let input = self.text.as_bytes();
        self.advance(
            input[self.at..].iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count(),
        );
        let (line, start) = (self.line, self.at);
        let (mut bytes, mut ends) = (0, 0);
        loop {
            let (outcome, read, wrote, ended) = self.parser.read_record(
                &input[self.at..],
                &mut self.bytes[bytes..],
                &mut self.ends[ends..],
            );
            self.advance(read);
            (bytes, ends) = (bytes + wrote, ends + ended);
            ensure!(
                ends <= MAX_COLUMNS,
                "row {line} has more than the limit of {MAX_COLUMNS} cells"
            );
            ensure!(
                bytes <= MAX_LINE_BYTES,
                "row {line} is longer than the limit of 1 MiB; a quote may be left open"
            );
            match outcome {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => self.bytes.resize(2 * self.bytes.len(), 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
                ReadRecordResult::Record => break,
                ReadRecordResult::End => return Ok(None),
            }
        }
        // The parser lets an open quote swallow the rows after it.
        let mut marks = Marks { can_shift: true, ..Marks::default() };
        let raw = input[start..self.at].trim_ascii_end();
        if raw.iter().any(|byte| matches!(byte, b'\r' | b'\n')) {
            let is_edge = |at: Option<&u8>| at.is_none_or(|byte| !byte.is_ascii_alphanumeric());
            let quotes: Vec<_> = (0..raw.len()).filter(|at| raw[*at] == b'"').collect();
            let closed =
                quotes.chunks(2).all(|pair| pair.len() == 2 && is_edge(raw.get(pair[1] + 1)));
            ensure!(closed, "row {line}: a quote is opened and not closed");
            marks.lines = lines_as_rows(str::from_utf8(raw)?, self.delimiter);
        }
        let record = str::from_utf8(&self.bytes[..bytes])?;
        let starts = [0].iter().chain(&self.ends);
        let cells = starts.zip(&self.ends[..ends]).map(|(start, end)| {
            // After a space, the parser leaves a cell's quotes on.
            let text = &record[*start..*end];
            marks.style.note_indent_of(text);
            let quoted = text
                .strip_prefix(' ')
                .and_then(|text| text.trim().strip_prefix('"')?.strip_suffix('"'));
            Cell::of_text(quoted.unwrap_or(text))
        });
        Ok(Some(Row { number: line, cells: cells.collect(), marks }))
    }
}

/// What the lines would be if quotes meant nothing.
fn lines_as_rows(lines: &str, delimiter: u8) -> Vec<Row<'static>> {
    let row = |line: &str| {
        let cells = line.split(char::from(delimiter)).take(MAX_COLUMNS);
        let cells = cells.map(|text| Cell::of_text(text.trim().trim_matches('"')).into_owned());
        Row { cells: cells.collect(), ..Row::default() }
    };
    lines.split(['\r', '\n']).filter(|line| !line.is_empty()).take(4).map(row).collect()
}
