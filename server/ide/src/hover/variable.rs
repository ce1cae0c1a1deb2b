//! A global or a local: who writes it, and the values that it may hold.

use std::collections::BTreeSet;

use dynpar_engine::model::{Action, Expr, Model, Reach, Scope, Value, Variable};
use dynpar_engine::probe::{Probe, Survey};
use dynpar_lang::{Occurrence, Role};

use super::{Block, series, synchronisation, text};
use crate::{Limits, Snapshot};

const MOST_WRITERS: usize = 8;
const MOST_VALUES: usize = 16;

/// With more values than this, no search asks which of them are ever written.
const MOST_PROBES: usize = 256;

pub(super) fn describe(snapshot: &Snapshot, name: Occurrence, limits: &Limits) -> Vec<Block> {
    let model = snapshot.intact_model();
    let symbol = &snapshot.analysis().index().symbols[name.symbol];
    let Some(variable) = model.variables.get(&symbol.name) else { return Vec::new() };
    let sharing = match variable.scope {
        Scope::Global => "All threads share it.".to_owned(),
        Scope::Local => {
            format!("Each thread has its own, which is `parent.{}` to its children.", symbol.name)
        }
    };
    if symbol.special_type.is_some() {
        return [vec![text(sharing)], synchronisation::users(snapshot, &model, variable)].concat();
    }
    let values = match snapshot.model() {
        Some(model) => values(model, variable, limits),
        None => "It may hold any value of its type, as far as a file with errors tells.".to_owned(),
    };
    vec![text(sharing), text(writers(snapshot, &model, name)), text(values)]
}

/// The index knows the writers even where they have errors, and the model those with a reference.
fn writers(snapshot: &Snapshot, model: &Model, name: Occurrence) -> String {
    let (index, map) = (snapshot.analysis().index(), &snapshot.analysis().source_map);
    let variable = &index.symbols[name.symbol].name;
    let writes = index.occurrences_of(name.symbol).filter(|it| it.role == Role::Write);
    let writes: Vec<usize> = writes.map(|it| it.span.start).collect();
    let named = map.routines().filter_map(|(routine, source)| {
        let next = writes.get(writes.partition_point(|&at| at < source.span.start));
        let names_it = next.is_some_and(|&at| at < source.span.end);
        let edges = model.routines.get(routine).into_iter().flat_map(|it| &it.edges);
        let reaches = edges.filter_map(|edge| match &edge.action {
            Action::Write { place, .. } if place.variable == *variable => Some(place.reach),
            _ => None,
        });
        Some(match Vec::from_iter(reaches.collect::<BTreeSet<_>>())[..] {
            [] if !names_it => return None,
            [Reach::Parent] => format!("`{routine}` (as `parent.{variable}`)"),
            [_, Reach::Parent] => format!("`{routine}` (also as `parent.{variable}`)"),
            _ => format!("`{routine}`"),
        })
    });
    match &named.collect::<Vec<_>>()[..] {
        [] => "Nothing writes it.".to_owned(),
        named => format!("Written by {}.", series(named, MOST_WRITERS, "and")),
    }
}

fn values(model: &Model, variable: &Variable, limits: &Limits) -> String {
    let mut candidates = by_the_text(model, variable);
    candidates.retain(|value| *value != variable.initial);
    let probe = |value: &Value| Probe::Writes(variable.name.clone(), value.clone());
    let probes: Vec<Probe> = candidates.iter().take(MOST_PROBES + 1).map(probe).collect();
    let budget = limits.budget();
    let written = match Survey::new(model, &budget) {
        Ok(mut survey) if probes.len() <= MOST_PROBES => {
            // What a stopped search leaves open counts as possible.
            survey.decide(&probes, &budget).ok();
            probes.iter().map(|probe| survey.answer(probe)).collect()
        }
        _ => vec![None; candidates.len()],
    };
    let kept = candidates.iter().zip(&written).filter(|(_, written)| **written != Some(false));
    let kept: BTreeSet<&Value> = kept.map(|(value, _)| value).chain([&variable.initial]).collect();
    let listed = variable.domain.values().filter(|value| kept.contains(value));
    let listed: Vec<String> = listed.map(|value| format!("`{value}`")).collect();
    let listing = series(&listed, MOST_VALUES, "or");
    match listed.len() {
        1 => format!("It always holds {listing}."),
        _ if written.contains(&None) => format!("It may hold {listing}, and no other value."),
        count if count == variable.domain.len() => format!("It can hold {listing}."),
        _ => format!("It can hold {listing}, and no run gives it another value."),
    }
}

/// A variable that is only ever given constants holds no other value.
fn by_the_text(model: &Model, variable: &Variable) -> BTreeSet<Value> {
    let edges = model.routines.values().flat_map(|routine| &routine.edges);
    let written = edges.filter_map(|edge| match &edge.action {
        Action::Write { place, value, .. } if place.variable == variable.name => Some(value),
        _ => None,
    });
    let constants = written.map(|value| match value {
        Expr::Constant(value) => Some(value.clone()),
        _ => None,
    });
    constants.collect::<Option<_>>().unwrap_or_else(|| variable.domain.values().collect())
}
