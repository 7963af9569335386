//! HDT as an input. Its parts are checked as they stream into a temporary file, and read from there.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use ahash::AHashMap;

use super::failure::{Adapted, Failure};
use super::lines::{Lines, push_iri_char, push_language};
use crate::rdf::hdt::{self, CRC8, CRC16, CRC32, read_vbyte};
use crate::rdf::term::{push_string, push_string_char};

fn corrupt(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("the HDT data is truncated or corrupt ({what})"))
}

/// Numbers of `width` bits each, lowest bit first, in the temporary file.
struct Packed {
    bytes: Range<u64>,
    width: u64,
    count: u64,
    /// Some of the bytes, and where in `bytes` they start.
    window: (u64, Vec<u8>),
}

impl Packed {
    /// Reads `ahead` bytes at a time.
    fn get(&mut self, file: &File, index: u64, ahead: u64) -> io::Result<u64> {
        if index >= self.count {
            return Err(corrupt("an index is out of range"));
        }
        let (bit, length) = (index * self.width, self.bytes.end - self.bytes.start);
        let (from, to) = (bit / 8, (bit + self.width).div_ceil(8));
        let (start, window) = &mut self.window;
        if from < *start || to > *start + window.len() as u64 {
            window.resize(ahead.min(length - from) as usize, 0);
            file.read_exact_at(window, self.bytes.start + from)?;
            *start = from;
        }
        let bytes = &window[(from - *start) as usize..(to - *start) as usize];
        Ok((bytes.iter().rev().fold(0u128, |value, byte| value << 8 | u128::from(*byte)) >> (bit % 8)
            & ((1 << self.width) - 1)) as u64)
    }
}

/// A front-coded section of the dictionary.
struct Section {
    strings: u64,
    per_block: u64,
    offsets: Packed,
    bytes: Range<u64>,
    /// The block that was read last.
    block: (Option<u64>, Vec<u8>),
}

impl Section {
    /// The string with this index, from 0.
    fn get(&mut self, file: &File, index: u64, string: &mut Vec<u8>) -> io::Result<()> {
        let (number, length) = (index / self.per_block, self.bytes.end - self.bytes.start);
        if self.block.0 != Some(number) {
            let start = self.offsets.get(file, number, 32)?;
            let end = if number + 1 < self.offsets.count { self.offsets.get(file, number + 1, 32)? } else { length };
            if index >= self.strings || start > end || end > length {
                return Err(corrupt("a string is out of range"));
            }
            self.block = (Some(number), vec![0; (end - start) as usize]);
            file.read_exact_at(&mut self.block.1, self.bytes.start + start)?;
        }
        let mut rest = &self.block.1[..];
        for place in 0..=index % self.per_block {
            let shared =
                if place == 0 { Some(0) } else { read_vbyte(std::iter::from_fn(|| rest.split_off_first().copied())) };
            let (Some(shared), Some(end)) =
                (shared.filter(|shared| *shared <= string.len() as u64), memchr::memchr(0, rest))
            else {
                return Err(corrupt("a string is malformed"));
            };
            string.truncate(shared as usize);
            string.extend_from_slice(&rest[..end]);
            rest = &rest[end + 1..];
        }
        Ok(())
    }
}

/// The input, and the file that its data is copied to.
struct Intake<'i> {
    source: BufReader<&'i mut dyn Read>,
    file: File,
    copied: u64,
}

