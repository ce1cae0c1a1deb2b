//! `dynpar verify`: whether a saved certificate proves the model. It runs the checker, and no search.

use std::collections::BTreeSet;
use std::io;
use std::path::PathBuf;

use clap::Args;
use dynpar_engine::certify::{Certificate, Rejection, confirm};
use dynpar_engine::model::Check;
use dynpar_ide::{CheckReport, Unit, counted};
use serde_json::json;

use super::model::{Loaded, OneModel, Outcome};
use super::terminal::Source;
use super::{Format, Status, complain};
use crate::files::{Found, is_stdin};
use crate::printable::{clip, printable};

const MOST_BYTES: usize = 256 << 20;
/// Reading JSON cannot be interrupted, and takes up to this many times the size of its text.
const GROWTH_IN_MEMORY: usize = 32;

/// Confirm that a saved certificate proves a model safe, with no search
#[derive(Args)]
#[command(
    after_help = "Exit status: 0 every check is certified, 1 the certificate does not prove \
                        this model, 2 a bad model or file, 3 it leaves out some checks, or a \
                        limit was reached."
)]
#[command(mut_arg("method", |it| it.hide(true)))]
pub(super) struct Verify {
    #[command(flatten)]
    model: OneModel,

    /// What `dynpar check --certificate-out` wrote, or `-` for standard input
    #[arg(value_hint = clap::ValueHint::FilePath)]
    certificate: PathBuf,

    /// What to print
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

/// What the checker makes of all the proofs.
#[derive(Default)]
struct Verified {
    claimed: BTreeSet<Check>,
    confirmed: BTreeSet<Check>,
    /// Why the first proof that does not fit is refused.
    refusal: Option<String>,
}

impl Verify {
    pub(super) fn run(self) -> io::Result<Status> {
        let file = Found::file(&self.certificate);
        let most =
            MOST_BYTES.min((self.model.options.limits.bytes() / GROWTH_IN_MEMORY).max(1 << 20));
        let read = match is_stdin(&self.model.path) && is_stdin(&self.certificate) {
            true => Err("the model and the certificate cannot both be standard input".to_owned()),
            false => {
                file.read_up_to(most).map_err(|problem| match problem.contains("over the limit") {
                    true if most < MOST_BYTES => problem + "; raise `--memory`",
                    _ => problem,
                })
            }
        };
        let Ok(bytes) = read.map_err(complain) else { return Ok(Status::Invalid) };
        let (name, format) = (file.name(), self.format);
        self.model.run(move |model| {
            let verified = match Certificate::from_json(&bytes).and_then(|it| verify(model, &it)) {
                Ok(verified) => verified,
                Err(Rejection::Stopped(stop)) => return Outcome::Stopped(stop),
                Err(fault) => return Outcome::error(format!("cannot verify {name}: {fault}")),
            };
            let checks = model.snapshot.open_checks();
            let status = match &verified.refusal {
                Some(_) => Status::Failure,
                None if checks.iter().all(|it| verified.confirmed.contains(&it.check)) => {
                    Status::Success
                }
                None => Status::Unknown,
            };
            let output = match format {
                Format::Text => text(model, &name, &checks, &verified),
                Format::Json => json(model, &checks, &verified, status),
            };
            Outcome::Output(output, status)
        })
    }
}

fn verify(loaded: &Loaded, certificate: &Certificate) -> Result<Verified, Rejection> {
    let (mut verified, budget) = (Verified::default(), loaded.limits.budget());
    let Some(model) = loaded.snapshot.model() else { return Ok(verified) };
    for proof in &certificate.proofs {
        verified.claimed.extend(proof.claims());
        match confirm(model, proof, &budget) {
            Ok(confirmed) => verified.confirmed.extend(confirmed),
            Err(Rejection::Unfit(why)) => _ = verified.refusal.get_or_insert(why),
            Err(other) => return Err(other),
        }
    }
    if !verified.claimed.is_subset(&verified.confirmed) {
        verified.refusal.get_or_insert_with(|| "it lets a check fail".to_owned());
    }
    Ok(verified)
}

impl Verified {
    /// Why the check is not certified.
    fn reason(&self, check: &Check) -> Option<&'static str> {
        let why =
            if self.claimed.contains(check) { "its proof is refused" } else { "it has no proof" };
        (!self.confirmed.contains(check)).then_some(why)
    }
}

fn text(model: &Loaded, certificate: &str, checks: &[CheckReport], verified: &Verified) -> String {
    let source = Source { name: &model.name, text: model.snapshot.text() };
    let mut lines = Vec::new();
    for check in checks {
        let Some(why) = verified.reason(&check.check) else { continue };
        let statement = clip(&source.text.slice(check.span), 60);
        lines.push(format!("not certified: {}: {statement} ({why})", source.place(check.span)));
    }
    let certified = checks.len() - lines.len();
    lines.extend((!lines.is_empty()).then(String::new));
    if let Some(why) = &verified.refusal {
        let refusal = format!("refused: {certificate} does not prove {}: {why}", model.name);
        lines.push(printable(&refusal).to_string());
    }
    if verified.refusal.is_some() || certified < checks.len() {
        lines.push(
            "help: if the model has changed, run `dynpar check --certificate-out` again".to_owned(),
        );
    }
    lines.push(format!("{certified} of {} certified\n", counted(checks.len(), "check")));
    lines.join("\n")
}

fn json(model: &Loaded, checks: &[CheckReport], verified: &Verified, status: Status) -> String {
    let entry = |check: &CheckReport| {
        let at = model.snapshot.text().position(check.span.start, Unit::Character);
        let certified = verified.confirmed.contains(&check.check);
        let mut entry = json!({
            "kind": check.kind_name(), "line": at.line + 1, "column": at.column + 1, "certified": certified,
        });
        verified.reason(&check.check).into_iter().for_each(|why| entry["reason"] = why.into());
        entry
    };
    let result = match status {
        Status::Success => "certified",
        Status::Unknown => "incomplete",
        Status::Failure | Status::Invalid => "refused",
    };
    let checks = Vec::from_iter(checks.iter().map(entry));
    let mut output = json!({ "version": 1, "result": result, "checks": checks });
    verified.refusal.iter().for_each(|why| output["reason"] = why.as_str().into());
    format!("{output}\n")
}
