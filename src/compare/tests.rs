//! The comparisons against brute force, each in memory and with so little of it that everything spills.

#[path = "../../tests/all/support/shapes.rs"]
mod shapes;

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::{Comparer, Dumper, HashAlgorithm, Input, Isomorphism, Loader, Parser, Resources, Store};

/// Lines whose words are all separated by single spaces.
type Dataset = BTreeSet<String>;

/// An answer, which must be the same when two blank nodes fill the memory.
fn at_any_budget<T: PartialEq + std::fmt::Debug>(ask: impl Fn(&Comparer) -> T) -> T {
    let mut little = Resources::new().threads(2);
    little.workspace_override = Some(128);
    let [answer, spilled] =
        [Resources::new().threads(1), little].map(|resources| ask(&Comparer::new().resources(resources)));
    assert_eq!(answer, spilled);
    answer
}

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn store(dataset: &Dataset) -> Store {
    let text: String = dataset.iter().map(|line| format!("{line}\n")).collect();
    Loader::new(Parser::new().resources(Resources::new().threads(1)))
        .open(Input::bytes("a.nq", text.as_bytes()))
        .unwrap()
}

fn dataset(text: &str) -> Dataset {
    text.lines().map(str::to_owned).collect()
}

fn random_dataset(random: &mut Rng, blanks: usize, most: usize) -> Dataset {
    fn triple(random: &mut Rng, nodes: &[&str], predicates: &[&str], nests: bool) -> String {
        let object = match random.usize(..8) {
            0 if nests => format!("<<( {} )>>", triple(random, nodes, predicates, nests)),
            1 => "\"a\"".to_owned(),
            _ => pick(random, nodes).to_owned(),
        };
        format!("{} {} {object}", pick(random, nodes), pick(random, predicates))
    }
    let nodes = &["<x:a>", "_:a", "_:b", "_:c", "_:d", "_:e", "_:f"][random.usize(..2)..=blanks];
    let (predicates, nests, graphs) =
        (&["<x:p>", "<x:a>"][..random.usize(1..3)], random.bool(), random.usize(..3) == 0);
    let count = random.usize(..=most);
    let line = |_| {
        let graph = if graphs && random.bool() { format!("{} ", pick(random, nodes)) } else { String::new() };
        format!("{} {graph}.", triple(random, nodes, predicates, nests))
    };
    (0..count).map(line).collect()
}

fn blanks(dataset: &Dataset) -> BTreeSet<String> {
    dataset.iter().flat_map(|line| line.split(' ')).filter(|word| word.starts_with("_:")).map(str::to_owned).collect()
}

/// Every term, at any depth.
fn terms(dataset: &Dataset) -> BTreeSet<String> {
    let mut terms = BTreeSet::new();
    for words in dataset.iter().map(|line| line.split(' ').collect::<Vec<_>>()) {
        let positions = |mark| words.iter().enumerate().filter(move |(_, word)| **word == mark).map(|(at, _)| at);
        terms.extend(positions("<<(").zip(positions(")>>").rev()).map(|(start, end)| words[start..=end].join(" ")));
        terms.extend(words.iter().filter(|word| !["<<(", ")>>", "."].contains(word)).map(|word| word.to_string()));
    }
    terms
}

fn apply(dataset: &Dataset, map: &BTreeMap<String, String>) -> Dataset {
    let line = |line: &String| {
        line.split(' ').map(|word| map.get(word).map_or(word, String::as_str)).collect::<Vec<_>>().join(" ")
    };
    dataset.iter().map(line).collect()
}

/// `dataset` under every map from its blank nodes to `targets`.
fn instances(dataset: &Dataset, targets: BTreeSet<String>) -> impl Iterator<Item = Dataset> {
    let (nodes, targets) = (blanks(dataset), Vec::from_iter(targets));
    (0..targets.len().pow(nodes.len() as u32)).map(move |number| {
        let image = |place: usize| targets[number / targets.len().pow(place as u32) % targets.len()].clone();
        apply(dataset, &nodes.iter().cloned().zip((0..).map(image)).collect())
    })
}

