//! Each operation on stores against brute force, in memory and with so little of it that everything spills.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use fastrand::Rng;

use crate::{Comparer, Converter, Dumper, Exporter, Format, Input, Loader, Parser, Resources, Splitter, Store, Subset};

/// The default graph is the empty text. No term but a triple term holds a space.
type Quad = [String; 4];
type Dataset = BTreeSet<Quad>;

/// An answer, which must be the same at any budget. `ask` gets a directory to write into.
fn at_any_budget<T: PartialEq + std::fmt::Debug>(ask: impl Fn(Resources, &Path) -> T) -> T {
    let mut little = Resources::new().threads(3);
    little.workspace_override = Some(128);
    let [answer, spilled] =
        [Resources::new().threads(1), little].map(|resources| ask(resources, tempfile::tempdir().unwrap().path()));
    assert_eq!(answer, spilled);
    answer
}

fn loader(resources: Resources) -> Loader {
    Loader::new(Parser::new().resources(resources))
}

fn random_quad(random: &mut Rng, nodes: usize) -> Quad {
    let node = |random: &mut Rng| match (random.usize(..nodes), random.bool()) {
        (number, true) => format!("_:b{number}"),
        (number, false) => format!("<x:n{number}>"),
    };
    let object = match random.usize(..10) {
        0 => format!("<<( {} <x:p0> <<( {} <x:p1> {} )>> )>>", node(random), node(random), node(random)),
        1..5 => format!("\"{}\"", "v".repeat(random.usize(..40))),
        _ => node(random),
    };
    let graph = if random.usize(..6) == 0 { node(random) } else { String::new() };
    [node(random), format!("<x:p{}>", random.usize(..3)), object, graph]
}

fn random_dataset(random: &mut Rng, most: usize) -> Dataset {
    let nodes = random.usize(1..=most);
    (0..random.usize(..=most)).map(|_| random_quad(random, nodes)).collect()
}

fn text(dataset: &Dataset) -> String {
    dataset.iter().map(|quad| quad.join(" ") + " .\n").collect()
}

fn store(dataset: &Dataset) -> Store {
    loader(Resources::new().threads(1)).open(Input::bytes("a.nq", text(dataset).as_bytes())).unwrap()
}

/// The bytes of the store that a load writes.
fn loaded(dataset: &Dataset) -> Vec<u8> {
    let dir = tempfile::tempdir().unwrap();
    loader(Resources::new().threads(1))
        .load([Input::bytes("a.nq", text(dataset).as_bytes())], dir.path().join("a.qm"))
        .unwrap();
    std::fs::read(dir.path().join("a.qm")).unwrap()
}

fn parsed(name: &str, text: &[u8]) -> Vec<Quad> {
    let mut quads = Vec::new();
    let keep = |statement: crate::Statement<'_>| {
        quads.push(
            [statement.subject, statement.predicate, statement.object, statement.graph.unwrap_or_default()]
                .map(str::to_owned),
        );
        Ok(())
    };
    Parser::new().for_each([Input::bytes(name, text)], keep).unwrap();
    quads
}

fn blanks(term: &str) -> impl Iterator<Item = String> {
    term.split(' ').filter(|word| word.starts_with("_:")).map(str::to_owned)
}

/// The subjects that `seeds` reach, and the hubs.
fn reach(dataset: &Dataset, seeds: BTreeSet<String>, hops: u64, hub_size: usize) -> (BTreeSet<String>, u64) {
    let objects = |subject: &String| {
        dataset.iter().filter(|quad| quad[0] == *subject).map(|quad| quad[2].clone()).collect::<Vec<_>>()
    };
    let (mut reached, mut newest, mut hubs) = (seeds.clone(), Vec::from_iter(seeds), Vec::new());
    let has_blank_terms = dataset.iter().flatten().any(|term| term.starts_with("_:"));
    for hop in 0..=hops {
        let mut next = Vec::new();
        while let Some(subject) = newest.pop() {
            let (objects, is_iri) = (objects(&subject), subject.starts_with('<'));
            let leads_on =
                |object: &String| object.starts_with("<x:") || is_iri && has_blank_terms && !object.starts_with('"');
            let is_hub = 0 < hop && hop < hops && objects.len() > hub_size && objects.iter().any(leads_on);
            let nodes = objects.iter().flat_map(|object| blanks(object)).filter(|_| !(is_hub && is_iri));
            newest.extend(nodes.filter(|node| reached.insert(node.clone())));
            let iris = objects.into_iter().filter(|object| object.starts_with("<x:") && hop < hops && !is_hub);
            next.extend(iris.filter(|iri| reached.insert(iri.clone())));
            hubs.extend(is_hub.then_some(subject));
        }
        newest = next;
    }
    let count = hubs.len() as u64;
    while let Some(subject) = hubs.pop() {
        hubs.extend(
            objects(&subject).iter().flat_map(|object| blanks(object)).filter(|node| reached.insert(node.clone())),
        );
    }
    (reached, count)
}

