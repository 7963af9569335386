//! Isomorphism, differences, entailment and leanness on hard and large cases, and their commands.

use std::collections::BTreeSet;

use fastrand::Rng;
use quadmill::{Comparer, Error, HashAlgorithm, Isomorphism, Resources};

use crate::support::generate::{bulk, sorted};
use crate::support::shapes::{self, relabelled};
use crate::support::{Dir, open};

fn comparer() -> Comparer {
    Comparer::new().resources(Resources::new().threads(1))
}

fn dataset(text: &str) -> BTreeSet<String> {
    text.lines().map(str::to_owned).collect()
}

/// A budget in proportion to the size shows that the work is, and a small stack that nothing recurses.
#[test]
fn large_regular_structures_take_little_work_and_stack() {
    let mut random = Rng::with_seed(55);
    let hub_of_trees = shapes::side_by_side(&vec![&shapes::trees(1); 3000], true);
    let texts = [
        shapes::trees(3000) + &shapes::list(20_000),
        shapes::ring(30_000),
        shapes::grid(60),
        shapes::clique(100),
        hub_of_trees,
    ];
    for (index, text) in texts.iter().enumerate() {
        let (a, b) = (open("a.nq", text), open("a.nq", relabelled(&mut random, text)));
        // Tied to one more node, its components have no twins, so entailment needs a real search.
        // On the grid and the clique that search is not linear.
        let larger = open("a.nq", shapes::side_by_side(&[text], true));
        let comparer = comparer().max_work(500 * a.info().quads);
        let check = move || {
            assert!(matches!(comparer.iso(&a, &b).unwrap(), Isomorphism::Yes(_)));
            assert!(comparer.entails(&a, &b).unwrap());
            assert!(matches!(index, 2 | 3) || comparer.entails(&larger, &b).unwrap());
            if index == 0 {
                assert_eq!(comparer.core(&a).unwrap().redundant() as usize, shapes::trees(2999).lines().count());
            }
        };
        std::thread::Builder::new().stack_size(256 << 10).spawn(check).unwrap().join().unwrap();
    }
}

#[test]
fn a_spent_budget_is_never_an_answer() {
    let (rook, shrikhande) = (open("a.nq", shapes::rook()), open("a.nq", shapes::shrikhande()));
    let (five, four) = (open("a.nq", shapes::clique(5)), open("a.nq", shapes::clique(4)));
    let mut undecided = 0;
    for budget in (0..24).map(|power| 1 << power) {
        let comparer = comparer().max_work(budget);
        for verdict in [
            comparer.iso(&rook, &shrikhande).map(|outcome| matches!(outcome, Isomorphism::Yes(_))),
            comparer.diff(&rook, &shrikhande).map(|diff| diff.added() == 0),
            comparer.entails(&four, &five),
            comparer.redundant_statement(&five).map(|statement| statement.is_some()),
        ] {
            assert!(
                matches!(verdict, Ok(false) | Err(Error::Undecided { .. })) && (budget < 1 << 23 || verdict.is_ok())
            );
            undecided += usize::from(verdict.is_err());
        }
    }
    assert!(undecided > 30);
}

#[test]
fn a_large_diff_within_a_small_budget() {
    let (dir, mut random) = (Dir::new(), Rng::with_seed(56));
    let (common, old, new) =
        (bulk(&mut random, 80_000, false), bulk(&mut random, 40_000, false), bulk(&mut random, 300, false));
    let (a, b) = (dataset(&format!("{common}{old}")), dataset(&format!("{common}{new}")));
    dir.write("a.nq", format!("{common}{old}"));
    dir.store("b.nq", format!("{common}{new}"));
    let counts = dir.run("diff a.nq b.nq.qm --memory 32M --removed r.qm --added n.qm --json").exits(1).json();
    for (key, file, expected) in [("removed", "r.qm", &a - &b), ("added", "n.qm", &b - &a)] {
        assert_eq!(counts[key], expected.len());
        assert!(dataset(&dir.run(&format!("dump {file}")).out) == expected);
    }
    assert!(dir.run("canon a.nq --memory 32M").exits(0).out == sorted(&format!("{common}{old}")));
}

#[test]
fn the_commands() {
    let dir = Dir::new();
    dir.write("a.nt", "<x:a> <x:p> _:x .\n_:y <x:p> _:x .\n");
    dir.write("b.nt", "<x:a> <x:p> _:y .\n_:x <x:p> _:y .\n");
    dir.write("c.nt", "<x:a> <x:p> _:x .\n_:x <x:p> _:x .\n");
    dir.write("t.nt", "<x:a> <x:p> <<( _:x <x:p> _:x )>> .\n");
    dir.write("k.nt", shapes::clique(10));
    dir.run("iso a.nt b.nt --mapping map.tsv").exits(0);
    assert_eq!(dir.read("map.tsv"), b"_:x\t_:y\n_:y\t_:x\n");
    dir.run("iso a.nt c.nt --mapping none.tsv").exits(1).says("<x:p> _:x .");
    assert_eq!(dir.run("diff a.nt b.nt").exits(0).out, "");
    let patch = "D <x:a> <x:p> <<( _:x <x:p> _:x )>> .\nA <x:a> <x:p> _:x_1 .\nA _:x_1 <x:p> _:x_1 .\n";
    assert_eq!(dir.run("diff t.nt c.nt").exits(1).out, patch);
    assert_eq!(dir.run("diff a.nt c.nt").exits(1).out, "D _:y <x:p> _:x .\nA _:x <x:p> _:x .\n");
    dir.run("entails c.nt a.nt").exits(0);
    dir.run("entails a.nt c.nt").exits(1);
    dir.run("lean a.nt --check").exits(1).says("_:y <x:p> _:x .");
    dir.run("lean c.nt --check").exits(0);
    assert_eq!(dir.run("lean a.nt -o core.qm --json").exits(0).json()["removed"], 1);
    assert_eq!(dir.run("dump core.qm").out, "<x:a> <x:p> _:x .\n");
    let canonical = dir.run("canon a.nt").exits(0).out;
    assert_eq!(dir.run("canon b.nt --hash").exits(0).out, crate::support::sha256(canonical.as_bytes()) + "\n");
    assert_eq!(dir.run("canon b.nt --hash --algorithm sha384").exits(0).out.len(), 97);
    dir.run("canon t.nt").exits(2).says("iso");
    assert_eq!(dir.run("canon k.nt --max-work 100000 -o k.nq").exits(3).says("--max-work").out, "");
    dir.run("iso a.nt b.nt --max-work 1").exits(3);
    assert_eq!(dir.names(), ["a.nt", "b.nt", "c.nt", "core.qm", "k.nt", "map.tsv", "t.nt"]);
}

