//! Writes tokens and comments, and chooses the line breaks that the style leaves open.

use std::ops::Range;

use dynpar_model::{Answer, Budget};
use unicode_width::UnicodeWidthStr;

use super::outline::{Outline, Piece, Token};

pub(super) const INDENT: usize = 2;

/// A comment at the end of a line may go past it.
const LINE_WIDTH: usize = 100;

/// What stands before a token.
#[derive(Clone)]
pub(super) struct Gap {
    pub(super) breaks: Break,
    /// If the line goes on.
    pub(super) spaces: usize,
    /// A new line is indented by `indent` more than the line of this earlier token.
    pub(super) anchor: usize,
    pub(super) indent: usize,
    /// The token ends an indented part, which the comments before it belong to.
    pub(super) closes: bool,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Break {
    /// Unless a comment ends the line.
    Never,
    /// Unless these tokens fit on the line of the first.
    Unless(Range<usize>),
    /// A blank line is kept.
    Line,
    Blank,
}

impl Gap {
    pub(super) fn space(anchor: usize, indent: usize) -> Self {
        Gap { breaks: Break::Never, spaces: 1, anchor, indent, closes: false }
    }

    pub(super) fn line(anchor: usize, indent: usize) -> Self {
        Gap { breaks: Break::Line, ..Gap::space(anchor, indent) }
    }
}

/// Of the last line, in a comment that has several.
pub(super) fn width(text: &str) -> usize {
    text.rsplit(['\r', '\n']).next().unwrap_or_default().trim_start().width()
}

/// Lines end with LF, except inside comments.
pub(super) fn print(outline: &Outline, gaps: &[Gap], budget: &Budget) -> Answer<String> {
    let ruler = Ruler::new(&outline.tokens, gaps);
    let mut page = Page::default();
    // Of each token so far: the indentation of its line, and its column.
    let mut places: Vec<(usize, usize)> = Vec::with_capacity(gaps.len());
    for (token, gap) in outline.tokens.iter().zip(gaps) {
        budget.spend(1)?;
        let breaks = must_break(token, gap)
            || matches!(&gap.breaks, Break::Unless(tokens) if !ruler.fits(tokens, places[tokens.start].1));
        if breaks {
            let margin = places.get(gap.anchor).map_or(0, |&(margin, _)| margin);
            page.break_before(token, gap, margin + gap.indent);
        } else {
            page.go_on_to(token, gap);
        }
        places.push((page.margin, page.column));
        page.write(token.piece.text);
    }
    Ok(page.text)
}

/// How many of the comments before a token are on earlier lines than it.
fn comments_above(token: &Token) -> usize {
    let followers = token.comments.iter().chain([&token.piece]).enumerate().skip(1);
    followers.filter(|(_, next)| next.breaks > 0).last().map_or(0, |(count, _)| count)
}

fn must_break(token: &Token, gap: &Gap) -> bool {
    matches!(gap.breaks, Break::Line | Break::Blank) || comments_above(token) > 0
}

/// Tells in one step whether a stretch of tokens fits on a line.
struct Ruler(Vec<Mark>);

/// A token's place if the whole file were one line.
#[derive(Clone, Copy)]
struct Mark {
    start: usize,
    end: usize,
    /// The breaks that must be made up to here.
    breaks: usize,
    /// The last token that cannot be parted from this one.
    joined_to: usize,
}

impl Ruler {
    fn new(tokens: &[Token], gaps: &[Gap]) -> Self {
        let (mut marks, mut end, mut breaks) = (Vec::with_capacity(tokens.len()), 0, 0);
        for (at, (token, gap)) in tokens.iter().zip(gaps).enumerate() {
            let comments: usize = token.comments.iter().map(|c| width(c.text) + 1).sum();
            let start = end + gap.spaces + comments;
            end = start + width(token.piece.text);
            breaks += usize::from(must_break(token, gap));
            marks.push(Mark { start, end, breaks, joined_to: at });
        }
        for at in (1..marks.len()).rev() {
            if gaps[at].breaks == Break::Never && marks[at].breaks == marks[at - 1].breaks {
                marks[at - 1].joined_to = marks[at].joined_to;
            }
        }
        Ruler(marks)
    }

    fn fits(&self, tokens: &Range<usize>, column: usize) -> bool {
        let (first, last) = (self.0[tokens.start], self.0[self.0[tokens.end - 1].joined_to]);
        first.breaks == last.breaks && column + last.end - first.start <= LINE_WIDTH
    }
}

#[derive(Default)]
struct Page {
    text: String,
    /// The indentation of the last line.
    margin: usize,
    column: usize,
}

impl Page {
    fn write(&mut self, text: &str) {
        self.text.push_str(text);
        self.column += width(text);
    }

    fn spaces(&mut self, count: usize) {
        self.text.extend(std::iter::repeat_n(' ', count));
        self.column += count;
    }

    fn new_line(&mut self, margin: usize, after_blank: bool) {
        if !self.text.is_empty() {
            self.text.push_str(if after_blank { "\n\n" } else { "\n" });
        }
        (self.margin, self.column) = (margin, 0);
        self.spaces(margin);
    }

    fn go_on_to(&mut self, token: &Token, gap: &Gap) {
        let is_closer = matches!(token.piece.text, "," | ";" | ")" | "]" | "}");
        self.spaces(gap.spaces);
        for comment in &token.comments {
            self.spaces(usize::from(is_closer));
            self.write(comment.text);
            self.spaces(usize::from(!is_closer));
        }
    }

    fn break_before(&mut self, token: &Token, gap: &Gap, margin: usize) {
        let is_last = gap.closes || token.piece.text.is_empty();
        let above = if is_last { token.comments.len() } else { comments_above(token) };
        let (above, beside) = token.comments.split_at(above);
        let is_paragraph = matches!(gap.breaks, Break::Line | Break::Blank);
        let mut may_be_blank = is_paragraph && !self.text.ends_with('{');
        let mut must_be_blank = gap.breaks == Break::Blank && !token.follows_blank_line();
        for comment in above {
            if comment.breaks == 0 && !self.text.is_empty() {
                self.spaces(1);
                self.write(comment.text);
            } else {
                let is_blank =
                    std::mem::take(&mut must_be_blank) || (may_be_blank && comment.breaks > 1);
                self.new_line(margin + if gap.closes { INDENT } else { 0 }, is_blank);
                self.comment_on_its_own(comment);
                may_be_blank = is_paragraph;
            }
        }
        let was_blank = beside.first().unwrap_or(&token.piece).breaks > 1;
        self.new_line(margin, must_be_blank || (may_be_blank && was_blank && !is_last));
        for comment in beside {
            self.write(comment.text);
            self.spaces(1);
        }
    }

    /// A column of `*` moves with the comment's first line. Any other text stays as it is.
    fn comment_on_its_own(&mut self, comment: &Piece) {
        let lines = comment.text.split("\r\n").flat_map(|part| part.split(['\r', '\n']));
        if lines.clone().skip(1).all(|line| line.trim_start().starts_with('*')) {
            let between = format!("\n{} ", " ".repeat(self.margin));
            self.write(&lines.map(str::trim).collect::<Vec<_>>().join(&between));
        } else {
            self.write(comment.text);
        }
    }
}
