//! Inputs of the kinds that break loaders in the field; `tests/cases/README.md` describes them.

use std::path::Path;

use quadmill::Store;
use serde_json::Value;

use crate::support::{Dir, Ran, dump, isomorphic, project};

fn words(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|word| word.as_str().unwrap()).collect()
}

#[test]
fn every_case_ends_as_expected_on_any_threads() {
    ["tests/cases", "tests/cases/xml", "tests/cases/json-ld", "tests/cases/published"]
        .map(project)
        .iter()
        .for_each(|folder| check_cases(folder));
}

fn check_cases(folder: &Path) {
    let cases: Value = serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    for (case, threads) in cases.as_array().unwrap().iter().flat_map(|case| [(case, "1"), (case, "4")]) {
        let (dir, files) = (Dir::new(), words(&case["load"]));
        let mut command =
            dir.command(["load", "-o", "out.qm", "--json", "--rejects", "rejects.jsonl", "--threads", threads]);
        let in_folder = |word: &str| if folder.join(word).is_dir() { folder.join(word) } else { word.into() };
        command
            .args(files.iter().map(|file| folder.join(file)))
            .args(words(&case["options"]).into_iter().map(in_folder));
        let ran = Ran::of(command.output().unwrap());
        assert_eq!(ran.exit, case["exit"], "{case}: {ran:?}");
        assert!(case["says"].as_str().is_none_or(|text| ran.err.contains(text)), "{case}: {ran:?}");
        if ran.exit != 0 {
            assert!(dir.names().is_empty(), "{case}");
            continue;
        }
        for key in ["quads", "terms"].into_iter().filter(|key| case.get(key).is_some()) {
            assert_eq!(ran.json()[key], case[key], "{case}");
        }
        if let Some(statements) = case.get("statements") {
            let found = dump(&Store::open(dir.path("out.qm")).unwrap());
            let [found, expected] = [found.lines().collect(), words(statements)]
                .map(|lines| lines.into_iter().map(str::to_owned).collect::<Vec<_>>());
            assert!(isomorphic(&found, &expected), "{case}: {found:?}");
        }
        let rejects = String::from_utf8(dir.read("rejects.jsonl")).unwrap();
        let lines: Vec<_> =
            rejects.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["line"].clone()).collect();
        let count = |key: &str| ran.json()[key].as_u64().unwrap();
        assert_eq!(count("rejected") + count("failed_documents"), lines.len() as u64, "{case}");
        assert!(case["rejected_lines"].as_array().is_none_or(|expected| *expected == lines), "{case}: {lines:?}");
    }
}
