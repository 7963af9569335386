//! Finding the next byte of a class, 64 bytes at a step.
//!
//! There is one algorithm, [`Vector::find`]. A kernel tells it which of 64 bytes belong to a
//! class. For the interner it also compares and hashes blocks.
//!
//! ```text
//! text   <http://example.org/a> <http://ex
//! mask    00000000000000000000111000000000    the first 1 ends the IRI; if that byte is `>`,
//!                                             the IRI holds no forbidden character either
//! ```

pub(crate) mod class;
mod portable;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};
use class::Class;
pub(crate) use vector::{BLOCK, Vector, kept};

/// A set of vector instructions for the parsers. All give the same results.
///
/// The fastest one that the processor has is used, unless the environment variable
/// `QUADMILL_KERNEL` or [`Parser::kernel`](crate::Parser::kernel) names another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kernel {
    /// 512-bit vectors (AVX-512BW).
    Avx512,
    /// 256-bit vectors.
    Avx2,
    /// 128-bit vectors on any processor: SSE2, NEON and others.
    Portable,
}

impl Kernel {
    const ALL: [Self; 3] = [Self::Avx512, Self::Avx2, Self::Portable];

    /// The kernels that this processor can run, the fastest first.
    pub fn available() -> Vec<Self> {
        Self::ALL.into_iter().filter(|kernel| Scanner::new(*kernel).is_some()).collect()
    }

    fn name(self) -> &'static str {
        match self {
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Portable => "portable",
        }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Kernel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|kernel| kernel.name() == name);
        found.ok_or_else(|| Error::Refused(format!("no kernel is named {name:?}; there are avx512, avx2 and portable")))
    }
}

/// A kernel together with the proof that the processor runs it.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Scanner {
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    Portable(portable::Portable),
}

impl Scanner {
    pub(crate) const PORTABLE: Self = Self::Portable(portable::Portable);

    fn new(kernel: Kernel) -> Option<Self> {
        match kernel {
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx512 => x86::Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx2 => x86::Avx2::detect().map(Self::Avx2),
            _ => (kernel == Kernel::Portable).then_some(Self::PORTABLE),
        }
    }

    /// The kernel that is asked for, else the one in `QUADMILL_KERNEL`, else the fastest.
    pub(crate) fn choose(wanted: Option<Kernel>) -> Result<Self> {
        let kernel = match (wanted, std::env::var("QUADMILL_KERNEL")) {
            (Some(kernel), _) => kernel,
            (None, Ok(name)) if !name.is_empty() => {
                name.parse().map_err(|error| Error::Refused(format!("QUADMILL_KERNEL: {error}")))?
            }
            _ => Kernel::available()[0],
        };
        Self::new(kernel).ok_or_else(|| Error::Refused(format!("this processor cannot run the {kernel} kernel")))
    }
}

/// Evaluates `$body` with `$vector` bound to the scanner's own [`Vector`] type.
macro_rules! with_vector {
    ($scanner:expr, $vector:ident => $body:expr) => {
        match $scanner {
            #[cfg(target_arch = "x86_64")]
            $crate::scan::Scanner::Avx512($vector) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::scan::Scanner::Avx2($vector) => $body,
            $crate::scan::Scanner::Portable($vector) => $body,
        }
    };
}
pub(crate) use with_vector;

/// Chooses the kernel at each search, for code that is too large to be compiled for each.
impl Vector for Scanner {
    #[inline]
    fn mask<C: Class>(self, block: &[u8; BLOCK]) -> u64 {
        with_vector!(self, vector => vector.enter(#[inline(always)] || vector.mask::<C>(block)))
    }

    #[inline]
    fn equal(self, a: &[u8; BLOCK], b: &[u8; BLOCK]) -> u64 {
        with_vector!(self, vector => vector.enter(#[inline(always)] || vector.equal(a, b)))
    }

    #[inline]
    fn sum_of_products(self, blocks: &[[u8; BLOCK]], kept: &[[u8; BLOCK]], keys: &[[u8; BLOCK]; 2]) -> u64 {
        with_vector!(self, vector => vector.enter(#[inline(always)] || vector.sum_of_products(blocks, kept, keys)))
    }

    #[inline(always)]
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline]
    fn find<C: Class>(self, text: &[u8], at: usize) -> usize {
        with_vector!(self, vector => vector.enter(#[inline(always)] || vector.find::<C>(text, at)))
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn agrees_with_the_definition<C: Class>(vector: impl Vector) {
        let filler = (0..=u8::MAX).find(|byte| !C::contains(*byte)).unwrap();
        for byte in 0..=u8::MAX {
            for length in [1, 63, 64, 65, 130] {
                for place in 0..length {
                    let mut text = vec![filler; length];
                    text[place] = byte;
                    let expected = if C::contains(byte) { place } else { length };
                    assert_eq!(vector.find::<C>(&text, 0), expected, "byte {byte:#x} at {place}");
                    assert_eq!(vector.find::<C>(&text, place + 1), length);
                }
            }
        }
    }

    #[test]
    fn every_kernel_finds_every_byte_at_every_place() {
        for kernel in Kernel::ALL {
            let Some(scanner) = Scanner::new(kernel) else {
                // This goes past the test runner's capture.
                let _ = writeln!(std::io::stderr(), "skipped: the {kernel} kernel: this processor lacks it");
                continue;
            };
            with_vector!(scanner, vector => {
                agrees_with_the_definition::<class::IriStop>(vector);
                agrees_with_the_definition::<class::IriSuspect>(vector);
                agrees_with_the_definition::<class::Slash>(vector);
                agrees_with_the_definition::<class::StringStop>(vector);
                agrees_with_the_definition::<class::TurtleStringStop>(vector);
                agrees_with_the_definition::<class::NameStop>(vector);
                agrees_with_the_definition::<class::JsonIriStop>(vector);
                agrees_with_the_definition::<class::NotSpace>(vector);
                agrees_with_the_definition::<class::JsonMark>(vector);
            });
        }
    }
}
