//! Numbers in temporary records: four at a time, each in as many bytes as it needs, without a branch.

/// Appends four numbers after their four lengths.
#[inline(always)]
pub(crate) fn push_four(out: &mut Vec<u8>, numbers: [u64; 4]) {
    const LONGEST: usize = 2 + 4 * 8;
    let (start, mut lengths, mut at) = (out.len(), 0u16, 2);
    out.extend_from_slice(&[0; LONGEST]);
    let room = &mut out[start..start + LONGEST];
    for (index, number) in numbers.into_iter().enumerate() {
        let length = (71 - number.leading_zeros() as usize) / 8;
        room[at..at + 8].copy_from_slice(&number.to_le_bytes());
        lengths |= (length as u16) << (4 * index);
        at += length;
    }
    room[..2].copy_from_slice(&lengths.to_le_bytes());
    out.truncate(start + at);
}

/// Appends a list after its length. It is shortest where neighbours are alike.
pub(crate) fn push_list(out: &mut Vec<u8>, numbers: impl ExactSizeIterator<Item = u64>) {
    let (mut four, mut filled, mut before) = ([numbers.len() as u64, 0, 0, 0], 1, 0);
    for number in numbers {
        if filled == 4 {
            push_four(out, std::mem::take(&mut four));
            filled = 0;
        }
        four[filled] = number ^ std::mem::replace(&mut before, number);
        filled += 1;
    }
    push_four(out, four);
}

/// The numbers of bytes that [`push_four`] alone has written.
pub(crate) fn fours(bytes: &[u8]) -> impl Iterator<Item = [u64; 4]> {
    let mut packed = Packed::new(bytes, 0);
    std::iter::from_fn(move || (!packed.is_empty()).then(|| packed.four()))
}

/// Reads what this process has packed.
#[derive(Clone)]
pub(crate) struct Packed<'b> {
    bytes: &'b [u8],
    at: usize,
}

impl<'b> Packed<'b> {
    /// From `at` on. It is fastest if some bytes come before that.
    pub(crate) fn new(bytes: &'b [u8], at: usize) -> Self {
        Self { bytes, at }
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.at == self.bytes.len()
    }

    #[inline(always)]
    pub(crate) fn four(&mut self) -> [u64; 4] {
        let lengths = usize::from(u16::from_le_bytes([self.bytes[self.at], self.bytes[self.at + 1]]));
        self.at += 2;
        [
            self.number(lengths & 15),
            self.number(lengths >> 4 & 15),
            self.number(lengths >> 8 & 15),
            self.number(lengths >> 12),
        ]
    }

    /// Loads the word that ends with the number, so that nothing has to follow it.
    #[inline(always)]
    fn number(&mut self, length: usize) -> u64 {
        self.at += length;
        let before = &self.bytes[..self.at];
        let word = match before.last_chunk() {
            Some(word) => u64::from_le_bytes(*word),
            None => before.iter().fold(0, |word, byte| word >> 8 | u64::from(*byte) << 56),
        };
        (u128::from(word) << (8 * length) >> 64) as u64
    }

    /// Appends the numbers of a list to `out`.
    pub(crate) fn list(&mut self, out: &mut Vec<u64>) {
        let (start, [length, first @ ..]) = (out.len(), self.four());
        out.extend(first);
        while out.len() < start + length as usize {
            out.extend(self.four());
        }
        out.truncate(start + length as usize);
        (start + 1..out.len()).for_each(|index| out[index] ^= out[index - 1]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_of_every_length_and_width_come_back() {
        let mut random = fastrand::Rng::with_seed(17);
        for length in 0..200 {
            let numbers: Vec<_> = (0..length % 20).map(|_| random.u64(..).unbounded_shr(random.u32(..=64))).collect();
            let (mut bytes, mut found) = (Vec::new(), Vec::new());
            (0..2).for_each(|_| push_list(&mut bytes, numbers.iter().copied()));
            let mut packed = Packed::new(&bytes, 0);
            (0..2).for_each(|_| packed.list(&mut found));
            assert!(packed.is_empty() && found == numbers.repeat(2));
        }
    }
}
