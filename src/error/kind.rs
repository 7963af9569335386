//! Telling errors apart.
//!
//! [`Error::Refused`](super::Error::Refused) holds only its text, and programs match on that variant.
//! So each refusal with a kind of its own ends its first line in words from the table here.

/// What an [`Error`](crate::Error) is about. Unlike the wording of a message, it stays the same in later releases.
///
/// ```
/// use quadmill::{ErrorKind, Loader};
///
/// let error = Loader::default().load(["datasets/sample.nt"], "README.md").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::OutputExists);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An input is not valid RDF, or is beyond a limit that can be raised.
    Syntax,
    /// A file does not exist.
    NotFound,
    /// Reading or writing has failed otherwise.
    Io,
    /// A file is not a store, or not an intact one.
    Damaged,
    /// A directory or an archive holds no RDF.
    NoRdf,
    /// The output exists, and is not to be replaced.
    OutputExists,
    /// The output is an input too, or another output.
    OutputConflict,
    /// Another process is writing the output.
    OutputBusy,
    /// The syntax or form that is asked for cannot hold the data.
    Unrepresentable,
    /// The runs that are there are not those of this load.
    CannotResume,
    /// Parts of a load are missing, repeated or from another job.
    WrongParts,
    /// The system has no more memory or threads to give.
    Exhausted,
    /// A comparison spent its budget of work.
    Undecided,
    /// The operation was [cancelled](crate::Resources::cancelled_by).
    Cancelled,
    /// Any other request that cannot be met, mostly for an option or a term that is not valid.
    /// A later release may give some of these a kind of their own.
    Invalid,
}

/// The words that a refusal ends with.
#[derive(Clone, Copy)]
pub(crate) struct Ending(ErrorKind, pub(super) &'static str);

macro_rules! endings {
    ($($name:ident: $kind:ident, $words:literal;)*) => {
        impl Ending {
            $(pub(crate) const $name: Self = Self(ErrorKind::$kind, $words);)*
            const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

endings! {
    NO_RDF: NoRdf, " holds no RDF file";
    EXISTS: OutputExists, ": it exists; --force replaces it";
    IS_INPUT: OutputConflict, ": it is both an input and an output";
    IS_LEFTOVER: OutputConflict, " would remove it; move it first";
    IS_OUTPUT: OutputConflict, ": two outputs name this same file";
    BUSY: OutputBusy, ": another process is writing it";
    TAKEN_OVER: OutputBusy, ": another process has removed it or taken it over";
    NO_GRAPHS: Unrepresentable, "; write nq, trig or jsonld, or merge all graphs with --flatten-graphs";
    CANNOT_HOLD: Unrepresentable, " cannot hold this statement:";
    NOT_IN_HDT: Unrepresentable, "--drop-unsupported drops such statements";
    NOT_IN_RDFC: Unrepresentable, ": RDFC-1.0 does not define blank nodes inside triple terms; `quadmill iso` compares such datasets";
    CANNOT_RESUME: CannotResume, "; leave out --resume to start afresh";
    WRONG_PARTS: WrongParts, "; --ignore-parts merges the inputs as they are";
    IS_PART: WrongParts, ": it is only a part of a load; `quadmill merge --shared-blank-nodes` joins the parts";
    NO_MEMORY: Exhausted, "; try a lower --memory";
    NO_THREADS: Exhausted, "; try fewer --threads";
}

impl Ending {
    pub(super) fn kind_of(message: &str) -> ErrorKind {
        let message =
            message.strip_suffix(super::syntax::KEEP_GOING).map_or(message, |rest| rest.trim_end_matches("; "));
        // A file's name may have a line end in it.
        let ends_in =
            |words| message.ends_with(words) || message.lines().next().is_some_and(|line| line.ends_with(words));
        Self::ALL.iter().find(|ending| ends_in(ending.1)).map_or(ErrorKind::Invalid, |ending| ending.0)
    }
}