fn assert_subset(dataset: &Dataset, subset: &Subset, expected: &Dataset, hubs: u64) {
    let store = store(dataset);
    let found = at_any_budget(|resources, dir| {
        let hubs = loader(resources).subset(&store, subset, dir.join("a.qm")).unwrap().hubs;
        (std::fs::read(dir.join("a.qm")).unwrap(), hubs)
    });
    assert!(found == (loaded(expected), hubs), "{subset:?}\n{}", text(dataset));
}

#[test]
fn a_subset_is_the_store_of_what_a_search_finds() {
    let (mut random, lists, mut sizes) = (Rng::with_seed(180), tempfile::tempdir().unwrap(), BTreeSet::new());
    for _ in 0..150 {
        let (dataset, [subject, predicate, object, _]) = (random_dataset(&mut random, 80), random_quad(&mut random, 4));
        let (hops, hub_size, invert) = (random.u64(..4), random.usize(..5), random.bool());
        std::fs::write(lists.path().join("list"), format!("# chosen\n{subject}\r\n\nx:n7*")).unwrap();
        let subset = Subset::new().having(&predicate, &object).subjects(lists.path().join("list"));
        let is_seed =
            |quad: &&Quad| quad[0] == subject || quad[0].starts_with("<x:n7") || quad[1..3] == [&*predicate, &*object];
        let (subjects, hubs) =
            reach(&dataset, dataset.iter().filter(is_seed).map(|quad| quad[0].clone()).collect(), hops, hub_size);
        let expected: Dataset = dataset.iter().filter(|quad| subjects.contains(&quad[0]) != invert).cloned().collect();
        assert_subset(&dataset, &subset.hops(hops).hub_size(hub_size as u64).invert(invert), &expected, hubs);
        sizes.insert(expected.len());
    }
    assert!(sizes.len() > 30);
}

#[test]
fn a_hub_is_counted_across_blocks() {
    let quad = |subject: &str, object: String| [subject.to_owned(), "<x:p>".to_owned(), object, String::new()];
    let mut dataset: Dataset = (0..70_000).map(|number| quad("<x:hub>", format!("<x:n{number}>"))).collect();
    dataset.insert(quad("<x:a>", "<x:hub>".to_owned()));
    let without_leaf = dataset.clone();
    dataset.insert(quad("<x:n9999>", "\"leaf\"".to_owned()));
    assert_subset(&dataset, &Subset::new().subject("x:a").hops(2).hub_size(69_999), &without_leaf, 1);
    assert_subset(&dataset, &Subset::new().subject("x:a").hops(2).hub_size(70_000), &dataset, 0);
}

#[test]
fn patches_do_what_their_rows_do_one_by_one() {
    let mut random = Rng::with_seed(181);
    for _ in 0..60 {
        let before: Dataset = (0..random.usize(..40)).map(|_| random_quad(&mut random, 3)).collect();
        let pool: Vec<_> = before.iter().take(9).cloned().chain((0..9).map(|_| random_quad(&mut random, 5))).collect();
        let (mut after, mut patches) = (before.clone(), vec![String::new(); 2]);
        for patch in &mut patches {
            for _ in 0..random.usize(..4) {
                let ([start, end], mut changed) =
                    ([["", ""], ["TX .\n", "TC .\n"], ["TX . ", "TA .\n"]][random.usize(..3)], after.clone());
                *patch += start;
                for _ in 0..random.usize(..9) {
                    let (quad, adds) = (random.choice(&pool).unwrap(), random.bool());
                    _ = if adds { changed.insert(quad.clone()) } else { changed.remove(quad) };
                    *patch += &format!(
                        "{} {} .\n",
                        if adds { "A" } else { "D" },
                        quad.join([" ", "\t", " #\r\n"][random.usize(..3)])
                    );
                }
                *patch += end;
                after = if end.starts_with("TA") { after } else { changed };
            }
        }
        let found = at_any_budget(|resources, dir| {
            let patches = patches.iter().map(|patch| Input::bytes("a.rdfp", patch.as_bytes()));
            let patched = loader(resources).patch(&store(&before), patches, dir.join("a.qm")).unwrap();
            (std::fs::read(dir.join("a.qm")).unwrap(), [patched.removed, patched.added])
        });
        let counts = [before.difference(&after), after.difference(&before)].map(|quads| quads.count() as u64);
        assert!(found == (loaded(&after), counts), "{}\n{patches:?}", text(&before));
    }
}