impl Intake<'_> {
    fn bytes<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.source.read_exact(&mut bytes).map(|()| bytes)
    }

    /// Whether this checksum comes next. A fuzzer would never get past one, so it is let through.
    fn sum_is<const N: usize>(&mut self, sum: [u8; N]) -> io::Result<bool> {
        Ok(self.bytes()? == sum || cfg!(fuzzing))
    }

    /// Checks a header, and returns the value of one of its properties.
    fn control(&mut self, (kind, format): (u8, &str), property: &str) -> io::Result<Option<u64>> {
        let mut bytes = self.bytes::<5>()?.to_vec();
        let [format_end, end] =
            [(); 2].map(|()| self.source.by_ref().take(1 << 16).read_until(0, &mut bytes).map(|_| bytes.len() - 1));
        let (format_end, end) = (format_end?, end?);
        if !bytes.starts_with(hdt::MAGIC)
            || bytes[4] != kind
            || format_end >= end
            || !self.sum_is(CRC16.checksum(&bytes).to_le_bytes())?
        {
            return Err(corrupt("a header is damaged"));
        }
        let found = String::from_utf8_lossy(&bytes[5..format_end]);
        if found != format && kind != hdt::HEADER.0 {
            return Err(io::Error::other(format!("this HDT file uses {found}, and only {format} is read")));
        }
        let properties = String::from_utf8_lossy(&bytes[format_end + 1..end]);
        Ok(properties.split(';').find_map(|pair| pair.strip_prefix(property)?.strip_prefix('=')?.parse().ok()))
    }

    /// The numbers before some data, after `lead` plain bytes of which the first must be `kind`.
    fn fields<const N: usize>(&mut self, kind: u8, lead: usize) -> io::Result<(u8, [u64; N])> {
        let (mut bytes, mut numbers) = (vec![0; lead], [0; N]);
        self.source.read_exact(&mut bytes)?;
        for number in &mut numbers {
            let next = || self.bytes().ok().map(|[byte]| byte).inspect(|byte| bytes.push(*byte));
            *number = read_vbyte(std::iter::from_fn(next)).ok_or_else(|| corrupt("a number is malformed"))?;
        }
        if bytes[0] != kind || !self.sum_is([CRC8.checksum(&bytes)])? {
            return Err(corrupt("a section is damaged or of an unknown kind"));
        }
        Ok((bytes[lead - 1], numbers))
    }

    fn data(&mut self, length: u64) -> io::Result<Range<u64>> {
        let (mut digest, mut left) = (CRC32.digest(), length);
        while left > 0 {
            let available = self.source.fill_buf()?;
            let piece = &available[..(available.len() as u64).min(left) as usize];
            if piece.is_empty() {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            digest.update(piece);
            self.file.write_all(piece)?;
            let taken = piece.len();
            self.source.consume(taken);
            left -= taken as u64;
        }
        if !self.sum_is(digest.finalize().to_le_bytes())? {
            return Err(corrupt("a checksum is wrong"));
        }
        self.copied += length;
        Ok(self.copied - length..self.copied)
    }

    fn packed(&mut self, is_bitmap: bool) -> io::Result<Packed> {
        let (width, [count]) = self.fields(hdt::PLAIN, if is_bitmap { 1 } else { 2 })?;
        let bits =
            count.checked_mul(width.into()).filter(|_| width <= 64).ok_or_else(|| corrupt("an array is too large"))?;
        Ok(Packed { bytes: self.data(bits.div_ceil(8))?, width: width.into(), count, window: (0, Vec::new()) })
    }

    fn section(&mut self) -> io::Result<Section> {
        let (_, [strings, length, per_block]) = self.fields(hdt::FRONT_CODED, 1)?;
        if strings > length {
            return Err(corrupt("a section has more strings than bytes"));
        }
        Ok(Section {
            strings,
            per_block: per_block.max(1),
            offsets: self.packed(false)?,
            bytes: self.data(length)?,
            block: (None, Vec::new()),
        })
    }
}

/// Writes bytes that may not be UTF-8, each character with `push`. The line parser then refuses what
/// is not, or joins the halves of a surrogate pair, which hdt-cpp encodes one by one.
fn push_bytes(out: &mut Vec<u8>, mut bytes: &[u8], push: fn(&mut Vec<u8>, char)) {
    while let Some(chunk) = bytes.utf8_chunks().next() {
        chunk.valid().chars().for_each(|c| push(out, c));
        bytes = match &bytes[chunk.valid().len()..] {
            [0xED, high @ 0xA0..=0xBF, low @ 0x80..=0xBF, rest @ ..] => {
                _ = write!(out, "\\uD{:03X}", u32::from(high & 0x3F) << 6 | u32::from(low & 0x3F));
                rest
            }
            rest => {
                out.extend_from_slice(chunk.invalid());
                &rest[chunk.invalid().len()..]
            }
        };
    }
}

fn push_iri_bytes(out: &mut Vec<u8>, iri: &[u8]) {
    out.push(b'<');
    push_bytes(out, iri, push_iri_char);
    out.push(b'>');
}

