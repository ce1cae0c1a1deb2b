//! A file that is being edited.

use std::sync::Arc;

use dynpar_engine::{Answer, Method};
use dynpar_lang::{Analysis, Overrides};

use crate::db::Cache;
use crate::{Limits, Snapshot, Span, Text};

#[derive(Clone, Debug)]
pub struct Options {
    /// New values for constants.
    pub overrides: Overrides,
    pub method: Method,
}

impl Default for Options {
    fn default() -> Self {
        Options { overrides: Overrides::new(), method: Method::Auto }
    }
}

/// Dropping it, with its snapshots, frees all that was computed for it.
pub struct Document {
    text: Text,
    /// Counts the edits.
    version: u64,
    analysis: Option<Arc<Analysis>>,
    overrides: Overrides,
    cache: Arc<Cache>,
}

impl Document {
    pub fn new(text: &str, options: Options) -> Self {
        Document {
            text: Text::new(text),
            version: 0,
            analysis: None,
            overrides: options.overrides,
            cache: Arc::new(Cache::new(options.method)),
        }
    }

    pub fn text(&self) -> &Text {
        &self.text
    }

    /// Replaces a span of the text. Nothing is parsed until the next snapshot.
    pub fn edit(&mut self, span: Span, text: &str) {
        self.text.replace(span, text);
        self.version += 1;
    }

    /// Replaces the whole text, by an edit of the part that differs.
    pub fn set_text(&mut self, new: &str) {
        let old = self.text.to_string();
        let same = old.bytes().zip(new.bytes()).take_while(|(old, new)| old == new);
        let start = new.floor_char_boundary(same.count());
        let backwards = old[start..].bytes().rev().zip(new[start..].bytes().rev());
        let same = backwards.take_while(|(old, new)| old == new);
        let end = new.ceil_char_boundary(new.len() - same.count());
        self.edit(Span::new(start, old.len() - (new.len() - end)), &new[start..end]);
    }

    /// Parses and analyses what has changed since the last snapshot.
    pub fn snapshot(&mut self, limits: &Limits) -> Answer<Snapshot> {
        let (source, budget) = (self.text.to_string(), limits.budget());
        let analysis =
            Analysis::update(self.analysis.as_deref(), &source, None, &self.overrides, &budget)?;
        let analysis = self.analysis.insert(Arc::new(analysis)).clone();
        Ok(Snapshot::new(self.text.clone(), analysis, self.version, self.cache.clone()))
    }
}
