//! The hash functions that RDFC-1.0 names.

use sha2::{Digest, Sha256, Sha384};

/// The hash function of RDFC-1.0.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HashAlgorithm {
    /// SHA-256.
    #[default]
    Sha256,
    /// SHA-384.
    Sha384,
}

impl HashAlgorithm {
    pub(super) fn digest(self, bytes: &[u8]) -> Box<[u8]> {
        match self {
            Self::Sha256 => Sha256::digest(bytes)[..].into(),
            Self::Sha384 => Sha384::digest(bytes)[..].into(),
        }
    }
}
