//! RDF/XML and TriX.

use quadmill::{Format, Input, Kernel, Parser};

use crate::support::{Dir, faults, isomorphic, on_threads, parse, project};
use crate::web_syntaxes::{error, rdf_xml};

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

/// The same on each kernel and at tiny chunk sizes. The RDF namespace is shortened to `r:`.
fn read(parser: &Parser, name: &str, text: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    let run = |parser: &Parser| parse(parser, name, &text).map_err(|error| error.to_string());
    let whole = run(parser);
    for (kernel, size) in Kernel::available().into_iter().flat_map(|kernel| [(kernel, 2), (kernel, 41)]) {
        assert_eq!(run(&parser.clone().kernel(kernel).chunk_size(size)), whole);
    }
    whole.map(|lines| lines.iter().map(|line| line.replace(RDF, "r:")).collect())
}

fn object(prolog: &str, body: &str) -> String {
    let lines = read(&Parser::new(), "a.rdf", rdf_xml(prolog, body)).unwrap();
    lines[0].strip_prefix("<x:s> <x:p> ").and_then(|line| line.strip_suffix(" .")).unwrap().to_owned()
}

#[test]
fn xml_in_other_encodings_and_with_other_line_ends() {
    let text = |encoding: &str| rdf_xml(&format!("<?xml version='1.0' encoding='{encoding}'?>"), "<e:p>é\r\nz</e:p>");
    let latin: Vec<_> = text("ISO-8859-1").chars().map(|c| c as u8).collect();
    let wide: Vec<_> =
        "\u{FEFF}".encode_utf16().chain(text("UTF-16").encode_utf16()).flat_map(u16::to_be_bytes).collect();
    for bytes in [latin, wide, text("utf-8").into_bytes()] {
        assert_eq!(parse(&Parser::new(), "no-extension", bytes).unwrap(), ["<x:s> <x:p> \"é\\nz\" ."]);
    }
    assert!(error(&Parser::new(), "a.rdf", text("EBCDIC-9")).contains("EBCDIC-9"));
    let page = b"<!DOCTYPE html><meta charset=iso-8859-1><p about=x:s property=x:p>\xE9";
    assert_eq!(parse(&Parser::new(), "a.html", page).unwrap(), ["<x:s> <x:p> \"é\" ."]);
}

#[test]
fn entities_are_limited_and_never_external() {
    let (dir, parser) = (Dir::new(), Parser::new());
    let doctype = |entities: &str| format!("<!DOCTYPE r:RDF [{entities}]>");
    let nested = rdf_xml(&doctype("<!ENTITY a 'x'><!ENTITY b \"&a;&a;\">"), "<e:p>&b;&amp;</e:p>");
    assert_eq!(parse(&parser, "a.rdf", nested).unwrap(), ["<x:s> <x:p> \"xx&\" ."]);
    let laughs: String =
        (1..30).map(|level| format!("<!ENTITY e{level} \"{}\">", format!("&e{};", level - 1).repeat(10))).collect();
    assert!(
        error(&parser, "a.rdf", rdf_xml(&doctype(&format!("<!ENTITY e0 \"ha\">{laughs}")), "<e:p>&e29;</e:p>"))
            .contains("--max-expansion")
    );
    let wide = rdf_xml(
        &doctype(&format!("<!ENTITY e \"{}\">", "x".repeat(10_000))),
        &format!("<e:p>{}</e:p>", "&e;".repeat(1000)),
    );
    assert!(error(&parser, "a.rdf", &wide).contains("--max-expansion"));
    assert!(parse(&parser.clone().max_expansion(1000), "a.rdf", wide).is_ok());
    let external = doctype(&format!("<!ENTITY e SYSTEM \"{}\">", dir.write("own.txt", "content").display()));
    assert!(error(&parser, "a.rdf", rdf_xml(&external, "<e:p>&e;</e:p>")).contains("external"));
}

