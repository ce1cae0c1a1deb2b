//! What a process can do and what that takes, in the source's own terms.

use dynpar_engine::cores::{Access, External, Subject, Word};

use super::process::reason;
use super::{Block, text};
use crate::{Limits, Snapshot, counted, spell_recipe};

const MOST_EFFECTS: usize = 12;
const MOST_WAYS: usize = 3;
const MOST_STEPS: usize = 8;

pub(super) fn describe(snapshot: &Snapshot, subject: &Subject, limits: &Limits) -> Vec<Block> {
    let effects = match snapshot.effects(subject, limits) {
        Ok(effects) => effects,
        Err(stop) => {
            let reason = reason(snapshot, &stop);
            return vec![text(format!("What `{subject}` can do is not known: {reason}."))];
        }
    };
    let who = match effects.level {
        0 => format!("`{subject}`"),
        _ => format!("`{subject}`, with the threads below it,"),
    };
    let mut all = effects.needs.before.iter().filter(|(it, _)| !matches!(it, External::Read(_)));
    let lines = all.by_ref().take(MOST_EFFECTS).map(|(it, ways)| effect(snapshot, it, ways));
    let mut lines: Vec<String> = lines.collect();
    let more = all.count();
    lines.extend((more > 0).then(|| format!("… and {}", counted(more, "more effect"))));
    let mut blocks = match lines.is_empty() {
        true => vec![text(format!("{who} can set no variable outside, and fail no check."))],
        false => vec![text(who), Block::List(lines)],
    };
    blocks.extend(effects.stop.map(|stop| {
        let (level, reason) = (effects.level, reason(snapshot, &stop));
        text(format!("That is at level {level}. What higher levels add is not known: {reason}."))
    }));
    blocks
}

fn effect(snapshot: &Snapshot, action: &External, ways: &[Word]) -> String {
    let what = match action {
        External::Fail(check) => snapshot.failing(check),
        External::Read(access) | External::Write(access) => format!("set {}", term(access, "=")),
    };
    let mut shown: Vec<String> = ways.iter().take(MOST_WAYS).map(|word| way(word)).collect();
    let more = ways.len() - shown.len();
    shown.extend((more > 0).then(|| format!("in {}", counted(more, "more way"))));
    format!("can {what} {}", shown.join("; or "))
}

/// ``after seeing `parent.x == 1`, then `parent.x == 2`, then setting `g = 1` ``.
fn way(word: &[External]) -> String {
    let (mut steps, mut last_verb) = (Vec::new(), "");
    for action in word.iter().take(MOST_STEPS) {
        let (verb, term) = match action {
            External::Read(access) => ("seeing ", term(access, "==")),
            External::Write(access) => ("setting ", term(access, "=")),
            External::Fail(_) => continue,
        };
        let is_repeated = std::mem::replace(&mut last_verb, verb) == verb;
        steps.push(if is_repeated { term } else { format!("{verb}{term}") });
    }
    spell_recipe(steps, word.len())
}

fn term(access: &Access, operator: &str) -> String {
    format!("`{}`", access.written(operator))
}
