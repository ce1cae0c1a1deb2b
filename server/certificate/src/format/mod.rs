//! What a certificate holds. The manual's `certificates.md` describes the same as JSON.
//!
//! Routines and variables go by name, and points of control by their number within a routine. No
//! position in the text is kept, so comments and layout make no difference.

mod counting;
mod summaries;
mod values;

use std::collections::{BTreeMap, BTreeSet};

use dynpar_model::Check;
use serde::{Deserialize, Serialize};

use crate::Rejection;
pub use counting::*;
pub use summaries::*;
pub use values::{Cell, Value};

const FORMAT: &str = "dynpar-certificate";
pub const VERSION: u64 = 1;

/// Proofs about one model, each for some of its checks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Certificate {
    format: String,
    version: u64,
    pub proofs: Vec<Proof>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Proof {
    /// For each routine, the ordinals of the checks that are claimed to be safe.
    pub checks: BTreeMap<String, BTreeSet<u32>>,
    /// The slice. A step on any other variable may get any answer, or wait.
    pub tracked: BTreeSet<String>,
    /// Variables that are claimed to hold no value but these.
    #[serde(default, skip_serializing_if = "is_default")]
    pub values: BTreeMap<String, Vec<Value>>,
    pub invariant: Invariant,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Invariant {
    Counting(Counting),
    Summaries(Summaries),
}

impl Proof {
    /// A proof that claims nothing yet.
    pub fn new(tracked: BTreeSet<String>, invariant: Invariant) -> Self {
        Proof { checks: BTreeMap::new(), tracked, values: BTreeMap::new(), invariant }
    }

    pub fn claims(&self) -> impl Iterator<Item = Check> {
        self.checks.iter().flat_map(|(routine, ordinals)| {
            ordinals.iter().map(|&ordinal| Check { routine: routine.as_str().into(), ordinal })
        })
    }

    /// Makes these its checks.
    pub fn claim(&mut self, checks: &BTreeSet<Check>) {
        self.checks.clear();
        for check in checks {
            self.checks.entry(check.routine.to_string()).or_default().insert(check.ordinal);
        }
    }
}

impl Certificate {
    pub fn new(proofs: Vec<Proof>) -> Self {
        Certificate { format: FORMAT.to_owned(), version: VERSION, proofs }
    }

    pub fn from_json(text: &[u8]) -> Result<Self, Rejection> {
        /// What every version begins with.
        #[derive(Deserialize)]
        struct Header {
            format: Option<String>,
            version: Option<u64>,
        }
        let unreadable = |error: serde_json::Error| {
            let what = if error.is_eof() { "it is cut short" } else { "it is malformed" };
            Rejection::Unreadable(format!("{what}: {error}"))
        };
        let header: Header = serde_json::from_slice(text).map_err(unreadable)?;
        match (header.format.as_deref(), header.version) {
            (Some(FORMAT), Some(VERSION)) => serde_json::from_slice(text).map_err(unreadable),
            (Some(FORMAT), Some(later)) if later > VERSION => Err(Rejection::LaterVersion(later)),
            (Some(FORMAT), _) => Err(Rejection::Unreadable("it has no version".to_owned())),
            _ => Err(Rejection::Unreadable(format!("its `format` is not \"{FORMAT}\""))),
        }
    }

    pub fn to_json(&self) -> String {
        // Every key is a string, so this cannot fail.
        serde_json::to_string(self).unwrap_or_default() + "\n"
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
