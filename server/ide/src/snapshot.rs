//! One version of a file.

use std::sync::Arc;

use dynpar_engine::model::Model;
use dynpar_engine::probe::Recollection;
use dynpar_engine::{Answer, Method};
use dynpar_lang::Analysis;

use crate::db::{Cache, Division};
use crate::run::DeadCodeWork;
use crate::{
    Arrival, Certified, CheckReport, Database, Diagnostic, Limits, Options, Run, Text, Verdict,
};

/// Cheap to clone. Holding one never delays an edit.
#[derive(Clone)]
pub struct Snapshot {
    text: Text,
    analysis: Arc<Analysis>,
    version: u64,
    cache: Arc<Cache>,
}

impl Snapshot {
    pub(crate) fn new(
        text: Text,
        analysis: Arc<Analysis>,
        version: u64,
        cache: Arc<Cache>,
    ) -> Self {
        Snapshot { text: text.indexed(), analysis, version, cache }
    }

    /// For a text that will not be edited.
    pub fn of(text: &str, options: &Options, limits: &Limits) -> Answer<Self> {
        let analysis = Analysis::update(None, text, None, &options.overrides, &limits.budget())?;
        let cache = Arc::new(Cache::new(options.method));
        Ok(Snapshot::new(Text::new(text), Arc::new(analysis), 0, cache))
    }

    pub fn text(&self) -> &Text {
        &self.text
    }

    /// All that the front end knows.
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.analysis.diagnostics
    }

    /// `None` if the file has errors.
    pub fn model(&self) -> Option<&Arc<Model>> {
        self.analysis.model.as_ref()
    }

    pub(crate) fn method(&self) -> Method {
        self.cache.method
    }

    /// Starts to decide every check, in the background.
    pub fn check(&self, limits: Limits) -> Run {
        self.check_thoroughly(limits, 0)
    }

    /// As [`Snapshot::check`], but the run ends with this much counted work on dead code.
    pub fn check_thoroughly(&self, limits: Limits, work: u64) -> Run {
        Run::start(self, limits, DeadCodeWork { statements: work, decides_arrivals: false })
    }

    /// As [`Snapshot::check_thoroughly`]. Unless `work` is 0, it also decides whether each safe check
    /// is reached, with work in proportion to what the verdicts took.
    pub fn check_with_arrivals(&self, limits: Limits, work: u64) -> Run {
        Run::start(self, limits, DeadCodeWork { statements: work, decides_arrivals: true })
    }

    /// Asks the database about this version, on this thread. Calls must not nest.
    ///
    /// It gives [`dynpar_engine::Stop::Cancelled`] if the file has errors, or once a later version
    /// with another model is asked about. A query that a search is in the middle of is waited for.
    pub fn ask<T>(&self, limits: Limits, ask: impl Fn(&Database) -> Answer<T>) -> Answer<T> {
        self.open(limits)?.0.guard(ask)
    }

    pub(crate) fn open(&self, limits: Limits) -> Answer<(Database, Arc<Division>)> {
        let model = self.model().ok_or(dynpar_engine::Stop::Cancelled)?;
        self.cache.open(self.version, model, limits)
    }

    /// Whether both are versions of one document, with equal models.
    pub(crate) fn has_model_of(&self, other: &Snapshot) -> bool {
        Arc::ptr_eq(&self.cache, &other.cache) && self.model() == other.model()
    }

    pub(crate) fn earlier_probes(&self) -> &Recollection {
        &self.cache.probes
    }

    pub(crate) fn clear_cache(&self) {
        self.cache.clear();
    }

    /// Every check, with no verdict yet.
    pub fn open_checks(&self) -> Vec<CheckReport> {
        if self.model().is_none() {
            return Vec::new();
        }
        let open = self.analysis.source_map.checks().map(|source| CheckReport {
            statement: self
                .analysis
                .source_map
                .site(&source.check.routine, source.site)
                .map(|it| it.kind),
            check: source.check,
            kind: source.kind,
            span: source.head,
            verdict: Verdict::Checking,
            arrival: Arrival::Unknown,
            message: source.message,
            is_replayed: false,
            certified: Certified::NotTried,
            searched: None,
        });
        open.collect()
    }
}
