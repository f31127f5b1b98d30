//! The releases that widened what a job can hold.

/// A server must not solve a job that needs a later release: it would miss part of the problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Release {
    V0_1,
    V0_2,
    V0_3,
}

impl Release {
    pub const CURRENT: Self = Self::V0_3;

    /// The stored format's number.
    pub fn format(self) -> i64 {
        match self {
            Self::V0_1 => 1,
            Self::V0_2 => 2,
            Self::V0_3 => 3,
        }
    }

    /// The major and minor version.
    pub fn version(self) -> (u64, u64) {
        match self {
            Self::V0_1 => (0, 1),
            Self::V0_2 => (0, 2),
            Self::V0_3 => (0, 3),
        }
    }
}

/// Something that a job uses, as the contract names it, and the release that brought it.
pub(crate) type Feature = (&'static str, Release);
