//! Terms, the iterator, building a store, kinds of error, and cancelling.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fastrand::Rng;
use quadmill::{
    Comparer, Converter, Direction, Dumper, Error, ErrorKind, Exporter, Format, HashAlgorithm, Input, Loader, Observer,
    Parser, Resources, Statement, Store, Term, TermBuf, TermKind,
};

use crate::support::generate::{bulk, lines};
use crate::support::{Dir, dump, open, parse, shapes, store_bytes};

/// Takes a term apart, checks each part against oxttl's, and puts it together again.
fn rebuilt(term: Term<'_>, other: oxrdf::TermRef<'_>) -> TermBuf {
    let has = [term.iri().is_some(), term.label().is_some(), term.value().is_some(), term.triple().is_some()];
    assert_eq!(
        has,
        [TermKind::Iri, TermKind::Blank, TermKind::Literal, TermKind::Triple].map(|kind| kind == term.kind())
    );
    match other {
        oxrdf::TermRef::NamedNode(iri) => TermBuf::iri(term.iri().filter(|own| *own == iri.as_str()).unwrap()),
        oxrdf::TermRef::BlankNode(node) => TermBuf::blank(term.label().filter(|own| *own == node.as_str()).unwrap()),
        oxrdf::TermRef::Literal(literal) => {
            assert_eq!(
                (&*term.value().unwrap(), term.datatype()),
                (literal.value(), Some(literal.datatype().as_str()))
            );
            assert_eq!(term.language(), literal.language().map(str::to_lowercase).as_deref());
            assert_eq!(
                term.direction().map(Direction::as_str),
                literal.direction().map(|it| it.to_string()).as_deref()
            );
            match term.language() {
                Some(tag) => TermBuf::tagged(literal.value(), tag, term.direction()),
                None => TermBuf::typed(literal.value(), term.datatype().unwrap()),
            }
        }
        oxrdf::TermRef::Triple(triple) => {
            let ([s, p, o], other) = (term.triple().unwrap(), triple.as_ref());
            TermBuf::triple(
                &rebuilt(s, other.subject.into()),
                &rebuilt(p, other.predicate.into()),
                &rebuilt(o, other.object),
            )
        }
    }
    .unwrap()
}

#[test]
fn the_parts_of_terms_are_those_that_oxttl_finds() {
    let text = lines(&mut Rng::with_seed(191), 3000, true).join("\n");
    let mut ours =
        Parser::new().chunk_size(999).statements([Input::reader("a.nq", std::io::Cursor::new(text.clone()))]);
    for quad in oxttl::NQuadsParser::new().lenient().for_slice(&text) {
        let (statement, quad) = (ours.next().unwrap().unwrap(), quad.unwrap());
        assert_eq!(&*rebuilt(statement.object(), quad.object.as_ref()), statement.object().as_str());
        assert_eq!(statement.graph().is_none(), quad.graph_name.is_default_graph());
        #[cfg(feature = "oxrdf")]
        {
            let converted = oxrdf::Quad::try_from(statement.as_statement()).unwrap();
            assert!(converted.to_string().eq_ignore_ascii_case(&quad.to_string()));
            assert_eq!(quadmill::StatementBuf::try_from(&quad).unwrap(), statement);
        }
    }
    assert!(ours.report().is_none() && ours.next().is_none() && ours.report().unwrap().statements > 2000);
}

#[test]
fn what_is_no_term_is_not_made_and_not_a_panic() {
    for text in ["", "<", "\"", "\"\\u", "\"\\é\"", "<<( ", "<<( )>>", "<<(  )>>", "_", "é", "\"a\"@--", "<x:a> <x:b>"]
    {
        let term = Term::new(text);
        let _ = (term.kind(), term.iri(), term.label(), term.value(), term.datatype(), term.direction(), term.triple());
        assert_eq!(text.parse::<TermBuf>().unwrap_err().kind(), ErrorKind::Invalid);
    }
    assert!(
        ["x:\\u0041", "relative", "x:a> <x:b", "<( <x:s> <x:p> <x:o> )>"].iter().all(|iri| TermBuf::iri(iri).is_err())
    );
    assert!(TermBuf::blank("a b").is_err() && TermBuf::tagged("", "en--rtl", None).is_err());
}

#[test]
fn the_iterator_gives_all_before_a_fault_and_stops_when_it_is_dropped() {
    let text = "<x:s> <x:p> <x:o> .\n".repeat(50_000) + "bad\n<x:s> <x:p> <x:o> .\n";
    let mut found: Vec<_> = Parser::new().statements([Input::reader("a.nt", std::io::Cursor::new(text))]).collect();
    assert!(matches!(found.pop(), Some(Err(Error::Syntax(error))) if error.line == 50_001));
    assert!(found.len() == 50_000 && found.iter().all(Result::is_ok));

    let (reader, mut writer) = std::io::pipe().unwrap();
    let endless =
        std::thread::spawn(move || while std::io::Write::write_all(&mut writer, b"<x:s> <x:p> <x:o> .\n").is_ok() {});
    assert!(Parser::new().statements([Input::reader("a.nt", reader)]).next().unwrap().is_ok());
    endless.join().unwrap();
}

