//! That every shape of input keeps 16 threads at work at once, shown with gates and on any number of cores.

use std::io::{Cursor, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crossbeam_channel::Receiver;

use crate::syntax::Statements;
use crate::sys::Gate;
use crate::{Input, Observer, Parser, Resources};

const THREADS: usize = 16;
const MARK: &str = "<x:gated>";

fn resources() -> Resources {
    Resources::new().threads(THREADS).memory(4 << 30)
}

fn parser() -> Parser {
    Parser::new().resources(resources()).chunk_size(4000)
}

fn statements(count: usize, predicate: &str) -> String {
    (0..count).map(|number| format!("<x:{number}> {predicate} \"{}\" .\n", number * 7919)).collect()
}

fn is_marked(statements: Statements<'_>) -> bool {
    statements.iter().any(|terms| terms[1] == MARK.as_bytes())
}

/// Reads with a sink that holds the marked chunks until it has one on every thread.
#[track_caller]
fn assert_sinks_fill<'a>(inputs: impl IntoIterator<Item = Input<'a>>, count: usize) {
    let (parser, gate) = (parser(), Gate::new(THREADS));
    let sink = |statements: Statements<'_>| {
        if is_marked(statements) {
            gate.pass();
        }
        Ok(Vec::new())
    };
    let report = parser.read_in_parallel(&parser.list(inputs).unwrap(), |_| sink, None).unwrap();
    assert!(gate.has_filled());
    assert_eq!(report.statements, count as u64);
}

/// A stream that begins only once it is told to.
struct Late(Option<Receiver<()>>, Cursor<String>);

impl Read for Late {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.take().map(|signal| signal.recv());
        self.1.read(buffer)
    }
}

#[test]
fn later_inputs_that_fill_the_reorder_buffer_do_not_starve_the_first() {
    let (dir, large) = (tempfile::tempdir().unwrap(), statements(50_000, "<x:p>"));
    for number in 0..500 {
        std::fs::write(dir.path().join(format!("{number}.nt")), statements(3, "<x:p>")).unwrap();
    }
    for (later, count) in [(Input::path(dir.path()), 1500), (Input::bytes("second.nt", large.as_bytes()), 50_000)] {
        let (parser, gate, ahead) = (parser(), Gate::new(THREADS), AtomicUsize::new(0));
        let (begin, signal) = crossbeam_channel::unbounded();
        let first = Input::reader("first.nt", Late(Some(signal), Cursor::new(statements(20_000, MARK))));
        let sink = |statements: Statements<'_>| {
            if is_marked(statements) {
                gate.pass();
                return Ok(vec![1]);
            }
            // So many outputs are more than later inputs have room for.
            if ahead.fetch_add(1, SeqCst) == THREADS - 1 {
                begin.send(()).unwrap();
            }
            Ok(Vec::from_iter(std::iter::repeat_n(2, 1 << 20)))
        };
        let mut order = Vec::new();
        let output = &mut |bytes: &[u8]| {
            order.push(bytes[0]);
            Ok(())
        };
        let report = parser.read_in_parallel(&parser.list([first, later]).unwrap(), |_| sink, Some(output)).unwrap();
        assert!(gate.has_filled() && order.is_sorted());
        assert_eq!(report.statements, 20_000 + count);
    }
}

#[test]
fn one_file_fills_the_sinks() {
    assert_sinks_fill([Input::bytes("a.nt", statements(20_000, MARK).as_bytes())], 20_000);
}

#[test]
fn graphs_of_several_chunks_fill_the_sinks() {
    let graph = |number| format!("<x:g{number}> {{\n{}}}\n", statements(400, MARK));
    assert_sinks_fill([Input::bytes("a.trig", (0..50).map(graph).collect::<String>().as_bytes())], 20_000);
}

#[test]
fn the_nodes_of_json_ld_fill_the_sinks() {
    let nodes: Vec<_> = (0..20_000).map(|number| format!(r#"{{"@id": "x:{number}", "x:gated": 1}}"#)).collect();
    let array = format!("[{}]", nodes.join(","));
    for text in [nodes.join("\n"), format!(r#"{{"@graph": {array}, "@context": {{}}}}"#), array] {
        assert_sinks_fill([Input::bytes("a.jsonld", text.as_bytes())], 20_000);
        assert_sinks_fill([Input::reader("a.jsonld", Cursor::new(text))], 20_000);
    }
}

#[test]
fn the_one_member_of_a_tar_fills_the_sinks() {
    let (text, mut header) = (statements(20_000, MARK), tar::Header::new_gnu());
    let mut archive = tar::Builder::new(Vec::new());
    header.set_size(text.len() as u64);
    archive.append_data(&mut header, "a.nt", text.as_bytes()).unwrap();
    assert_sinks_fill([Input::bytes("a.tar", &archive.into_inner().unwrap())], 20_000);
}

#[test]
fn small_files_fill_the_sinks() {
    let dir = tempfile::tempdir().unwrap();
    for number in 0..24_000 {
        std::fs::write(dir.path().join(format!("{number}.nt")), statements(1, MARK)).unwrap();
    }
    assert_sinks_fill([Input::path(dir.path())], 24_000);
}

/// Progress is told by the thread that decodes, from within its decoder.
struct InDecoders(Gate);

impl Observer for InDecoders {
    fn advance(&self, _: u64) {
        self.0.pass();
    }
}

#[test]
fn members_frames_and_blocks_are_decoded_at_once() {
    let text = statements(40_000, MARK);
    let packed = |pack: fn(&[u8]) -> Vec<u8>| text.as_bytes().chunks(20_001).flat_map(pack).collect::<Vec<_>>();
    let gzip = packed(|piece| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(piece).and_then(|()| encoder.finish()).unwrap()
    });
    let zstd = packed(|piece| zstd::bulk::compress(piece, 1).unwrap());
    let xz = packed(|piece| liblzma::encode_all(piece, 0).unwrap());
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for number in 0..40 {
        zip.start_file(format!("{number}.nt"), zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(statements(1000, MARK).as_bytes()).unwrap();
    }
    let zip = zip.finish().unwrap().into_inner();
    // Lines are parsed by segments, and Turtle is put back in order first.
    for (name, bytes) in [
        ("a.nt.gz", &gzip),
        ("a.nt.zst", &zstd),
        ("a.nt.xz", &xz),
        ("a.ttl.gz", &gzip),
        ("a.ttl.zst", &zstd),
        ("a.ttl.xz", &xz),
        ("a.zip", &zip),
    ] {
        let decoders = Arc::new(InDecoders(Gate::new(THREADS)));
        let report =
            parser().resources(resources().observer(decoders.clone())).validate([Input::bytes(name, bytes)]).unwrap();
        assert!(decoders.0.has_filled(), "{name}");
        assert_eq!((report.statements, report.rejected), (40_000, 0), "{name}");
    }
}
