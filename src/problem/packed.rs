//! Columns of integers and text, held compactly.

use std::collections::HashMap;
use std::ops::Range;

/// Frame-of-reference coding: integers held as offsets from the smallest, in as few bytes each as
/// the largest needs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Packed {
    pub base: i64,
    pub offsets: Offsets,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Offsets {
    /// This many values, all equal to the base.
    Zeros(usize),
    U8(Vec<u8>),
    U16(Vec<u16>),
    U32(Vec<u32>),
    U64(Vec<u64>),
}

/// Compiles one loop per width, so that the width is not tested for each value.
macro_rules! by_width {
    ($offsets:expr, $len:pat => $zeros:expr, $values:ident => $otherwise:expr) => {
        match $offsets {
            Offsets::Zeros($len) => $zeros,
            Offsets::U8($values) => $otherwise,
            Offsets::U16($values) => $otherwise,
            Offsets::U32($values) => $otherwise,
            Offsets::U64($values) => $otherwise,
        }
    };
}

fn widen(offset: impl Into<u64>) -> i64 {
    offset.into() as i64
}

impl Packed {
    pub fn pack(values: &[i64]) -> Self {
        let first = values.first().copied().unwrap_or(0);
        let include = |(low, high): (i64, i64), &value: &i64| (low.min(value), high.max(value));
        let (base, top) = values.iter().fold((first, first), include);
        let offsets = values.iter().map(|value| value.wrapping_sub(base) as u64);
        let offsets = match top.abs_diff(base) {
            0 => Offsets::Zeros(values.len()),
            1..=0xff => Offsets::U8(offsets.map(|offset| offset as u8).collect()),
            0x100..=0xffff => Offsets::U16(offsets.map(|offset| offset as u16).collect()),
            0x1_0000..=0xffff_ffff => Offsets::U32(offsets.map(|offset| offset as u32).collect()),
            _ => Offsets::U64(offsets.collect()),
        };
        Self { base, offsets }
    }

    pub fn len(&self) -> usize {
        by_width!(&self.offsets, len => *len, values => values.len())
    }

    pub fn bytes(&self) -> usize {
        by_width!(&self.offsets, _ => 0, values => size_of_val(values.as_slice()))
    }

    #[inline]
    pub fn get(&self, index: usize) -> i64 {
        let offset = by_width!(&self.offsets, _ => 0, values => widen(values[index]));
        self.base.wrapping_add(offset)
    }

    pub fn unpack(&self) -> Vec<i64> {
        let base = self.base;
        by_width!(&self.offsets, len => vec![base; *len], values => {
            values.iter().map(|&offset| base.wrapping_add(widen(offset))).collect()
        })
    }

    /// An upper bound on the values, which is quicker to find than their maximum.
    pub fn ceiling(&self) -> i128 {
        let offset: u64 = by_width!(&self.offsets, _ => 0, values => {
            widen(values.iter().fold(0, |bits, offset| bits | offset)) as u64
        });
        i128::from(self.base) + i128::from(offset)
    }

    /// Adds up a range whose total fits 64 bits. The offsets alone may not, hence the wrapping.
    #[inline(always)]
    pub fn sum(&self, range: Range<usize>) -> i64 {
        if range.len() == 1 { self.get(range.start) } else { self.sum_of_several(range) }
    }

    fn sum_of_several(&self, range: Range<usize>) -> i64 {
        let bases = self.base.wrapping_mul(range.len() as i64);
        by_width!(&self.offsets, _ => bases, values => {
            values[range].iter().fold(bases, |sum, &offset| sum.wrapping_add(widen(offset)))
        })
    }

    /// The largest in a range that is not empty.
    pub fn max(&self, range: Range<usize>) -> i64 {
        let offset = by_width!(&self.offsets, _ => 0, values => {
            widen(values[range].iter().copied().fold(0, Ord::max))
        });
        self.base.wrapping_add(offset)
    }

    /// Fills `sums` with the running total, from `total`, of the values from `first` on.
    pub fn running_sums(&self, first: usize, mut total: i64, sums: &mut [i64]) {
        let base = self.base;
        by_width!(
            &self.offsets,
            _ => for sum in sums {
                total += base;
                *sum = total;
            },
            values => for (sum, &offset) in sums.iter_mut().zip(&values[first..]) {
                total += base + widen(offset);
                *sum = total;
            }
        );
    }

    /// Every value times `10^places`, which the caller has checked to fit.
    pub fn shifted(self, places: u32) -> Self {
        if places == 0 {
            return self;
        }
        let factor = 10_i64.pow(places);
        let mut values = self.unpack();
        values.iter_mut().for_each(|value| *value *= factor);
        Self::pack(&values)
    }
}

/// Strings held end to end.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Texts {
    pub joined: String,
    pub ends: Vec<u32>,
}

impl Texts {
    pub fn push(&mut self, text: &str) {
        self.joined.push_str(text);
        self.ends.push(self.joined.len() as u32);
    }

    pub fn get(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.joined[start as usize..self.ends[index] as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.ends.len()).map(|index| self.get(index))
    }
}

/// Dictionary coding: each distinct string once, and for each row an index into those.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Repeating {
    pub distinct: Texts,
    pub indices: Packed,
}

impl Repeating {
    pub fn pack<'a>(texts: impl Iterator<Item = &'a str>) -> Self {
        let mut distinct = Texts::default();
        let mut known: HashMap<&str, i64> = HashMap::new();
        let mut last = None;
        let index_of = |text| {
            let index = match last {
                Some((same, index)) if same == text => index,
                _ => *known.entry(text).or_insert_with(|| {
                    distinct.push(text);
                    distinct.ends.len() as i64 - 1
                }),
            };
            last = Some((text, index));
            index
        };
        let indices = Packed::pack(&texts.map(index_of).collect::<Vec<_>>());
        Self { distinct, indices }
    }

    pub fn get(&self, index: usize) -> &str {
        self.distinct.get(self.indices.get(index) as usize)
    }

    pub fn bytes(&self) -> usize {
        let Texts { joined, ends } = &self.distinct;
        joined.len() + size_of_val(ends.as_slice()) + self.indices.bytes()
    }
}

/// A column of text, in the form that suits it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum PackedTexts {
    Each(Texts),
    Repeating(Repeating),
}

impl PackedTexts {
    pub fn get(&self, index: usize) -> &str {
        match self {
            Self::Each(texts) => texts.get(index),
            Self::Repeating(texts) => texts.get(index),
        }
    }
}
