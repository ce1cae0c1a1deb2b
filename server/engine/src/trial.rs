//! Runs one method alone, so that tests can hold it against the others on models that are too
//! small to need it.

use std::collections::{BTreeMap, BTreeSet};

use dynpar_model::{Answer, Budget, Check, Model, Stop};
use dynpar_runs::threads::Profile;
use dynpar_summaries::{Effort, Method, Options, Race, Releases};

use crate::board::Board;
use crate::findings::{DecidedBy, Finding};
use crate::memo::{Memo, Verdict};
use crate::methods::{self, Decider, Next, SummarySearch};
use crate::queries::Summaries;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortcut {
    ThreadModular,
    Signatures,
    Havoc,
    /// No summary is built.
    Lazy,
    EagerReleases,
    /// Spent members are taken out of every crowd, however small.
    Retirement,
    /// The same, where no summary is built.
    LazyRetirement,
    RealRuns,
    /// The first rungs of the counter abstraction.
    Counting,
    /// The first attempts at slices, cuts and the order of locks.
    Slices,
    RandomRuns,
    PetriNet,
    /// The exact search on summaries, with every reduction, and no other method beside it.
    Summaries,
    LateReleases,
    Climbing,
    /// The same as `Summaries`, with only the values that thread-modular analysis allows.
    Narrowed,
    /// The abstraction in which no recipe has a letter.
    ForgottenLetters,
}

#[expect(non_upper_case_globals, reason = "they stand in for variants")]
impl Shortcut {
    #[deprecated(note = "use `Shortcut::ThreadModular`")]
    pub const Census: Shortcut = Shortcut::ThreadModular;
    #[deprecated(note = "use `Shortcut::Havoc`")]
    pub const Blurs: Shortcut = Shortcut::Havoc;
}

/// A check that the method leaves open is unknown.
pub fn decide_by<'a>(
    model: &'a Model,
    shortcut: Shortcut,
    budget: &Budget<'a>,
) -> Answer<BTreeMap<Check, Verdict>> {
    // With nothing built, no check is ruled out before the method has its turn.
    alone(model, Options { lazy: true, ..Options::default() }, budget, |board| {
        let (search, effort) = (SummarySearch::new(board, DecidedBy::Summaries), Effort::default());
        let thread_modular = || methods::ThreadModular::new(board).take_turn();
        let options = match shortcut {
            Shortcut::Counting => {
                let mut counting = methods::Counting::new(board);
                let mut rungs = (0..4).take_while(|_| !board.open().is_empty());
                return match rungs.try_for_each(|_| counting.climb(4 * effort.work)) {
                    Err(Stop::Beyond { .. }) => Ok(()),
                    climbed => climbed,
                };
            }
            Shortcut::Slices => {
                let (mut slices, end) =
                    (methods::Slices::new(board), budget.spent() + 4 * effort.work);
                loop {
                    match slices.advance() {
                        Ok(true) if budget.spent() < end => {}
                        Ok(_) | Err(Stop::Beyond { .. }) => return Ok(()),
                        Err(stop) => return Err(stop),
                    }
                }
            }
            Shortcut::RandomRuns => {
                let mut runs = methods::RandomRuns::new(board);
                (0..16).try_for_each(|_| runs.try_a_run())?;
                board.release(u64::MAX);
                return Ok(());
            }
            Shortcut::PetriNet => {
                // Many short turns, so that it must go on from where it was stopped.
                let mut net = methods::PetriNet::new(board);
                for turn in 1..100 {
                    if net.work(200 * turn)? == Next::Never {
                        break;
                    }
                }
                return Ok(());
            }
            Shortcut::RealRuns => return methods::RealRuns::new(board).search(4 * effort.work),
            Shortcut::ThreadModular => return thread_modular().map(drop),
            Shortcut::Signatures => {
                return thread_modular().and(methods::Signatures::new(board).take_turn()).map(drop);
            }
            Shortcut::Havoc => {
                return thread_modular().and(methods::Havoc::new(board).take_turn()).map(drop);
            }
            Shortcut::LateReleases => {
                return methods::LateReleases::new(board).search(effort, 4 * effort.work).map(drop);
            }
            Shortcut::Narrowed => thread_modular().and_then(|_| search.options(effort))?,
            Shortcut::ForgottenLetters => {
                let forgotten = board.plan()?.tracked();
                let options = Options { forgotten, ..search.options(effort)? };
                return search.prove(options, 4 * effort.work).map(drop);
            }
            Shortcut::Climbing => {
                return methods::Climbing::new(board).search(effort, 4 * effort.work).map(drop);
            }
            Shortcut::Lazy => Options { lazy: true, ..search.options(effort)? },
            Shortcut::Summaries => search.options(effort)?,
            Shortcut::Retirement => search.options(Effort { large_crowd: Some(0), ..effort })?,
            Shortcut::LazyRetirement => {
                let options = search.options(Effort { large_crowd: Some(0), ..effort })?;
                Options { lazy: true, ..options }
            }
            Shortcut::EagerReleases => {
                search.options(Effort { releases: Releases::Eager, ..effort })?
            }
        };
        search.search(options, 4 * effort.work).map(drop)
    })
}

/// The verdicts of the solver with no plain search beside it. `None` if it does not apply, or
/// leaves a check to the general search.
pub fn decide_by_solver(
    model: &Model,
    budget: &Budget,
) -> Answer<Option<BTreeMap<Check, Verdict>>> {
    let mut applies = false;
    let verdicts = alone(model, Options::default(), budget, |board| {
        applies = Race::new(board.summaries, budget, false, Box::new(|_, _| Ok(())))?.is_some();
        let mut solver = methods::Solver::new(board);
        solver.has_rival = false;
        while solver.take_turn()? != Next::Never {}
        Ok(())
    })?;
    let is_open = |verdict: &Verdict| *verdict == Verdict::Unknown(Stop::Work);
    Ok(Some(verdicts).filter(|verdicts| applies && !verdicts.values().any(is_open)))
}

fn alone<'a>(
    model: &'a Model,
    options: Options,
    budget: &Budget<'a>,
    work: impl for<'b> FnOnce(&'b Board<'b>) -> Answer<()>,
) -> Answer<BTreeMap<Check, Verdict>> {
    let memo = Memo::new(model, options, budget.clone());
    let summaries = &Summaries(&memo);
    let mut board = Board::new(model, Profile::of(model), summaries, summaries, Method::Auto);
    board.open_checks(&BTreeSet::new(), || Ok(false))?;
    work(&board)?;
    board.give_up(&Stop::Work);
    let verdict = |check: &Check| memo.verdict(check, memo.known(check).unwrap_or(Finding::Safe));
    Ok(model.checks().map(|(check, _)| (check.clone(), verdict(&check))).collect())
}
