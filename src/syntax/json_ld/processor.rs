//! The Context Processing algorithm of JSON-LD 1.1, section 4.1. The numbers in comments are its steps.

use std::borrow::Cow;
use std::sync::Arc;

use ahash::AHashSet;
use oxiri::Iri;
use serde_json::{Map, Value};

use super::context::{Against, Base, Context, Expanded, Name, direction_of, new_id};
use super::definition::{Definitions, define_all};
use super::remote::{Problem, Remote, Remotes, problem};
use super::strings::Text;
use crate::syntax::lexer::iri::{has_scheme, resolve};
use crate::sys::with_stack;

/// How a local context comes to be applied.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    Embedded,
    /// As an item of an embedded array.
    Item,
    /// It may override protected terms.
    Property,
    /// It does not propagate, unless it says so.
    Type,
}

#[derive(Clone, Copy)]
struct Call<'c> {
    /// That of the remote context at hand.
    url: Option<&'c Arc<str>>,
    is_remote: bool,
    overrides_protected: bool,
    propagates: bool,
    is_check: bool,
}

pub(super) struct Processor<'p> {
    remotes: &'p Remotes,
    document_base: &'p Iri<String>,
    pub(super) used_document_base: bool,
    /// The remote contexts that are being processed, and all that were.
    open: Vec<Arc<str>>,
    loaded: AHashSet<Arc<str>>,
    checked: AHashSet<Arc<str>>,
    max_expansion: usize,
    /// The bytes of definitions that may yet be made.
    budget: usize,
    /// About the bytes of those that were.
    pub(super) weight: usize,
}

impl<'p> Processor<'p> {
    /// `bytes` is the length of the local context.
    pub(super) fn new(remotes: &'p Remotes, document_base: &'p Iri<String>, bytes: usize, max_expansion: u64) -> Self {
        let max_expansion = usize::try_from(max_expansion).unwrap_or(usize::MAX);
        Self {
            remotes,
            document_base,
            used_document_base: false,
            open: Vec::new(),
            loaded: AHashSet::new(),
            checked: AHashSet::new(),
            max_expansion,
            budget: bytes.saturating_mul(max_expansion).saturating_add(1 << 20),
            weight: 0,
        }
    }

    pub(super) fn apply(
        &mut self,
        active: &Arc<Context>,
        local: &Value,
        url: Option<&Arc<str>>,
        scope: Scope,
    ) -> Result<Arc<Context>, Problem> {
        let (overrides_protected, propagates) = (scope == Scope::Property, scope != Scope::Type);
        let call = Call { url, is_remote: false, overrides_protected, propagates, is_check: false };
        match scope {
            Scope::Item => self.process_each(active, std::slice::from_ref(local), call),
            _ => self.process(active, local, call),
        }
    }

    fn process(&mut self, active: &Arc<Context>, local: &Value, call: Call<'_>) -> Result<Arc<Context>, Problem> {
        let propagates = local.get("@propagate").and_then(Value::as_bool).unwrap_or(call.propagates);
        let locals = local.as_array().map_or(std::slice::from_ref(local), Vec::as_slice);
        with_stack(|| self.process_each(active, locals, Call { propagates, ..call }))
    }

    fn process_each(
        &mut self,
        active: &Arc<Context>,
        locals: &[Value],
        call: Call<'_>,
    ) -> Result<Arc<Context>, Problem> {
        let mut result = Context::clone(active);
        if !call.propagates {
            result.previous.get_or_insert_with(|| active.clone());
        }
        for local in locals {
            result = match local {
                Value::Null if !call.overrides_protected && result.terms.has_protected() => {
                    return problem("invalid context nullification", "null would clear protected terms");
                }
                Value::Null => Context { previous: result.previous.filter(|_| !call.propagates), ..Context::default() },
                Value::String(reference) => self.include(result, reference, call)?,
                Value::Object(entries) => self.define(result, entries, call)?,
                _ => return problem("invalid local context", "a context is an object, a URL or null"),
            };
        }
        Ok(Arc::new(Context { id: new_id(), ..result }))
    }

