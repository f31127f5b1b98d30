//! CSV, TSV and their kin.

use std::cmp::Reverse;

use anyhow::ensure;
use csv_core::ReadRecordResult;

use super::{
    Input, InputOptions,
    cell::Cell,
    header::{HEAD_ROWS, HeadRow, Layout, Start},
    plain_row::PlainRows,
    table,
};

/// The comma is last, since it may be a decimal mark when one of the others separates the cells.
const DELIMITERS: [u8; 4] = *b";\t|,";

pub(super) fn read(text: &str, options: &InputOptions) -> anyhow::Result<Input> {
    let (declared, start) = sep_line(text);
    let delimiter = options.delimiter.or(declared).unwrap_or_else(|| sniff(text, options));
    let layout = Layout::find(&Rows::new(text, delimiter, start).head(), options)?;
    table::read(&layout, options, delimiter == b',', |table| {
        let mut rows = Rows::new(text, delimiter, start);
        let plain = PlainRows::new(table, delimiter);
        let mut seen = 0;
        while let Some((number, cells)) = rows.next()? {
            if cells.iter().all(Cell::is_empty) {
                continue;
            }
            seen += 1;
            if seen > layout.skipped {
                table.row(number, &cells)?;
                (rows.at, rows.line) = plain.take(text, rows.at, rows.line, table)?;
            }
        }
        Ok(())
    })
}

/// Every row that is not empty, of a small table with no known header, and its delimiter.
pub(super) fn all_rows(text: &str) -> anyhow::Result<(Vec<HeadRow>, u8)> {
    let (declared, start) = sep_line(text);
    let split_rows = |delimiter: &u8| {
        let head = Rows::new(text, *delimiter, start).head();
        Reverse(head.iter().filter(|row| row.1.len() > 1).count())
    };
    let delimiter = declared.or(DELIMITERS.into_iter().min_by_key(split_rows)).unwrap_or(b',');
    let (mut rows, mut all) = (Rows::new(text, delimiter, start), Vec::new());
    while let Some((number, cells)) = rows.next()? {
        if !cells.iter().all(Cell::is_empty) {
            all.push((number, cells.into_iter().map(Cell::into_owned).collect()));
        }
    }
    Ok((all, delimiter))
}

/// Whether the text starts with a header that names a duration column.
pub(super) fn has_header(text: &str, options: &InputOptions) -> bool {
    let head = Rows::new(text, sniff(text, options), 0).head();
    Start::find(&head, options).is_some()
}

/// The delimiter that a first line such as `sep=;` declares, and where the text goes on.
fn sep_line(text: &str) -> (Option<u8>, usize) {
    let line = text.split(['\r', '\n']).next().unwrap_or_default();
    match line.trim_matches('"').as_bytes().split_at_checked(4) {
        Some((word, [delimiter, rest @ ..]))
            if word.eq_ignore_ascii_case(b"sep=")
                && delimiter.is_ascii()
                && rest.iter().all(|byte| byte == delimiter) =>
        {
            (Some(*delimiter), line.len())
        }
        _ => (None, 0),
    }
}

/// The delimiter under which the header makes most sense.
fn sniff(text: &str, options: &InputOptions) -> u8 {
    let sense = |delimiter: &u8| {
        let head = Rows::new(text, *delimiter, 0).head();
        let start = Start::find(&head, options);
        let splits = match &start {
            Some(start) => head[start.skipped.saturating_sub(1)].1.len() > 1,
            None => head.iter().any(|row| row.1.len() > 1),
        };
        Reverse((start.map(|start| start.known), splits))
    };
    DELIMITERS.into_iter().min_by_key(sense).unwrap_or(b',')
}

struct Rows<'a> {
    text: &'a str,
    at: usize,
    /// The line that `at` is on.
    line: usize,
    parser: csv_core::Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl<'a> Rows<'a> {
    fn new(text: &'a str, delimiter: u8, at: usize) -> Self {
        let parser = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
        Self { text, at, line: 1, parser, bytes: vec![0; 1024], ends: vec![0; 32] }
    }

    /// Stops at a bad row, which the full reading will report.
    fn head(mut self) -> Vec<HeadRow> {
        let mut head = Vec::new();
        while head.len() < HEAD_ROWS
            && let Ok(Some((number, cells))) = self.next()
        {
            if !cells.iter().all(Cell::is_empty) {
                head.push((number, cells.into_iter().map(Cell::into_owned).collect()));
            }
        }
        head
    }

    fn advance(&mut self, len: usize) {
        let bytes = self.text.as_bytes();
        let ends_line = |at: &usize| {
            bytes[*at] == b'\n' || (bytes[*at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'))
        };
        self.line += (self.at..self.at + len).filter(ends_line).count();
        self.at += len;
    }

    /// The next row, and the line that it starts on.
    fn next(&mut self) -> anyhow::Result<Option<(usize, Vec<Cell<'_>>)>> {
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
            match outcome {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => self.bytes.resize(2 * self.bytes.len(), 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
                ReadRecordResult::Record => break,
                ReadRecordResult::End => return Ok(None),
            }
        }
        // The parser lets an open quote swallow the rows after it.
        let raw = input[start..self.at].trim_ascii_end();
        if raw.iter().any(|byte| matches!(byte, b'\r' | b'\n')) {
            let is_edge = |at: Option<&u8>| at.is_none_or(|byte| !byte.is_ascii_alphanumeric());
            let quotes: Vec<_> = (0..raw.len()).filter(|at| raw[*at] == b'"').collect();
            let closed =
                quotes.chunks(2).all(|pair| pair.len() == 2 && is_edge(raw.get(pair[1] + 1)));
            ensure!(closed, "row {line}: a quote is opened and not closed");
        }
        let record = str::from_utf8(&self.bytes[..bytes])?;
        let starts = [0].iter().chain(&self.ends);
        let cells = starts.zip(&self.ends[..ends]).map(|(start, end)| {
            // After a space, the parser leaves a cell's quotes on.
            let text = &record[*start..*end];
            let quoted = text
                .strip_prefix(' ')
                .and_then(|text| text.trim().strip_prefix('"')?.strip_suffix('"'));
            Cell::of_text(quoted.unwrap_or(text))
        });
        Ok(Some((line, cells.collect())))
    }
}