#[test]
fn xml_text_in_pieces_and_what_comments_hide() {
    let prolog = "<!DOCTYPE r:RDF [<!ENTITY a 'x>\"y'><!-- <!ENTITY a \"old\"> -->]>";
    for (body, object) in [
        ("<e:p>&a;</e:p>", r#""x>\"y""#),
        ("<e:p>a<![CDATA[<&]]]]><![CDATA[>]]><!-->--><?x y?>b</e:p>", r#""a<&]]>b""#),
        ("<e:p>\n <![CDATA[a]]> </e:p>", r#""\n a ""#),
        ("<e:q xml:lang='en' r:parseType='Resource'><e:p xml:lang=''>a</e:p></e:q>", r#""a""#),
        ("<e:q e:p='a\n\tb&#10;'/>", r#""a  b\n""#),
    ] {
        for strict in [false, true] {
            let lines = parse(&Parser::new().strict(strict), "a.rdf", rdf_xml(prolog, body)).unwrap();
            assert!(lines.iter().any(|line| line.ends_with(&format!("<x:p> {object} ."))), "{lines:?}");
        }
    }
}

/// `cases.rs` checks the results themselves.
#[test]
fn the_cases_read_alike_on_each_kernel_and_in_tiny_chunks() {
    let files = project("tests/cases/xml").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let read_both = |path: std::path::PathBuf| {
        [false, true].map(|skips| {
            read(&Parser::new().skip_invalid(skips), path.to_str().unwrap(), std::fs::read(&path).unwrap())
        })
    };
    assert!(files.flat_map(read_both).filter(Result::is_ok).count() > 20);
}

#[test]
fn encodings_as_expat_reads_them() {
    let text = |encoding: &str, value: &[u8]| {
        let text = rdf_xml(&format!("<?xml version='1.0' encoding='{encoding}'?>"), "<e:p>|</e:p>");
        text.as_bytes().split(|byte| *byte == b'|').collect::<Vec<_>>().join(value)
    };
    let utf_16 =
        String::from_utf8(text("UTF-16", "é".as_bytes())).unwrap().encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (bytes, value) in [
        (text("US-ASCII", "é".as_bytes()), "é"),
        (text("iso-8859-1", b"\x93"), "\u{93}"),
        (text("windows-1252", b"\x93"), "“"),
        (text("Shift_JIS", b"\x95\x5C"), "表"),
        ([b"http://e/1\n", &text("latin1", b"\xE9")[..]].concat(), "é"),
        (["\u{FEFF}".as_bytes(), &text("latin1", "é".as_bytes())].concat(), "é"),
        (utf_16, "é"),
    ] {
        assert_eq!(read(&Parser::new(), "a.txt", bytes).unwrap(), [format!("<x:s> <x:p> \"{value}\" .")]);
    }
    let undeclared = rdf_xml("", "<e:p>é</e:p>").into_bytes();
    for joined in [
        [text("latin1", b"a"), undeclared.clone()],
        [["\u{FEFF}".as_bytes(), &undeclared].concat(), text("latin1", "é".as_bytes())],
    ] {
        assert!(error(&Parser::new(), "a.rdf", joined.concat()).contains("a file of its own"));
    }
    assert!(error(&Parser::new(), "a.rdf", text("US-ASCII", b"\xE9")).starts_with("a.rdf:3:6: byte 0xE9"));
    assert!(
        error(&Parser::new(), "a.rdf", [text("latin1", b"a"), text("utf-8", "é".as_bytes())].concat())
            .contains("began in ISO-8859-1")
    );
}

#[test]
fn the_internal_subset() {
    for (subset, body, expected) in [
        ("<!ENTITY a '<e:T r:about=\"x:o\"/>'>", "<e:p> &a; </e:p>", "<x:o>"),
        ("<!ENTITY % p '<!ENTITY a \"b\">'> %p;", "<e:p>&a;</e:p>", "\"b\""),
        ("<!ENTITY a '&#38;#60;&#13;\r\n'><!ENTITY unused SYSTEM 'a'>", "<e:p>&a;</e:p>", r#""<\r\n""#),
        (
            "<!ELEMENT e:p (#PCDATA)><!ATTLIST e:p xml:lang CDATA 'en'><!ATTLIST e:p xml:lang CDATA 'de'>",
            "<e:p>a</e:p>",
            "\"a\"@en",
        ),
        ("<!ATTLIST e:p xml:lang (en|de) #FIXED 'en'>", "<e:p xml:lang=' de '>a</e:p>", "\"a\"@de"),
        ("<!ATTLIST p xmlns CDATA 'x:'>", "<p>a</p>", "\"a\""),
    ] {
        assert_eq!(object(&format!("<!DOCTYPE r:RDF SYSTEM 'never.dtd' [{subset}]>"), body), expected);
    }
    let twice = rdf_xml("<!DOCTYPE r:RDF [<!ENTITY a '<e:p e:q=\"\"/><e:p e:q=\"\"/>'>]>", "&a;&a;");
    assert_eq!(
        read(&Parser::new(), "a.rdf", twice).unwrap().into_iter().collect::<std::collections::HashSet<_>>().len(),
        8
    );
}

#[test]
fn what_is_not_well_formed_cannot_be_skipped() {
    let prolog =
        "<!DOCTYPE r:RDF [<!ENTITY loop '&loop;'><!ENTITY open '<e:T>'><!ENTITY close '</e:p>'><!ENTITY less '<'>]>";
    for (body, says) in [
        ("<e:p>&loop;</e:p>", "refers to itself"),
        ("<e:p>&open;</e:T></e:p>", "in the entity open"),
        ("<e:p>&close;", "from outside"),
        ("<e:p e:q='&less;'/>", "cannot hold '<'"),
        ("<e:p>&nbsp;</e:p>", "nbsp is not declared"),
        ("<e:p>a & b</e:p>", "&amp;"),
        ("<e:p>&#1;</e:p>", "&#1;"),
        ("<e:p>\u{1}</e:p>", "U+0001"),
        ("<e:p>]]></e:p>", "]]&gt;"),
        ("<!-- a -- b -->", "'--'"),
        ("<e:p e:q='' e:q=''/>", "twice"),
        ("<e:p></e:q>", "expected </e:p>"),
    ] {
        let reason =
            read(&Parser::new().skip_invalid(true), "a.rdf", rdf_xml(prolog, &format!("{body}<e:p/>"))).unwrap_err();
        assert!(reason.starts_with("a.rdf:3:") && reason.contains(says), "{reason}");
    }
}

#[test]
fn xml_literals_are_in_exclusive_canonical_form() {
    for (content, expected) in [
        (
            "<b z='1' e:a='&#9;&quot;>' a='2' xml:lang='en'/>",
            r#"<b xmlns:e=\"x:\" a=\"2\" z=\"1\" xml:lang=\"en\" e:a=\"&#x9;&quot;>\"></b>"#,
        ),
        ("<e:a xmlns:u='x:u'><e:b/></e:a><e:c/>", r#"<e:a xmlns:e=\"x:\"><e:b></e:b></e:a><e:c xmlns:e=\"x:\"></e:c>"#),
        ("<a xmlns='x:'><b xmlns=''><c/></b></a>", r#"<a xmlns=\"x:\"><b xmlns=\"\"><c></c></b></a>"#),
        ("<!--a\r\n--><?b  c?><![CDATA[<&>]]>&#13;'", r"<!--a\n--><?b c?>&lt;&amp;&gt;&#xD;'"),
    ] {
        assert_eq!(
            object("", &format!("<e:p r:parseType='Literal'>{content}</e:p>")),
            format!("\"{expected}\"^^<r:XMLLiteral>")
        );
    }
}

#[test]
fn a_fault_names_its_cause_and_drops_the_smallest_element() {
    for (bad, says) in [
        ("<e:q r:about='x:o'/>", "write rdf:resource"),
        ("<e:q><e:T r:resource='x:o'><e:p>a</e:p></e:T></e:q>", "write rdf:about"),
        ("<e:q><e:T/><e:T/></e:q>", "second node element"),
        ("<e:q><e:T><e:p>a</e:p>text</e:T></e:q>", "has text"),
        ("<e:q>a<b>c</b></e:q>", "rdf:parseType=\"Literal\""),
        ("<e:q r:resource='x:o'>a</e:q>", "must be empty"),
        ("<e:q r:resource='x:o' r:nodeID='n'/>", "r:resource and r:nodeID"),
        ("<e:q r:resource='x:o' resource='x:o'/>", "without a prefix"),
        ("<e:q datatype='x:d'/>", "write rdf:datatype"),
        ("<e:q r:nodeID='1'/>", "--repair"),
        ("<e:q r:bagID='b'/>", "withdrawn"),
        ("<u:q/>", "not declared"),
        ("<q/>", "no namespace"),
        ("<e:q r:version='1.2' r:parseType='Triple'><r:Description><e:p/><q/></r:Description></e:q>", "no namespace"),
    ] {
        let text = rdf_xml("", &format!("<e:p>1</e:p>\n{bad}\n<e:p>2</e:p>"));
        let [fault] = &faults(&Parser::new(), 2, Input::bytes("a.rdf", text.as_bytes()))[..] else { panic!("{bad}") };
        assert!(
            fault.line == 4 && fault.reason.contains(says) && bad.contains(&fault.text) && fault.text.ends_with('>'),
            "{fault:?}"
        );
        assert_eq!(
            read(&Parser::new().skip_invalid(true), "a.rdf", &text).unwrap(),
            ["<x:s> <x:p> \"1\" .", "<x:s> <x:p> \"2\" ."]
        );
    }
    let repaired = read(
        &Parser::new().repair(true).base("x:/"),
        "a.rdf",
        rdf_xml("", "<e:p r:nodeID='1'/><e:p><e:T r:ID='1 a'/></e:p>"),
    );
    assert_eq!(repaired.unwrap()[..2], ["<x:s> <x:p> _:1 .", "<x:s> <x:p> <x:/#1%20a> ."]);
}

#[test]
fn a_large_element_streams_and_keeps_what_is_sound() {
    let items: String = (0..60_000).map(|number| format!("<r:li>{number}</r:li>\n")).collect();
    let text = rdf_xml("", &format!("{items}stray<r:li>last</r:li>"));
    let lines = parse(&on_threads(3).skip_invalid(true).chunk_size(50_000), "a.rdf", &text).unwrap();
    assert_eq!((lines.len(), &lines[60_000]), (60_001, &format!("<x:s> <{RDF}_60001> \"last\" .")));
    let [fault] = &faults(&Parser::new(), 3, Input::bytes("a.rdf", text.as_bytes()))[..] else { panic!() };
    assert_eq!((fault.line, &*fault.text), (60_003, "stray"));
}

#[test]
fn a_triple_term_without_its_version_is_not_ignored_in_silence() {
    let dir = Dir::new();
    dir.write("a.rdf", rdf_xml("", "<e:p r:parseType='Triple'><e:T/></e:p>"));
    assert_eq!(dir.run("convert a.rdf -q").exits(0).says("1 of its elements").out, "");
}

#[test]
fn each_record_has_its_own_nodes() {
    let record = rdf_xml("", "<e:p r:nodeID='n'/><e:q r:nodeID='n'/>").replace('\n', "");
    let oai = "<OAI-PMH xmlns='http://www.openarchives.org/OAI/2.0/'><request verb='a'>b</request><list>";
    let expected = ["p> _:a", "q> _:a", "p> _:b", "q> _:b"].map(|end| format!("<x:s> <x:{end} ."));
    for text in [
        format!("<?xml version='1.0'?>{record}\n\u{FEFF}<?xml version='1.0'?><!DOCTYPE a>{record}"),
        format!("http://e/1\r\n{record}\r\nhttp://e/2\r\n{record}\r\n"),
        format!("1\t{record}\n2\t{record}\n"),
        format!("{oai}<record>{record}</record><record status='deleted'/><record>{record}</record></list></OAI-PMH>"),
        format!("<w:list xmlns:w='x:w'><w:title>a</w:title>{record}{record}</w:list>"),
    ] {
        assert!(isomorphic(&read(&Parser::new(), "dump.txt", &text).unwrap(), &expected), "{text}");
        let report = Parser::new().validate([Input::bytes("dump.txt", text.as_bytes())]).unwrap();
        assert_eq!(report.documents, 2);
        let shared = read(&Parser::new().shared_blank_nodes(true), "dump.txt", &text).unwrap();
        assert!(shared.iter().all(|line| line.ends_with(" _:n .")));
    }
    for (text, says) in [
        (format!("{record}\nhttp://e/2\n"), "a root element"),
        (format!("{record}\nnot a label\n{record}"), "outside of the root"),
        (format!("<list xmlns:r='{RDF}'>{record}<r:Description/></list>"), "outside of rdf:RDF"),
        (format!("{record}<html xmlns='x:'><body>503</body></html>{record}"), "error page"),
        (format!("{oai}</list></OAI-PMH>"), "no RDF"),
    ] {
        assert!(read(&Parser::new(), "a.rdf", &text).unwrap_err().contains(says), "{text}");
    }
}

#[test]
fn trix() {
    let document =
        |graphs: &str| format!("<TriX xmlns='http://www.w3.org/2004/03/trix/trix-1/' xmlns:e='x:'>{graphs}</TriX>");
    let triple = |object: &str| format!("<triple><id>s</id>\n<uri> x:p </uri>{object}</triple>");
    for (object, expected) in [
        ("<plainLiteral xml:lang='en-GB'> a </plainLiteral>", "\" a \"@en-gb"),
        ("<typedLiteral datatype='x:d'/>", "\"\"^^<x:d>"),
        ("<qname>e:o</qname>", "<x:o>"),
        ("<id>a b</id>", "_:qm-hex-612062"),
        (&triple("<uri>x:o</uri>"), "<<( _:s <x:p> <x:o> )>>"),
        (
            &format!("<typedLiteral datatype='{RDF}XMLLiteral'><e:b/></typedLiteral>"),
            r#""<e:b xmlns:e=\"x:\"></e:b>"^^<r:XMLLiteral>"#,
        ),
    ] {
        let text = document(&format!("<graph>{0}</graph><graph><id>g</id>{0}</graph>", triple(object)));
        assert_eq!(
            read(&Parser::new(), "a.xml", text).unwrap(),
            ["", "_:g "].map(|graph| format!("_:s <x:p> {expected} {graph}."))
        );
    }
    for (object, says) in [
        ("<plainLiteral lang='en'/>", "lang cannot"),
        ("<plainLiteral datatype='x:d'/>", "datatype cannot"),
        ("<id/>", "a label"),
    ] {
        assert!(
            error(&Parser::new(), "a.trix", document(&format!("<graph>{}</graph>", triple(object)))).contains(says)
        );
    }
    let good = triple("<id>o</id>");
    let text = document(&format!("<graph><uri>a b</uri>{good}</graph><graph>{}{good}</graph>", triple("")));
    assert_eq!(read(&Parser::new().skip_invalid(true), "a.trix", &text).unwrap(), ["_:s <x:p> _:o ."]);
    assert!(error(&Parser::new().format(Format::RdfXml), "a", &text).contains("--format trix"));
}

#[test]
fn a_predicate_that_would_need_a_longer_rdf_namespace_is_not_written() {
    let dir = Dir::new();
    dir.write("a.nt", format!("<x:s> <{RDF}_1> <x:o> .\n<x:s> <{RDF}1a> <x:o> .\n"));
    dir.run("convert a.nt -o a.rdf").exits(2).says("#1a>");
}
