//! What is not read, known by its first bytes so that it can be refused by its name.

const MAGIC: &[(&[u8], &str)] = &[
    (b"7z\xBC\xAF\x27\x1C", "it is a 7z archive, which is not read; unpack it first"),
    (b"Rar!\x1A\x07", "it is a RAR archive, which is not read; unpack it first"),
    (b"\x1F\x9D", "it is packed by Unix compress, which is not read; unpack it first"),
    (b"LZIP\x01", "it is packed by lzip, which is not read; unpack it first"),
    (b"\x89LZO\0", "it is packed by lzop, which is not read; unpack it first"),
    (b"\xFF\x06\0\0sNaPpY", "it is packed by Snappy, which is not read; unpack it first"),
    (b"BRDF\0", "it is the binary RDF of RDF4J, which is not read"),
    (b"PAR1\x15", "it is a Parquet file"),
    (b"SQLite format 3\0", "it is an SQLite database"),
    (b"%PDF-", "it is a PDF document"),
    (b"\x89PNG", "it is a PNG picture"),
    (b"\xFF\xD8\xFF", "it is a JPEG picture"),
    (b"version https://git-lfs", "it is a pointer of Git LFS; `git lfs pull` fetches the file"),
];

pub(super) const JELLY: &str = "it is Jelly, a binary syntax that is not read";

/// Those that no syntax of RDF can start with.
pub(super) fn by_magic(head: &[u8]) -> Option<&'static str> {
    MAGIC.iter().find(|(magic, _)| head.starts_with(magic)).map(|(_, what)| *what)
}

fn take_varint(bytes: &mut &[u8]) -> Option<usize> {
    let number = bytes.split_off(..=bytes.iter().take(4).position(|byte| *byte < 0x80)?)?;
    Some(number.iter().rev().fold(0, |value, byte| value << 7 | usize::from(byte & 0x7F)))
}

/// The content of field 1 of a protocol buffer, and what follows it.
fn first_field(message: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut rest = message.strip_prefix(b"\x0A")?;
    take_varint(&mut rest).and_then(|length| rest.split_at_checked(length))
}

/// The first row of its first frame holds the options and nothing else. A frame may follow its length.
fn is_jelly(head: &[u8]) -> bool {
    let starts_frame = |frame: &[u8]| {
        let options = first_field(frame).and_then(|(row, _)| first_field(row));
        options.is_some_and(|(options, rest)| rest.is_empty() && options.iter().any(|byte| *byte < b'\t'))
    };
    let mut delimited = head;
    starts_frame(head) || take_varint(&mut delimited).is_some() && starts_frame(delimited)
}

/// To be asked only of what is no RDF. `text` is `head` after its comments.
pub(super) fn by_shape(head: &[u8], text: &[u8]) -> Option<&'static str> {
    let after = |word: &str| text.strip_prefix(word.as_bytes()).map(<[u8]>::trim_ascii_start);
    match after("Prefix").or(after("Ontology")) {
        Some([b'(', ..]) => {
            Some("it is OWL functional syntax, which is no syntax of RDF; save it as RDF/XML or Turtle")
        }
        Some([b':', ..]) => {
            Some("it is OWL Manchester syntax, which is no syntax of RDF; save it as RDF/XML or Turtle")
        }
        _ if after("format-version:").is_some() => Some("it is OBO, which is no syntax of RDF"),
        _ => is_jelly(head).then_some(JELLY),
    }
}
