//! The shape of the source: no files import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::support::project;

/// The files of a module and of those below it, by their paths as modules.
fn modules(file: PathBuf, name: Vec<String>, found: &mut BTreeMap<Vec<String>, String>) {
    let text = std::fs::read_to_string(&file).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    let code: Vec<_> = code.filter(|line| !line.trim_start().starts_with("//")).collect();
    for child in
        code.iter().filter_map(|line| line.split_once("mod ")?.1.strip_suffix(';')).filter(|child| *child != "tests")
    {
        let folder = file.parent().unwrap();
        let paths = [folder.join(format!("{child}.rs")), folder.join(child).join("mod.rs")];
        let name = [&name[..], &[child.to_owned()]].concat();
        modules(paths.into_iter().find(|path| Path::is_file(path)).unwrap(), name, found);
    }
    found.insert(name, code.join("\n").replace("pub(in crate::", "pub(in "));
}

/// The modules that the paths in `code` lead to.
fn imports(name: &[String], code: &str, all: &BTreeMap<Vec<String>, String>) -> BTreeSet<Vec<String>> {
    let mut paths = Vec::new();
    for (index, statement) in code.split("::{").enumerate() {
        // Each name in braces goes on from the path before them.
        let (inside, rest) = if index == 0 { ("", statement) } else { statement.split_once('}').unwrap() };
        let before: String = paths.last().cloned().unwrap_or_default();
        paths.extend(inside.split(',').map(|name| format!("{before}::{}", name.trim())));
        paths.extend(rest.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':').map(str::to_owned));
    }
    let resolve = |path: &String| {
        let mut module = name.to_vec();
        for word in Some(path).filter(|path| path.contains("::"))?.split("::") {
            match word {
                "crate" => module.truncate(1),
                "super" => _ = module.pop(),
                _ if all.contains_key(&[&module[..], &[word.to_owned()]].concat()) => module.push(word.to_owned()),
                _ => break,
            }
        }
        (module != name).then_some(module)
    };
    paths.iter().filter_map(resolve).collect()
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut all = BTreeMap::new();
    for root in ["lib", "main"] {
        modules(project(&format!("src/{root}.rs")), vec![root.to_owned()], &mut all);
    }
    let mut graph: BTreeMap<_, _> = all.iter().map(|(name, code)| (name.clone(), imports(name, code, &all))).collect();
    assert!(graph.values().map(BTreeSet::len).sum::<usize>() > 2 * all.len());
    // What imports nothing that is left, or is imported by nothing, is in no circle.
    while let Some(name) = graph.iter().find_map(|(name, imports)| {
        let is_end = !imports.iter().any(|other| graph.contains_key(other));
        (is_end || !graph.values().any(|imports| imports.contains(name))).then(|| name.clone())
    }) {
        graph.remove(&name);
    }
    assert!(graph.is_empty(), "{:#?}", graph.keys().map(|name| name.join("::")).collect::<Vec<_>>());
}