    fn document_base(&mut self) -> &'p Iri<String> {
        self.used_document_base = true;
        self.document_base
    }

    fn url_of(&mut self, reference: &str, call: Call<'_>) -> Result<Arc<str>, Problem> {
        let resolved = match call.url {
            _ if has_scheme(reference.as_bytes()) => return Ok(reference.into()),
            Some(url) => resolve(&Iri::parse_unchecked(url.to_string()), reference, false),
            None => resolve(self.document_base(), reference, false),
        };
        resolved.map(|url| url.as_str().into()).or_else(|why| problem("loading remote context failed", why))
    }

    fn load(&mut self, url: &Arc<str>) -> Result<Arc<Remote>, Problem> {
        let remote = self.remotes.load(url)?;
        if self.loaded.insert(url.clone()) {
            self.budget = self.budget.saturating_add(remote.bytes.saturating_mul(self.max_expansion));
        }
        self.spend(url.len()).map(|()| remote)
    }

    fn spend(&mut self, bytes: usize) -> Result<(), Problem> {
        let why = || {
            format!("it grows to more than {} times its length; --max-expansion raises the limit", self.max_expansion)
        };
        self.budget = self.budget.checked_sub(bytes).map_or_else(|| problem("context overflow", why()), Ok)?;
        Ok(())
    }

    /// Step 5.2.
    fn include(&mut self, result: Context, reference: &str, call: Call<'_>) -> Result<Context, Problem> {
        let url = self.url_of(reference, call)?;
        let is_open = self.open.contains(&url);
        if call.is_check && (is_open || self.checked.contains(&url)) {
            return Ok(result);
        }
        if is_open {
            let code = if self.remotes.options.is_1_0 { "recursive context inclusion" } else { "context overflow" };
            return problem(code, format!("{url} includes itself"));
        }
        let remote = self.load(&url)?;
        self.open.push(url.clone());
        let call = Call { url: Some(&url), is_remote: true, ..call };
        let result = self.process(&Arc::new(Context { id: new_id(), ..result }), &remote.context, call);
        self.open.pop();
        Ok(Arc::unwrap_or_clone(result?))
    }

    /// Step 5.6.
    fn with_import<'e>(
        &mut self,
        entries: &'e Map<String, Value>,
        call: Call<'_>,
    ) -> Result<Cow<'e, Map<String, Value>>, Problem> {
        let url = match entries.get("@import") {
            None => return Ok(Cow::Borrowed(entries)),
            Some(Value::String(reference)) => self.url_of(reference, call)?,
            Some(_) => return problem("invalid @import value", "it must be a URL"),
        };
        match &self.load(&url)?.context {
            Value::Object(imported) if imported.contains_key("@import") => {
                problem("invalid context entry", format!("{url} is imported, and so cannot have an @import"))
            }
            Value::Object(imported) => Ok(Cow::Owned(imported.clone().into_iter().chain(entries.clone()).collect())),
            _ => problem("invalid remote context", format!("{url} is imported, and so must be one object")),
        }
    }

    /// `reference` against the base of `context`, if it has one.
    fn resolved(&mut self, context: &Context, reference: &str) -> Option<Iri<String>> {
        match &context.base {
            _ if has_scheme(reference.as_bytes()) => Some(Iri::parse_unchecked(reference.to_owned())),
            Base::Document => resolve(self.document_base(), reference, false).ok(),
            Base::Iri(base) => resolve(base, reference, false).ok(),
            Base::Null => None,
        }
    }

    fn vocabulary(&mut self, context: &Context, value: &str) -> Option<Name> {
        if self.remotes.options.is_1_0 {
            return (has_scheme(value.as_bytes()) || value.starts_with("_:")).then(|| Name::new(value.as_bytes()));
        }
        match context.expand(Text::new(value.as_bytes()), Against::Vocabulary).0 {
            Expanded::Joined([start, end]) => Some(Name::new(&[start.bytes, end.bytes].concat())),
            Expanded::Relative(_) => self.resolved(context, value).map(|iri| Name::new(iri.as_bytes())),
            Expanded::Null | Expanded::Keyword(_) => None,
        }
    }

    /// Steps 5.7 to 5.11.
    fn set_defaults(
        &mut self,
        result: &mut Context,
        entries: &Map<String, Value>,
        call: Call<'_>,
    ) -> Result<(), Problem> {
        if let Some(value) = entries.get("@base").filter(|_| !call.is_remote) {
            result.base = match value.as_str().and_then(|reference| self.resolved(result, reference)) {
                Some(base) => Base::Iri(Arc::new(base)),
                None if value.is_null() => Base::Null,
                None => return problem("invalid base IRI", "@base must be an IRI or null"),
            };
            self.spend(if let Base::Iri(base) = &result.base { base.len() } else { 0 })?;
        }
        if let Some(value) = entries.get("@vocab") {
            result.vocabulary = value.as_str().and_then(|value| self.vocabulary(result, value));
            if result.vocabulary.is_none() && !value.is_null() {
                return problem("invalid vocab mapping", "@vocab must be an IRI or null");
            }
            self.spend(result.vocabulary.as_ref().map_or(0, |name| name.text().bytes.len()))?;
        }
        if let Some(value) = entries.get("@language") {
            result.language = value.as_str().map(Arc::from);
            if result.language.is_none() && !value.is_null() {
                return problem("invalid default language", "@language must be a string or null");
            }
        }
        if let Some(value) = entries.get("@direction") {
            result.direction = value.as_str().and_then(|name| direction_of(name.as_bytes())).unwrap_or("");
            if result.direction.is_empty() && !value.is_null() {
                return problem("invalid base direction", "@direction must be \"ltr\", \"rtl\" or null");
            }
        }
        match entries.get("@propagate") {
            None | Some(Value::Bool(_)) => Ok(()),
            Some(_) => problem("invalid @propagate value", "it must be true or false"),
        }
    }

    /// Steps 5.5 to 5.13.
    fn define(
        &mut self,
        mut result: Context,
        entries: &Map<String, Value>,
        call: Call<'_>,
    ) -> Result<Context, Problem> {
        let is_1_0 = self.remotes.options.is_1_0;
        match entries.get("@version").map(Value::as_f64) {
            Some(Some(1.1)) if is_1_0 => return problem("processing mode conflict", "leave out --json-ld-1.0"),
            None | Some(Some(1.1)) => {}
            Some(_) => return problem("invalid @version value", "it must be the number 1.1"),
        }
        if let Some(key) =
            ["@import", "@direction", "@propagate"].iter().find(|key| is_1_0 && entries.contains_key(**key))
        {
            return problem("invalid context entry", format!("JSON-LD 1.0 has no {key}"));
        }
        let entries = self.with_import(entries, call)?;
        self.set_defaults(&mut result, &entries, call)?;
        let overrides_protected = call.overrides_protected;
        let definitions = Definitions { entries: &entries, url: call.url, overrides_protected, is_1_0 };
        let scoped = define_all(&mut result, definitions, &mut |bytes| {
            self.weight += bytes + size_of::<super::context::Term>();
            self.spend(bytes)
        })?;
        if scoped.is_empty() {
            return Ok(result);
        }
        // Step 21.3 of the definition of a term. Its result is not kept.
        let result = Arc::new(result);
        let check = Call { overrides_protected: true, propagates: true, is_check: true, ..call };
        for (term, local) in scoped {
            self.process(&result, &local, check).map_err(|cause| Problem {
                reason: format!("invalid scoped context of \"{term}\": {}", cause.reason),
                ..cause
            })?;
            self.checked.clone_from(&self.loaded);
        }
        Ok(Arc::unwrap_or_clone(result))
    }
}