fn is_isomorphic(a: &Dataset, b: &Dataset) -> bool {
    a.len() == b.len() && blanks(a).len() == blanks(b).len() && instances(a, blanks(b)).any(|instance| instance == *b)
}

fn shuffled_labels(random: &mut Rng, dataset: &Dataset) -> Dataset {
    let mut images = Vec::from_iter(blanks(dataset));
    random.shuffle(&mut images);
    apply(dataset, &blanks(dataset).into_iter().zip(images).collect())
}

/// The verdict, with the mapping or the differing statement checked.
fn iso(a: &Dataset, b: &Dataset) -> bool {
    let stores = [a, b].map(store);
    match at_any_budget(|comparer| comparer.iso(&stores[0], &stores[1]).unwrap()) {
        Isomorphism::Yes(mapping) => {
            assert!(
                mapping.is_sorted()
                    && mapping.len() == blanks(b).len()
                    && apply(a, &mapping.into_iter().collect()) == *b
            );
            true
        }
        Isomorphism::No(difference) => {
            let (has, other) = if difference.in_first { (a, b) } else { (b, a) };
            assert!(
                has.contains(&difference.statement) && !(difference.is_ground && other.contains(&difference.statement))
            );
            false
        }
    }
}

/// The rows of the patch, and `a` with it applied.
fn patched(a: &Dataset, b: &Dataset) -> (usize, Dataset) {
    let (stores, mut patched) = ([a, b].map(store), a.clone());
    let (patch, counts) = at_any_budget(|comparer| {
        let (diff, mut patch) = (comparer.diff(&stores[0], &stores[1]).unwrap(), Vec::new());
        diff.write_patch(&mut patch).unwrap();
        (String::from_utf8(patch).unwrap(), [diff.removed(), diff.added()])
    });
    for (operation, line) in patch.lines().map(|row| row.split_once(' ').unwrap()) {
        assert!(if operation == "D" { patched.remove(line) } else { patched.insert(line.to_owned()) }, "{patch}");
    }
    assert_eq!(["D ", "A "].map(|start| patch.lines().filter(|row| row.starts_with(start)).count() as u64), counts);
    (patch.lines().count(), patched)
}

#[test]
fn iso_and_diff_agree_with_brute_force() {
    let (mut random, mut verdicts) = (Rng::with_seed(50), [0, 0]);
    for _ in 0..600 {
        let a = random_dataset(&mut random, 4, 7);
        let mut b = shuffled_labels(&mut random, &a);
        if random.bool() {
            let line = b.pop_first().into_iter().collect();
            b.extend(shuffled_labels(&mut random, &line).into_iter().chain(random_dataset(&mut random, 2, 1)));
        }
        let expected = is_isomorphic(&a, &b);
        assert_eq!(iso(&a, &b), expected, "{a:#?} {b:#?}");
        verdicts[usize::from(expected)] += 1;

        let (rows, patched) = patched(&a, &b);
        assert!(is_isomorphic(&patched, &b) && (rows == 0) == expected, "{a:#?} {b:#?}");
    }
    assert!(verdicts.iter().all(|count| *count > 100), "{verdicts:?}");
}

#[test]
fn entails_agrees_with_brute_force() {
    let (mut random, mut verdicts) = (Rng::with_seed(51), [0, 0]);
    for _ in 0..800 {
        let (a, b) = (random_dataset(&mut random, 3, 12), random_dataset(&mut random, 3, 3));
        let expected = instances(&b, terms(&a)).any(|instance| instance.is_subset(&a));
        let stores = [&a, &b].map(store);
        assert_eq!(
            at_any_budget(|comparer| comparer.entails(&stores[0], &stores[1]).unwrap()),
            expected,
            "{a:#?} {b:#?}"
        );
        verdicts[usize::from(expected)] += usize::from(!b.is_empty());
    }
    assert!(verdicts.iter().all(|count| *count > 80), "{verdicts:?}");
}

