//! Gives the methods their turns, round after round, until every check is decided.
//!
//! Turns are counted in work and not in time, so a model takes the same path on every machine.

use dynpar_model::{Answer, Stop};
use dynpar_summaries::Method;

use crate::board::Board;
use crate::findings::{DecidedBy, Findings, Route};
use crate::methods::{self, Decider, Next};

/// The methods, in the order of their turns.
fn line_up<'b>(board: &'b Board<'b>) -> Vec<Box<dyn Decider + 'b>> {
    let mut all: Vec<Box<dyn Decider>> = vec![
        Box::new(methods::Solver::new(board)),
        Box::new(methods::Cached::new(board)),
        Box::new(methods::ThreadModular::new(board)),
        Box::new(methods::UnderApproximation::new(board)),
        Box::new(methods::Signatures::new(board)),
        Box::new(methods::Havoc::new(board)),
        Box::new(methods::Rebuilt::new(board)),
    ];
    all.retain(|it| board.method == Method::Auto || it.name() == DecidedBy::Summaries);
    all
}

pub(crate) fn decide<'b>(board: &'b Board<'b>) -> Answer<Findings> {
    let mut methods = line_up(board);
    let (mut at, mut last, mut limit) = (0, None, None);
    while !board.open().is_empty() {
        if methods.is_empty() {
            board.give_up(&limit.take().unwrap_or(Stop::Work));
            break;
        }
        at %= methods.len();
        let method = &mut methods[at];
        last = Some(method.route());
        match method.take_turn() {
            Ok(Next::Method) => at += 1,
            Ok(Next::Round) => at = 0,
            Ok(Next::Never) => drop(methods.remove(at)),
            // Another method may represent what this one cannot.
            Err(stop @ Stop::Limit(_)) => {
                limit.get_or_insert(stop);
                methods.remove(at);
            }
            Err(stop) => return Err(stop),
        }
    }
    Ok(board.take_findings(last.unwrap_or(Route::Plain)))
}
