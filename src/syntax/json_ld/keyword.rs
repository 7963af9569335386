//! The keywords of JSON-LD.

/// Those that mean something in a document have a variant each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Keyword {
    Context,
    Direction,
    Graph,
    Id,
    Included,
    Index,
    Json,
    Language,
    List,
    Nest,
    None,
    Reverse,
    Set,
    Type,
    Value,
    /// One that belongs in a context.
    Other(u8),
}

const OTHERS: [&str; 8] =
    ["@base", "@container", "@import", "@prefix", "@propagate", "@protected", "@version", "@vocab"];

impl Keyword {
    #[inline]
    pub(super) fn of(text: &[u8]) -> Option<Self> {
        Some(match text {
            b"@id" => Self::Id,
            b"@type" => Self::Type,
            b"@value" => Self::Value,
            b"@language" => Self::Language,
            b"@context" => Self::Context,
            b"@direction" => Self::Direction,
            b"@graph" => Self::Graph,
            b"@included" => Self::Included,
            b"@index" => Self::Index,
            b"@json" => Self::Json,
            b"@list" => Self::List,
            b"@nest" => Self::Nest,
            b"@none" => Self::None,
            b"@reverse" => Self::Reverse,
            b"@set" => Self::Set,
            _ => Self::Other(OTHERS.iter().position(|other| other.as_bytes() == text)? as u8),
        })
    }

    #[inline]
    const fn bit(self) -> u16 {
        1 << match self {
            Self::Context => 0,
            Self::Direction => 1,
            Self::Graph => 2,
            Self::Id => 3,
            Self::Included => 4,
            Self::Index => 5,
            Self::Language => 6,
            Self::List => 7,
            Self::Reverse => 8,
            Self::Set => 9,
            Self::Type => 10,
            Self::Value => 11,
            Self::Json | Self::Nest | Self::None | Self::Other(_) => 12,
        }
    }
}

/// Whether it is `@` and letters, which is kept for future keywords.
pub(super) fn looks_like_keyword(text: &[u8]) -> bool {
    matches!(text, [b'@', letters @ ..] if !letters.is_empty() && letters.iter().all(u8::is_ascii_alphabetic))
}

/// A set of those that objects and container mappings have.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Keywords(u16);

impl Keywords {
    #[inline]
    pub(super) fn has(self, keyword: Keyword) -> bool {
        self.0 & keyword.bit() != 0
    }

    #[inline]
    pub(super) fn has_any<const N: usize>(self, keywords: [Keyword; N]) -> bool {
        keywords.into_iter().any(|keyword| self.has(keyword))
    }

    /// Whether it has no others than these.
    #[inline]
    pub(super) fn is_within<const N: usize>(self, keywords: [Keyword; N]) -> bool {
        keywords.into_iter().fold(self.0, |rest, keyword| rest & !keyword.bit()) == 0
    }

    /// Returns whether it is new.
    #[inline]
    pub(super) fn insert(&mut self, keyword: Keyword) -> bool {
        let is_new = !self.has(keyword);
        self.0 |= keyword.bit();
        is_new
    }
}
