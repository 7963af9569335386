//! Merging stores.

use fastrand::Rng;
use quadmill::{Input, Loader, Parser, Resources, Store};

use crate::support::generate::bulk;
use crate::support::{Dir, dump, on_threads, store_bytes};

fn pieces(dir: &Dir, random: &mut Rng, text: &str, count: usize) -> Vec<std::path::PathBuf> {
    let mut pieces = vec![String::new(); count];
    for line in text.split_inclusive('\n') {
        (0..random.usize(1..3)).for_each(|_| pieces[random.usize(..count)] += line);
    }
    let store = |(number, piece): (usize, &String)| {
        dir.write(&format!("{number:04}.qm"), store_bytes(&on_threads(1), "a.nq", piece))
    };
    pieces.iter().enumerate().map(store).collect()
}

#[test]
fn merged_pieces_are_the_whole_byte_for_byte() {
    let mut random = Rng::with_seed(30);
    for (lines, count, shared) in
        [(0, 2, false), (5, 9, true), (3000, 1, false), (90_000, 2, true), (50_000, 30, false)]
    {
        let (dir, text) = (Dir::new(), bulk(&mut random, lines, shared));
        let paths = pieces(&dir, &mut random, &text, count);
        for resources in [Resources::new().threads(5), Resources::new().memory(32 << 20)] {
            let loader = Loader::new(Parser::new().shared_blank_nodes(shared).resources(resources)).replace(true);
            loader.merge(&paths, dir.path("all.qm")).unwrap();
            assert!(dir.read("all.qm") == store_bytes(&Parser::new(), "a.nq", &text), "{lines} lines in {count}");
            assert_eq!(dir.names().len(), count + 1);
        }
    }
}

#[test]
fn the_rdf_merge_is_a_load_of_the_same_documents() {
    let (dir, mut random) = (Dir::new(), Rng::with_seed(31));
    let texts: Vec<_> = (0..13).map(|number| bulk(&mut random, 2000, number % 4 != 1)).collect();
    let inputs = || texts.iter().map(|text| Input::bytes("a.nq", text.as_bytes()));
    Loader::default().load(inputs(), dir.path("loaded.qm")).unwrap();
    Loader::default().merge(inputs(), dir.path("merged.qm")).unwrap();
    assert!(dir.read("loaded.qm") == dir.read("merged.qm"));
}

#[test]
fn labels_stay_short_and_apart_under_repeated_merges() {
    let dir = Dir::new();
    dir.store("a.nq", "_:k <x:p> <<( _:k <x:p> _:inner )>> .\n_:a0_k <x:p> _:z _:k .\n");
    let (one, all) = (dir.path("a.nq.qm"), dir.write("all.qm", dir.read("a.nq.qm")));
    for round in 0..40 {
        let inputs = if round % 2 == 0 { [&all, &one] } else { [&one, &all] };
        assert_eq!(Loader::default().replace(true).merge(inputs, &all).unwrap().quads, 2 * (round + 2));
    }
    let store = Store::open(&all).unwrap();
    store.verify(&Resources::new()).unwrap();
    let text = dump(&store);
    let labels: std::collections::BTreeSet<_> =
        text.split(' ').filter_map(|word| word.trim_start_matches(".\n").strip_prefix("_:")).collect();
    assert_eq!(labels.len(), 4 * 41);
    assert!(labels.iter().all(|label| label.len() <= "b40_inner".len()), "{labels:?}");
}

#[test]
fn a_thousand_stores_merge_with_64_descriptors() {
    let (dir, mut random) = (Dir::new(), Rng::with_seed(32));
    let text = bulk(&mut random, 4000, false);
    pieces(&dir, &mut random, &text, 1000);
    let report = dir.shell("ulimit -n 64; quadmill merge *.qm -o all --json").exits(0).json();
    assert!(dir.read("all") == store_bytes(&Parser::new(), "a.nq", &text));
    assert_eq!(report["quads"], Store::open(dir.path("all")).unwrap().info().quads);
    let mut damaged = dir.read("0700.qm");
    damaged[20] ^= 1;
    dir.write("0700.qm", damaged);
    dir.shell("ulimit -n 64; quadmill merge *.qm -o other").exits(2).says("0700.qm");
    assert_eq!(dir.names().len(), 1001);
}

#[test]
fn long_terms_that_start_alike_merge_in_order() {
    let (dir, mut random) = (Dir::new(), fastrand::Rng::with_seed(16));
    let mut line = |_| {
        let (start, end) = ("a".repeat([200, 2000, 150_000][random.usize(..3)]), "b".repeat(random.usize(..200_000)));
        format!("<x:s> <x:p> \"{start}{}{end}\" .\n", random.u8(..))
    };
    let texts = [(); 2].map(|()| (0..60).map(&mut line).collect::<String>());
    dir.store("a.nt", &texts[0]);
    dir.store("b.nt", &texts[1]);
    dir.run("merge a.nt.qm b.nt.qm --memory 32M -o both.qm").exits(0);
    assert!(dir.run("dump both.qm").out == crate::support::generate::sorted(&texts.concat()));
}
