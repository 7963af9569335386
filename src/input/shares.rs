//! Dividing a list of inputs into shares, the same way on every machine.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::codec::Codec;
use super::data::Data;
use super::members::has_second_member;
use super::sniff::{Wishes, line_format};
use super::source::{Input, Share};
use super::text::HEAD;
use crate::error::{About, Error, Result};

/// How many pieces of a file, of the size of its head, tell it from another.
const SAMPLES: u64 = 64;
/// A compressed file is divided only if it is more than this part of a share. Dividing costs some decoding twice.
const DIVIDED_FROM: u64 = 4;
/// Every share plans alone. Up to this many bytes of input, each can afford to search them for
/// second members. Beyond, a file without any goes to the share that has its first byte.
const SEARCHED_UP_TO: u64 = 1 << 30;

/// What decides which files can be divided.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Divisibility {
    pub(crate) wishes: Wishes,
    /// Whether a compressed file must be read from its start: the labels of unnamed nodes need their
    /// offsets in the text, and what follows a fault must not be read already.
    pub(crate) reads_in_order: bool,
}

/// The size of each input, and whether it can be split. `job` takes in what the inputs are.
fn survey(inputs: &[Input<'_>], count: usize, rules: Divisibility, job: &mut Sha256) -> Result<Vec<(u64, bool)>> {
    let total: u64 = inputs.iter().filter_map(Input::size).sum();
    let survey_one = |input: &Input<'_>| {
        if input.obstacle.is_some() {
            return Ok((0, false));
        }
        let (Some(path), Some(size)) = (input.as_path(), input.size()) else {
            return Err(Error::Refused(format!("{}: only regular files can be loaded in parts", input.name)));
        };
        let data = Data::File(Arc::new(File::open(path).about(&input.name)?), size);
        let read = |at: u64| data.read_at(at, HEAD).about(&input.name);
        // Not the directory or the time, which may differ from machine to machine.
        job.update([path.file_name().unwrap_or_default().as_encoded_bytes(), b"/", &size.to_le_bytes()].concat());
        for at in
            (0..size).step_by((size / SAMPLES).max(HEAD as u64) as usize).chain([size.saturating_sub(HEAD as u64)])
        {
            job.update(read(at)?);
        }
        let is_lines = || input.as_store().is_none() && line_format(&input.name, &data, rules.wishes).is_some();
        let Some(codec) = Codec::of_file(&input.name, &read(0)?) else { return Ok((size, is_lines())) };
        let is_divisible = !rules.reads_in_order
            && codec.has_members()
            && size > total / count as u64 / DIVIDED_FROM
            && is_lines()
            && (codec != Codec::Xz && total > SEARCHED_UP_TO || has_second_member(codec, &data));
        if is_divisible {
            // Parts for which this file was whole do not add up with these.
            job.update(b"divided");
        }
        Ok((size, is_divisible))
    };
    inputs.iter().map(survey_one).collect()
}

/// Files that must stay whole go, the largest first, to the share that has least. Those that can
/// be split then fill the shares up to one level.
fn divide(sizes: &[(u64, bool)], index: usize, count: usize) -> Vec<Share> {
    let mut shares = vec![Share::Nothing; sizes.len()];
    let mut whole: Vec<_> = (0..sizes.len()).filter(|input| !sizes[*input].1).collect();
    whole.sort_by_key(|input| Reverse(sizes[*input].0));
    let mut lightest: BinaryHeap<_> = (0..count).map(|share| Reverse((0, share))).collect();
    for input in whole {
        let Reverse((load, share)) = &mut *lightest.peek_mut().expect("at least one share");
        *load += sizes[input].0.max(1);
        if *share == index {
            shares[input] = Share::Whole;
        }
    }
    let mut loads = vec![0; count];
    lightest.into_iter().for_each(|Reverse((load, share))| loads[share] = load);
    let divisible: u64 = sizes.iter().filter(|size| size.1).map(|size| size.0).sum();
    let room =
        |shares: &[u64], level: u64| shares.iter().map(|load| level.saturating_sub(*load)).fold(0, u64::saturating_add);
    // The lowest level that leaves room for all, found bit by bit.
    let level = 1
        + (0..62)
            .rev()
            .fold(0, |below, bit| if room(&loads, below | 1 << bit) < divisible { below | 1 << bit } else { below });
    let (start, end, mut offset) = (room(&loads[..index], level), room(&loads[..=index], level), 0);
    for (share, (size, _)) in shares.iter_mut().zip(sizes).filter(|(_, size)| size.1) {
        let [from, to] = [start, end].map(|at| at.saturating_sub(offset).min(*size));
        *share = match to - from {
            0 => Share::Nothing,
            length if length == *size => Share::Whole,
            _ => Share::Lines(from..to),
        };
        offset += size;
    }
    shares
}

/// Limits each input to what share `index` of `count`, from 0, reads of it. Returns a digest of
/// the inputs and of `options`.
pub(crate) fn take_share(
    inputs: &mut [Input<'_>],
    [index, count]: [usize; 2],
    rules: Divisibility,
    options: &str,
) -> Result<[u8; 32]> {
    let mut job = Sha256::new_with_prefix(options);
    let sizes = survey(inputs, count, rules, &mut job)?;
    inputs.iter_mut().zip(divide(&sizes, index, count)).for_each(|(input, share)| input.share = share);
    Ok(job.finalize().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_has_one_share_and_the_shares_are_even() {
        let mut random = fastrand::Rng::with_seed(100);
        for _ in 0..3000 {
            let (count, scale) = (random.usize(1..20), 1 << random.u32(1..44));
            let sizes: Vec<_> =
                (0..random.usize(..12)).map(|_| random.u64(..scale)).map(|size| (size, size % 3 == 1)).collect();
            let (mut covered, mut loads) = (vec![None; sizes.len()], vec![0; count]);
            for (index, load) in loads.iter_mut().enumerate() {
                for (input, share) in divide(&sizes, index, count).into_iter().enumerate() {
                    let range = match share {
                        Share::Nothing => continue,
                        Share::Whole => covered[input].map_or(0..sizes[input].0, |_| panic!("read twice")),
                        Share::Lines(range) => range,
                    };
                    assert_eq!(covered[input].replace(range.end).unwrap_or(0), range.start);
                    *load += range.end - range.start;
                }
            }
            assert!(covered.iter().zip(&sizes).all(|(end, size)| *end == Some(size.0)), "{sizes:?} in {count}");
            let largest_whole = sizes.iter().filter(|size| !size.1).map(|size| size.0).max().unwrap_or(0);
            let even = sizes.iter().map(|size| size.0 + 1).sum::<u64>().div_ceil(count as u64);
            assert!(loads.iter().all(|load| *load <= even + largest_whole + 1), "{sizes:?}: {loads:?}");
        }
    }
}
