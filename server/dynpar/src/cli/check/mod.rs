//! `dynpar check`.

mod allowance;
mod certificates;
mod dead_code;
mod itf;
mod json;
mod sarif;
mod text;

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use clap::{Args, ValueEnum};
use dynpar_engine::Stop;
use dynpar_ide::certify::Certification;
use dynpar_ide::story::Story;
use dynpar_ide::threads::lock;
use dynpar_ide::{CheckReport, DeadCode, Limits, Run, Snapshot, Stage, Verdict};

use self::allowance::{Allowance, TOO_LATE};
use super::model::Unloaded;
use super::options::ModelOptions;
use super::progress::Progress;
use super::watchdog::watch;
use super::{Status, complain, terminal};
use crate::files::{self, Found};

/// Decide each check of each model, for any number of threads
#[derive(Args)]
#[command(after_help = "Exit status: 0 all safe, 1 a check is reachable, 2 a bad model or usage, \
                        3 a check is unknown.")]
pub(super) struct Check {
    /// Models, folders of .dpp files, or - for standard input
    #[arg(required = true, value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    paths: Vec<PathBuf>,

    /// What to print
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,

    /// In text, print long witnesses whole
    #[arg(long)]
    all_steps: bool,

    /// Also write each witness to this folder, as an ITF trace
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    trace_out: Option<PathBuf>,

    /// Have an independent checker confirm the proof of each safe check
    #[arg(long)]
    certify: bool,

    /// Certify, and write each model's proofs to this folder, for `dynpar verify`
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    certificate_out: Option<PathBuf>,

    /// How hard to look for dead code, and for checks that no run reaches, once the verdicts are in
    #[arg(long, value_enum, value_name = "EFFORT", default_value_t = dead_code::Effort::Quick)]
    dead_code: dead_code::Effort,

    #[command(flatten)]
    options: ModelOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
}

/// A format. It is given each file as soon as that has been checked.
trait Printer {
    fn file(&mut self, out: &mut dyn Write, file: &Checked) -> io::Result<()>;
    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()>;
}

struct Checked {
    name: String,
    snapshot: Result<Snapshot, Unloaded>,
    checks: Vec<CheckReport>,
    dead_code: DeadCode,
    /// If it was asked for.
    certification: Option<Certification>,
    allowance: Allowance,
}

impl Checked {
    /// A reachable check's witness, or why it is left out. `size` is the work of writing it, in steps.
    fn witness<'a>(
        &'a self,
        check: &'a CheckReport,
        size: impl FnOnce(Story<'a>) -> usize,
    ) -> Option<Result<Story<'a>, &'static str>> {
        let Verdict::Reachable(witness) = &check.verdict else { return None };
        let Some(witness) = witness else { return Some(Err(check.witness_omitted())) };
        let story = Story::new(self.snapshot.as_ref().ok()?, witness);
        Some(if self.allowance.grants(size(story)) { Ok(story) } else { Err(TOO_LATE) })
    }

    fn status(&self) -> Status {
        let of_check = |check: &CheckReport| match check.verdict {
            Verdict::Safe => Status::Success,
            Verdict::Reachable(_) => Status::Failure,
            Verdict::Checking | Verdict::Unknown(_) => Status::Unknown,
        };
        match &self.snapshot {
            Err(unloaded) => unloaded.status(),
            Ok(snapshot) if snapshot.model().is_none() => Status::Invalid,
            Ok(_) => self.checks.iter().map(of_check).max().unwrap_or(Status::Success),
        }
    }
}

