//! Parses the integers in one segment of text, which starts and ends between words.

use crate::input::formats::encoding::line_at;
use crate::input::syntax::digits::{self, EACH};

pub(super) const LONGEST_NUMBER: usize = 64;
/// Words are found this many bytes at a time, one for each bit.
const BLOCK: usize = u64::BITS as usize;

#[derive(Default)]
pub(super) struct Segment {
    /// Parsing pads it with spaces, so that whole blocks can be read at its end.
    pub text: Vec<u8>,
    /// The numbers before the first fault.
    pub numbers: Vec<i64>,
    /// Where the first word that is no number starts.
    pub fault: Option<usize>,
    pub line_ends: usize,
}

pub(super) fn is_space(byte: u8) -> bool {
    (byte == b' ') | (byte.wrapping_sub(b'\t') <= b'\r' - b'\t')
}

/// One bit for each byte of `block`: the byte's lowest, once `flags` has mapped each eight bytes.
#[inline(always)]
fn gathered(block: &[u8; BLOCK], flags: impl Fn(u64) -> u64) -> u64 {
    // The product moves those bits into the top byte.
    let eight = |bytes: &[u8; 8]| {
        (flags(u64::from_le_bytes(*bytes)) & EACH).wrapping_mul(0x0102_0408_1020_4080) >> 56
    };
    let eights = block.as_chunks().0.iter().enumerate();
    eights.fold(0, |bits, (index, bytes)| bits | eight(bytes) << (8 * index))
}

/// This bit is set in every ASCII digit, and in no kind of space.
const DIGIT_BIT: u32 = 4;

/// Parses a word of at most seven digits, in text that has only digits and spaces.
#[inline(always)]
fn short_number_among_digits(bytes: &[u8; 16]) -> Option<i64> {
    let word = u64::from_le_bytes(*bytes.first_chunk()?);
    let spaces = !word & (EACH << DIGIT_BIT);
    (spaces != 0).then(|| digits::value(word & (EACH * 0x0f), spaces.trailing_zeros() as usize / 8))
}

/// Parses a word of at most seven digits, perhaps after a minus sign.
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

/// The word that `text` starts with, cut off at [`LONGEST_NUMBER`] bytes.
pub(super) fn first_word(text: &[u8]) -> &[u8] {
    &text[..text.iter().take(LONGEST_NUMBER).take_while(|byte| !is_space(**byte)).count()]
}

impl Segment {
    pub fn parse(&mut self) {
        let len = self.text.len();
        self.text.resize(len + 2 * BLOCK, b' ');
        self.line_ends = line_at(&self.text, len) - 1;
        self.numbers.clear();
        self.fault = None;
        let is_plain = |byte: &u8| is_space(*byte) | byte.is_ascii_digit();
        if self.text.iter().fold(true, |all, byte| all & is_plain(byte)) {
            let digit_bits = |block: &[u8; BLOCK]| gathered(block, |bytes| bytes >> DIGIT_BIT);
            self.parse_words(digit_bits, short_number_among_digits);
        } else {
            let flags = |block: &[u8; BLOCK]| block.map(|byte| u8::from(!is_space(byte)));
            self.parse_words(|block| gathered(&flags(block), |flags| flags), short_number);
        }
    }

    /// Finds all the words of a block first, so that the processor can parse several at once
    /// instead of waiting to learn where each ends.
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
                let short = ahead[at..].first_chunk().and_then(&short_number);
                let Some(number) = short.or_else(|| any_number(&ahead[at..])) else {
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
