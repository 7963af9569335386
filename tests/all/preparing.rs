//! `subset`, `split` and `patch` as commands. Their property tests are in `src/prepare/tests.rs`.

use fastrand::Rng;

use crate::support::Dir;
use crate::support::generate::bulk;

#[test]
fn a_split_replaces_all_of_an_earlier_one_and_nothing_else() {
    let dir = Dir::new();
    dir.store("a.nq", bulk(&mut Rng::with_seed(190), 80_000, true));
    for options in [
        "--files 5 --to trig.zst",
        "--files 1 --compress gz",
        "--size 3M --compress bz2 --threads 4",
        "--files 3 --to nq.xz",
    ] {
        let json = dir.run(&format!("split a.nq.qm -o parts --force --json {options}")).exits(0).json();
        dir.write("parts/part-00009.html", "mine");
        assert_eq!(json["files"], dir.tree().keys().filter(|path| path.starts_with("parts/")).count() - 1);
        dir.shell("quadmill load parts/part-0000[0-8].* -o back.qm --force && quadmill iso a.nq.qm back.qm").exits(0);
    }
    let before = dir.tree();
    assert!(before.contains_key("parts/part-00002.nq.xz"));
    for (options, message) in [
        ("a.nq.qm --files 2", "--force"),
        ("a.nq.qm --files 2 --force --to ttl", "--flatten-graphs"),
        ("a.nq.qm --files 0 --force", "--files"),
        ("a.nq.qm --files 2 --force --to hdt", "not written"),
        ("parts/part-00000.nq.xz --files 2 --force", "both an input"),
    ] {
        dir.run(&format!("split {options} -o parts")).exits(2).says(message);
        assert_eq!(dir.tree(), before);
    }
    dir.shell("trap '' XFSZ; ulimit -f 2000; quadmill split a.nq.qm --files 2 --force -o parts")
        .exits(2)
        .says("part-0000");
    assert_eq!(dir.tree(), before);
}

#[test]
fn what_cannot_be_cut_is_said() {
    let dir = Dir::new();
    dir.write("a.nt", "_:a <x:p> _:b .\n_:b <x:p> _:c .\n<x:s> <x:p> <x:o> .\n");
    dir.run("split a.nt --files 3 -o three -q").exits(0).says("only 2 files");
    assert_eq!(
        dir.run("split a.nt --size 25 -o small --json").exits(0).says("exceeded by 1 file").json()["oversized"],
        1
    );
}

#[test]
fn a_subset_says_what_it_could_not_find() {
    let dir = Dir::new();
    dir.store("a.nt", "<x:a> <x:p> \"v\"@en .\n<x:b> <x:p> <x:a> .\n");
    let json = dir
        .shell("printf 'x:b\\nx:c\\n' | gzip | quadmill subset a.nt.qm --subjects - -o b.qm --json")
        .exits(0)
        .says("lacks 1 subject")
        .json();
    assert_eq!([&json["quads"], &json["unknown_subjects"]], [1, 1]);
    dir.write("starts", "x:c*\nx:b*\nx:*\nx:aa*\nx:b*\n");
    let json = dir.run("subset a.nt.qm --subjects starts -o s.qm --json").exits(0).json();
    assert_eq!([&json["quads"], &json["unknown_subjects"]], [2, 2]);
    assert_eq!(dir.run("subset a.nt.qm --having x:p \"v\"@EN -o c.qm --json").exits(0).json()["terms"], 3);
    dir.run("subset a.nt.qm --having rdf:type * -o d.qm").exits(0).says("syntax-ns#type");
    dir.run("subset a.nt.qm --subject x:a -o a.nt.qm --force").exits(2).says("both an input");
    dir.run("subset a.nt.qm -o e.qm").exits(2).says("--having");
}

