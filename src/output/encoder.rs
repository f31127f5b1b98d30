//! Writes a long listing straight into CSV or JSON, with no allocation for a number.

use std::io::{self, Write};

use super::{cells::Cells, digits, rows::Format, text::inert, value::write_json};

const FLUSH_BYTES: usize = 256 << 10;
/// More than any column's name takes, with its punctuation.
const LEAD_BYTES: usize = 24;

/// Its bytes are those of [`Rows`](super::rows::Rows), for at least one row of several columns.
pub(super) struct Encoder<'a> {
    out: &'a mut dyn Write,
    is_json: bool,
    /// Only the first `len` bytes count, so a cell may be written with some to spare.
    buffer: Vec<u8>,
    len: usize,
    /// Where the last whole row ends.
    rows_end: usize,
    /// What goes before each column's cell, padded so that copying it takes no branch.
    leads: Vec<([u8; LEAD_BYTES], usize)>,
    column: usize,
}

impl<'a> Encoder<'a> {
    pub fn new(format: Format, columns: &[&str], out: &'a mut dyn Write) -> Self {
        let is_json = format == Format::Json;
        let leads = columns.iter().enumerate().map(|(column, name)| {
            let lead = match (is_json, column) {
                (true, 0) => format!("\n{{\"{name}\":"),
                (true, _) => format!(",\"{name}\":"),
                (false, 0) => String::new(),
                (false, _) => ",".to_owned(),
            };
            let mut padded = [0; LEAD_BYTES];
            padded[..lead.len()].copy_from_slice(lead.as_bytes());
            (padded, lead.len())
        });
        let start = if is_json { "[".to_owned() } else { columns.join(",") + "\n" };
        Self {
            out,
            is_json,
            len: start.len(),
            rows_end: start.len(),
            buffer: start.into_bytes(),
            leads: leads.collect(),
            column: 0,
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        if self.is_json {
            // The last row needs no comma.
            self.len -= 1;
            self.push(b"\n]\n");
        }
        self.out.write_all(&self.buffer[..self.len])
    }

    /// For a listing that has failed: the rows so far, and no part of one.
    pub fn break_off(self) -> io::Result<()> {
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

    fn lead(&mut self) {
        let (lead, len) = self.leads[self.column];
        self.push(&lead);
        (self.len, self.column) = (self.len - LEAD_BYTES + len, self.column + 1);
    }
}

impl Cells for Encoder<'_> {
    #[inline(always)]
    fn numbers<const N: usize>(&mut self, numbers: [(i64, u32); N]) {
        self.make_room(N * (LEAD_BYTES + digits::ROOM));
        let (buffer, mut len) = (&mut self.buffer[..], self.len);
        for ((lead, lead_len), (units, places)) in
            self.leads[self.column..][..N].iter().zip(numbers)
        {
            buffer[len..len + LEAD_BYTES].copy_from_slice(lead);
            len += lead_len;
            len += digits::put(&mut buffer[len..len + digits::ROOM], units, places);
        }
        (self.len, self.column) = (len, self.column + N);
    }

    fn text(&mut self, text: &str) {
        self.lead();
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b" -_.:/".contains(&byte);
        let is_plain =
            text.starts_with(|c: char| c.is_ascii_alphanumeric()) && text.bytes().all(is_plain);
        match (self.is_json, is_plain) {
            (true, true) => {
                [b"\"", text.as_bytes(), b"\""].into_iter().for_each(|part| self.push(part))
            }
            (true, false) => {
                let mut json = Vec::new();
                write_json(&text, &mut json).expect("a buffer takes any text");
                self.push(&json);
            }
            (false, true) => self.push(text.as_bytes()),
            // It has escaped the line ends, which would need quotes too.
            (false, false) => match inert(text) {
                cell if cell.contains([',', '"']) => {
                    self.push(format!("\"{}\"", cell.replace('"', "\"\"")).as_bytes())
                }
                cell => self.push(cell.as_bytes()),
            },
        }
    }

    fn missing(&mut self) {
        self.lead();
        self.push(if self.is_json { b"null" } else { b"" });
    }

    #[inline(always)]
    fn end_row(&mut self) -> io::Result<()> {
        self.column = 0;
        self.push(if self.is_json { b"}" } else { b"\n" });
        if self.len >= FLUSH_BYTES {
            self.rows_end = 0;
            self.out.write_all(&self.buffer[..std::mem::take(&mut self.len)])?;
        }
        self.rows_end = self.len;
        // After the flush, so that the last comma can be taken back.
        if self.is_json {
            self.push(b",");
        }
        Ok(())
    }
}

#[test]
fn the_encoder_writes_what_rows_would() {
    fn fill(cells: &mut impl Cells, rows: usize) {
        let mut rng = fastrand::Rng::with_seed(rows as u64);
        let letters: Vec<_> = "ab1 ,\"'=-+@\\/\n\r\t\u{7f}\u{202e}é".chars().collect();
        for _ in 0..rows {
            for _ in 0..3 {
                let power = 10_i64.pow(rng.u32(..19));
                let units =
                    [rng.i64(-power..=power), power, power - 1, rng.i64(..) / power * power]
                        [rng.usize(..4)];
                match rng.u8(..6) {
                    0 => cells.missing(),
                    1 | 2 => cells.text(
                        &(0..rng.u8(..4))
                            .map(|_| letters[rng.usize(..letters.len())])
                            .collect::<String>(),
                    ),
                    3 => cells.number(units, rng.u32(..=9)),
                    _ => cells.number(units, 0),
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
        let mut encoder = Encoder::new(format, &columns, &mut fast);
        fill(&mut encoder, count);
        encoder.finish().unwrap();
        let mut rows = super::rows::Rows::new(format, &columns, &mut plain).unwrap();
        fill(&mut super::cells::AsValues::new(|row| rows.push(&row)), count);
        rows.finish().unwrap();
        assert!(fast == plain);
    }
}

#[test]
fn a_listing_that_breaks_off_ends_with_a_whole_row() {
    let mut out = Vec::new();
    let mut encoder = Encoder::new(Format::Csv, &["a", "b"], &mut out);
    encoder.numbers([(1, 0), (25, 1)]);
    encoder.end_row().unwrap();
    encoder.number(3, 0);
    encoder.break_off().unwrap();
    assert_eq!(out, b"a,b\n1,2.5\n");
}