/// Writes an HDT string as a term: it has no escapes, and an IRI has no brackets.
fn push_term(lines: &mut Lines<'_>, string: &[u8]) -> io::Result<()> {
    let quote = memchr::memrchr(b'"', string).filter(|last| *last > 0 && string[0] == b'"');
    match (string.strip_prefix(b"_:"), quote) {
        (Some(label), _) => lines.push_label(label),
        (_, Some(end)) => {
            let (value, suffix) = (&string[1..end], &string[end + 1..]);
            match str::from_utf8(value) {
                Ok(value) => push_string(&mut lines.line, value),
                Err(_) => {
                    lines.line.push(b'"');
                    push_bytes(&mut lines.line, value, push_string_char);
                    lines.line.push(b'"');
                }
            }
            if let Some(datatype) = suffix.strip_prefix(b"^^") {
                let bare = datatype.strip_prefix(b"<").and_then(|iri| iri.strip_suffix(b">"));
                lines.line.extend_from_slice(b"^^");
                push_iri_bytes(&mut lines.line, bare.unwrap_or(datatype));
            } else if !suffix.is_empty() {
                let tag = String::from_utf8_lossy(
                    suffix.strip_prefix(b"@").ok_or_else(|| corrupt("a literal is malformed"))?,
                );
                let direction =
                    ["--ltr", "--rtl"].into_iter().find(|direction| tag.ends_with(direction)).unwrap_or_default();
                push_language(&mut lines.line, &tag[..tag.len() - direction.len()]);
                lines.line.extend_from_slice(direction.as_bytes());
            }
        }
        _ => push_iri_bytes(&mut lines.line, string),
    }
    lines.line.push(b' ');
    Ok(())
}

/// The position of a statement is its number, as a line.
pub(super) fn read(reader: &mut dyn Read, temp_dir: &Path, lines: &mut Lines<'_>) -> Adapted {
    let mut stopped = None;
    let outcome = tempfile::tempfile_in(temp_dir).and_then(|file| {
        let intake = Intake { source: BufReader::with_capacity(256 << 10, reader), file, copied: 0 };
        triples(intake, lines, &mut stopped)
    });
    let named =
        |error: io::Error| if error.kind() == io::ErrorKind::UnexpectedEof { corrupt("it ends early") } else { error };
    stopped.map_or_else(|| outcome.map_err(named).map_err(Failure::Read), Err)
}

fn triples(mut intake: Intake<'_>, lines: &mut Lines<'_>, stopped: &mut Option<Failure>) -> io::Result<()> {
    const AHEAD: u64 = 64 << 10;
    const KEPT_PREDICATES: usize = 1 << 16;
    intake.control(hdt::GLOBAL, "")?;
    let length = intake.control(hdt::HEADER, "length")?.ok_or_else(|| corrupt("its header has no length"))?;
    io::copy(&mut intake.source.by_ref().take(length), &mut io::sink())?;
    intake.control(hdt::DICTIONARY, "")?;
    let [mut shared, mut subjects, mut predicates, mut objects] =
        [intake.section()?, intake.section()?, intake.section()?, intake.section()?];
    if intake.control(hdt::TRIPLES, "order")? != Some(1) {
        return Err(io::Error::other("only HDT files in the order SPO are read"));
    }
    let [mut last_of_subject, mut last_of_pair] = [intake.packed(true)?, intake.packed(true)?];
    let [mut predicate_ids, mut object_ids] = [intake.packed(false)?, intake.packed(false)?];
    let (file, mut string, mut known) = (intake.file, Vec::new(), AHashMap::<u64, Vec<u8>>::new());
    let index = |id: u64| id.checked_sub(1).ok_or_else(|| corrupt("an ID is 0"));
    let mut push_node = |lines: &mut Lines<'_>, own: &mut Section, id: u64, string: &mut Vec<u8>| {
        match index(id)?.checked_sub(shared.strings) {
            None => shared.get(&file, id - 1, string)?,
            Some(index) => own.get(&file, index, string)?,
        }
        push_term(lines, string)
    };
    let (mut subject, mut pair, mut head) = (1, 0, Vec::new());
    for triple in 0..object_ids.count {
        if head.is_empty() {
            push_node(lines, &mut subjects, subject, &mut string)?;
            let id = predicate_ids.get(&file, pair, AHEAD)?;
            if !known.contains_key(&id) {
                if known.len() == KEPT_PREDICATES {
                    known.clear();
                }
                predicates.get(&file, index(id)?, &mut string)?;
                known.insert(id, string.clone());
            }
            push_term(lines, &known[&id])?;
            head.clone_from(&lines.line);
        } else {
            lines.line.extend_from_slice(&head);
        }
        push_node(lines, &mut objects, object_ids.get(&file, triple, AHEAD)?, &mut string)?;
        *stopped = lines.end_line([triple + 1, 1]).err();
        if stopped.is_some() {
            return Ok(());
        }
        if last_of_pair.get(&file, triple, AHEAD)? == 1 {
            subject += last_of_subject.get(&file, pair, AHEAD)?;
            pair += 1;
            head.clear();
        }
    }
    if pair == predicate_ids.count { Ok(()) } else { Err(corrupt("its arrays do not match")) }
}
