//! A digest of all of a text, the same whether it is taken from a stream or from a file in parallel.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use rayon::prelude::*;
use twox_hash::XxHash3_128;

use crate::sys::Pool;

/// Each block is hashed alone. It should stay in a core's cache between reading and hashing.
const BLOCK: usize = 256 << 10;
/// It is left out, so that a text has one digest with it and without.
const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// Takes the text through [`Write`].
#[derive(Default)]
pub(crate) struct Digest {
    blocks: XxHash3_128,
    open: Vec<u8>,
    is_past_mark: bool,
}

impl Digest {
    pub(crate) fn of(text: &[u8]) -> u128 {
        let mut digest = Self::default();
        digest.update(text);
        digest.finish()
    }

    pub(crate) fn of_file(file: &File, pool: &Pool) -> io::Result<u128> {
        let (length, mut start) = (file.metadata()?.len(), [0; BYTE_ORDER_MARK.len()]);
        let has_mark = file.read_exact_at(&mut start, 0).is_ok() && start == BYTE_ORDER_MARK;
        let first = if has_mark { start.len() as u64 } else { 0 };
        let hash_block = |buffer: &mut Vec<u8>, block: usize| {
            let at = first + (block * BLOCK) as u64;
            buffer.resize((length - at).min(BLOCK as u64) as usize, 0);
            file.read_exact_at(buffer, at).map(|()| XxHash3_128::oneshot(buffer).to_le_bytes())
        };
        let blocks = (0..length.saturating_sub(first).div_ceil(BLOCK as u64) as usize).into_par_iter();
        let hashes = pool.install(|| blocks.map_init(Vec::new, hash_block).collect::<io::Result<Vec<_>>>())?;
        Ok(XxHash3_128::oneshot(hashes.as_flattened()))
    }

    pub(crate) fn update(&mut self, mut text: &[u8]) {
        while !text.is_empty() {
            let wanted = if self.is_past_mark { BLOCK } else { BYTE_ORDER_MARK.len() };
            let taken = text.split_off(..text.len().min(wanted - self.open.len())).expect("within the text");
            self.open.extend_from_slice(taken);
            if self.open.len() < wanted {
                return;
            }
            if self.is_past_mark {
                self.end_block();
            } else if self.open == BYTE_ORDER_MARK {
                self.open.clear();
            }
            self.is_past_mark = true;
        }
    }

    fn end_block(&mut self) {
        self.blocks.write(&XxHash3_128::oneshot(&self.open).to_le_bytes());
        self.open.clear();
    }

    pub(crate) fn finish(mut self) -> u128 {
        if !self.open.is_empty() {
            self.end_block();
        }
        self.blocks.finish_128()
    }
}

impl Write for Digest {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.update(text);
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_and_a_stream_agree_and_the_last_byte_counts() {
        let (pool, mut random) = (Pool::new(3, Default::default()).unwrap(), fastrand::Rng::with_seed(3));
        for length in [1, 2, 3, 4, BLOCK - 1, BLOCK, BLOCK + 1, 20 * BLOCK + 7] {
            let mut text: Vec<u8> = (0..length).map(|_| random.alphanumeric() as u8).collect();
            let expected = Digest::of(&text);
            for mark in [&b""[..], BYTE_ORDER_MARK] {
                let (marked, mut digest) = ([mark, &text].concat(), Digest::default());
                let mut file = tempfile::tempfile().unwrap();
                file.write_all(&marked).unwrap();
                marked.chunks(1 + length / 7).for_each(|piece| digest.update(piece));
                assert_eq!([digest.finish(), Digest::of_file(&file, &pool).unwrap()], [expected; 2]);
            }
            text[length - 1] ^= 1;
            assert_ne!(Digest::of(&text), expected);
        }
    }
}
