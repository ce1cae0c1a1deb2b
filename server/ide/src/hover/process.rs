//! A process, or a state that one starts in: what it can do, and its signatures.

use dynpar_engine::Stop;
use dynpar_engine::cores::{Subject, find_subjects, spawned_by, subjects};
use dynpar_engine::model::{Action, Model, ROOT};
use dynpar_lang::{Occurrence, Role, SymbolKind};

use super::{Block, effects, levels, series, text};
use crate::{Limits, Snapshot};

/// Of the ways in which a process is started, how many are spelled out.
const MOST_STARTS: usize = 3;

pub(super) fn describe(snapshot: &Snapshot, name: Occurrence, limits: &Limits) -> Vec<Block> {
    let model = snapshot.intact_model();
    let here = spawned_at(snapshot, &model, name);
    let meant = here.unwrap_or_else(|| started_as(snapshot, &model, name));
    let (shown, others) = meant.split_at(meant.len().min(MOST_STARTS));
    let mut blocks = Vec::new();
    for (done, subject) in shown.iter().enumerate() {
        let limits = limits.share(shown.len() - done);
        if !model.routines.contains_key(&subject.process) {
            return vec![text("Its signatures are not known while it has errors.")];
        }
        let signatures = levels::describe(snapshot, subject, &limits.share(2));
        blocks.extend(effects::describe(snapshot, subject, &limits));
        blocks.extend(signatures);
    }
    if !others.is_empty() {
        let names: Vec<String> = others.iter().map(|subject| format!("`{subject}`")).collect();
        blocks.push(text(format!("Not shown: {}. See `dynpar cores`.", series(&names, 4, "and"))));
    }
    blocks.extend((!shown.is_empty()).then(|| text(levels::LEGEND)));
    blocks
}

/// What the `spawn` that the name is in starts.
fn spawned_at(snapshot: &Snapshot, model: &Model, name: Occurrence) -> Option<Vec<Subject>> {
    let (index, map) = (snapshot.analysis().index(), &snapshot.analysis().source_map);
    let symbol = &index.symbols[name.symbol];
    let process = symbol.container.as_ref().unwrap_or(&symbol.name);
    let around = model.routines.get(&index.symbols[index.item_at(name.span.start)?].name)?;
    let edge = around.edges.iter().filter(|_| name.role == Role::Spawn).find(|edge| {
        let site = edge.site.and_then(|site| map.site(&around.name, site));
        matches!(&edge.action, Action::Spawn { process: spawned, .. } if spawned == process)
            && site.is_some_and(|site| site.span.touches(name.span.start))
    })?;
    Some(spawned_by(model, &edge.action).0).filter(|found| !found.is_empty())
}

/// The ways in which the process is started anywhere, or those that begin in the state.
fn started_as(snapshot: &Snapshot, model: &Model, name: Occurrence) -> Vec<Subject> {
    let index = snapshot.analysis().index();
    let symbol = &index.symbols[name.symbol];
    let process = symbol.container.as_ref().unwrap_or(&symbol.name);
    let mut started = subjects(model, |it| it == process).0;
    started.extend((**process == *ROOT).then(Subject::root));
    let Some(routine) = model.routines.get(process) else {
        let broken = Subject { process: process.clone(), ..Subject::root() };
        return Vec::from_iter((symbol.kind != SymbolKind::State).then_some(broken));
    };
    if symbol.kind == SymbolKind::State {
        let entry = routine.automaton.as_ref().map(|it| &it.states[routine.entry as usize]);
        started.retain(|it| {
            it.start.origin.as_ref().map(|origin| &origin.state).or(entry) == Some(&symbol.name)
        });
    } else if name.role == Role::Call {
        started.clear();
    } else if started.is_empty() && index.occurrences_of(name.symbol).count() == 1 {
        // Nothing uses it yet, so it is likely a process that is being written.
        return find_subjects(model, process).unwrap_or_default().0;
    }
    Vec::from_iter(started)
}

/// Why something is not known.
pub(super) fn reason(snapshot: &Snapshot, stop: &Stop) -> String {
    match stop {
        Stop::Internal(_) if snapshot.model().is_none() => {
            "it rests on text with errors".to_owned()
        }
        Stop::Timeout => "it takes too long for a hover (try `dynpar cores`)".to_owned(),
        stop => stop.to_string(),
    }
}