#[test]
fn the_patch_of_a_diff_gives_the_other_store() {
    let (mut random, comparer) = (Rng::with_seed(182), Comparer::new().resources(Resources::new().threads(1)));
    for _ in 0..30 {
        let (shared, dir, mut patch) = (random_dataset(&mut random, 30), tempfile::tempdir().unwrap(), Vec::new());
        let [a, b] = [(); 2].map(|()| store(&shared.union(&random_dataset(&mut random, 5)).cloned().collect()));
        comparer.diff(&a, &b).unwrap().write_patch(&mut patch).unwrap();
        let patched = Loader::default().patch(&a, [Input::bytes("a.rdfp", &patch)], dir.path().join("a.qm")).unwrap();
        assert!(
            patched.absent == 0
                && comparer.bijection(&Store::open(dir.path().join("a.qm")).unwrap(), &b).unwrap().is_ok()
        );
    }
}

/// The text of each file, and how many are too large. Checks that they hold the dataset and share no blank node.
fn split(dataset: &Dataset, to: Format, splitter: impl Fn(Converter) -> Splitter) -> (Vec<Vec<u8>>, u64) {
    let store = store(dataset);
    let (files, oversized) = at_any_budget(|resources, dir| {
        let split =
            splitter(Converter::new(Parser::new().resources(resources), to)).split(&store, dir.join("parts")).unwrap();
        (split.files.iter().map(|path| std::fs::read(path).unwrap()).collect::<Vec<_>>(), split.oversized)
    });
    let (mut all, mut homes) = (Vec::new(), BTreeMap::new());
    for (number, file) in files.iter().enumerate() {
        for quad in parsed(&format!("a.{to}"), file) {
            assert!(
                quad.iter().flat_map(|term| blanks(term)).all(|node| *homes.entry(node).or_insert(number) == number)
            );
            all.push(quad);
        }
    }
    all.sort();
    assert!(all.iter().eq(dataset));
    (files, oversized)
}

#[test]
fn a_split_holds_each_statement_once_and_each_blank_node_in_one_file() {
    let (mut random, mut most_files) = (Rng::with_seed(183), 0);
    for round in 0..60 {
        let dataset: Dataset = (0..random.usize(..60)).map(|_| random_quad(&mut random, 1 + 5 * round)).collect();
        let (to, count, size) = ([Format::NQuads, Format::TriG][round % 2], random.u64(1..9), random.u64(1..900));
        assert!(split(&dataset, to, |converter| Splitter::into_files(converter, count)).0.len() as u64 <= count);
        let (files, oversized) = split(&dataset, to, |converter| Splitter::into_size(converter, size));
        let too_large = files.iter().filter(|file| file.len() as u64 > size).count() as u64;
        assert!(too_large == oversized || too_large < oversized && to == Format::TriG);
        most_files = most_files.max(files.len());
    }
    assert!(most_files > 20);
}

#[test]
fn files_are_even_in_every_syntax_whatever_the_lengths_of_the_statements() {
    let quad = |number: usize| {
        let subject =
            if number.is_multiple_of(3) { format!("_:b{}", number / 20) } else { format!("<x:n{}>", number / 7) };
        [
            subject,
            "<http://schema.org/name>".to_owned(),
            format!("\"{number}{}\"", "v".repeat(number / 10)),
            String::new(),
        ]
    };
    let dataset: Dataset = (0..2000).map(quad).collect();
    for to in [Format::NTriples, Format::Turtle, Format::RdfXml, Format::JsonLd] {
        let (by_count, _) = split(&dataset, to, |converter| Splitter::into_files(converter, 5));
        let (by_size, oversized) = split(&dataset, to, |converter| Splitter::into_size(converter, 50_000));
        assert!(
            by_count.len() == 5 && oversized == 0 && by_size.iter().all(|file| (40_000..=50_000).contains(&file.len())),
            "{to}"
        );
        // Each granule is measured with a start of its own, which shows in files as small as these.
        let lengths = || by_count.iter().map(Vec::len);
        assert!(10 * lengths().max().unwrap() < 11 * lengths().min().unwrap(), "{to}");
    }
}

