//! Processed contexts, kept so that each is made once for all threads and documents.

use std::sync::{Arc, Mutex, OnceLock};

use ahash::AHashMap;
use oxiri::Iri;
use serde_json::Value;
use typed_arena::Arena;

use super::context::{Context, NO_BASE, Scoped, new_id};
use super::processor::{Processor, Scope};
use super::remote::{Announce, Options, Problem, Remotes, problem};
use crate::syntax::rules::Rules;
use crate::sys::lock;

/// What a result weighs beside its key and its definitions.
const OVERHEAD: usize = 512;

#[derive(Clone)]
struct Processed {
    result: Result<Arc<Context>, Problem>,
    /// The base of the document, if another would give another result.
    base: Option<String>,
    weight: usize,
}

#[derive(Default)]
struct Cache {
    results: AHashMap<Box<[u8]>, Arc<OnceLock<Processed>>>,
    weight: usize,
}

/// Those of one reading.
pub(crate) struct Contexts {
    remotes: Remotes,
    initial: Arc<Context>,
    no_base: Iri<String>,
    cache: Mutex<Cache>,
    /// The cache is emptied when it weighs more.
    memory: usize,
}

impl Contexts {
    pub(crate) fn new(options: Options, announce: Announce, memory: usize) -> Self {
        Self {
            remotes: Remotes::new(options, announce),
            initial: Arc::new(Context { id: new_id(), ..Context::default() }),
            no_base: Iri::parse_unchecked(NO_BASE.to_owned()),
            cache: Mutex::default(),
            memory,
        }
    }

    pub(super) fn initial(&self) -> Active<'_> {
        &self.initial
    }

    fn get(&self, key: &[u8], process: &dyn Fn() -> Processed) -> Processed {
        let slot = lock(&self.cache).results.entry(key.into()).or_default().clone();
        let make = || {
            let processed = process();
            let mut cache = lock(&self.cache);
            cache.weight += processed.weight;
            // What is too large by itself still stays, as all records may use it.
            if cache.weight > self.memory.max(4 * processed.weight) {
                *cache = Cache { results: AHashMap::from([(key.into(), slot.clone())]), weight: processed.weight };
            }
            processed
        };
        slot.get_or_init(make).clone()
    }
}

/// A local context.
#[derive(Clone, Copy)]
pub(super) enum Local<'l> {
    /// As JSON.
    Written(&'l [u8]),
    Scoped(&'l Scoped),
}

pub(super) type Active<'a> = &'a Arc<Context>;

/// The contexts that one thread has used lately. To find one again takes no lock.
pub(super) struct Recent<'a> {
    shared: &'a Contexts,
    pub(super) document_base: &'a Iri<String>,
    max_expansion: u64,
    arena: &'a Arena<Arc<Context>>,
    found: AHashMap<Box<[u8]>, Active<'a>>,
    key: Vec<u8>,
    /// About the bytes that it keeps alive.
    pub(super) weight: usize,
}

impl<'a> Recent<'a> {
    pub(super) fn new(shared: &'a Contexts, rules: &'a Rules, arena: &'a Arena<Arc<Context>>) -> Self {
        let document_base = rules.base.as_ref().unwrap_or(&shared.no_base);
        let max_expansion = rules.max_expansion;
        Self { shared, document_base, max_expansion, arena, found: AHashMap::new(), key: Vec::new(), weight: 0 }
    }

    pub(super) fn is_1_0(&self) -> bool {
        self.shared.remotes.options.is_1_0
    }

    fn process(&self, active: &Arc<Context>, local: Local<'_>, scope: Scope) -> Processed {
        let bytes = match local {
            Local::Written(text) => text.len(),
            Local::Scoped(scoped) => scoped.local.to_string().len(),
        };
        let mut processor = Processor::new(&self.shared.remotes, self.document_base, bytes, self.max_expansion);
        let result = match local {
            Local::Written(text) => match serde_json::from_slice::<Value>(text) {
                Ok(local) => processor.apply(active, &local, None, scope),
                Err(error) => problem("invalid local context", format!("{error} of the context")),
            },
            Local::Scoped(scoped) => processor.apply(active, &scoped.local, scoped.url.as_ref(), scope),
        };
        let base = processor.used_document_base.then(|| self.document_base.to_string());
        Processed { result, base, weight: OVERHEAD + 2 * bytes + processor.weight }
    }

    /// `active` with `local` applied to it.
    pub(super) fn apply(&mut self, active: Active<'a>, local: Local<'_>, scope: Scope) -> Result<Active<'a>, Problem> {
        self.key.clear();
        self.key.extend(active.id.to_le_bytes());
        self.key.push(scope as u8);
        match local {
            Local::Written(text) => self.key.extend_from_slice(text),
            Local::Scoped(scoped) => self.key.extend(scoped.id.to_le_bytes()),
        }
        if let Some(found) = self.found.get(&self.key[..]) {
            return Ok(found);
        }
        let (base, process) = (self.document_base.as_str(), || self.process(active, local, scope));
        let mut processed = self.shared.get(&self.key, &process);
        if processed.base.as_ref().is_some_and(|other| other != base) {
            processed = self.shared.get(&[&self.key[..], b"\0", base.as_bytes()].concat(), &process);
        }
        let context = &*self.arena.alloc(processed.result?);
        self.weight += processed.weight;
        self.found.insert(self.key[..].into(), context);
        Ok(context)
    }
}
