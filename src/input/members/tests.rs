//! Members of every size and cut anywhere, against the plain text. The strides are tiny here.

use std::io::{Read, Write};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use flate2::{Compression, GzBuilder};

use crate::{Converter, Format, Input, Loader, Observer, Parser, Resources, SyntaxError};

const CODECS: [&str; 4] = ["gz", "zst", "xz", "bz2"];

fn gzip(builder: GzBuilder, level: u32, text: &[u8]) -> Vec<u8> {
    let mut encoder = builder.write(Vec::new(), Compression::new(level));
    encoder.write_all(text).and_then(|()| encoder.finish()).unwrap()
}

fn member(codec: &str, text: &[u8], random: &mut Rng) -> Vec<u8> {
    let padding = vec![0; 4 * random.usize(..2)];
    match codec {
        "gz" => [gzip(GzBuilder::new().filename("a.nt"), random.choice([0, 1, 6]).unwrap(), text), padding].concat(),
        "xz" => [liblzma::encode_all(text, 0).unwrap(), padding].concat(),
        "zst" => {
            let skippable = [&[0x50, 0x2A, 0x4D, 0x18, 4, 0, 0, 0][..], &[0x28, 0xB5, 0x2F, 0xFD]].concat();
            [if random.bool() { skippable } else { Vec::new() }, zstd::bulk::compress(text, 1).unwrap()].concat()
        }
        _ => {
            let mut packed = Vec::new();
            bzip2::read::BzEncoder::new(text, bzip2::Compression::fast()).read_to_end(&mut packed).unwrap();
            packed
        }
    }
}

/// Some members are empty, some lie within a line, and some end between CR and LF.
fn pack(codec: &str, mut text: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut packed = Vec::new();
    while !text.is_empty() {
        let any = random.usize(..[3, 100, 3000][text.len() % 3]).min(text.len());
        let at_line_end =
            text[any..].iter().position(|byte| matches!(byte, b'\r' | b'\n')).map_or(any, |at| any + at + 1);
        let length = if random.bool() { any } else { at_line_end };
        packed.extend(member(codec, text.split_off(..length).unwrap(), random));
    }
    packed
}

fn lines(random: &mut Rng) -> String {
    let mark = ["", "\u{FEFF}"][random.usize(..2)];
    let mut line = |number| {
        let (length, end) =
            (random.choice([0, 9, 9, 9, 2500]).unwrap(), random.choice(["\n", "\r\n", "\r", "\n\n"]).unwrap());
        let value: String = (0..length).map(|_| random.alphanumeric()).collect();
        format!("_:b{number} <x:p> \"é{value}\" {}{end}", if number % 17 == 9 { "?" } else { "." })
    };
    format!("{mark}{}<x:s> <x:p> <x:o> .", (0..60).map(&mut line).collect::<String>())
}

#[derive(Default)]
struct Faults(Mutex<Vec<SyntaxError>>);

impl Observer for Faults {
    fn rejected(&self, error: &SyntaxError) -> std::io::Result<()> {
        self.0.lock().unwrap().push(SyntaxError { file: String::new(), ..error.clone() });
        Ok(())
    }
}

fn lenient(threads: usize, faults: &Arc<Faults>) -> Parser {
    Parser::new()
        .resources(Resources::new().threads(threads).observer(faults.clone()))
        .skip_invalid(true)
        .chunk_size(700)
}

fn convert(name: &str, bytes: &[u8], threads: usize) -> crate::Result<(Vec<u8>, crate::Report, Vec<SyntaxError>)> {
    let (faults, mut out) = (Arc::default(), Vec::new());
    let report =
        Converter::new(lenient(threads, &faults), Format::NQuads).convert([Input::bytes(name, bytes)], &mut out)?;
    let faults = faults.0.lock().unwrap().clone();
    Ok((out, report, faults))
}

#[test]
fn members_read_as_their_text_does() {
    let mut random = Rng::with_seed(1);
    for round in 0..160 {
        let (codec, syntax, text) = (CODECS[round % 4], ["nt", "ttl"][round / 4 % 2], lines(&mut random));
        let expected = convert(&format!("a.{syntax}"), text.as_bytes(), 1).unwrap();
        let packed = pack(codec, text.as_bytes(), &mut random);
        for threads in [1, 5] {
            assert!(convert(&format!("a.{syntax}.{codec}"), &packed, threads).unwrap() == expected, "round {round}");
        }
    }
}

