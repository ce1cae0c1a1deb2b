//! A saved witness, replayed on the text as `dynpar replay` would.

use std::path::Path;

use dynpar_ide::WITNESS_OMITTED;
use dynpar_ide::saved::{Difference, Replayed, Saved};

use super::{Choice, Standing, State, Subject};
use crate::files::Found;
use crate::lsp::context::Context;
use crate::lsp::requests::witness::Placed;
use crate::lsp::settings::advice;
use crate::saved;

/// Of several witnesses on one line, the first that still fails is shown, as in the debugger.
pub(super) fn replay(cx: &Context, path: &Path, line: Option<u32>) -> Standing {
    let all = match read(cx, path, line) {
        Ok(all) => all,
        Err(message) => return Standing::without_witness(State::Gone, message),
    };
    if all.iter().any(|saved| saved.line != all[0].line) {
        let choices = all.iter().map(|saved| choice(path, saved)).collect();
        let message = "This file holds the witnesses of several checks.";
        return Standing { choices, ..Standing::without_witness(State::Gone, message) };
    }
    let outcomes = all.iter().map(|saved| outcome(cx, saved));
    outcomes.min_by_key(|standing| standing.witness.is_none()).unwrap_or_default()
}

fn read(cx: &Context, path: &Path, line: Option<u32>) -> Result<Vec<Saved>, String> {
    // Reading `-` or a pipe would take the protocol's own input, or wait for ever.
    if !path.is_absolute() || (path.exists() && !path.is_file()) {
        return Err(format!("{} is not the full path of a file.", path.display()));
    }
    let limit = saved::MOST_BYTES.min(cx.settings.bytes());
    let bytes = Found::file(path).read_up_to(limit).map_err(|fault| format!("dynpar {fault}."))?;
    saved::read(&bytes, &cx.path(), line)
        .map_err(|fault| format!("Cannot replay {}: {fault}.", path.display()))
}

fn choice(path: &Path, saved: &Saved) -> Choice {
    let failure = saved.steps.last().map_or("", |step| &step.text);
    Choice {
        label: format!("line {} {failure}", saved.line),
        subject: Subject::Saved { path: path.to_owned(), line: Some(saved.line) },
    }
}

fn outcome(cx: &Context, saved: &Saved) -> Standing {
    match saved.replay(&cx.snapshot, cx.search_limits()) {
        Ok(Replayed::Fails(check)) => Placed::of_check(cx, &check).map_or_else(
            || Standing::without_witness(State::Gone, format!("No witness: {WITNESS_OMITTED}.")),
            Standing::current,
        ),
        Ok(Replayed::Misfit(difference)) => misfit(cx, saved, &difference),
        Err(stop) => {
            let message = format!("Gave up on the saved run: {stop}; {}.", advice(&stop));
            Standing::without_witness(State::Unknown, message)
        }
    }
}

/// A run that does not fit says nothing of other runs, so this is never [`State::Safe`].
fn misfit(cx: &Context, saved: &Saved, difference: &Difference) -> Standing {
    let Difference { step, what, why, span, is_certain } = difference;
    let (state, verb) = match is_certain {
        true => (State::Gone, "no longer fits"),
        false => (State::Unknown, "may no longer fit"),
    };
    let line = span.map(|span| format!(", on line {}", cx.snapshot.text().line_number(span)));
    let place = format!("{} ({what})", saved.place(*step));
    let message = format!("The saved run {verb}, at {place}: {why}{}.", line.unwrap_or_default());
    Standing::without_witness(state, message)
}
