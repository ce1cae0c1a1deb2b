//! The notification `dynpar/status`.

use dynpar_engine::model::ROOT;
use dynpar_ide::{Recomputed, Report, Stage};
use serde::Serialize;
use tower_lsp_server::ls_types::{Range, Uri};

use super::constants::{self, Constant};
use super::context::Context;
use super::schedule::Idle;

#[derive(Serialize)]
pub(super) struct Status<'a> {
    uri: &'a Uri,
    version: i32,
    state: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Idle>,
    checks: Vec<CheckStatus>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    constants: Vec<Constant>,
    recomputed: Vec<Rerun<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    recomputed_parts: Vec<&'a str>,
}

#[derive(Serialize)]
struct CheckStatus {
    kind: &'static str,
    range: Range,
    verdict: &'static str,
    label: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    threads: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    searched_threads: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reached: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    certified: Option<bool>,
}

#[derive(Serialize)]
struct Rerun<'a> {
    process: &'a str,
    level: Option<u32>,
}

impl<'a> Status<'a> {
    pub(super) const METHOD: &'static str = "dynpar/status";

    pub(super) fn new(cx: &'a Context, report: &'a Report) -> Self {
        let checks = report.checks.iter().map(|check| CheckStatus {
            kind: check.kind_name(),
            range: cx.range(check.span),
            verdict: check.verdict.name(),
            label: check.label(),
            threads: check.witness().map(|witness| witness.threads.len()),
            searched_threads: check.searched_threads(),
            certified: check.is_certified(),
            reason: check.stop().or(check.uncertified()).map(ToString::to_string),
            reached: check.is_vacuous().then_some(false),
        });
        let recomputed = report.recomputed.iter().filter_map(|query| match query {
            Recomputed::Summary { process, level } => Some(Rerun { process, level: Some(*level) }),
            Recomputed::Search => Some(Rerun { process: ROOT, level: None }),
            _ => None,
        });
        let parts = report.recomputed.iter().filter_map(|query| match query {
            Recomputed::Part(name) => Some(&**name),
            _ => None,
        });
        let done = report.stage == Stage::Done;
        Status {
            uri: &cx.uri,
            version: cx.version,
            state: match cx.run {
                Err(_) => "idle",
                Ok(_) if done => "done",
                Ok(_) => "checking",
            },
            reason: cx.run.as_ref().err().copied(),
            checks: checks.collect(),
            constants: constants::overridden(cx),
            recomputed: recomputed.filter(|_| done).collect(),
            recomputed_parts: parts.filter(|_| done).collect(),
        }
    }

    pub(super) fn without_checks(uri: &'a Uri, version: i32) -> Self {
        Status {
            uri,
            version,
            state: "done",
            reason: None,
            checks: Vec::new(),
            constants: Vec::new(),
            recomputed: Vec::new(),
            recomputed_parts: Vec::new(),
        }
    }
}
