//! A stretch of text that splits no word, and the integers in it.

use crate::input::text::{
    digits::{self, EACH},
    encoding::line_at,
};

pub(super) const LONGEST_NUMBER: usize = 64;
/// Words are found this many bytes at a time, one for each bit.
const BLOCK: usize = u64::BITS as usize;

#[derive(Default)]
pub(super) struct Stretch {
    /// Once it is parsed, with spaces after it.
    pub text: Vec<u8>,
    /// Those before any fault.
    pub numbers: Vec<i64>,
    /// Where the first word that is no number starts.
    pub fault: Option<usize>,
    pub line_ends: usize,
}

pub(super) fn is_space(byte: u8) -> bool {
    (byte == b' ') | (byte.wrapping_sub(b'\t') <= b'\r' - b'\t')
}

/// The lowest bit of each byte, once `flags` has been applied to each eight.
#[inline(always)]
fn gathered(block: &[u8; BLOCK], flags: impl Fn(u64) -> u64) -> u64 {
    // The product moves those bits into the top byte.
    let eight = |bytes: &[u8; 8]| {
        (flags(u64::from_le_bytes(*bytes)) & EACH).wrapping_mul(0x0102_0408_1020_4080) >> 56
    };
    block
        .as_chunks()
        .0
        .iter()
        .enumerate()
        .fold(0, |bits, (index, bytes)| bits | eight(bytes) << (8 * index))
}

/// Among digits and spaces alone, this bit is set in the digits.
const DIGIT_BIT: u32 = 4;

#[inline(always)]
fn short_number_among_digits(bytes: &[u8; 16]) -> Option<i64> {
    let word = u64::from_le_bytes(*bytes.first_chunk()?);
    let spaces = !word & (EACH << DIGIT_BIT);
    (spaces != 0).then(|| digits::value(word & (EACH * 0x0f), spaces.trailing_zeros() as usize / 8))
}

/// A word of at most seven digits.
#[inline(always)]
fn short_number(bytes: &[u8; 16]) -> Option<i64> {
    if let Some((value, len)) = digits::leading(bytes) {
        return is_space(bytes[len]).then_some(value);
    }
    let (value, len) = digits::leading(&bytes[1..])?;
    (bytes[0] == b'-' && is_space(bytes[1 + len])).then_some(-value)
}

#[cold]
fn any_number(text: &[u8]) -> Option<i64> {
    let word = first_word(text);
    str::from_utf8(word).ok()?.parse().ok().filter(|_| word.len() < LONGEST_NUMBER)
}

/// No more of it than a number may take.
pub(super) fn first_word(text: &[u8]) -> &[u8] {
    &text[..text.iter().take(LONGEST_NUMBER).take_while(|byte| !is_space(**byte)).count()]
}

impl Stretch {
    pub fn parse(&mut self) {
        let len = self.text.len();
        self.text.resize(len + 2 * BLOCK, b' ');
        self.line_ends = line_at(&self.text, len) - 1;
        self.numbers.clear();
        self.fault = None;
        if self.text.iter().fold(true, |all, byte| all & (is_space(*byte) | byte.is_ascii_digit()))
        {
            self.parse_words(
                |block| gathered(block, |bytes| bytes >> DIGIT_BIT),
                short_number_among_digits,
            );
        } else {
            self.parse_words(
                |block| gathered(&block.map(|byte| u8::from(!is_space(byte))), |flags| flags),
                short_number,
            );
        }
    }

    /// The words are found first, so that reading one does not wait for the length of the last.
    #[inline(always)]
    fn parse_words(
        &mut self,
        word_bits: impl Fn(&[u8; BLOCK]) -> u64,
        short_number: impl Fn(&[u8; 16]) -> Option<i64>,
    ) {
        let (mut in_a_word, mut found) = (0, [0; BLOCK / 2]);
        for start in (0..self.text.len() - 2 * BLOCK).step_by(BLOCK) {
            let ahead: &[u8; 2 * BLOCK] =
                self.text[start..].first_chunk().expect("the text is padded");
            let bits = word_bits(ahead.first_chunk().expect("it is two blocks"));
            let (mut starts, mut count) = (bits & !(bits << 1 | in_a_word), 0);
            in_a_word = bits >> (BLOCK - 1);
            while starts != 0 {
                let at = starts.trailing_zeros() as usize % BLOCK;
                let Some(number) = ahead[at..]
                    .first_chunk()
                    .and_then(&short_number)
                    .or_else(|| any_number(&ahead[at..]))
                else {
                    self.fault = Some(start + at);
                    return self.numbers.extend_from_slice(&found[..count]);
                };
                found[count % found.len()] = number;
                (starts, count) = (starts & (starts - 1), count + 1);
            }
            self.numbers.extend_from_slice(&found[..count]);
        }
    }

    /// Where the last of its first `count` words starts.
    pub fn start_of_word(&self, count: usize) -> usize {
        let starts =
            |at: &usize| !is_space(self.text[*at]) && (*at == 0 || is_space(self.text[at - 1]));
        (0..self.text.len()).filter(starts).take(count).last().unwrap_or(0)
    }
}