#[test]
fn a_chain_is_lean_within_quadratic_work() {
    let chain: String = shapes::ring(601).lines().skip(1).map(|line| format!("{line}\n")).collect();
    assert_eq!(comparer().max_work(40_000_000).redundant_statement(&open("a.nt", chain)).unwrap(), None);
}

#[test]
fn options_and_outputs_that_would_mislead() {
    let dir = Dir::new();
    dir.write("a.nt", "<x:s> <x:p> \"01\"^^<http://www.w3.org/2001/XMLSchema#integer> .");
    dir.write("b.nt", "<x:s> <x:p> <x:o> .\n<x:s> <x:q> <x:o> .");
    dir.shell("quadmill load a.nt -o a.qm && quadmill load b.nt --part 1/2 -o part.qm && quadmill export a.nt --to npy -o ids").exits(0);
    dir.run("iso a.qm a.nt --canonical-values").exits(0);
    for (command, reason) in [
        ("diff a.nt b.nt --removed s.qm --added ./s.qm --force", "same file"),
        ("convert a.nt -o r.nt --rejects r.nt", "same file"),
        ("convert a.nt -o r.qm", "load"),
        ("load part.qm -o whole.qm", "only a part"),
        ("export b.nt --to tsv -o ids --force", "another store"),
        ("export b.nt --to tsv -o -", "standard output"),
        ("iso a.nt a.nt --mapping -", "standard output"),
    ] {
        dir.run(command).exits(2).says(reason);
    }
    assert_eq!(dir.names(), ["a.nt", "a.qm", "b.nt", "ids", "part.qm"]);
}

#[test]
fn canon_names_the_node_that_is_hopeless_and_wastes_no_time_on_others() {
    let star =
        |hub: &str, rays: usize| -> String { (0..rays).map(|ray| format!("_:{hub} <x:p> _:{hub}{ray} .\n")).collect() };
    // Each of the small stars would take minutes.
    let text = [star("a", 11), star("b", 11), star("x", 30), star("y", 30)].concat();
    let error = Comparer::new().max_work(1 << 50).canon_hash(&open("a.nt", text), HashAlgorithm::Sha256).unwrap_err();
    assert!(matches!(&error, Error::Undecided { blank_node: Some(node), .. } if node == "_:x"), "{error}");
    assert!(error.to_string().contains("_:x") && error.to_string().contains("`quadmill iso`"));
}

#[test]
fn a_crawl_is_compared_within_a_small_budget() {
    let (dir, mut random) = (Dir::new(), Rng::with_seed(57));
    let page = |page: usize, changed: bool| -> String {
        let item = |item: usize| {
            let value = if changed && item == 3 { "new".to_owned() } else { format!("{}", item % 4) };
            format!("_:p{page} <x:item> _:p{page}i{item} .\n_:p{page}i{item} <x:value{item}> \"{value}\" .\n")
        };
        format!("<x:page{page}> <x:about> _:p{page} .\n") + &(0..5).map(item).collect::<String>()
    };
    let crawl = |every: usize| (1..=20_000).map(|number| page(number, number % every == 0)).collect::<String>();
    dir.store("a.nt", crawl(usize::MAX));
    dir.store("b.nt", relabelled(&mut random, &crawl(usize::MAX)));
    dir.store("c.nt", relabelled(&mut random, &crawl(10)));
    let verdict = dir.run("iso a.nt.qm b.nt.qm --memory 32M --json --mapping map.tsv").exits(0).json();
    assert!(verdict["blank_nodes"] == 120_000 && dir.read("map.tsv").split(|byte| *byte == b'\n').count() == 120_001);
    let patch = dir.run("diff a.nt.qm c.nt.qm --memory 32M").exits(1).out;
    assert!(patch.lines().count() == 4000 && patch.contains("A _:p20000i3 <x:value3> \"new\" .\n"));
    assert!(patch == dir.run("diff a.nt.qm c.nt.qm --threads 5").exits(1).out);
    dir.run("entails a.nt.qm b.nt.qm --memory 32M").exits(0);
    dir.run("entails a.nt.qm c.nt.qm --memory 32M").exits(1);
    dir.run("lean a.nt.qm --check --memory 32M").exits(0);
}
