//! CSV, TSV and other delimited text. It is split into rows afresh on each pass, to save memory.

use anyhow::ensure;
use csv_core::ReadRecordResult;

use super::cell::Cell;
use super::row::{MAX_COLUMNS, Row, RowMarks, at_row, check_width};
use crate::input::limits::MAX_LINE_BYTES;

#[derive(Clone, Copy)]
pub(crate) struct Delimited<'a> {
    pub text: &'a str,
    pub delimiter: u8,
    /// The byte offset at which the rows begin.
    pub start: usize,
}

impl<'a> Delimited<'a> {
    pub fn new(text: &'a str, delimiter: u8) -> Self {
        Self { text, delimiter, start: 0 }
    }

    /// The table, if a first line such as `sep=;` declares its delimiter.
    pub fn declared(text: &'a str) -> Option<Self> {
        let line = text.split(['\r', '\n']).next()?;
        let (word, rest) = line.trim_matches('"').as_bytes().split_at_checked(4)?;
        let delimiter = rest.first()?;
        let declares = word.eq_ignore_ascii_case(b"sep=")
            && delimiter.is_ascii()
            && rest.iter().all(|byte| byte == delimiter);
        declares.then_some(Self { text, delimiter: *delimiter, start: line.len() })
    }
}

pub(crate) struct RowParser<'a> {
    text: &'a str,
    delimiter: u8,
    /// The byte offset of the next row. A caller that reads rows itself may move it and `line` on.
    pub at: usize,
    /// The line that `at` is on.
    pub line: usize,
    parser: csv_core::Reader,
    /// The current row's cells, unquoted and joined, and the offset at which each ends.
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl<'a> RowParser<'a> {
    pub fn new(Delimited { text, delimiter, start: at }: Delimited<'a>) -> Self {
        let parser = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
        Self { text, delimiter, at, line: 1, parser, bytes: vec![0; 1024], ends: vec![0; 32] }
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
    pub fn next(&mut self) -> anyhow::Result<Option<Row<'_>>> {
        let input = self.text.as_bytes();
        let line_ends = input[self.at..].iter().take_while(|byte| matches!(byte, b'\r' | b'\n'));
        self.advance(line_ends.count());
        let (line, start) = (self.line, self.at);
        let (mut bytes, mut ends) = (0, 0);
        loop {
            let (free_bytes, free_ends) = (&mut self.bytes[bytes..], &mut self.ends[ends..]);
            let (outcome, read, wrote, ended) =
                self.parser.read_record(&input[self.at..], free_bytes, free_ends);
            self.advance(read);
            (bytes, ends) = (bytes + wrote, ends + ended);
            check_width(line, ends)?;
            let too_long = "it is longer than the limit of 1 MiB; a quote may be left open";
            ensure!(bytes <= MAX_LINE_BYTES, at_row(line, too_long));
            match outcome {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => self.bytes.resize(2 * self.bytes.len(), 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
                ReadRecordResult::Record => break,
                ReadRecordResult::End => return Ok(None),
            }
        }
        // The parser lets a stray quote swallow the rows after it, so check a row that spans lines.
        let mut marks = RowMarks { is_delimited: true, ..RowMarks::default() };
        let raw = input[start..self.at].trim_ascii_end();
        if raw.iter().any(|byte| matches!(byte, b'\r' | b'\n')) {
            let is_edge = |at: Option<&u8>| at.is_none_or(|byte| !byte.is_ascii_alphanumeric());
            let quotes: Vec<_> = (0..raw.len()).filter(|at| raw[*at] == b'"').collect();
            let closed =
                quotes.chunks(2).all(|pair| pair.len() == 2 && is_edge(raw.get(pair[1] + 1)));
            ensure!(closed, at_row(line, "a quote is opened and not closed"));
            marks.lines = lines_as_rows(str::from_utf8(raw)?, self.delimiter);
        }
        let record = str::from_utf8(&self.bytes[..bytes])?;
        let starts = [0].iter().chain(&self.ends);
        let cells = starts.zip(&self.ends[..ends]).map(|(start, end)| {
            // The parser does not unquote a cell that starts with a space, as in `a, "b"`.
            let text = &record[*start..*end];
            marks.style.note_indent_of(text);
            let inner = text.strip_prefix(' ').and_then(|text| text.trim().strip_prefix('"'));
            Cell::of_text(inner.and_then(|text| text.strip_suffix('"')).unwrap_or(text))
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
