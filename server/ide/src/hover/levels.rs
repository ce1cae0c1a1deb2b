//! The signatures of a process level by level, and its core where that differs.

use dynpar_engine::cores::{Core, Cut, Ladder, Subject, Wish, Word, maximal, spelled};

use super::process::reason;
use super::{Block, text};
use crate::{Limits, Snapshot};

pub(super) const LEGEND: &str = "A signature lists the actions of a run in the order in which each \
    first happens; its prefixes are signatures too. `i` and `o` read and write the parent's locals, \
    `r` and `w` globals. A level is how many generations below the process may move.";

const WISH: Wish = Wish { consistent: false, failures: false, limit: 400 };

const MOST_LEVELS: usize = 6;
/// For each level.
const MOST_WORDS: usize = 8;
const MOST_ACTIONS: usize = 12;

pub(super) fn describe(snapshot: &Snapshot, subject: &Subject, limits: &Limits) -> Vec<Block> {
    let mut ladder = Ladder::new(subject.clone(), WISH);
    let stop = snapshot.climb(&mut ladder, u32::MAX, limits).err();
    let levels = ladder.levels();
    let known = levels.len();
    let last_growth = (1..known).rfind(|&at| levels[at].signatures != levels[at - 1].signatures);
    let last_growth = last_growth.unwrap_or(0);
    let title = match (ladder.stable_at(), &stop) {
        (Some(_), _) => format!("Signatures, which stop growing at level {last_growth}:"),
        (None, Some(stop)) if known == 0 => {
            return vec![text(format!(
                "Its signatures are not known: {}.",
                reason(snapshot, stop)
            ))];
        }
        (None, _) => "Signatures:".to_owned(),
    };
    let mut blocks = vec![text(title), Block::Table(signatures(&levels[..=last_growth]))];
    let core = core(levels);
    if !core.is_empty() {
        let settled = ladder.stable_at().filter(|&level| level as usize > last_growth);
        let settled = settled.map(|level| format!(", and changes up to level {level}"));
        let title = "The core differs where an action must be repeated";
        blocks
            .extend([text(format!("{title}{}:", settled.unwrap_or_default())), Block::Table(core)]);
    }
    if levels.iter().any(|core| core.cut == Some(Cut::Limit)) {
        let limit = WISH.limit;
        blocks.push(text(format!("The lists are cut at {limit} words. See `dynpar cores`.")));
    }
    blocks.extend(stop.map(|stop| {
        let whole = levels.iter().take_while(|it| !matches!(it.cut, Some(Cut::Stopped(_)))).count();
        text(format!("The lists are cut from level {whole} on: {}.", reason(snapshot, &stop)))
    }));
    blocks
}

/// What each level adds.
fn signatures(levels: &[impl AsRef<Core>]) -> Vec<String> {
    let rows = levels.iter().enumerate().map(|(level, core)| {
        let below = level.checked_sub(1).map(|below| &levels[below].as_ref().signatures);
        let is_new = |word: &&Word| below.is_none_or(|below| below.binary_search(word).is_err());
        let label = format!("level {level}{}", if level == 0 { "" } else { " adds" });
        (label, maximal(&core.as_ref().signatures).filter(is_new).cloned().collect())
    });
    table(rows.collect())
}

/// The words of the core that are no signatures, at each level that changes them.
fn core(levels: &[impl AsRef<Core>]) -> Vec<String> {
    let repeating = levels.iter().map(AsRef::as_ref).enumerate().map(|(level, core)| {
        let words = core.words.iter().filter(|word| core.signatures.binary_search(word).is_err());
        let words: Vec<Word> = words.cloned().collect();
        (format!("level {level}"), maximal(&words).cloned().collect::<Vec<_>>())
    });
    let mut rows: Vec<_> = repeating.skip_while(|(_, words)| words.is_empty()).collect();
    rows.dedup_by(|later, earlier| later.1 == earlier.1);
    table(rows)
}

fn table(rows: Vec<(String, Vec<Word>)>) -> Vec<String> {
    let shown = &rows[..rows.len().min(MOST_LEVELS)];
    let width = shown.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    let mut lines = Vec::new();
    for (label, words) in shown {
        let mut cells: Vec<String> = words.iter().take(MOST_WORDS).map(cell).collect();
        cells.extend(words.is_empty().then(|| "nothing".to_owned()));
        let more = words.len().saturating_sub(MOST_WORDS);
        cells.extend((more > 0).then(|| format!("… and {more} more")));
        let labels = std::iter::once(label.as_str()).chain(std::iter::repeat(""));
        lines.extend(labels.zip(cells).map(|(label, cell)| format!("{label:width$}  {cell}")));
    }
    let more = rows.len() - shown.len();
    lines.extend((more > 0).then(|| format!("… and {}", crate::counted(more, "more level"))));
    lines
}

fn cell(word: &Word) -> String {
    match word.len() {
        0 => "(the empty word)".to_owned(),
        1..=MOST_ACTIONS => spelled(word),
        long => format!("{} … and {} more", spelled(&word[..MOST_ACTIONS]), long - MOST_ACTIONS),
    }
}
