//! Strings, binary data and XML.

use crate::rdf::term::{is_name_char, is_name_start};

/// `None` if `name` is not one of the string types.
pub(super) fn is_string(name: &str, value: &str) -> Option<bool> {
    let is_normalized = || !value.contains(['\t', '\n', '\r']);
    let is_token_of =
        |colon: bool| !value.is_empty() && value.chars().all(|c| is_name_char(c) || c == '.' || colon && c == ':');
    let starts_name = || value.starts_with(|c| is_name_start(c) || matches!(c, '_' | ':'));
    let is_subtag = |(index, subtag): (usize, &str)| {
        (1..=8).contains(&subtag.len())
            && subtag.bytes().all(|byte| byte.is_ascii_alphabetic() || index > 0 && byte.is_ascii_digit())
    };
    let fits = match name {
        "string" | "anyURI" => true,
        "normalizedString" => is_normalized(),
        "token" => is_normalized() && value.trim_matches(' ') == value && !value.contains("  "),
        "language" => value.split('-').enumerate().all(is_subtag),
        "NMTOKEN" => is_token_of(true),
        "Name" => is_token_of(true) && starts_name(),
        "NCName" => is_token_of(false) && starts_name(),
        _ => return None,
    };
    // The characters of XML 1.1.
    Some(fits && !value.contains(['\0', '\u{FFFE}', '\u{FFFF}']))
}

pub(super) fn hex_binary(value: &str) -> Option<String> {
    (value.len().is_multiple_of(2) && value.bytes().all(|byte| byte.is_ascii_hexdigit()))
        .then(|| value.to_ascii_uppercase())
}

/// Single spaces may stand between the characters, and the bits that the padding leaves over must be 0.
pub(super) fn base64_binary(value: &str) -> Option<String> {
    let compact = value.replace(' ', "");
    let data = compact.trim_end_matches('=');
    let ends_well = match compact.len() - data.len() {
        0 => true,
        1 => data.ends_with(|c| "AEIMQUYcgkosw048".contains(c)),
        2 => data.ends_with(|c| "AQgw".contains(c)),
        _ => false,
    };
    let is_data = data.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/'));
    (is_string("token", value)? && compact.len().is_multiple_of(4) && ends_well && is_data).then_some(compact)
}

/// Whether `value` is balanced XML that declares the namespaces which it uses.
pub(super) fn is_xml_content(value: &str) -> bool {
    // The parser recurses into each element.
    let stack = (64 << 10) + 2048 * memchr::memchr_iter(b'<', value.as_bytes()).count();
    stacker::maybe_grow(stack, stack, || roxmltree::Document::parse(&format!("<r>{value}</r>")).is_ok())
}
