use std::io::{self, ErrorKind, Read};

use ::bzip2::Compression;
use ::bzip2::read::BzEncoder;

use super::bits::Bits;
use super::{BLOCK_MAGIC, Decoder};

fn compress(data: &[u8], level: u32) -> Vec<u8> {
    let mut packed = Vec::new();
    BzEncoder::new(data, Compression::new(level)).read_to_end(&mut packed).unwrap();
    packed
}

fn decode(packed: &[u8], threads: usize) -> io::Result<Vec<u8>> {
    let mut data = Vec::new();
    Decoder::new(packed, threads).read_to_end(&mut data).map(|_| data)
}

#[track_caller]
fn check(packed: &[u8], data: &[u8]) {
    for threads in [1, 2, 5] {
        assert!(decode(packed, threads).unwrap() == data, "{} bytes on {threads} threads", data.len());
    }
}

fn noise(len: usize, alphabet: &[u8]) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(len as u64);
    (0..len).map(|_| alphabet[rng.usize(..alphabet.len())]).collect()
}

#[test]
fn round_trips() {
    let all: Vec<u8> = (0..=255).collect();
    for (len, level) in [(0, 9), (1, 1), (257, 2), (16_400, 5), (1_300_000, 1), (950_000, 9)] {
        for alphabet in [&all[..], b"aaaabc"] {
            let data = noise(len, alphabet);
            check(&compress(&data, level), &data);
        }
    }
}

#[test]
fn runs_of_every_length() {
    let mut data = Vec::new();
    for len in 0..600 {
        let run = vec![len as u8; len];
        assert_eq!(decode(&compress(&run, 1), 1).unwrap(), run);
        data.extend(run);
    }
    data.resize(6_000_000, 251);
    check(&compress(&data, 1), &data);
}

#[test]
fn periodic_data() {
    for (period, times) in [(2, 2), (2, 20_000), (3, 9_000), (256, 256), (1000, 30), (20_000, 2)] {
        let data = noise(period, b"abcdefghijklmnopqrstuvwxyz").repeat(times);
        check(&compress(&data, 1), &data);
    }
}

#[test]
fn streams_and_what_follows_them() {
    let parts = [0, 10, 0, 0, 250_000, 3, 0].map(|len| noise(len, b"abcd"));
    let packed: Vec<u8> = parts.iter().zip(1..).flat_map(|(part, level)| compress(part, level)).collect();
    let zeros = vec![0; 2_500_000];
    check(&packed, &parts.concat());
    check(&[&packed[..], &zeros].concat(), &parts.concat());
    for tail in [&b"x"[..], b"BZh0", b"\0\0x", &vec![7; 6_000_000]] {
        let error = decode(&[&packed[..], tail].concat(), 2).unwrap_err();
        assert!(error.to_string().contains("trailing garbage"), "{error}");
    }
}

#[test]
fn damage_is_never_silent() {
    let data = noise(150, b"aaaabcde");
    let stream = compress(&data, 1);
    let packed = stream.repeat(2);
    for threads in [1, 2] {
        for len in (0..packed.len()).filter(|&len| len != stream.len()) {
            assert_eq!(decode(&packed[..len], threads).unwrap_err().kind(), ErrorKind::UnexpectedEof, "{len}");
        }
        for bit in 0..packed.len() * 8 {
            let mut damaged = packed.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(decode(&damaged, threads).ok().is_none_or(|out| out == data.repeat(2)), "bit {bit}");
        }
    }
}

#[test]
fn an_error_repeats() {
    let mut decoder = Decoder::new(&b"BZh9 is not followed by a block"[..], 2);
    for _ in 0..2 {
        assert_eq!(decoder.read(&mut [0]).unwrap_err().kind(), ErrorKind::InvalidData);
    }
}

#[test]
fn a_false_magic_number_inside_every_block() {
    // A block's header has a bit for each byte in use, so the alphabet can spell the magic number.
    let alphabet: Vec<u8> = (0..48).filter(|byte| BLOCK_MAGIC >> (47 - byte) & 1 == 1).collect();
    let mut data = noise(450_000, &alphabet);
    data.dedup();
    let packed = compress(&data, 1);
    let magics =
        (0..packed.len() * 8).filter(|bit| Bits::new(&packed[bit / 8..], *bit as u32 % 8).take(48) == BLOCK_MAGIC);
    assert_eq!(magics.count(), 10);
    check(&packed, &data);
}

#[test]
fn a_randomised_block_reads_as_the_library_reads_it() {
    // Each byte differs from the last by more than the lowest bit, so there is no run to code.
    let data: Vec<u8> =
        noise(600_000, b"aceg").iter().enumerate().map(|(at, byte)| byte + 16 * (at % 2) as u8).collect();
    let mut changed = data.clone();
    super::randomised::restore(&mut changed);
    let (mut packed, crc) = (compress(&changed, 9), compress(&data, 9)[10..14].to_vec());
    packed[10..14].copy_from_slice(&crc);
    packed[14] |= 0x80;
    // The CRC of a stream of one block is that of the block, and ends up to seven bits early.
    let end = packed.last_chunk_mut::<16>().unwrap();
    let bits = u128::from_be_bytes(*end);
    let padding = (0..8).find(|padding| (bits >> (32 + padding)) as u64 & ((1 << 48) - 1) == super::END_MAGIC).unwrap();
    *end = ((bits >> (32 + padding) << 32 | u128::from(u32::from_be_bytes(crc.try_into().unwrap()))) << padding)
        .to_be_bytes();
    let mut expected = Vec::new();
    ::bzip2::read::BzDecoder::new(&packed[..]).read_to_end(&mut expected).unwrap();
    assert!(expected == data && data != changed);
    check(&packed, &data);
}
