//! Parses up to eight digits at once inside a `u64` (SWAR), with no branch on their number.

/// Multiplying a byte by this repeats it in all eight bytes.
pub(crate) const EACH: u64 = 0x0101_0101_0101_0101;

/// The value and length of the digits that `bytes` starts with, if there are 1 to 7 of them. It
/// also returns `None` if fewer than eight bytes are left, so callers need a fallback.
#[inline(always)]
pub(crate) fn leading(bytes: &[u8]) -> Option<(i64, usize)> {
    let word = u64::from_le_bytes(*bytes.first_chunk()?) ^ (EACH * 0x30);
    // Adding 0x76 sets the top bit of any byte above 9. A carry only spoils later bytes.
    let not_digits = (word.wrapping_add(EACH * 0x76) | word) & (EACH * 0x80);
    let len = not_digits.trailing_zeros() as usize / 8;
    (1..8).contains(&len).then(|| (value(word, len), len))
}

/// The number whose digits, from 0 to 9, are the first `len` bytes of `word`.
#[inline(always)]
pub(crate) fn value(word: u64, len: usize) -> i64 {
    let digits = word << (64 - 8 * len);
    let pairs = (digits.wrapping_mul((10 << 8) + 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul((100 << 16) + 1) >> 16) & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul((10_000 << 32) + 1) >> 32) as i64
}