#[test]
fn embeddings_get_the_links_between_entities() {
    let mut random = Rng::with_seed(184);
    for _ in 0..60 {
        let dataset = random_dataset(&mut random, 60);
        let [entities, relations, triples] = at_any_budget(|resources, dir| {
            Exporter::new().resources(resources).kge(&store(&dataset), dir).unwrap();
            ["entities.dict", "relations.dict", "train.tsv"]
                .map(|name| std::fs::read_to_string(dir.join(name)).unwrap())
        });
        let links: BTreeSet<_> = dataset
            .iter()
            .map(|quad| &quad[..3])
            .filter(|link| !link[2].starts_with(['"']) && !link[2].starts_with("<<"))
            .collect();
        let terms = |places: &[usize]| {
            Vec::from_iter(
                links.iter().flat_map(|link| places.iter().map(|place| &link[*place])).collect::<BTreeSet<_>>(),
            )
        };
        let (nodes, predicates) = (terms(&[0, 2]), terms(&[1]));
        let names = |terms: &[&String]| {
            terms
                .iter()
                .enumerate()
                .map(|(id, term)| format!("{id}\t{}\n", term.trim_matches(['<', '>'])))
                .collect::<String>()
        };
        let id = |terms: &[&String], term| terms.binary_search(&term).unwrap();
        let rows = links
            .iter()
            .map(|link| format!("{}\t{}\t{}\n", id(&nodes, &link[0]), id(&predicates, &link[1]), id(&nodes, &link[2])));
        assert_eq!([entities, relations, triples], [names(&nodes), names(&predicates), rows.collect()]);
    }
}

#[test]
fn singleton_properties_say_what_the_graphs_said() {
    let (mut random, mut separators) = (Rng::with_seed(185), BTreeSet::new());
    let rdfs = |name: &str| format!("<http://www.w3.org/2000/01/rdf-schema#{name}>");
    let fragment =
        |quad: &Quad| ["domain", "range"].into_iter().find(|name| quad[1] == format!("<http://nng.io/{name}>"));
    for _ in 0..80 {
        let mut dataset: Dataset = (0..30).map(|_| random_quad(&mut random, 3)).collect();
        for _ in 0..random.usize(..5) {
            let [subject, predicate, object, graph] = random_quad(&mut random, 3);
            let taken = ["<x:p0_1>", "\"a\"^^<x:p1__2>", "<<( <x:p2_9> <x:p> <x:p0___1> )>>", "\"<x:p0_1>\""];
            dataset.insert(match random.usize(..8) {
                pick @ 0..4 => [subject, predicate, taken[pick].to_owned(), graph],
                pick => [subject, format!("<http://nng.io/{}>", ["domain", "range"][pick % 2]), object, graph],
            });
        }
        let written = at_any_budget(|resources, _| {
            let (converter, mut out) =
                (Converter::new(Parser::new().resources(resources), Format::NTriples), Vec::new());
            converter.singleton_properties(true).dump(&Dumper::new(), &store(&dataset), &mut out).unwrap();
            parsed("a.nt", &out)
        });
        let named: Vec<_> = dataset.iter().filter(|quad| !quad[3].is_empty()).collect();
        let existing = text(&dataset).replace("\"<x:p0_1>\"", "");
        let mint = |predicate: &str, separator: &str, number| {
            format!("{}{separator}{number}>", predicate.trim_end_matches('>'))
        };
        let is_free = |separator: &&str| {
            !named.iter().any(|quad| (0..10).any(|number| existing.contains(&mint(&quad[1], separator, number))))
        };
        let separator = ["_", "__", "___", "____"].into_iter().find(is_free).unwrap();
        let is_plain = |quad: &&Quad| {
            quad[3].is_empty() && !(fragment(quad).is_some() && named.iter().any(|named| named[3] == quad[0]))
        };
        let mut expected: Dataset = dataset.iter().filter(is_plain).cloned().collect();
        for (index, [subject, predicate, object, graph]) in named.iter().enumerate() {
            let property =
                mint(predicate, separator, named[..=index].iter().filter(|quad| quad[1] == *predicate).count());
            let mut add = |s: &str, p: &str, o: &str| _ = expected.insert([s, p, o, ""].map(str::to_owned));
            add(subject, &property, object);
            add(&property, &rdfs("subPropertyOf"), predicate);
            add(&property, "<http://nng.io/nestedIn>", graph);
            for quad in dataset.iter().filter(|quad| quad[0] == *graph) {
                fragment(quad).inspect(|name| add(&property, &rdfs(name), &quad[2]));
            }
        }
        assert_eq!((written.len(), Dataset::from_iter(written)), (expected.len(), expected));
        separators.insert(separator);
    }
    assert!(separators.len() > 1);
}
