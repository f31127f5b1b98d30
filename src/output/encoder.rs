//! Writes a long listing straight into CSV or JSON, with no allocation for a number.

use std::io::{self, Write};

use super::cells::{CellWriter, Heading};
use super::digits;
use super::rows::Format;
use super::text::csv_safe;
use super::value::write_json;
use crate::problem::DetailColumn;

const FLUSH_BYTES: usize = 256 << 10;
/// More than any column's name takes, with its punctuation.
const PREFIX_BYTES: usize = 24;

/// A writer that may take over a full buffer, which saves copying it.
pub(crate) trait BufferWrite: Write {
    /// Writes all of `buffer`. It may leave another buffer, with any content, in its place.
    fn write_buffer(&mut self, buffer: &mut Vec<u8>) -> io::Result<()> {
        self.write_all(buffer)
    }
}

impl BufferWrite for &mut (dyn Write + '_) {}

/// Writes the same bytes as [`Rows`](super::rows::Rows), given at least one row and two columns.
pub(super) struct RowEncoder<'a> {
    out: &'a mut dyn BufferWrite,
    is_json: bool,
    /// Only the first `len` bytes are output. The rest let a cell be written in fixed-size blocks.
    buffer: Vec<u8>,
    len: usize,
    /// Where the last whole row ends.
    rows_end: usize,
    /// The text before each column's cell, and its length. The padding makes each copy the same size.
    prefixes: Vec<([u8; PREFIX_BYTES], usize)>,
    column: usize,
}

impl<'a> RowEncoder<'a> {
    /// In CSV, the headers of any `details` follow the `columns`.
    pub fn new(
        format: Format,
        columns: &[&str],
        details: &[String],
        out: &'a mut dyn BufferWrite,
    ) -> Self {
        let is_json = format == Format::Json;
        let prefixes = columns.iter().enumerate().map(|(column, name)| {
            let prefix = match (is_json, column) {
                (true, 0) => format!("\n{{\"{name}\":"),
                (true, _) => format!(",\"{name}\":"),
                (false, 0) => String::new(),
                (false, _) => ",".to_owned(),
            };
            let mut padded = [0; PREFIX_BYTES];
            padded[..prefix.len()].copy_from_slice(prefix.as_bytes());
            (padded, prefix.len())
        });
        let prefixes = prefixes.collect();
        let mut encoder =
            Self { out, is_json, buffer: Vec::new(), len: 0, rows_end: 0, prefixes, column: 0 };
        if is_json {
            encoder.push(b"[");
        } else {
            encoder.push(columns.join(",").as_bytes());
            for header in details {
                encoder.push(b",");
                encoder.push_text(header);
            }
            encoder.push(b"\n");
        }
        encoder.rows_end = encoder.len;
        encoder
    }

    pub fn finish(mut self) -> io::Result<()> {
        if self.is_json {
            // The last row needs no comma.
            self.len -= 1;
            self.push(b"\n]\n");
        }
        self.out.write_all(&self.buffer[..self.len])
    }

    /// Ends a listing that has failed, by writing only its complete rows.
    pub fn abandon(self) -> io::Result<()> {
        self.out.write_all(&self.buffer[..self.rows_end])
    }

    #[inline(always)]
    fn make_room(&mut self, bytes: usize) {
        if self.buffer.len() < self.len + bytes {
            self.buffer.resize(self.len + 2 * bytes, 0);
        }
    }

    #[inline(always)]
    fn push(&mut self, bytes: &[u8]) {
        self.make_room(bytes.len());
        self.buffer[self.len..self.len + bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }

    #[inline(always)]
    fn push_text(&mut self, text: &str) {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b" -_.:/".contains(&byte);
        let is_plain =
            text.starts_with(|c: char| c.is_ascii_alphanumeric()) && text.bytes().all(is_plain);
        match (self.is_json, is_plain) {
            (true, true) => [b"\"", text.as_bytes(), b"\""].iter().for_each(|part| self.push(part)),
            (true, false) => {
                let mut json = Vec::new();
                write_json(&text, &mut json).expect("a buffer takes any text");
                self.push(&json);
            }
            (false, true) => self.push(text.as_bytes()),
            // Line ends would need quotes too, but `csv_safe` has escaped them.
            (false, false) => match csv_safe(text) {
                cell if cell.contains([',', '"']) => {
                    self.push(format!("\"{}\"", cell.replace('"', "\"\"")).as_bytes())
                }
                cell => self.push(cell.as_bytes()),
            },
        }
    }

    fn prefix(&mut self) {
        let (prefix, len) = self.prefixes[self.column];
        self.push(&prefix);
        (self.len, self.column) = (self.len - PREFIX_BYTES + len, self.column + 1);
    }
}

impl CellWriter for RowEncoder<'_> {
    #[inline(always)]
    fn numbers<const N: usize>(&mut self, cells: [(Heading, i64, u32); N]) {
        let numbers = cells.map(|(_, units, places)| (units, places));
        self.make_room(N * (PREFIX_BYTES + digits::ROOM));
        let (buffer, mut len) = (&mut self.buffer[..], self.len);
        for ((prefix, prefix_len), (units, places)) in
            self.prefixes[self.column..][..N].iter().zip(numbers)
        {
            buffer[len..len + PREFIX_BYTES].copy_from_slice(prefix);
            len += prefix_len;
            len += digits::put(&mut buffer[len..len + digits::ROOM], units, places);
        }
        (self.len, self.column) = (len, self.column + N);
    }

