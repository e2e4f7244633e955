//! One host's share of the replicas of a table.

use std::num::NonZeroU64;

/// One host's share of the replicas of a table. It prints as `2/3`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Partition {
    /// Which host this is, from 1 to `count`.
    pub member: u64,
    /// How many hosts share the table.
    pub count: NonZeroU64,
}

impl Partition {
    /// Whether this host has the replica with these indices. Hosts of any release must agree on
    /// that. The hash is SplitMix64, so that indices with a common factor are spread too.
    pub fn owns(self, indices: &[i64]) -> bool {
        let mix = |hash: u64, index: &i64| {
            let bits = (hash ^ index.cast_unsigned()).wrapping_add(0x9E37_79B9_7F4A_7C15);
            let bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
            let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
            bits ^ (bits >> 31)
        };
        indices.iter().fold(0, mix) % self.count + 1 == self.member
    }
}

impl std::fmt::Display for Partition {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.member, self.count)
    }
}