#[test]
fn a_built_store_is_that_of_a_load() {
    let (dir, text) = (Dir::new(), bulk(&mut Rng::with_seed(192), 20_000, true));
    let copy = |store: &mut quadmill::Builder<'_>| {
        for [s, p, o] in [
            ["\"s\"", "<x:p>", "<x:o>"],
            ["<x:s>", "_:p", "<x:o>"],
            ["<x:s>", "<x:p>", "<x:o> <x:g>"],
            ["<x:s>", "<x:p>", "\"a\nb\""],
        ] {
            assert_eq!(store.add(Statement::new(s, p, o, None)).unwrap_err().kind(), ErrorKind::Invalid);
        }
        assert!(store.add(Statement::new("<x:s>", "<x:p>", "<x:o>", Some(""))).is_err());
        Dumper::new().for_each(&open("a.nq", &text), |statement| store.add(statement)).map(drop)
    };
    Loader::default().build(dir.path("a.qm"), copy).unwrap();
    assert!(dir.read("a.qm") == store_bytes(&Parser::new(), "a.nq", &text));
    assert_eq!(Loader::default().build(dir.path("a.qm"), copy).unwrap_err().kind(), ErrorKind::OutputExists);
    let failed = Loader::default().build::<Box<dyn std::error::Error>>(dir.path("b.qm"), |store| {
        copy(store)?;
        Err("mine".into())
    });
    assert_eq!((failed.unwrap_err().to_string(), dir.names()), ("mine".to_owned(), vec!["a.qm".to_owned()]));
    Loader::default().build::<Error>(dir.path("empty.qm"), |_| Ok(())).unwrap();
    assert_eq!(dump(&Store::open(dir.path("empty.qm")).unwrap()), "");
}

#[test]
fn errors_have_kinds() {
    let (dir, loader) = (Dir::new(), Loader::default());
    let (rdf, out) = (dir.write("a.nq", "<x:s> <x:1> <<( _:a <x:p> \"o\" )>> <x:g> .\n"), dir.path("out.qm"));
    let store = loader.open(&rdf).unwrap();
    let convert = |to| Converter::new(Parser::new(), to).convert([&rdf], Vec::new()).unwrap_err();
    loader.clone().part(1, 2).load([&rdf], dir.path("part.qm")).unwrap();
    let _busy = quadmill::PendingFile::create(dir.path("busy.qm"), false).unwrap();
    for (error, kind) in [
        (parse(&Parser::new(), "a.nt", "<x:s> .").unwrap_err(), ErrorKind::Syntax),
        (loader.open(dir.path("missing.nt")).unwrap_err(), ErrorKind::NotFound),
        (parse(&Parser::new(), "a.nt.gz", b"\x1F\x8B\x08").unwrap_err(), ErrorKind::Io),
        (Store::open(&rdf).unwrap_err(), ErrorKind::Damaged),
        (loader.open(dir.write("folder/a.png", "").parent().unwrap()).unwrap_err(), ErrorKind::NoRdf),
        (loader.load([&rdf], dir.write("two\nlines.qm", "")).unwrap_err(), ErrorKind::OutputExists),
        (loader.clone().replace(true).load([&rdf], &rdf).unwrap_err(), ErrorKind::OutputConflict),
        (loader.load([&rdf], dir.path("busy.qm")).unwrap_err(), ErrorKind::OutputBusy),
        (convert(Format::Turtle), ErrorKind::Unrepresentable),
        (convert(Format::JsonLd), ErrorKind::Unrepresentable),
        (Exporter::new().hdt(&store, &out).unwrap_err(), ErrorKind::Unrepresentable),
        (Comparer::new().canon_hash(&store, HashAlgorithm::Sha256).unwrap_err(), ErrorKind::Unrepresentable),
        (loader.merge([dir.path("part.qm")], &out).unwrap_err(), ErrorKind::WrongParts),
        (Comparer::new().max_work(0).iso(&store, &store).unwrap_err(), ErrorKind::Undecided),
        (loader.clone().level(99).load([&rdf], &out).unwrap_err(), ErrorKind::Invalid),
    ] {
        assert_eq!(error.kind(), kind, "{error}");
    }
}

/// Cancels once so many phases have begun.
struct Canceller(std::sync::atomic::AtomicI32, Arc<AtomicBool>);

impl Observer for Canceller {
    fn phase(&self, _: &str, _: Option<u64>) {
        self.1.fetch_or(self.0.fetch_sub(1, Relaxed) == 0, Relaxed);
    }
}

#[test]
fn an_operation_that_is_cancelled_in_any_phase_leaves_nothing() {
    let (dir, text) = (Dir::new(), bulk(&mut Rng::with_seed(193), 5000, true) + &shapes::grid(9));
    let (store, out) = (open("a.nq", &text), dir.path("out"));
    let operations: [&dyn Fn(Parser, Resources) -> quadmill::Result<()>; 4] = [
        &|parser, _| Loader::new(parser).load([Input::bytes("a.nq", text.as_bytes())], &out).map(drop),
        &|parser, _| Loader::new(parser).subset(&store, &quadmill::Subset::new().subject("*").hops(1), &out).map(drop),
        &|parser, _| {
            quadmill::Splitter::into_files(Converter::new(parser, Format::TriG), 2).split(&store, &out).map(drop)
        },
        &|parser, resources| {
            Comparer::new().resources(resources).diff(&store, &store)?.save_added(&Loader::new(parser), &out).map(drop)
        },
    ];
    for operation in operations {
        let is_cancelled_in = |phase: &i32| {
            let flag = Arc::new(AtomicBool::new(false));
            let resources = Resources::new()
                .cancelled_by(flag.clone())
                .observer(Arc::new(Canceller((*phase).into(), flag.clone())));
            let outcome = operation(Parser::new().resources(resources.clone()), resources);
            assert_eq!(outcome.err().map(|error| error.kind()), flag.load(Relaxed).then_some(ErrorKind::Cancelled));
            assert_eq!(dir.names().is_empty(), flag.load(Relaxed));
            flag.load(Relaxed)
        };
        assert!((0..).take_while(is_cancelled_in).count() > 2);
        dir.shell("rm -r out").exits(0);
    }
}
