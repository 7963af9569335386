//! How far a load has come, and what must be unchanged for another to go on from there.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use serde_json::{Value, json};

use crate::error::{Ending, Error};
use crate::input::{FileInfo, Input};
use crate::read::{Counts, Parser, Position, Progress};

/// The first kind, which has no number, counted chunks.
const KIND: u64 = 2;

pub(super) fn cannot_resume(why: impl std::fmt::Display) -> Error {
    Error::refused(format!("cannot resume: {why}"), Ending::CANNOT_RESUME)
}

/// The files in the folders of `folder` that may be named after hosts, which those of runs are not.
fn saved_contexts(folder: &Path) -> Vec<PathBuf> {
    let entries = |folder: &Path| folder.read_dir().into_iter().flatten().flatten();
    let is_host = |name: &str| {
        name.contains(['.', ':']) && !name.starts_with('.') && !name.ends_with(".runs") || name == "localhost"
    };
    let hosts = entries(folder).filter(|entry| is_host(&entry.file_name().to_string_lossy()));
    let (mut folders, mut files): (Vec<_>, _) = (hosts.map(|entry| entry.path()).collect(), Vec::new());
    while let Some(folder) = folders.pop() {
        for entry in entries(&folder) {
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                folders.push(entry.path())
            } else {
                files.push(entry.path())
            }
        }
    }
    files.sort();
    files
}

/// The inputs and options of a load.
pub(super) struct Job<'j> {
    parser: &'j Parser,
    part: Option<[u32; 2]>,
    inputs: &'j [Input<'j>],
    contexts: Vec<(PathBuf, Option<FileInfo>)>,
    /// It takes a look at every file, which most loads never need.
    description: OnceLock<Value>,
}

impl<'j> Job<'j> {
    pub(super) fn new(parser: &'j Parser, part: Option<[u32; 2]>, inputs: &'j [Input<'j>]) -> Self {
        let paths = parser
            .context_files()
            .map(Path::to_owned)
            .chain(parser.context_folder().into_iter().flat_map(saved_contexts));
        let info = |path: &Path| FileInfo::of(&path.metadata().ok()?);
        let contexts = paths.map(|path| (path.clone(), info(&path))).collect();
        Self { parser, part, inputs, contexts, description: OnceLock::new() }
    }

    fn description(&self) -> &Value {
        let describe = |path: &Path, file: Option<FileInfo>| {
            Some(json!([path.canonicalize().ok()?.to_string_lossy(), file?.size, file?.times]))
        };
        // The name that is given tells the syntax, and a link may have another than its file.
        let describe_input = |input: &Input<'_>| {
            let path = input.as_path()?;
            Some(json!([describe(path, input.file)?, path.file_name()?.to_string_lossy()]))
        };
        self.description.get_or_init(|| {
            let contexts = self.contexts.iter().map(|(path, file)| describe(path, *file));
            json!({
                "version": env!("CARGO_PKG_VERSION"),
                "options": (self.parser.clone().chunk_size(0).fingerprint(), self.part),
                "inputs": self.inputs.iter().map(describe_input).collect::<Vec<_>>(),
                "contexts": contexts.collect::<Vec<_>>(),
            })
        })
    }

    /// A stream cannot be checked to be the same as before.
    pub(super) fn has_stream(&self) -> bool {
        self.inputs.iter().any(|input| input.file.is_none())
    }

    pub(super) fn checksum(&self) -> u32 {
        crc32fast::hash(self.description().to_string().as_bytes())
    }
}

/// The finished runs, and the part of each input whose statements they are sure to hold.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Checkpoint {
    pub(super) runs: usize,
    /// Inputs beyond its end are not begun.
    pub(super) inputs: Vec<Progress>,
}

fn decode_progress(saved: &Value) -> Option<Progress> {
    let counts = |saved: &Value| {
        let [statements, repaired, bytes, documents, members] = [0, 1, 2, 3, 4].map(|index| saved[index].as_u64());
        Some(Counts {
            statements: statements?,
            filtered: saved[5].as_u64().unwrap_or(0),
            repaired: repaired?,
            bytes: bytes?,
            documents: documents?,
            members: members?,
        })
    };
    let finished = if saved["finished"].is_null() { None } else { Some(counts(&saved["finished"])?) };
    let position = Position { segment: saved["segment"].as_u64()?, offset: saved["offset"].as_u64()? };
    Some(Progress { position, finished })
}

impl Checkpoint {
    /// The checkpoint after one more run. A resumed load may not yet be where the last one stopped.
    pub(super) fn after_run(&self, mut inputs: Vec<Progress>) -> Self {
        inputs.resize(inputs.len().max(self.inputs.len()), Progress::default());
        for (now, before) in inputs.iter_mut().zip(&self.inputs) {
            *now = Progress { position: now.position.max(before.position), finished: now.finished.or(before.finished) };
        }
        Self { runs: self.runs + 1, inputs }
    }

    pub(super) fn encode(&self, job: &Job<'_>) -> String {
        let encode = |Progress { position, finished }: &Progress| {
            let counts = |c: Counts| json!([c.statements, c.repaired, c.bytes, c.documents, c.members, c.filtered]);
            json!({"segment": position.segment, "offset": position.offset, "finished": finished.map(counts)})
        };
        let inputs: Vec<_> = self.inputs.iter().map(encode).collect();
        json!({"kind": KIND, "job": job.description(), "runs": self.runs, "inputs": inputs}).to_string()
    }

    /// Whether `bytes` are a checkpoint of the first kind.
    pub(super) fn counts_chunks(bytes: &[u8]) -> bool {
        let saved: Value = serde_json::from_slice(bytes).unwrap_or_default();
        saved["job"].is_object() && ["runs", "input", "step"].iter().all(|key| saved[key].is_u64())
    }

    /// The checkpoint in `bytes`, or why `job` cannot go on from it.
    pub(super) fn decode(bytes: &[u8], job: &Job<'_>) -> Result<Self, String> {
        if Self::counts_chunks(bytes) {
            return Err("it is of an older kind, which counts chunks and could lose statements".to_owned());
        }
        let saved: Value = serde_json::from_slice(bytes).unwrap_or_default();
        let inputs = saved["inputs"].as_array().and_then(|inputs| inputs.iter().map(decode_progress).collect());
        let (Some(KIND), Some(runs), Some(inputs)) = (saved["kind"].as_u64(), saved["runs"].as_u64(), inputs) else {
            return Err("it is damaged, or from a newer version".to_owned());
        };
        match ["inputs", "contexts", "options", "version"]
            .into_iter()
            .find(|part| saved["job"][part] != job.description()[part])
        {
            Some(part) => Err(format!("this load differs from the interrupted one in its {part}")),
            None => Ok(Self { runs: runs as usize, inputs }),
        }
    }
}
