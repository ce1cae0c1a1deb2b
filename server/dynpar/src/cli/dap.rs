//! `dynpar dap`: the debug adapter, and how it finds the run that a launch asks for.

use std::io;
use std::path::Path;
use std::time::Duration;

use clap::Args;
use dynpar_ide::debug::Debugger;
use dynpar_ide::saved::Replayed;
use dynpar_ide::{CheckReport, Limits, Report, Snapshot, Stage, Verdict, WITNESS_OMITTED};

use super::options::{ModelOptions, advice};
use super::replay::read_saved;
use super::terminal::Source;
use super::{Status, complain};
use crate::dap::{Launch, serve};
use crate::files::{Found, is_stdin};

/// How long a witness that is known waits for the other checks, and for its own shrinking.
const PATIENCE: Duration = Duration::from_secs(2);

/// Debug witnesses, forwards and backwards, over the Debug Adapter Protocol on standard input and output
#[derive(Args)]
pub(super) struct Dap {
    #[command(flatten)]
    options: ModelOptions,
}

impl Dap {
    pub(super) fn run(self) -> io::Result<Status> {
        match serve(io::stdin().lock(), io::stdout().lock(), &|launch| self.launch(launch)) {
            Err(error) if error.kind() == io::ErrorKind::Other => {
                complain(format_args!("the client sent {error}"));
                Ok(Status::Invalid)
            }
            served => served.map(|()| Status::Success),
        }
    }

    fn launch(&self, launch: &Launch) -> Result<Debugger, String> {
        if [Some(&launch.program), launch.witness.as_ref()]
            .into_iter()
            .flatten()
            .any(|it| is_stdin(Path::new(it)))
        {
            return Err("standard input carries the protocol; give the path of a file".to_owned());
        }
        let limits = self.options.limits();
        let snapshot = self.load(launch, &limits)?;
        let check = match &launch.witness {
            Some(path) => replayed(&snapshot, launch, Path::new(path), &limits),
            None => found(&snapshot, launch.line, &limits),
        };
        limits.cancel();
        let witness = check?.witness().ok_or(WITNESS_OMITTED)?.clone();
        Debugger::new(snapshot, witness).map_err(|stop| stop.to_string())
    }

    fn load(
        &self,
        Launch { program: name, text, .. }: &Launch,
        limits: &Limits,
    ) -> Result<Snapshot, String> {
        let read = || Found::file(Path::new(name)).read();
        let bytes = text.clone().map_or_else(read, |text| Ok(text.into_bytes()))?;
        let snapshot = self.options.analyse(name, &bytes, limits).map_err(|it| it.message(name))?;
        self.options.require_constants(name, &snapshot).map_err(|it| it.message(name))?;
        if let Some(error) = snapshot.diagnostics().iter().find(|found| found.is_error()) {
            let place = Source { name, text: snapshot.text() }.place(error.span);
            return Err(format!("{place}: {}", error.message));
        }
        Ok(snapshot)
    }
}

/// The first saved witness that still fails.
fn replayed(
    snapshot: &Snapshot,
    launch: &Launch,
    path: &Path,
    limits: &Limits,
) -> Result<CheckReport, String> {
    let mut misfits = Vec::new();
    for saved in read_saved(path, Path::new(&launch.program), launch.line)? {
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
    while !run.wait(Stage::Done, PATIENCE) && is_open() {}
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