#[test]
fn patches_are_read_as_jena_writes_them() {
    let dir = Dir::new();
    dir.store("a.nt", "_:a <x:p> \"1\"^^<http://www.w3.org/2001/XMLSchema#integer> .\n");
    let rows = "\u{FEFF}H id <uuid:1> .\nTX .\nPA \"e\" \"x:\" .\nPD e .\nD <_:a> <x:p> 1.\nD <x:s> <x:p> true .\n\
                A <_:a:1> <x:p> -.5 <x:g> . A _:b.c <x:p> <<(<_:a> <x:p> \"\\\"#\"@EN--ltr)>>_:g.\nTC .";
    dir.write("a.rdfp", rows);
    dir.write("empty.rdfp", "");
    let json = dir
        .shell("gzip a.rdfp && quadmill patch a.nt.qm empty.rdfp a.rdfp.gz -o a.nt.qm --force --json")
        .exits(0)
        .says("did not have 1")
        .json();
    assert_eq!([&json["removed"], &json["added"], &json["absent"]], [1, 2, 1]);
    let expected = "_:b.c <x:p> <<( _:a <x:p> \"\\\"#\"@en--ltr )>> _:g .\n\
                    _:qm-hex-613a31 <x:p> \"-.5\"^^<http://www.w3.org/2001/XMLSchema#decimal> <x:g> .\n";
    assert_eq!(dir.run("dump a.nt.qm").out, expected);
}

#[test]
fn the_terms_of_a_patch_are_read_as_those_of_n_quads() {
    let dir = Dir::new();
    dir.store("a.nt", "");
    let lines = ["<x:s> <x:p> \"a\" ^^ <x:d> .", "<x:s> <x:p> \"\\\\\"\t@en <x:g>.", "<s> <x:p> \"b\" <x:%zz> ."];
    dir.write("b.nq", lines.join("\n"));
    dir.write("a.rdfp", format!("PD A .\nA {}", lines.join("\nA ")));
    assert_eq!(dir.run("patch a.nt.qm a.rdfp --base x:/ -o b.qm --json").exits(0).json()["added"], 3);
    dir.run("iso b.qm b.nq --base x:/").exits(0);
    dir.run("patch a.nt.qm a.rdfp --base x:/ --strict -o c.qm").exits(2).says("a.rdfp:4:17:").says("RFC 3987");
}

#[test]
fn a_bad_patch_changes_nothing_and_is_placed() {
    let dir = Dir::new();
    dir.store("a.nt", "<x:s> <x:p> <x:o> .\n");
    for (rows, place) in [
        (&b"A <x:s> <x:p> <x:o> .\r\n<x:s> <x:p> <x:o> ."[..], "2:1"),
        (b"A <x:s> <x:p> <x:o>\n\n", "1:20"),
        (b"\rTX .\nA <x:s> <x:p> <x:o> .", "2:1"),
        (b"TX . TX .", "1:6"),
        (b"TC .", "1:1"),
        (b"A <x:s> <x:p> .", "1:15"),
        (b"A \"s\" <x:p> <x:o> .", "1:3"),
        (b"A <x:s> _:p <x:o> .", "1:9"),
        (b"A <x:s> <x:p> <x:o> <x:g> <x:h> .", "1:27"),
        (b"A <x:s> <x:p> <relative> .", "1:15"),
        (b"A <x:s> <x:p> \"a\\", "1:15"),
        (b"A <x:s> <x:p> <<( <x:s> .", "1:25"),
        (b"A <x:s> <x:p> )>> .", "1:15"),
        (b"A <x:s> <x:p> \"\xC3\xA9\xFF\" .", "1:17"),
        (b"H id <x:a>\nA <x:s> <x:p> <x:o> .", "2:1"),
        (b"PD a\nTX .\nD <x:s> <x:p> <x:o> .", "2:1"),
        (b"PD\nTX .", "2:1"),
        (b"H id TX .", "1:6"),
    ] {
        dir.write("a.rdfp", rows);
        dir.run("patch a.nt.qm a.rdfp -o b.qm").exits(2).says(&format!("a.rdfp:{place}:"));
        assert_eq!(dir.names(), ["a.nt.qm", "a.rdfp"]);
    }
    dir.shell("tar cf a.tar a.rdfp; quadmill patch a.nt.qm a.tar -o b.qm").exits(2).says("unpack it");
    dir.shell("yes 'A <x:s> <x:p> <x:o> .' | head -9999 | gzip | head -c -9 | quadmill patch a.nt.qm - -o b.qm")
        .exits(2)
        .says("gzip");
}
