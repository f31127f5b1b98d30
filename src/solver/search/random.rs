//! A small generator of our own, so that a seed gives the same plan in every release.

#[cfg_attr(test, derive(Clone))]
pub(super) struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed.wrapping_mul(0xd6e8_feb8_6659_fd93))
    }

    /// SplitMix64.
    #[inline(always)]
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    /// `limit` is from 1 to 2^32.
    #[inline(always)]
    pub fn below(&mut self, limit: usize) -> usize {
        (((self.next() >> 32) * limit as u64) >> 32) as usize
    }

    /// From 0 to just below 1.
    pub fn fraction(&mut self) -> f64 {
        self.below(1 << 16) as f64 / f64::from(1 << 16)
    }

    /// From 1 to `most`, roughly log-uniform, so that short distances are the most likely.
    #[inline(always)]
    pub fn distance(&mut self, most: usize) -> usize {
        let bits = self.next();
        let doublings = ((bits & 0xffff) * u64::from(most.ilog2() + 1)) >> 16;
        1 + (((bits >> 32) * (2 << doublings).min(most as u64)) >> 32) as usize
    }

    /// A place at a random [`Self::distance`] before or after `place`.
    #[inline(always)]
    pub fn step_from(&mut self, place: usize, most: usize) -> Option<usize> {
        let distance = self.distance(most) as isize;
        place.checked_add_signed(if self.next() & 1 == 0 { distance } else { -distance })
    }
}