    fn text(&mut self, _: Heading, text: Option<&str>) {
        self.prefix();
        let Some(text) = text else { return self.push(if self.is_json { b"null" } else { b"" }) };
        self.push_text(text);
    }

    fn details(&mut self, columns: &[DetailColumn], row: usize) {
        for (index, column) in columns.iter().enumerate() {
            self.push(if self.is_json && index == 0 { b",\"details\":{" } else { b"," });
            if self.is_json {
                self.push_text(&column.header);
                self.push(b":");
            }
            self.push_text(&column.values[row]);
        }
        if self.is_json && !columns.is_empty() {
            self.push(b"}");
        }
    }

    #[inline(always)]
    fn end_row(&mut self) -> io::Result<()> {
        self.column = 0;
        self.push(if self.is_json { b"}" } else { b"\n" });
        if self.len >= FLUSH_BYTES {
            self.buffer.truncate(self.len);
            (self.len, self.rows_end) = (0, 0);
            self.out.write_buffer(&mut self.buffer)?;
        }
        self.rows_end = self.len;
        // The comma comes after the flush, so that `finish` can remove the last one.
        if self.is_json {
            self.push(b",");
        }
        Ok(())
    }
}

#[test]
fn the_encoder_writes_what_rows_would() {
    const ANY: Heading = Heading::Always("");
    fn fill(cells: &mut impl CellWriter, rows: usize) {
        let mut rng = fastrand::Rng::with_seed(rows as u64);
        let letters: Vec<_> = "ab1 ,\"'=-+@\\/\n\r\t\u{7f}\u{202e}é".chars().collect();
        for _ in 0..rows {
            for _ in 0..3 {
                let power = 10_i64.pow(rng.u32(..19));
                let units =
                    [rng.i64(-power..=power), power, power - 1, rng.i64(..) / power * power]
                        [rng.usize(..4)];
                match rng.u8(..6) {
                    0 => cells.text(ANY, None),
                    1 | 2 => cells.text(
                        ANY,
                        Some(
                            &(0..rng.u8(..4))
                                .map(|_| letters[rng.usize(..letters.len())])
                                .collect::<String>(),
                        ),
                    ),
                    3 => cells.numbers([(ANY, units, rng.u32(..=9))]),
                    _ => cells.numbers([(ANY, units, 0)]),
                }
            }
            cells.end_row().unwrap();
        }
    }
    let columns = ["task", "release_clock", "name"];
    for (format, count) in
        [(Format::Csv, 1), (Format::Json, 1), (Format::Csv, 50_000), (Format::Json, 50_000)]
    {
        let (mut fast, mut plain) = (Vec::new(), Vec::new());
        let mut writer: &mut dyn Write = &mut fast;
        let mut encoder = RowEncoder::new(format, &columns, &[], &mut writer);
        fill(&mut encoder, count);
        encoder.finish().unwrap();
        let mut rows = super::rows::Rows::new(format, &columns, &mut plain).unwrap();
        fill(&mut super::cells::ValueWriter::new(|row| rows.push(&row)), count);
        rows.finish().unwrap();
        assert!(fast == plain);
    }
}

#[test]
fn a_listing_that_breaks_off_ends_with_a_whole_row() {
    let mut out = Vec::new();
    let mut writer: &mut dyn Write = &mut out;
    let mut encoder = RowEncoder::new(Format::Csv, &["a", "b"], &[], &mut writer);
    let (a, b) = (Heading::Always("a"), Heading::Always("b"));
    encoder.numbers([(a, 1, 0), (b, 25, 1)]);
    encoder.end_row().unwrap();
    encoder.numbers([(a, 3, 0)]);
    encoder.abandon().unwrap();
    assert_eq!(out, b"a,b\n1,2.5\n");
}
