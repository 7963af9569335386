//! A fault in an input, and how it reads on a terminal.

use std::fmt;

/// A place in an input that is not valid RDF.
///
/// It displays as `FILE:LINE:COLUMN: reason`, followed by the text around the place.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SyntaxError {
    /// The input; for a member of an archive, `archive/member`.
    pub file: String,
    /// From 1, counted from the start of the document. LF, CRLF and a bare CR each end a line.
    pub line: u64,
    /// From 1, in characters.
    pub column: u64,
    /// What is wrong, and the option that helps if there is one.
    pub reason: String,
    /// What was dropped or refused: the line, or in Turtle the statement. Bytes that are not UTF-8
    /// are U+FFFD. Of more than 1 MiB, only the part around the place.
    pub text: String,
    /// Whether it is only an ill-typed literal, which is legal RDF: its statement was accepted.
    pub is_ill_typed: bool,
    /// Whether the rest of the document was not read, and the reading [went on](crate::Parser::keep_going) with the next.
    pub ends_document: bool,
    /// Set in a [part](crate::Loader::part) that starts within a compressed file, and so cannot know
    /// its lines. They are then counted in the text of the member or block that starts at this byte.
    pub from_byte: Option<u64>,
    /// The byte of `text` at which the fault lies.
    pub(crate) place: usize,
    /// Whether it is shown with the option that would go on after it.
    pub(crate) has_hint: bool,
}

pub(crate) const KEEP_GOING: &str = "--keep-going loads all that can be read, and lists the rest";

impl SyntaxError {
    /// One without text.
    pub(crate) fn new(file: &str, [line, column]: [u64; 2], reason: String) -> Self {
        Self {
            file: file.to_owned(),
            line,
            column,
            reason,
            text: String::new(),
            is_ill_typed: false,
            ends_document: false,
            from_byte: None,
            place: 0,
            has_hint: false,
        }
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const BEFORE: usize = 70;
        const AFTER: usize = 30;
        // Control characters from a dump must not reach a terminal.
        let printable = |c: char| match c {
            '\t' => ' ',
            c if c.is_control() => char::REPLACEMENT_CHARACTER,
            c => c,
        };
        let reason: String = self.reason.chars().map(printable).collect();
        let from = self.from_byte.map_or(String::new(), |byte| format!(" (from byte {byte})"));
        write!(f, "{}{from}:{}:{}: {reason}", self.file, self.line, self.column)?;
        let hint = if self.has_hint { format!("\n{KEEP_GOING}") } else { String::new() };
        if self.text.is_empty() {
            return f.write_str(&hint);
        }
        let (before, after) = self.text.split_at_checked(self.place).unwrap_or(("", &self.text));
        let in_line = |c: &char| !matches!(c, '\n' | '\r');
        let mut before: Vec<_> = before.chars().rev().take_while(in_line).take(BEFORE + 1).map(printable).collect();
        let mut after: Vec<_> = after.chars().take_while(in_line).take(AFTER + 1).map(printable).collect();
        for (side, most) in [(&mut before, BEFORE), (&mut after, AFTER)] {
            if side.len() > most {
                side.splice(most.., ['.'; 3]);
            }
        }
        let shown: String = before.iter().rev().chain(&after).collect();
        write!(f, "\n  {shown}\n  {:indent$}^{hint}", "", indent = before.len())
    }
}

impl std::error::Error for SyntaxError {}