#[test]
fn the_core_is_as_small_as_brute_force_finds() {
    let (dir, mut random, mut verdicts) = (tempfile::tempdir().unwrap(), Rng::with_seed(52), [0, 0]);
    for _ in 0..400 {
        let a = random_dataset(&mut random, 4, 5);
        let least = instances(&a, terms(&a))
            .filter(|instance| instance.is_subset(&a))
            .map(|instance| instance.len())
            .min()
            .unwrap();
        let store = store(&a);
        let redundant = at_any_budget(|comparer| comparer.redundant_statement(&store).unwrap());
        assert_eq!(redundant.is_none(), least == a.len(), "{a:#?}");
        verdicts[usize::from(redundant.is_none())] += 1;
        let core = at_any_budget(|comparer| {
            let (path, mut text) = (dir.path().join("core.qm"), Vec::new());
            comparer.core(&store).unwrap().save(&Loader::default().replace(true), &path).unwrap();
            Dumper::new().dump(&Store::open(path).unwrap(), &mut text).unwrap();
            dataset(str::from_utf8(&text).unwrap())
        });
        assert!(core.len() == least && core.is_subset(&a), "{a:#?} {core:#?}");
        assert!(instances(&a, terms(&core)).any(|instance| instance == core));
    }
    assert!(verdicts.iter().all(|count| *count > 60), "{verdicts:?}");
}

#[test]
fn what_colour_refinement_alone_gets_wrong() {
    let joined = |parts: &[&String], hub: bool| dataset(&shapes::side_by_side(parts, hub));
    let (rook, shrikhande, mut random) = (shapes::rook(), shapes::shrikhande(), Rng::with_seed(53));
    let (three, six) = (shapes::ring(3), shapes::ring(6));
    let mixed = |rooks: usize| [vec![&rook; rooks], vec![&shrikhande; 20 - rooks]].concat();
    let mut pairs = vec![
        (dataset("_:g <x:p> \"a\" _:g ."), dataset("_:h <x:p> \"a\" _:g .")),
        (dataset(&shapes::twisted_ladder(40, 0)), dataset(&shapes::twisted_ladder(40, 1))),
    ];
    for hub in [false, true] {
        pairs.push((joined(&[&six], hub), joined(&[&three, &three], hub)));
        pairs.push((joined(&[&rook], hub), joined(&[&shrikhande], hub)));
        pairs.push((joined(&mixed(10), hub), joined(&mixed(11), hub)));
    }
    for (a, b) in pairs {
        assert!(!iso(&a, &b) && !iso(&b, &a));
        assert!(iso(&a, &shuffled_labels(&mut random, &a)) && iso(&shuffled_labels(&mut random, &b), &b));
    }
    assert!(iso(&dataset(&shapes::twisted_ladder(40, 1)), &dataset(&shapes::twisted_ladder(40, 3))));
    let (a, b) = (joined(&mixed(10), false), joined(&mixed(11), false));
    let (rows, patched) = patched(&a, &b);
    assert!(rows <= 2 * 96 && iso(&patched, &b));
}

/// Refinement tells nothing apart in these, and RDFC-1.0 is a second opinion.
#[test]
fn iso_agrees_with_canon_on_regular_graphs() {
    let (mut random, mut verdicts) = (Rng::with_seed(54), [0, 0]);
    for _ in 0..300 {
        let size = random.usize(3..6);
        let [a, b] = [(); 2].map(|()| dataset(&shapes::permutations(&mut random, size, 2)));
        let hash =
            |dataset| at_any_budget(|comparer| comparer.canon_hash(&store(dataset), HashAlgorithm::Sha256).unwrap());
        let verdict = iso(&a, &b);
        assert_eq!(verdict, hash(&a) == hash(&b), "{a:#?} {b:#?}");
        verdicts[usize::from(verdict)] += 1;
    }
    assert!(verdicts.iter().all(|count| *count > 5), "{verdicts:?}");
}

