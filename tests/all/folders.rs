//! What counts as RDF in a folder or an archive, and the IRIs that its paths give.

use crate::support::Dir;
use crate::support::packing::{compress, tar, zip};

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

/// Writes the files as the folder `in`, as `in.tar` and as `in.zip`.
fn publish(files: &[(&str, Vec<u8>)]) -> Dir {
    let (dir, members): (_, Vec<_>) = (Dir::new(), files.iter().map(|(name, bytes)| (*name, &bytes[..])).collect());
    members.iter().for_each(|(name, bytes)| _ = dir.write(&format!("in/{name}"), bytes));
    dir.write("in.tar", tar(&members));
    dir.write("in.zip", zip(&members));
    dir
}

const FORMS: [&str; 3] = ["in", "in.tar", "in.zip"];

fn sorted(text: &str) -> Vec<&str> {
    let mut lines: Vec<_> = text.lines().collect();
    lines.sort_unstable();
    lines
}

#[test]
fn one_rule_holds_in_folders_and_archives() {
    let line = "<x:s> <x:p> \"NAME\" .\n";
    let description = format!("<r:Description xmlns:r='{RDF}' xmlns:e='x:' r:about='x:s' e:p='NAME'/>");
    let rdf_xml = format!("<r:RDF xmlns:r='{RDF}'>{description}</r:RDF>");
    let (json, padding) = (r#"{"@id": "x:s", "x:p": "NAME"}"#, " ".repeat(20_000));
    let read = [
        ("a.nt", line.to_owned()),
        ("b.OWL", rdf_xml.clone()),
        ("part-00000", format!("# A comment\n{line}")),
        ("long.txt", line.replace(' ', &padding)),
        ("prefixed.dat", "PREFIX e: <x:>\ne:s e:p 'NAME' .".to_owned()),
        ("node.xml", description),
        ("late.xml", format!("<!--{padding}-->{rdf_xml}")),
        ("wrapped.xml", format!("<records><record>{rdf_xml}</record></records>")),
        ("entity.xml", format!("<!DOCTYPE r:RDF [<!ENTITY r '{RDF}'>]>{}", rdf_xml.replace(RDF, "&r;"))),
        ("b.html", "<p resource='x:s'><i property='x:p'>NAME</i>".to_owned()),
        ("labels.pl.gz", line.to_owned()),
        ("a.json", format!("[{json}]")),
        ("a.html", format!("<p>{padding}<p About='x:s' property='x:p'>NAME</p>")),
    ];
    let others = [
        ("README.md", line.to_owned()),
        ("a.py", line.to_owned()),
        ("a.nt.bak", line.to_owned()),
        (".git/a.nt", line.to_owned()),
        ("d/.e/f/a.nt", line.to_owned()),
        ("README", format!("An example:\n{line}{line}{line}")),
        ("query", "PREFIX e: <x:>\nSELECT * { ?s e:p ?o }\n".to_owned()),
        ("logo", format!("<svg xmlns='http://www.w3.org/2000/svg'><metadata>{rdf_xml}</metadata></svg>")),
        ("guide.xml", format!("<?xml version='1.0'?><doc><p>An example:</p>{rdf_xml}</doc>")),
        ("schema.json", format!(r#"{{"note": "@id", "examples": [{json}]}}"#)),
        ("index.html", "<!DOCTYPE html><pre>&lt;p about='x:s' typeof='x:T'> application/ld+json</pre>".to_owned()),
        ("notes.br", "Demat".to_owned()),
    ];
    let mut files: Vec<_> =
        read.iter().chain(&others).map(|(name, text)| (*name, text.replace("NAME", name).into_bytes())).collect();
    files.push(("book.xlsx", zip(&[("a.nt", line.as_bytes())])));
    files.push(("docs.tar.gz", compress("gz", &tar(&[("LICENSE", b"CC0")]))));
    files.push(("more.7z", b"7z\xBC\xAF\x27\x1C".to_vec()));
    let (dir, expected) =
        (publish(&files), read.iter().map(|(name, _)| line.replace("NAME", name)).collect::<String>());
    for form in FORMS {
        let ran = dir.run(&format!("convert {form}")).exits(0).says("passed over 15 files").says("7z archive");
        assert_eq!(sorted(&ran.out), sorted(&expected), "{form}");
    }
}

#[test]
fn a_name_of_rdf_is_never_passed_over() {
    let good = ("a.nt", b"<x:s> <x:p> <x:o> .".to_vec());
    for (name, bytes, says) in [
        ("b.nt.7z", b"7z\xBC\xAF\x27\x1C".to_vec(), "7z archive"),
        ("b.owl", b"Ontology(<x:o>)".to_vec(), "OWL functional"),
        ("b.jelly", b"\x01\x02\x03".to_vec(), "Jelly"),
        ("b.ttl.zip", zip(&[("notes", b"none")]), "no RDF"),
        ("b.rdf", Vec::new(), "no RDF"),
        ("b.tar.gz", b"<html>404</html>".to_vec(), "named as compressed"),
        ("b.zip", Vec::new(), "named as compressed"),
    ] {
        let dir = publish(&[good.clone(), (name, bytes)]);
        for form in FORMS {
            dir.run(&format!("load {form} -o a.qm --skip-invalid")).exits(2).says(name).says(says);
            let ran = dir.run(&format!("load {form} -o a.qm --keep-going --force --json")).exits(0).says(name);
            assert_eq!([&ran.json()["quads"], &ran.json()["failed_documents"]], [1, 1], "{ran:?}");
            std::fs::remove_file(dir.path("a.qm")).unwrap();
        }
    }
}

#[test]
fn a_link_is_passed_over_only_if_that_loses_nothing() {
    let dir = publish(&[("real/b.nt", b"<x:s> <x:p> <x:o> .".to_vec())]);
    for target in ["real/b.nt", "gone.nt", "../../gone.nt"] {
        dir.shell(&format!("ln -sf {target} in/a.nt; tar cf in.tar in/a.nt in/real")).exits(0);
        let mut writer =
            ::zip::ZipWriter::new_append(std::io::Cursor::new(zip(&[("real/b.nt", b"<x:s> <x:p> <x:o> .")]))).unwrap();
        writer.add_symlink("a.nt", target, ::zip::write::SimpleFileOptions::default()).unwrap();
        dir.write("in.zip", writer.finish().unwrap().into_inner());
        for archive in ["in.tar", "in.zip"] {
            if target == "real/b.nt" {
                dir.run(&format!("validate {archive}")).exits(0).says("a link to another member");
                dir.run(&format!("validate {archive} --graph-from-path")).exits(2).says("a.nt").says("unpacked");
            } else {
                dir.run(&format!("validate {archive}")).exits(2).says("a.nt").says("is a link");
            }
        }
    }
    dir.run("validate in").exits(2).says("a.nt").says("--keep-going");
    let ran = dir.shell("rm in/a.nt; ln -s real in/latest; quadmill convert in --graph-from-path=x:/").exits(0);
    assert_eq!(ran.out, "<x:s> <x:p> <x:o> <x:/real/b.nt> .\n");
}

#[test]
fn a_dump_with_a_title_and_xml_that_is_said_to_be_rdf_are_read() {
    let dump = format!("Our dump\n{}", "<x:s> <x:p> <x:o> .\n".repeat(60));
    let ran = publish(&[("dump.txt", dump.into_bytes())]).run("convert in --skip-invalid").exits(0);
    assert_eq!(ran.out.lines().count(), 60);
    let xml = format!("<all><id>1</id><r:RDF xmlns:r='{RDF}'><r:Bag r:about='x:s'/></r:RDF></all>");
    assert_eq!(
        publish(&[("a.xml", xml.into_bytes())]).run("convert in --format rdfxml").exits(0).out.lines().count(),
        1
    );
}

#[test]
fn what_is_passed_over_is_summed_up_or_listed() {
    let names: Vec<_> = (0..600).map(|number| format!("{number}.{}", ["md", "png", "py"][number % 3])).collect();
    let mut files: Vec<_> = names.iter().map(|name| (name.as_str(), Vec::new())).collect();
    files.push(("a.nt", b"<x:s> <x:p> <x:o> .".to_vec()));
    let dir = publish(&files);
    for form in FORMS {
        let ran = dir.run(&format!("validate {form} -q --json")).exits(0).says("600 files").says("200 .png");
        assert!(ran.err.lines().count() == 4 && ran.json()["passed_over"] == 600, "{ran:?}");
        assert_eq!(dir.run(&format!("validate {form} -q --list-passed-over")).exits(0).err.lines().count(), 600);
    }
}

#[test]
fn paths_give_bases_and_graphs() {
    let text = b"<#me> <x:p> [] .".to_vec();
    let dir = publish(&[
        ("a b/é#%.ttl", text.clone()),
        ("c.zip", zip(&[("./d.nt.gz", &compress("gz", b"<#me> <x:p> [] ."))])),
    ]);
    let terms = |command: &str| -> Vec<_> {
        let out = dir.run(&format!("convert --format ttl --strict {command}")).exits(0).out;
        out.lines().map(|line| line.split(' ').step_by(3).collect::<Vec<_>>().join(" ")).collect()
    };
    let paths = ["a%20b/é%23%25.ttl", "c.zip/d.nt.gz"];
    for form in FORMS.into_iter().chain(["in/", "./in"]) {
        let expected = paths.map(|path| format!("<http://example.org/{path}#me> <x:g/{path}>"));
        assert_eq!(terms(&format!("{form} --base-from-path=http://example.org --graph-from-path=x:g/")), expected);
        let root = format!("file://{}", dir.path(form.trim_matches(['.', '/'])).display());
        let expected = paths.map(|path| format!("<{root}/{path}#me> <{root}/{path}>"));
        assert_eq!(terms(&format!("--base-from-path --graph-from-path {form}")), expected);
    }
    dir.write("x/a.nq.gz", compress("gz", b"<#me> <x:p> <x:o> .\n<#me> <x:p> <x:o> <x:h> ."));
    let ran = dir.run("convert x/a.nq.gz --base-from-path=x:/ --graph-from-path=x:g/").exits(0);
    assert_eq!(ran.out, "<x:/a.nq.gz#me> <x:p> <x:o> <x:g/a.nq.gz> .\n<x:/a.nq.gz#me> <x:p> <x:o> <x:h> .\n");
    dir.run("convert - --graph-from-path").exits(2).says("no file URL");
    dir.run("convert in --base-from-path=x:/a#").exits(2).says("'#'");
    dir.run("convert in --base-from-path=relative/").exits(2).says("absolute IRI");
}

#[test]
fn documents_that_may_merge_are_warned_of() {
    let dir = Dir::new();
    for name in ["own/a.ttl", "own/b.ttl", "twin/a.ttl"] {
        dir.write(name, "<#me> <x:p> <x:o> .");
    }
    for name in ["plain/a.ttl", "plain/b.ttl"] {
        dir.write(name, "<x:s> <x:p> <other> .");
    }
    for (command, warns) in [
        ("own --base x:/b", true),
        ("own twin --base-from-path=x:/", true),
        ("own twin --base-from-path --graph-from-path=x:/", true),
        ("own --base-from-path=x:/ --graph-from-path=x:/", false),
        ("own twin --base-from-path", false),
        ("own --base x:/b --shared-blank-nodes", false),
        ("plain twin --base x:/b", false),
    ] {
        let ran = dir.run(&format!("validate {command}")).exits(0);
        assert_eq!(ran.err.matches("warning: ").count(), usize::from(warns), "{command}: {ran:?}");
    }
}
