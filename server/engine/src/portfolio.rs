//! Gives the methods their turns, round after round, until every check is decided.
//!
//! Turns are counted in work and not in time, so a model takes the same path on every machine.

use dynpar_model::{Answer, Stop};
use dynpar_summaries::Method;

use crate::board::Board;
use crate::findings::{DecidedBy, Findings, Route};
use crate::methods::{self, Decider, Next};

/// The work that the search of real runs gets once no method is left that could give a proof.
const LAST_WORK: u64 = 2_000_000;
/// The same for a model that synchronises, whose failures no other method may have looked for.
const LAST_SYNC_WORK: u64 = 30_000_000;
/// The summaries seldom decide a model that synchronises, and their first turns are long. So the
/// methods that are quick on locks get this much work first, and then twice as much as they.
const HEAD_START: i64 = 6_000_000;

/// The methods, in the order of their turns.
fn line_up<'b>(board: &'b Board<'b>) -> Vec<Box<dyn Decider + 'b>> {
    let mut all: Vec<Box<dyn Decider>> = vec![
        Box::new(methods::RealRuns::new(board)),
        Box::new(methods::PetriNet::new(board)),
        Box::new(methods::Counting::new(board)),
        Box::new(methods::Slices::new(board)),
        Box::new(methods::RandomRuns::new(board)),
        Box::new(methods::Climbing::new(board)),
        Box::new(methods::Solver::new(board)),
        Box::new(methods::Cached::new(board)),
        Box::new(methods::ThreadModular::new(board)),
        Box::new(methods::EagerReleases::new(board)),
        Box::new(methods::Signatures::new(board)),
        Box::new(methods::LateReleases::new(board)),
        Box::new(methods::Havoc::new(board)),
        Box::new(methods::ShallowCycles::new(board)),
        Box::new(methods::Rebuilt::new(board)),
    ];
    if board.method != Method::Auto {
        all.retain(|it| {
            it.name() == DecidedBy::Summaries
                || board.profile.synchronises && it.is_quick_on_locks()
        });
    }
    all
}

pub(crate) fn decide<'b>(board: &'b Board<'b>) -> Answer<Findings> {
    let route = take_turns(board);
    board.release(u64::MAX);
    Ok(board.take_findings(route?))
}

fn take_turns<'b>(board: &'b Board<'b>) -> Answer<Route> {
    let mut methods = line_up(board);
    let (mut at, mut last, mut limit) = (0, None, None);
    let last_work = if board.profile.synchronises { LAST_SYNC_WORK } else { LAST_WORK };
    let mut hopeful_until = 0;
    // How much more work the other methods must have, before the summaries get a turn.
    let mut handicap = if board.profile.synchronises { HEAD_START } else { 0 };
    loop {
        board.release(board.budget.spent());
        if board.is_done() {
            break;
        }
        let has_runs = methods.iter().any(|method| method.name() == DecidedBy::RealRuns);
        if board.profile.synchronises && !has_runs {
            // A `nat` has passed 64 bits in a real run. No failure beyond that can be found, and
            // the abstraction would be refined for ever.
            hopeful_until = hopeful_until.min(board.budget.spent().saturating_add(LAST_WORK));
        } else if methods.iter().any(|method| method.can_prove()) {
            hopeful_until = board.budget.spent().saturating_add(last_work);
        }
        if methods.is_empty() || board.budget.spent() > hopeful_until {
            board.give_up(&limit.take().unwrap_or(Stop::Work));
            break;
        }
        board.budget.spend(1)?;
        at %= methods.len();
        let is_favoured = methods[at].is_quick_on_locks();
        let is_idle = board.open().is_empty() && methods[at].name() != DecidedBy::RealRuns;
        if is_idle
            || !is_favoured
                && handicap > 0
                && methods.iter().any(|it| it.is_quick_on_locks() && it.can_prove())
        {
            at += 1;
            continue;
        }
        last = Some(methods[at].route());
        let (begun, next) = (board.clock(), methods[at].take_turn());
        let work = (board.clock() - begun).cast_signed();
        if board.profile.synchronises {
            handicap += if is_favoured { -work } else { 2 * work };
        }
        match next {
            Ok(Next::Method) => at += 1,
            Ok(Next::Round) => at = 0,
            Ok(Next::Never) => drop(methods.remove(at)),
            // Another method may represent what this one cannot.
            Err(stop @ (Stop::Limit(_) | Stop::Beyond { .. })) => {
                limit.get_or_insert(stop);
                methods.remove(at);
            }
            Err(stop) => return Err(stop),
        }
    }
    Ok(last.unwrap_or(Route::Plain))
}
