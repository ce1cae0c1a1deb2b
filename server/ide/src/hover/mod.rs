//! What to say of the name or the check under the cursor.

mod declaration;
mod effects;
mod levels;
mod process;
mod synchronisation;
mod variable;

use std::sync::mpsc::channel;
use std::time::Duration;

use dynpar_lang::{Occurrence, SymbolKind};

use crate::story::Story;
use crate::{Barrier, CheckReport, Limits, Snapshot, Span, Verdict, threads};

const MOST_WAITERS: usize = 8;

/// For all the searches behind one hover.
const TIME: Duration = Duration::from_millis(500);

/// When the answer goes without them, even if they are held up and cannot look at the clock.
const DEADLINE: Duration = Duration::from_millis(750);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hover {
    pub span: Span,
    pub blocks: Vec<Block>,
}

/// The only markup in text is backticks, and all that a user wrote stands between them.
/// Since that is names and values, it never holds a backtick itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Block {
    /// Code in the model's language.
    Source(String),
    /// Lines whose spacing matters.
    Table(Vec<String>),
    Text(String),
    List(Vec<String>),
}

impl Snapshot {
    /// `checks` are those at the offset, with what is known of them. It answers within a second.
    pub fn hover(&self, offset: usize, checks: &[CheckReport], limits: &Limits) -> Option<Hover> {
        let name = self.analysis().index().occurrence_at(offset).copied();
        let word = name.map(|name| (name.span, self.describe(name, limits)));
        let word = word.or_else(|| synchronisation::builtin(self, offset));
        let (span, mut blocks) = word.or_else(|| Some((checks.first()?.span, Vec::new())))?;
        blocks.extend(checks.iter().flat_map(|check| self.verdict(check)));
        Some(Hover { span, blocks })
    }

    fn describe(&self, name: Occurrence, limits: &Limits) -> Vec<Block> {
        let symbol = &self.analysis().index().symbols[name.symbol];
        let mut blocks = declaration::of(self, symbol);
        let details = match symbol.kind {
            SymbolKind::Global | SymbolKind::Local => variable::describe,
            SymbolKind::Procedure | SymbolKind::Automaton | SymbolKind::State => process::describe,
            _ => return blocks,
        };
        let (snapshot, limits) = (self.clone(), limits.within(TIME));
        let (sender, answer) = channel();
        let job = move || sender.send(details(&snapshot, name, &limits)).is_ok();
        let answer =
            threads::spawn("hover", job).ok().and_then(|_| answer.recv_timeout(DEADLINE).ok());
        blocks.extend(answer.unwrap_or_else(|| vec![text("The rest was not ready in time.")]));
        blocks
    }

    fn verdict(&self, check: &CheckReport) -> Vec<Block> {
        // The model's own text may hold any markup, so it gets a block in which none counts.
        let headline = CheckReport { message: None, ..check.clone() }.headline();
        let mut blocks = vec![text(format!("{}: {headline}.", check.verdict.name()))];
        if let Verdict::Reachable(witness) = &check.verdict {
            blocks.extend(check.message.iter().map(|it| Block::Source(format!("\"{it}\""))));
            let why = witness.is_none().then(|| check.witness_omitted());
            blocks.extend(why.map(|why| text(format!("There is no witness: {why}."))));
        }
        let waiting = check.witness().map(|it| Story::new(self, it).waiting()).unwrap_or_default();
        let waiting = waiting.iter().take(MOST_WAITERS).map(|it| {
            let line = self.text().line_number(it.span);
            format!("line {line}: {}", it.sentence())
        });
        blocks.extend(Some(Vec::from_iter(waiting)).filter(|it| !it.is_empty()).map(Block::List));
        blocks.extend(check.is_certified().map(|_| match check.uncertified() {
            None => text("It is certified: an independent checker has confirmed the proof."),
            Some(stop) => text(format!("It has no certificate: {stop}.")),
        }));
        let barriers = check
            .barriers()
            .iter()
            .map(|Barrier { span, why }| format!("line {}: {why}", self.text().line_number(*span)));
        if !check.barriers().is_empty() {
            blocks.extend([
                text("Threads on the way here stop at:"),
                Block::List(barriers.collect()),
            ]);
        }
        blocks
    }
}

fn text(text: impl Into<String>) -> Block {
    Block::Text(text.into())
}

/// `a, b and 3 more`.
pub(crate) fn series(items: &[String], most: usize, joint: &str) -> String {
    match items {
        _ if items.len() > most => {
            format!("{} {joint} {} more", items[..most].join(", "), items.len() - most)
        }
        [others @ .., last] if !others.is_empty() => {
            format!("{} {joint} {last}", others.join(", "))
        }
        _ => items.concat(),
    }
}