#[test]
fn damage_is_the_same_error_on_any_threads_or_changes_nothing() {
    let mut random = Rng::with_seed(2);
    for round in 0..240 {
        let (codec, syntax, text) = (["gz", "xz", "bz2"][round % 3], ["nt", "ttl"][round / 3 % 2], lines(&mut random));
        let (name, mut packed) = (format!("a.{syntax}.{codec}"), pack(codec, text.as_bytes(), &mut random));
        let expected = convert(&name, &packed, 1).unwrap().0;
        let at = random.usize(10..packed.len());
        packed[at] ^= 1 << random.u8(..8);
        let [alone, together] = [1, 5]
            .map(|threads| convert(&name, &packed, threads).map(|read| read.0).map_err(|error| error.to_string()));
        assert!(alone == together, "round {round}: {:?} and {:?}", alone.err(), together.err());
        assert!(alone.is_err() || alone == Ok(expected), "round {round}");
    }
}

#[test]
fn a_gzip_file_within_a_header_or_a_stored_block_is_no_member() {
    let text: String = (0..3000).map(|number| format!("<x:s> <x:p> <x:{number}> .\n")).collect();
    let inner = gzip(GzBuilder::new(), 6, text.replace("<x:s>", "<x:inner>").as_bytes());
    let plain = gzip(GzBuilder::new(), 6, text.as_bytes());
    let in_header = [&plain[..], &gzip(GzBuilder::new().extra(inner.clone()), 6, text.as_bytes()), &plain].concat();
    assert!(convert("a.nt.gz", &in_header, 5).unwrap() == convert("a.nt", text.repeat(3).as_bytes(), 1).unwrap());
    let dirty = [text.as_bytes(), &inner, b"\n", text.as_bytes()].concat();
    assert!(convert("a.nt.gz", &gzip(GzBuilder::new(), 0, &dirty), 5).unwrap() == convert("a.nt", &dirty, 1).unwrap());
}

#[test]
fn the_parts_of_a_compressed_file_add_up() {
    let mut random = Rng::with_seed(3);
    for round in 0..40 {
        let (dir, codec, count, text) =
            (tempfile::tempdir().unwrap(), CODECS[round % 4], random.u32(2..12), lines(&mut random));
        let (input, packed) = (dir.path().join(format!("a.nt.{codec}")), pack(codec, text.as_bytes(), &mut random));
        std::fs::write(&input, &packed).unwrap();
        let ([of_whole, of_parts], store) =
            ([(); 2].map(|()| Arc::default()), |name: u32| dir.path().join(format!("{name}.qm")));
        let whole = Loader::new(lenient(2, &of_whole)).load([&input], store(0)).unwrap().report.statements;
        let load = |index| Loader::new(lenient(2, &of_parts)).part(index, count).load([&input], store(index)).unwrap();
        let shares: Vec<_> = (1..=count).map(|index| load(index).report.statements).collect();
        assert!(
            shares.iter().sum::<u64>() == whole && shares.iter().all(|share| *share < whole),
            "round {round}: {shares:?}"
        );
        Loader::new(Parser::new().shared_blank_nodes(true)).merge((1..=count).map(store), store(99)).unwrap();
        assert!(std::fs::read(store(99)).unwrap() == std::fs::read(store(0)).unwrap(), "round {round}");
        let (of_whole, of_parts) = (of_whole.0.lock().unwrap(), of_parts.0.lock().unwrap());
        assert!(of_whole.iter().map(|fault| &fault.text).eq(of_parts.iter().map(|fault| &fault.text)), "round {round}");
        // A user finds the line by unpacking from the byte that is named.
        for fault in of_parts.iter().filter(|_| codec == "zst") {
            let text = zstd::decode_all(&packed[fault.from_byte.unwrap_or(0) as usize..]).unwrap();
            let text = String::from_utf8_lossy(&text).replace("\r\n", "\n").replace('\r', "\n");
            assert_eq!(text.lines().nth(fault.line as usize - 1), Some(&*fault.text), "round {round}");
        }
    }
}
