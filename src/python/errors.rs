//! Errors as the exceptions of `quadmill._errors`.

use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::error::{Error, SyntaxError};

pub(super) fn fault(error: &SyntaxError) -> Value {
    let SyntaxError { file, line, column, reason, text, ends_document, .. } = error;
    json!({"file": file, "line": line, "column": column, "reason": reason, "text": text, "failed_document": ends_document})
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let details = match &error {
            Error::Syntax(error) => fault(error),
            Error::Io { file, source } => json!({"file": file, "errno": source.raw_os_error()}),
            Error::Damaged { file, reason } => json!({"file": file, "reason": reason}),
            _ => json!({}),
        };
        let arguments = (format!("{:?}", error.kind()), error.to_string(), details.to_string());
        let make = |py: Python<'_>| {
            py.import("quadmill._errors")?.call_method1("from_native", arguments).map(Self::from_value)
        };
        Python::attach(make).unwrap_or_else(|failure| failure)
    }
}
