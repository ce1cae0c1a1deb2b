//! Below the table of a deadlock: who waits, where, and for whom.

use anstyle::Style;
use dynpar_ide::story::Story;

use super::{BOLD, DIM, FAIL, Format};

pub(super) fn lines(story: Story<'_>, format: &Format) -> Vec<String> {
    let waiting = story.waiting();
    let line = |span| story.snapshot.text().line_number(span).to_string();
    let width = waiting.iter().map(|it| line(it.span).len()).max().unwrap_or(0);
    let mut lines = Vec::new();
    for alike in waiting.chunk_by(|a, b| a.is_blamed == b.is_blamed) {
        let (style, title, words) = match alike[0].is_blamed {
            true => (FAIL, "deadlocked:", Style::new()),
            false => (BOLD, "also waiting, but not to blame:", DIM),
        };
        lines.extend(lines.is_empty().then(String::new));
        lines.push(format.paint(style, title));
        lines.extend(alike.iter().take(format.most_steps).map(|it| {
            let place = format.paint(DIM, &format!("line {:>width$}", line(it.span)));
            format!("  {place}  {}", format.paint(words, &format!("{} {}", it.who, it.text)))
        }));
        let more = alike.len().saturating_sub(format.most_steps);
        lines.extend((more > 0).then(|| format!("  ⋮  {more} more; --all-steps shows them")));
    }
    lines
}
