//! `dynpar dap`: the debug adapter, and how it finds the run that a launch asks for.

use std::io;
use std::path::Path;
use std::time::Duration;

use clap::Args;
use dynpar_engine::Stop;
use dynpar_ide::debug::Debugger;
use dynpar_ide::saved::{Replayed, Saved};
use dynpar_ide::{CheckReport, Limits, Report, Snapshot, Stage, Verdict};

use super::model::Unloaded;
use super::options::{ModelOptions, advice};
use super::replay::SavedFile;
use super::terminal::Source;
use super::watchdog::watch;
use super::{Status, complain};
use crate::dap::{IsWithdrawn, Launch, serve};
use crate::files::{Found, is_stdin};

/// How long a witness that is known waits for the verdicts of the other checks.
const PATIENCE: Duration = Duration::from_secs(2);

/// A launch that is done within this time is answered, even to a script that has already sent its
/// `disconnect` or closed the input.
const GRACE: Duration = Duration::from_millis(400);

/// Play witnesses in a debugger, on standard input and output
#[derive(Args)]
pub(super) struct Dap {
    #[command(flatten)]
    options: ModelOptions,
}

impl Dap {
    pub(super) fn run(self) -> io::Result<Status> {
        let launcher =
            |launch: &_, is_withdrawn: IsWithdrawn<'_>| self.launch(launch, is_withdrawn);
        let Err(broken) = serve(io::stdin(), io::stdout().lock(), &launcher)? else {
            return Ok(Status::Success);
        };
        complain(broken);
        Ok(Status::Invalid)
    }

    fn launch(&self, launch: &Launch, is_withdrawn: IsWithdrawn<'_>) -> Result<Debugger, String> {
        if [Some(&launch.program), launch.witness.as_ref()]
            .into_iter()
            .flatten()
            .any(|it| is_stdin(Path::new(it)))
        {
            return Err("standard input carries the protocol; give the path of a file".to_owned());
        }
        let limits = self.options.limits.start();
        let job = {
            let (options, launch, limits) = (self.options.clone(), launch.clone(), limits.clone());
            move || run_for(&launch, &options, &limits)
        };
        let ended = watch(&limits, job, || {
            if limits.elapsed() > GRACE && is_withdrawn() {
                limits.cancel();
            }
        });
        let was_withdrawn = limits.poll() == Err(Stop::Cancelled);
        limits.cancel();
        if was_withdrawn {
            // The protocol reserves this word, and clients show no error for it.
            return Err("cancelled".to_owned());
        }
        let (snapshot, check) =
            ended.map_err(|stop| Unloaded::Stopped(stop).message(&launch.program))??;
        let witness = check.witness().ok_or(check.witness_omitted())?.clone();
        Debugger::new(snapshot, witness).map_err(|stop| stop.to_string())
    }
}

/// The model, and the failing check whose run is to be shown.
fn run_for(
    launch: &Launch,
    options: &ModelOptions,
    limits: &Limits,
) -> Result<(Snapshot, CheckReport), String> {
    let snapshot = load(launch, options, limits)?;
    let check = match &launch.witness {
        Some(path) => {
            let file = SavedFile::read(Path::new(path), options)?;
            replayed(&snapshot, file.witnesses(Path::new(&launch.program), launch.line)?, limits)
        }
        None => found(&snapshot, launch.line, limits),
    };
    Ok((snapshot, check?))
}

fn load(launch: &Launch, options: &ModelOptions, limits: &Limits) -> Result<Snapshot, String> {
    let name = &launch.program;
    let read = || Found::file(Path::new(name)).read();
    let bytes = launch.text.clone().map_or_else(read, |text| Ok(text.into_bytes()))?;
    let snapshot = options.analyse(name, &bytes, limits).map_err(|it| it.message(name))?;
    options.require_constants(name, &snapshot).map_err(|it| it.message(name))?;
    if let Some(error) = snapshot.diagnostics().iter().find(|found| found.is_error()) {
        let place = Source { name, text: snapshot.text() }.place(error.span);
        return Err(format!("{place}: {}", error.message));
    }
    Ok(snapshot)
}

/// The first saved witness that still fails.
fn replayed(
    snapshot: &Snapshot,
    witnesses: Vec<Saved>,
    limits: &Limits,
) -> Result<CheckReport, String> {
    let mut misfits = Vec::new();
    for saved in witnesses {
        match saved.replay(snapshot, limits).map_err(|stop| format!("{stop}; {}", advice(&stop)))? {
            Replayed::Fails(check) => return Ok(check),
            Replayed::Misfit(it) => {
                misfits.push(format!("step {} ({}): {}", it.step + 1, it.what, it.why))
            }
        }
    }
    Err(format!("the saved run no longer fits, at {}", misfits.join("; ")))
}

/// The first check that fails, on the line if one is given.
fn found(snapshot: &Snapshot, line: Option<u32>, limits: &Limits) -> Result<CheckReport, String> {
    let best = |report: &Report| {
        let on_line = |check: &&CheckReport| {
            line.is_none_or(|line| line == snapshot.text().line_number(check.span))
        };
        let rank = |check: &&CheckReport| match check.verdict {
            Verdict::Reachable(Some(_)) => 0,
            Verdict::Checking => 1,
            Verdict::Reachable(None) | Verdict::Unknown(_) => 2,
            Verdict::Safe => 3,
        };
        report.checks.iter().filter(on_line).min_by_key(rank).cloned()
    };
    let run = snapshot.check(limits.clone());
    let is_open = || run.read(best).is_some_and(|check| check.verdict == Verdict::Checking);
    while !run.wait(Stage::Shrinking, PATIENCE) && is_open() {}
    if run.read(|report| report.stage) == Stage::Shrinking {
        run.join();
    }
    let place = line.map_or("in this model".to_owned(), |line| format!("on line {line}"));
    let check =
        run.read(best).ok_or_else(|| format!("there is no check {place}, so no run fails"))?;
    match &check.verdict {
        Verdict::Safe => {
            Err(format!("every check {place} is safe, so there is no failing run to debug"))
        }
        Verdict::Unknown(stop) => Err(format!("{}; {}", check.headline(), advice(stop))),
        Verdict::Checking | Verdict::Reachable(_) => Ok(check),
    }
}