impl Check {
    pub(super) fn run(self) -> io::Result<Status> {
        let mut printer: Box<dyn Printer> = match self.format {
            Format::Text => Box::new(text::Text::new(self.all_steps)),
            Format::Json => Box::new(json::Json::default()),
            Format::Sarif => Box::new(sarif::Sarif::default()),
        };
        let mut traces = match self.trace_out.as_deref().map(itf::Traces::new).transpose() {
            Ok(traces) => traces,
            Err(problem) => {
                complain(problem);
                return Ok(Status::Invalid);
            }
        };
        let folder = self.certificate_out.as_deref().map(certificates::Folder::new).transpose();
        let Ok(mut folder) = folder.map_err(complain) else { return Ok(Status::Invalid) };
        let (files, mut out) = (files::expand(&self.paths), terminal::stdout());
        let (mut status, mut progress) = (Status::Success, Progress::new());
        let mut unused: Vec<_> = self.options.overrides.iter().map(|(name, _)| name).collect();
        for (number, file) in (1..).zip(&files) {
            let checked = self.check(file, files.len() == 1, &mut progress);
            progress.erase();
            printer.file(&mut out, &checked)?;
            out.flush()?;
            status = status.max(checked.status());
            if let Some(Err(problem)) = traces.as_mut().map(|traces| traces.save(&checked)) {
                complain(problem);
                status = Status::Invalid;
            }
            if let Some(Err(problem)) = folder.as_mut().map(|folder| folder.save(&checked)) {
                complain(problem);
                status = Status::Invalid;
            }
            let analysis = checked.snapshot.as_ref().map(Snapshot::analysis);
            unused.retain(|name| analysis.is_ok_and(|analysis| !analysis.has_constant(name)));
            if number == files.len() {
                // Ending the process frees it sooner.
                std::mem::forget(checked);
            } else {
                drop(checked);
                self.options.limits.wait_for_memory();
            }
        }
        printer.finish(&mut out)?;
        out.flush()?;
        for name in unused.iter().filter(|_| files.len() > 1) {
            complain(format_args!("-D {name}: no file declares `const {name}`"));
            status = Status::Invalid;
        }
        Ok(status)
    }

    /// Among several files, a constant of `-D` need only be in one.
    fn check(&self, file: &Found, alone: bool, progress: &mut Progress) -> Checked {
        let (name, bytes) = (file.name(), file.read());
        let limits = self.options.limits.start();
        let begun = Arc::new(OnceLock::<(Snapshot, Run)>::new());
        let certifies = self.certify || self.certificate_out.is_some();
        let certification = certifies.then(Arc::<Mutex<Certification>>::default);
        let job = {
            let certification = certification.clone();
            let (name, limits, begun) = (name.clone(), limits.clone(), begun.clone());
            let (options, work) = (self.options.clone(), self.dead_code.work());
            move || {
                let snapshot =
                    options.analyse(&name, &bytes.map_err(Unloaded::unreadable)?, &limits)?;
                if alone {
                    options.require_constants(&name, &snapshot)?;
                }
                let run = snapshot.check_with_arrivals(limits.clone(), work);
                let (snapshot, run) = begun.get_or_init(|| (snapshot, run));
                certification
                    .iter()
                    .for_each(|it| certificates::certify(snapshot, run, &limits, it));
                run.join();
                Ok(())
            }
        };
        let stage = || {
            begun.get().map_or("reading".into(), |(_, run)| {
                run.read(|at| {
                    if certifies && at.stage == Stage::Done {
                        "certifying".to_owned()
                    } else {
                        at.progress()
                    }
                })
            })
        };
        let tick = || progress.tick(|| format!("{name}: {}", stage()));
        let ended = watch(&limits, job, tick).map_err(Unloaded::Stopped).flatten();
        let certification = certification.map(|it| std::mem::take(&mut *lock(&it)));
        let checked = conclude(name, begun.get(), certification, ended.err(), &limits);
        limits.cancel();
        checked
    }
}

/// The verdicts that were found before any interruption stand.
fn conclude(
    name: String,
    begun: Option<&(Snapshot, Run)>,
    certification: Option<Certification>,
    problem: Option<Unloaded>,
    limits: &Limits,
) -> Checked {
    let allowance = Allowance::new(limits);
    let Some((snapshot, run)) = begun else {
        let lost = || Unloaded::Stopped(Stop::Internal("the check never began".to_owned()));
        let (checks, dead_code) = Default::default();
        let snapshot = Err(problem.unwrap_or_else(lost));
        return Checked { name, snapshot, checks, dead_code, certification, allowance };
    };
    let mut report = run.report();
    if let Some(Unloaded::Stopped(stop)) = &problem {
        report.give_up(stop);
        report.give_up_arrivals();
    }
    if let Some(certification) = &certification {
        let stop = if let Some(Unloaded::Stopped(stop)) = problem { stop } else { Stop::Timeout };
        report.record(certification, &stop);
    }
    Checked {
        name,
        certification,
        snapshot: Ok(snapshot.clone()),
        checks: report.checks,
        dead_code: report.dead_code,
        allowance,
    }
}