/// A tree of about 40 statements, whose values are drawn from so many. Some nodes have a second parent.
fn structure(random: &mut Rng, name: usize, values: usize) -> Vec<String> {
    let mut lines = Vec::new();
    for node in 0..14 {
        for _ in 0..usize::from(node > 0) + usize::from(node > 0 && random.usize(..7) == 0) {
            lines.push(format!("_:s{name}n{} <x:link{}> _:s{name}n{node} .", random.usize(..node), random.usize(..2)));
        }
        lines.extend((0..2).map(|place| format!("_:s{name}n{node} <x:value{place}> \"{}\" .", random.usize(..values))));
    }
    lines
}

#[test]
fn a_small_change_is_a_small_diff() {
    let mut random = Rng::with_seed(58);
    for round in 0..60 {
        let values = [1, 2, 5, 1000][round % 4];
        let a: Dataset = (0..8).flat_map(|name| structure(&mut random, name, values)).collect();
        let (mut b, mut expected) = (a.clone(), 0);
        for name in 0..6 {
            let kind = if name == 2 { "<x:link" } else { "<x:value" };
            let lines: Vec<_> =
                a.iter().filter(|line| line.starts_with(&format!("_:s{name}n")) && line.contains(kind)).collect();
            let line = lines[random.usize(..lines.len())];
            // A value or a link goes, a value comes, or one changes.
            expected += usize::from(name != 3 && b.remove(line));
            expected += usize::from(!matches!(name, 1 | 2) && b.insert(line.replacen('"', "\"new", 1)));
        }
        let b = shuffled_labels(&mut random, &b);
        let (rows, patched) = patched(&a, &b);
        assert!(iso(&patched, &b));
        assert_eq!(rows, expected, "{:#?} {:#?}", &a - &patched, &patched - &a);
    }
}

#[test]
fn a_change_in_a_regular_structure_is_a_small_diff() {
    let mut random = Rng::with_seed(59);
    let valued = |text: String| {
        let values: String = blanks(&dataset(&text)).iter().map(|node| format!("{node} <x:value> \"0\" .\n")).collect();
        text + &values
    };
    let hub = shapes::side_by_side(&vec![&shapes::trees(1); 30], true);
    for text in [
        shapes::list(200),
        valued(shapes::ring(100)),
        valued(shapes::grid(8)),
        valued(shapes::clique(8)),
        shapes::trees(30),
        hub,
    ] {
        let a = dataset(&text);
        let values: Vec<_> = a.iter().filter(|line| line.contains('"')).collect();
        for line in random.choose_multiple(values, 4) {
            let mut b = a.clone();
            b.remove(line);
            b.insert(line.replacen('"', "\"new", 1));
            let b = shuffled_labels(&mut random, &b);
            let (rows, patched) = patched(&a, &b);
            assert!(rows == 2 && iso(&patched, &b), "{rows} rows for {line}");
        }
    }
}

/// Many components, whose nodes lie in many windows and whose labels clash with the suffixes.
#[test]
fn any_patch_gives_the_other_dataset() {
    let mut random = Rng::with_seed(60);
    for _ in 0..25 {
        let part = |random: &mut Rng, name: usize| {
            let text = Vec::from_iter(random_dataset(random, 6, 9)).join("\n");
            dataset(&text.replace("_:b", "_:a_1").replace("_:", &format!("_:{}", name / 2)))
        };
        let parts: Vec<_> = (0..20).map(|name| part(&mut random, name)).collect();
        let a: Dataset = parts[..16].iter().flatten().cloned().collect();
        let b: Dataset = parts[2..].iter().flatten().filter(|_| random.usize(..10) > 0).cloned().collect();
        let b = shuffled_labels(&mut random, &b);
        assert!(iso(&patched(&a, &b).1, &b));
    }
}

#[test]
fn a_flipped_bit_in_a_list_is_two_rows() {
    let list = |bits: u32| {
        let cell = |at: u32| format!("_:c{at} <x:first> \"{}\" .\n_:c{at} <x:rest> _:c{} .\n", bits >> at & 1, at + 1);
        dataset(&(0..20).map(cell).collect::<String>())
    };
    let mut random = Rng::with_seed(61);
    for _ in 0..60 {
        let bits = random.u32(..);
        assert_eq!(patched(&list(bits), &list(bits ^ 1 << random.u32(..20))).0, 2, "{bits:b}");
    }
}
