//! The mark of a store that holds only some shares of a load.

use super::bytes::{Bytes, Decoded, push_varint};

/// Which shares of a load in parts a store holds.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parts {
    /// The numbers of the shares, from 1, in order.
    pub held: Vec<u32>,
    /// How many shares the load has.
    pub count: u32,
    /// A digest of its inputs and options.
    pub(crate) job: [u8; 32],
}

impl Parts {
    /// `None` if the shares are all there are, since that is a store like any other.
    pub(crate) fn unless_complete(held: Vec<u32>, count: u32, job: [u8; 32]) -> Option<Self> {
        (held.len() < count as usize).then_some(Self { held, count, job })
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let mut bytes = self.job.to_vec();
        [&self.count].into_iter().chain(&self.held).for_each(|number| push_varint(&mut bytes, u64::from(*number)));
        bytes
    }

    pub(super) fn decode(mut bytes: Bytes<'_>) -> Decoded<Self> {
        const IMPOSSIBLE: &str = "its list of parts is impossible";
        let (job, mut numbers) = (bytes.take(32)?.try_into().expect("32 bytes"), Vec::new());
        while !bytes.0.is_empty() {
            numbers.push(u32::try_from(bytes.varint()?).map_err(|_| IMPOSSIBLE)?);
        }
        match numbers.split_first() {
            Some((count, held))
                if held.is_sorted_by(|a, b| a < b) && held.iter().all(|number| (1..=*count).contains(number)) =>
            {
                Ok(Self { held: held.to_vec(), count: *count, job })
            }
            _ => Err(IMPOSSIBLE),
        }
    }
}
