//! The shorthands of N3, and directives that need no base.

use quadmill::{Input, Parser};

use crate::support::{Dir, faults, isomorphic, parse};

const PREFIX: &str = "@prefix : <x:> . @prefix is: <y:> .\n";

#[test]
fn shorthands_are_the_turtle_that_they_stand_for() {
    for (n3, turtle) in [
        (":a = :b, :c", ":a <http://www.w3.org/2002/07/owl#sameAs> :b, :c"),
        (":a is :p of :b, [ :q 1 ]; has :q :c; is:p :d", ":b :p :a . [ :q 1; :p :a ] . :a :q :c; is:p :d"),
        (
            "'a' is :p of :b . :e @is :p @of :b . :b @a :T; @has :p :c . :T is a of :c",
            ":b :p 'a', :e, :c; a :T . :c a :T",
        ),
        (":a is = of :b; <- :p :c, :d", ":b <http://www.w3.org/2002/07/owl#sameAs> :a . :c :p :a . :d :p :a"),
        (":a!:p!:q :r :b^:s", ":a :p [ :q [ :r [ :s :b ] ] ]"),
        (":a :p ( 'a'^:q 'b'^^:t ^ :q ) . :a ! :r", ":a :p ( [ :q 'a' ] [ :q 'b'^^:t ] ) . :a :r []"),
    ] {
        let [n3, turtle] = [n3, turtle].map(|text| format!("{PREFIX}{text} .\n"));
        let found = parse(&Parser::new(), "a.n3", &n3).unwrap();
        assert!(isomorphic(&found, &parse(&Parser::new(), "a.ttl", turtle).unwrap()), "{n3}{found:?}");
        (2..20).for_each(|size| assert_eq!(parse(&Parser::new().chunk_size(size), "a.n3", &n3).unwrap(), found));
        assert!(parse(&Parser::new(), "a.ttl", &n3).is_err());
    }
    assert_eq!(parse(&Parser::new().base("x:/a"), "a.n3", ":s a :T .").unwrap()[0][..8], *"<x:/a#s>");
    let dir = Dir::new();
    dir.write("a", format!("{PREFIX}:a is :p of :b ."));
    assert_eq!(dir.run("convert a --format n3").exits(0).out, "<x:b> <x:p> <x:a> .\n");
}

#[test]
fn what_is_not_rdf_is_refused_and_never_asserted() {
    for (text, reason) in [
        ("{ :a :p :b . } => { :a :q :b . :c :q :d } .", "N3 rules"),
        ("{ :a :p :b } <= { :a :q :b } .", "N3 rules"),
        (":a :says { :b :p :c . :d :p :e } ; :p :f .", "N3 rules"),
        ("?x :p :b .", "N3 rules"),
        ("@forAll :x .", "N3 rules"),
        (":a is :p of 'b' .", "subject"),
        ("'a' :p :b .", "subject"),
        (":a :p 1!:q .", "subject"),
    ] {
        let text = format!("{PREFIX}{text}\n:s :p :o .\n");
        for parser in [Parser::new(), Parser::new().chunk_size(3).repair(true)] {
            let found = faults(&parser, 2, Input::bytes("a.n3", text.as_bytes()));
            assert!(found.len() == 1 && found[0].reason.contains(reason), "{text}{found:?}");
            assert_eq!(parse(&parser.skip_invalid(true), "a.n3", &text).unwrap(), ["<x:s> <x:p> <x:o> ."]);
        }
    }
    let unnamed = format!("{PREFIX}{{ :a :p :b }} => {{ :a :q :b }} .\n:s :p :o .\n");
    assert_eq!(parse(&Parser::new().skip_invalid(true), "a", unnamed).unwrap(), ["<x:s> <x:p> <x:o> ."]);
}

#[test]
fn a_relative_directive_needs_a_base_only_where_it_is_used() {
    let start = "@prefix : <x:> . :s :p :o . @prefix : <#> . BASE <d/>\n";
    for size in [2, 1000] {
        let parser = Parser::new().chunk_size(size);
        assert_eq!(parse(&parser, "a.ttl", format!("{start}<x:s> <x:p> <x:o> .")).unwrap().len(), 2);
        for term in [":o", "<o>"] {
            let error = parse(&parser, "a.ttl", format!("{start}<x:s> <x:p> {term} .{}", " ".repeat(200))).unwrap_err();
            assert!(error.to_string().starts_with("a.ttl:2:13: the IRI is relative"), "{error}");
        }
    }
}
