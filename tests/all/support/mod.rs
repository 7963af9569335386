pub(crate) mod forge;
pub(crate) mod generate;
pub(crate) mod manifest;
pub(crate) mod packing;
pub(crate) mod shapes;

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};

use quadmill::{Dumper, Input, Loader, Observer, Parser, Resources, Store, SyntaxError};
use sha2::{Digest, Sha256};

/// Goes past the test runner's capture.
pub(crate) fn tell(message: &str) {
    let _ = std::io::stderr().write_all(format!("\n{message}\n").as_bytes());
}

/// The folder that an environment variable names. The tests that need one are ignored by default.
pub(crate) fn folder_from(variable: &str) -> PathBuf {
    let folder = std::env::var_os(variable).unwrap_or_else(|| panic!("{variable} is not set; see docs/testing.md"));
    Path::new(&folder).canonicalize().expect(variable)
}

pub(crate) fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub(crate) fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

pub(crate) fn on_threads(threads: usize) -> Parser {
    Parser::new().resources(Resources::new().threads(threads))
}

/// The statements of a document as lines, in its order.
pub(crate) fn parse(parser: &Parser, name: &str, text: impl AsRef<[u8]>) -> quadmill::Result<Vec<String>> {
    let mut lines = Vec::new();
    parser.for_each([Input::bytes(name, text.as_ref())], |statement| {
        lines.push(statement.to_string());
        Ok(())
    })?;
    Ok(lines)
}

/// The bytes of the store of a document.
pub(crate) fn store_bytes(parser: &Parser, name: &str, text: impl AsRef<[u8]>) -> Vec<u8> {
    let dir = Dir::new();
    Loader::new(parser.clone()).load([Input::bytes(name, text.as_ref())], dir.path("out.qm")).unwrap();
    dir.read("out.qm")
}

/// A temporary store of a document.
pub(crate) fn open(name: &str, text: impl AsRef<[u8]>) -> Store {
    Loader::new(on_threads(1)).open(Input::bytes(name, text.as_ref())).unwrap()
}

/// Whether lines of N-Quads are the same dataset up to labels.
pub(crate) fn isomorphic(a: &[String], b: &[String]) -> bool {
    let comparer = quadmill::Comparer::new().resources(Resources::new().threads(1));
    let [a, b] = [a, b].map(|lines| open("a.nq", lines.join("\n")));
    matches!(comparer.iso(&a, &b).unwrap(), quadmill::Isomorphism::Yes(_))
}

pub(crate) fn dump(store: &Store) -> String {
    let mut text = Vec::new();
    Dumper::new().dump(store, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

/// Keeps the faults that it hears of.
#[derive(Default)]
pub(crate) struct Faults(pub(crate) Mutex<Vec<SyntaxError>>);

impl Observer for Faults {
    fn rejected(&self, error: &SyntaxError) -> std::io::Result<()> {
        self.0.lock().unwrap().push(error.clone());
        Ok(())
    }
}

/// Every fault of a document.
pub(crate) fn faults(parser: &Parser, threads: usize, input: Input<'_>) -> Vec<SyntaxError> {
    let heard = Arc::new(Faults::default());
    let resources = Resources::new().threads(threads).observer(heard.clone());
    let report = parser.clone().resources(resources).validate([input]).unwrap();
    let faults = heard.0.lock().unwrap().clone();
    assert_eq!(report.rejected, faults.len() as u64);
    faults
}

/// The checksum of each file by its path. A directory has none, and a link has its target.
pub(crate) type Tree = std::collections::BTreeMap<String, String>;

/// A temporary directory to run the command in.
pub(crate) struct Dir(tempfile::TempDir);

#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) exit: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Ran {
    pub(crate) fn of(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let ran =
            Self { exit: output.status.code().unwrap_or(-1), out: text(&output.stdout), err: text(&output.stderr) };
        assert!(!ran.err.contains("panicked"), "{ran:?}");
        ran
    }

    #[track_caller]
    pub(crate) fn exits(self, exit: i32) -> Self {
        assert_eq!(self.exit, exit, "{self:?}");
        self
    }

    #[track_caller]
    pub(crate) fn says(self, text: &str) -> Self {
        assert!(self.err.contains(text), "no {text:?} in {self:?}");
        self
    }

    pub(crate) fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

impl Dir {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub(crate) fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub(crate) fn tree(&self) -> Tree {
        let (mut tree, mut waiting) = (Tree::new(), vec![self.0.path().to_owned()]);
        while let Some(folder) = waiting.pop() {
            for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
                let content = match path.read_link() {
                    Ok(target) => target.display().to_string(),
                    Err(_) if path.is_dir() => {
                        waiting.push(path.clone());
                        String::new()
                    }
                    Err(_) => format!("{:08x}", crc32fast::hash(&std::fs::read(&path).unwrap())),
                };
                tree.insert(path.strip_prefix(self.0.path()).unwrap().display().to_string(), content);
            }
        }
        tree
    }

    /// Loads `text`, as the file `name`, into the store `name.qm`.
    pub(crate) fn store(&self, name: &str, text: impl AsRef<[u8]>) -> Store {
        let path = self.path(&format!("{name}.qm"));
        Loader::default().replace(true).load([Input::bytes(name, text.as_ref())], &path).unwrap();
        Store::open(path).unwrap()
    }

    pub(crate) fn command(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_quadmill"));
        command.args(arguments).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub(crate) fn run(&self, words: &str) -> Ran {
        Ran::of(self.command(words.split_whitespace()).output().unwrap())
    }

    /// Runs a shell script in which `quadmill` is the command.
    pub(crate) fn shell(&self, script: &str) -> Ran {
        let folder = Path::new(env!("CARGO_BIN_EXE_quadmill")).parent().unwrap();
        let mut command = Command::new("bash");
        command.args(["-o", "pipefail", "-c", script]).current_dir(self.0.path()).stdin(Stdio::null());
        Ran::of(
            command.env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap())).output().unwrap(),
        )
    }
}
