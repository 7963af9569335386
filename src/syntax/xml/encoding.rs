//! The encodings that an XML declaration can name.

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Charset {
    /// Also for US-ASCII, since many files with that label are.
    Utf8,
    /// ISO-8859-1 itself. The web, and so encoding_rs, takes that name for windows-1252.
    Latin1,
    Other(&'static Encoding),
}

impl Charset {
    pub(super) fn named(label: &[u8]) -> Option<Self> {
        // Text in which a declaration of UTF-16 can be read has been converted already.
        let encoding = Encoding::for_label_no_replacement(label)?.output_encoding();
        let label = String::from_utf8_lossy(label).to_ascii_lowercase();
        Some(match encoding {
            _ if encoding == UTF_8 => Self::Utf8,
            _ if encoding != WINDOWS_1252 || label.contains("1252") => Self::Other(encoding),
            _ if label.contains("ascii") || label.starts_with("ansi") => Self::Utf8,
            _ => Self::Latin1,
        })
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Utf8 => UTF_8.name(),
            Self::Latin1 => "ISO-8859-1",
            Self::Other(encoding) => encoding.name(),
        }
    }
}
