//! The witness of a check.

use dynpar_ide::bookmark::{Bookmark, Target};
use dynpar_ide::{CheckReport, Verdict};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::Position;

use super::{Followed, Standing, State};
use crate::lsp::context::Context;
use crate::lsp::requests::witness::{Placed, decided_check, let_shrink, why_none};

pub(super) fn open(cx: &Context, position: Position) -> Result<Followed> {
    let check = decided_check(cx, position)?;
    let none = || (Standing::without_witness(State::Gone, why_none(cx, check.as_ref())), None);
    Ok(check.as_ref().and_then(|check| failing(cx, check)).unwrap_or_else(none))
}

/// Of several candidates the worst counts, so that "safe" is never said of a check that may fail.
pub(super) fn follow(cx: &Context, targets: &[Target], is_the_same: bool) -> Result<Followed> {
    let worst = || {
        let is_meant =
            |it: &CheckReport| targets.iter().any(|at| at.check.as_ref() == Some(&it.check));
        cx.report().checks.into_iter().filter(is_meant).min_by_key(|check| match check.verdict {
            Verdict::Reachable(_) => 0,
            Verdict::Checking => 1,
            Verdict::Unknown(_) => 2,
            Verdict::Safe => 3,
        })
    };
    let_shrink(cx, worst().as_ref())?;
    let Some(check) = worst() else { return Ok((Standing::checking(), None)) };
    Ok(failing(cx, &check).unwrap_or_else(|| (without_witness(&check, is_the_same), None)))
}

fn failing(cx: &Context, check: &CheckReport) -> Option<Followed> {
    let standing = Standing::current(Placed::of_check(cx, check)?);
    Some((standing, Bookmark::of_check(&cx.snapshot, &cx.history, &check.check)))
}

fn without_witness(check: &CheckReport, is_the_same: bool) -> Standing {
    let (state, message) = match &check.verdict {
        Verdict::Checking => return Standing::checking(),
        _ if !is_the_same => {
            (State::Gone, format!("This check is gone. In its place: {}.", check.label()))
        }
        Verdict::Safe => {
            let why = match check.is_vacuous() {
                true => "but only because no run reaches it",
                false => "for any number of threads",
            };
            (State::Safe, format!("Now safe, {why}. This run used to break it."))
        }
        Verdict::Unknown(stop) => (State::Unknown, format!("Now unknown: {stop}")),
        Verdict::Reachable(_) => {
            (State::Gone, format!("It still fails, but {}.", check.witness_omitted()))
        }
    };
    Standing::without_witness(state, message)
}
