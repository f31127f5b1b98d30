//! Formats integers eight digits at a time, with SWAR (SIMD within a register) arithmetic.
//!
//! Each `put` function returns the length of its text, and may overwrite some bytes after that.

/// Enough bytes for the longest number and for those that are overwritten after it.
pub(super) const ROOM: usize = 32;
const EIGHT_DIGITS: u64 = 100_000_000;
const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// The text of each number below 1,000, with its length in the last byte.
static SHORT: [[u8; 4]; 1000] = {
    let (mut texts, mut number) = ([[0; 4]; 1000], 0);
    while number < texts.len() {
        let (text, len) = trimmed(number as u64);
        texts[number] = [text[0], text[1], text[2], len as u8];
        number += 1;
    }
    texts
};

/// The digits of a number below 10^8, one in each byte, with the first digit in the lowest byte.
#[inline(always)]
const fn digit_bytes(number: u64) -> u64 {
    // Splits 8 digits into groups of 4, then 2, then 1. One multiplication divides all the groups.
    let upper = (number * 109_951_163) >> 40;
    let fours = upper | (number - 10_000 * upper) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let pairs = hundreds | (fours - 100 * hundreds) << 16;
    let tens = ((pairs * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | (pairs - 10 * tens) << 8
}

/// The text of a number below 10^8 without leading zeros, and its length.
#[inline(always)]
const fn trimmed(number: u64) -> ([u8; 8], usize) {
    let digits = digit_bytes(number);
    let zeros = (digits | 1 << 56).trailing_zeros() / 8;
    (((digits | ZEROS) >> (8 * zeros)).to_le_bytes(), 8 - zeros as usize)
}

/// `units` with the point moved `places` to the left, as a `Decimal` prints.
#[inline(always)]
pub(super) fn put(room: &mut [u8], units: i64, places: u32) -> usize {
    if units >= 0 && places == 0 {
        put_whole(room, units as u64)
    } else {
        put_any(room, units, places)
    }
}

#[inline(always)]
fn put_whole(room: &mut [u8], number: u64) -> usize {
    if number < EIGHT_DIGITS {
        return put_up_to_eight(room, number);
    }
    let len = match number / EIGHT_DIGITS {
        upper @ ..EIGHT_DIGITS => put_up_to_eight(room, upper),
        upper => put_any(room, upper as i64, 0),
    };
    room[len..len + 8].copy_from_slice(&(digit_bytes(number % EIGHT_DIGITS) | ZEROS).to_le_bytes());
    len + 8
}

#[inline(always)]
fn put_up_to_eight(room: &mut [u8], number: u64) -> usize {
    if let Some(text) = SHORT.get(number as usize) {
        room[..4].copy_from_slice(text);
        return text[3].into();
    }
    let (text, len) = trimmed(number);
    room[..8].copy_from_slice(&text);
    len
}

#[inline(never)]
fn put_any(room: &mut [u8], units: i64, places: u32) -> usize {
    room[0] = b'-';
    let (sign, one) = (usize::from(units < 0), 10_u64.pow(places));
    let (whole, fraction) = (units.unsigned_abs() / one, units.unsigned_abs() % one);
    let point = sign + put_whole(&mut room[sign..], whole);
    if fraction == 0 {
        return point;
    }
    // For .05 this writes 105, which keeps the leading zero. The point then replaces the 1.
    let end = point + put_whole(&mut room[point..], one + fraction);
    room[point] = b'.';
    end - room[..end].iter().rev().take_while(|digit| **digit == b'0').count()
}

#[test]
fn the_divisions_are_exact_at_both_ends_of_every_quotient() {
    for number in (0..10_000).flat_map(|part| [part, 10_000 * part, 10_000 * part + 9999]) {
        assert_eq!((digit_bytes(number) | ZEROS).to_le_bytes(), format!("{number:08}").as_bytes());
    }
}
