//! How far a load has come, and what must be unchanged for another to go on from there.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use serde_json::{Value, json};

use crate::error::Error;
use crate::input::Input;
use crate::read::{Counts, Parser, Progress};

/// The first kind, which has no number, counted chunks.
const KIND: u64 = 2;

pub(super) fn cannot_resume(why: impl std::fmt::Display) -> Error {
    Error::Refused(format!("cannot resume: {why}; leave out --resume to start afresh"))
}

/// The inputs and options of a load.
pub(super) struct Job(Value);

impl Job {
    pub(super) fn new(parser: &Parser, part: Option<[u32; 2]>, inputs: &[Input<'_>]) -> Self {
        let describe = |path: &Path| {
            let path = path.canonicalize().ok()?;
            let file = path.metadata().ok().filter(|file| file.is_file())?;
            let times = [file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()];
            Some(json!([path.to_string_lossy(), file.len(), times]))
        };
        // The name that is given tells the syntax, and a link may have another than its file.
        let describe_input = |input: &Input<'_>| {
            let path = input.as_path()?;
            Some(json!([describe(path)?, path.file_name()?.to_string_lossy()]))
        };
        let inputs: Vec<_> = inputs.iter().map(describe_input).collect();
        let contexts: Vec<_> = parser.context_files().map(describe).collect();
        Self(json!({
            "version": env!("CARGO_PKG_VERSION"),
            "options": (parser.clone().chunk_size(0).fingerprint(), part),
            "inputs": inputs,
            "contexts": contexts,
        }))
    }

    /// A stream cannot be checked to be the same as before.
    pub(super) fn has_stream(&self) -> bool {
        self.0["inputs"].as_array().is_some_and(|inputs| inputs.contains(&Value::Null))
    }

    pub(super) fn checksum(&self) -> u32 {
        crc32fast::hash(self.0.to_string().as_bytes())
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
        let [statements, repaired, bytes, documents] = [0, 1, 2, 3].map(|index| saved[index].as_u64());
        let from_archive = saved[4].as_bool()?;
        Some(Counts {
            statements: statements?,
            repaired: repaired?,
            bytes: bytes?,
            documents: documents?,
            from_archive,
        })
    };
    let finished = if saved["finished"].is_null() { None } else { Some(counts(&saved["finished"])?) };
    Some(Progress { offset: saved["offset"].as_u64()?, finished })
}

impl Checkpoint {
    /// The checkpoint after one more run. A resumed load may not yet be where the last one stopped.
    pub(super) fn after_run(&self, mut inputs: Vec<Progress>) -> Self {
        inputs.resize(inputs.len().max(self.inputs.len()), Progress::default());
        for (now, before) in inputs.iter_mut().zip(&self.inputs) {
            *now = Progress { offset: now.offset.max(before.offset), finished: now.finished.or(before.finished) };
        }
        Self { runs: self.runs + 1, inputs }
    }

    pub(super) fn encode(&self, job: &Job) -> String {
        let encode = |Progress { offset, finished }: &Progress| {
            let counts = |c: Counts| json!([c.statements, c.repaired, c.bytes, c.documents, c.from_archive]);
            json!({"offset": offset, "finished": finished.map(counts)})
        };
        let inputs: Vec<_> = self.inputs.iter().map(encode).collect();
        json!({"kind": KIND, "job": job.0, "runs": self.runs, "inputs": inputs}).to_string()
    }

    /// Whether `bytes` are a checkpoint of the first kind.
    pub(super) fn counts_chunks(bytes: &[u8]) -> bool {
        let saved: Value = serde_json::from_slice(bytes).unwrap_or_default();
        saved["job"].is_object() && ["runs", "input", "step"].iter().all(|key| saved[key].is_u64())
    }

    /// The checkpoint in `bytes`, or why `job` cannot go on from it.
    pub(super) fn decode(bytes: &[u8], job: &Job) -> Result<Self, String> {
        if Self::counts_chunks(bytes) {
            return Err("it is of an older kind, which counts chunks and could lose statements".to_owned());
        }
        let saved: Value = serde_json::from_slice(bytes).unwrap_or_default();
        let inputs = saved["inputs"].as_array().and_then(|inputs| inputs.iter().map(decode_progress).collect());
        let (Some(KIND), Some(runs), Some(inputs)) = (saved["kind"].as_u64(), saved["runs"].as_u64(), inputs) else {
            return Err("it is damaged, or from a newer version".to_owned());
        };
        match ["inputs", "contexts", "options", "version"].into_iter().find(|part| saved["job"][part] != job.0[part]) {
            Some(part) => Err(format!("this load differs from the interrupted one in its {part}")),
            None => Ok(Self { runs: runs as usize, inputs }),
        }
    }
}
