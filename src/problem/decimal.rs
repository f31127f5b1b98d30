//! Exact decimal numbers.

use std::fmt;
use std::str::FromStr;

/// An exact decimal number, such as a cost. It prints with no trailing zeros.
///
/// ```
/// let cost: batchplan::Decimal = "-0.250".parse()?;
/// assert_eq!(cost.to_string(), "-0.25");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Decimal {
    units: i128,
    /// As few as the value allows, so that equal numbers compare equal.
    places: u32,
}

impl Decimal {
    /// `units` with the point moved `places` to the left.
    pub(crate) fn new(units: impl Into<i128>, mut places: u32) -> Self {
        let mut units = units.into();
        while places > 0 && units % 10 == 0 {
            units /= 10;
            places -= 1;
        }
        Self { units, places }
    }

    pub(crate) fn places(self) -> u32 {
        self.places
    }

    pub(crate) fn is_negative(self) -> bool {
        self.units < 0
    }

    /// The value as an integer with `places` decimals, if that is exact and fits.
    pub(crate) fn units_at(self, places: u32) -> Option<i128> {
        let factor = 10_i128.checked_pow(places.checked_sub(self.places)?)?;
        self.units.checked_mul(factor)
    }

    pub(crate) fn checked_sub(self, other: Self) -> Option<Self> {
        let places = self.places.max(other.places);
        let units = self.units_at(places)?.checked_sub(other.units_at(places)?)?;
        Some(Self::new(units, places))
    }

    pub(crate) fn checked_add(self, other: Self) -> Option<Self> {
        self.checked_sub(Self { units: other.units.checked_neg()?, ..other })
    }

    pub(crate) fn checked_mul(self, other: Self) -> Option<Self> {
        Some(Self::new(self.units.checked_mul(other.units)?, self.places + other.places))
    }

    pub(crate) fn is_below(self, other: Self) -> bool {
        self.checked_sub(other).map_or(self.approximate() < other.approximate(), Self::is_negative)
    }

    /// For charts and percentages only.
    pub(crate) fn approximate(self) -> f64 {
        self.units as f64 / 10_f64.powi(self.places as i32)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.places == 0 {
            return self.units.fmt(f);
        }
        let places = self.places as usize;
        let digits = format!("{:0>1$}", self.units.unsigned_abs(), places + 1);
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let sign = if self.is_negative() { "-" } else { "" };
        f.pad(&format!("{sign}{whole}.{fraction}"))
    }
}

/// Text that is not a [`Decimal`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a decimal number such as 12 or 0.25, of at most 38 digits")]
#[non_exhaustive]
pub struct ParseDecimalError;

impl FromStr for Decimal {
    type Err = ParseDecimalError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        if whole.len() + fraction.len() == 0 || text.len() > 80 {
            return Err(ParseDecimalError);
        }
        let fraction = fraction.trim_end_matches('0');
        let append =
            |sum: i128, digit: char| sum.checked_mul(10)?.checked_add(digit.to_digit(10)?.into());
        let mut digits = whole.chars().chain(fraction.chars());
        let magnitude = digits.try_fold(0, append).ok_or(ParseDecimalError)?;
        let sign = if text.starts_with('-') { -1 } else { 1 };
        Ok(Self::new(sign * magnitude, fraction.len() as u32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prints_without_trailing_zeros() {
        for (units, places, text) in [
            (15300, 2, "153"),
            (-25, 2, "-0.25"),
            (0, 9, "0"),
            (1, 18, "0.000000000000000001"),
            (1000, 0, "1000"),
        ] {
            let number = Decimal::new(units, places);
            assert_eq!(number.to_string(), text);
            assert_eq!(text.parse(), Ok(number));
        }
    }

    #[test]
    fn refuses_what_is_not_a_plain_number() {
        let too_long = "9".repeat(39);
        for text in ["", "-", ".", "1e3", "1,5", " 1", "1.2.3", "--1", "٣", &too_long] {
            assert_eq!(text.parse::<Decimal>(), Err(ParseDecimalError), "{text}");
        }
    }
}
