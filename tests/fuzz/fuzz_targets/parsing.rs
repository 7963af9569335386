//! What must hold of a parser, whatever the bytes.

use quadmill::{Dialect, Format, Input, Kernel, Parser, Resources};

fn read(parser: &Parser, text: &[u8]) -> Result<(Vec<String>, u64), String> {
    let mut lines = Vec::new();
    let report = parser.for_each([Input::bytes("input", text)], |statement| {
        lines.push(statement.to_string());
        Ok(())
    });
    report.map(|report| (lines, report.rejected)).map_err(|error| error.to_string())
}

/// The first two bytes choose the options. Another kernel and another split give the same result,
/// and what is accepted reads back as it is.
pub fn check(data: &[u8], formats: &[Format]) {
    let [options, split, text @ ..] = data else { return };
    let (plain, set) = (Parser::new().resources(Resources::new().threads(1)), |bit: u8| options >> bit & 1 == 1);
    let mut parser = plain.clone().strict(set(0)).repair(set(1)).skip_invalid(set(2));
    let format = formats[usize::from(split >> 6) % formats.len()];
    parser = parser.format(format);
    parser = parser.canonical_values(set(6));
    if set(3) {
        parser = parser.base("http://example.org/a/../b?c");
    }
    if set(4) {
        parser = parser.dialect(if set(5) { Dialect::RdfStar } else { Dialect::Occurrences });
    }
    let whole = read(&parser, text);
    assert_eq!(whole, read(&parser.kernel(Kernel::Portable).chunk_size(4 * usize::from(split & 63)), text));
    if let Ok((lines, _)) = whole {
        assert_eq!(read(&plain.format(Format::NQuads), lines.join("\n").as_bytes()), Ok((lines, 0)));
    }
}
