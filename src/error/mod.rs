//! What can go wrong.

mod kind;
mod syntax;

use std::{fmt, io};

pub(crate) use kind::Ending;
pub use kind::ErrorKind;
pub(crate) use syntax::KEEP_GOING;
pub use syntax::SyntaxError;

/// The result of every fallible operation of this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation could not do its job.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// An input is not valid RDF.
    Syntax(Box<SyntaxError>),
    /// Reading or writing failed; a corrupt or truncated archive counts as that.
    #[non_exhaustive]
    Io {
        /// The file or stream.
        file: String,
        /// What the system or the decompressor reported.
        source: io::Error,
    },
    /// A file is not a store, or not an intact one.
    #[non_exhaustive]
    Damaged {
        /// The file.
        file: String,
        /// What is wrong with it.
        reason: String,
    },
    /// The request cannot be met as it stands; the message says what to change, and [`kind`](Self::kind) why.
    Refused(String),
    /// A comparison spent its budget of work before it had an answer.
    #[non_exhaustive]
    Undecided {
        /// The steps that were allowed.
        work: u64,
        /// For a canonical form: a blank node, with its `_:`, of the structure on which they ran out.
        blank_node: Option<String>,
    },
    /// The operation was [cancelled](crate::Resources::cancelled_by).
    Cancelled,
}

impl Error {
    /// Wraps an I/O error with the file that it concerns.
    pub fn io(file: impl fmt::Display, source: io::Error) -> Self {
        Self::Io { file: file.to_string(), source }
    }

    /// What it is about.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Syntax(_) => ErrorKind::Syntax,
            Self::Io { source, .. } if source.kind() == io::ErrorKind::NotFound => ErrorKind::NotFound,
            Self::Io { .. } => ErrorKind::Io,
            Self::Damaged { .. } => ErrorKind::Damaged,
            Self::Refused(message) => Ending::kind_of(message),
            Self::Undecided { .. } => ErrorKind::Undecided,
            Self::Cancelled => ErrorKind::Cancelled,
        }
    }

    /// A refusal of the kind that `ending` has.
    pub(crate) fn refused(start: impl fmt::Display, ending: Ending) -> Self {
        Self::Refused(format!("{start}{}", ending.1))
    }

    /// The same, with a line that shows what is refused.
    pub(crate) fn refused_showing(start: impl fmt::Display, ending: Ending, shown: &str) -> Self {
        Self::Refused(format!("{start}{}\n  {shown}", ending.1))
    }

    pub(crate) fn no_threads(cause: impl fmt::Display) -> Self {
        Self::refused(format!("cannot start a thread ({cause})"), Ending::NO_THREADS)
    }

    /// Whether the input of this name, or something in it, cannot be read, and not for want of room or handles.
    pub(crate) fn is_fault_of(&self, name: &str) -> bool {
        const OURS: [i32; 6] = [libc::ENOSPC, libc::EDQUOT, libc::EFBIG, libc::EMFILE, libc::ENFILE, libc::ENOMEM];
        let names_it = |text: &str, next: &str| {
            text.strip_prefix(name).is_some_and(|rest| rest.starts_with(next) || rest.starts_with('/'))
        };
        match self {
            Self::Io { source, .. } if source.raw_os_error().is_some_and(|code| OURS.contains(&code)) => false,
            Self::Io { file, .. } => file == name || names_it(file, "/"),
            Self::Refused(message) => names_it(message, ": "),
            _ => false,
        }
    }

    pub(crate) fn damaged(file: impl fmt::Display, reason: impl Into<String>) -> Self {
        Self::Damaged { file: file.to_string(), reason: reason.into() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Syntax(error) => error.fmt(f),
            Self::Io { file, source } => write!(f, "{file}: {source}"),
            Self::Damaged { file, reason } => write!(f, "{file}: not an intact store: {reason}"),
            Self::Refused(message) => f.write_str(message),
            Self::Cancelled => f.write_str("cancelled"),
            Self::Undecided { work, blank_node: None } => {
                write!(f, "undecided after {work} steps; --max-work raises the budget")
            }
            Self::Undecided { work, blank_node: Some(node) } => write!(
                f,
                "no canonical form within {work} steps: the blank nodes around {node} are too much alike for \
                 RDFC-1.0; `quadmill iso` can tell whether two datasets are the same, and --max-work raises the budget"
            ),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Io { source, .. } => Some(source),
            _ => None,
        }
    }
}

impl From<SyntaxError> for Error {
    fn from(error: SyntaxError) -> Self {
        Self::Syntax(Box::new(error))
    }
}

/// Names the file that an I/O result concerns.
pub(crate) trait About<T> {
    fn about(self, file: impl fmt::Display) -> Result<T>;
}

impl<T> About<T> for io::Result<T> {
    fn about(self, file: impl fmt::Display) -> Result<T> {
        self.map_err(|source| Error::io(file, source))
    }
}

/// As much of a user's text as a message quotes.
pub(crate) fn excerpt(text: &str) -> String {
    text.chars().take(200).collect()
}
