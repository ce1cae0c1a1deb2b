//! The formatter: one style, which changes only spaces, line breaks and optional semicolons.
//!
//! `outline` flattens the syntax tree, `style` says what may stand before each token, `printer`
//! chooses the line breaks, and `compare` checks that the result is the same program. Nothing recurses.
//! It must not know names or types, so that a file with errors of those can still be formatted.

mod compare;
mod outline;
mod printer;
mod style;

use dynpar_model::{Answer, Budget, Stop};

use crate::{Analysis, Edit, LineEnd, parse};
use outline::Outline;

/// A comment that ends up at the end of a line can change the breaks around it, so a second pass
/// may differ from the first.
const MAX_PASSES: usize = 5;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Formatted {
    /// Its lines end as the first line of the original does.
    pub text: String,
    /// From the original to `text`, in order. None touches a token other than `;`.
    pub edits: Vec<Edit>,
}

/// Formats the text that `analysis` is of. `None` if it has syntax errors.
///
/// ```
/// let text = "root(){assert(true)}";
/// let analysis = dynpar_lang::compile(text);
/// let formatted = dynpar_lang::format(text, &analysis, &dynpar_model::Budget::unlimited());
/// assert_eq!(formatted.unwrap().unwrap().text, "root() {\n  assert (true);\n}\n");
/// ```
pub fn format(text: &str, analysis: &Analysis, budget: &Budget) -> Answer<Option<Formatted>> {
    if analysis.has_syntax_errors() {
        return Ok(None);
    }
    let Some(original) = read(text, budget)? else { return Ok(None) };
    let mark = if text.starts_with('\u{feff}') { "\u{feff}" } else { "" };
    let print = |outline: &Outline| -> Answer<String> {
        let printed = printer::print(outline, &style::gaps(outline), budget)?;
        Ok(mark.to_owned() + &LineEnd::of(text).apply(&printed))
    };
    let mut result = print(&original)?;
    if result == text {
        return Ok(Some(Formatted { text: result, edits: Vec::new() }));
    }
    for _ in 0..MAX_PASSES {
        let outline = read(&result, budget)?.filter(|new| compare::is_same_program(&original, new));
        let outline = outline.ok_or_else(|| bug("would have changed the model"))?;
        let again = print(&outline)?;
        if again == result {
            return Ok(Some(Formatted { text: again, edits: compare::edits(&original, &outline) }));
        }
        result = again;
    }
    Err(bug("found no stable layout"))
}

fn read<'a>(text: &'a str, budget: &Budget) -> Answer<Option<Outline<'a>>> {
    let tree = parse(text, None, budget)?;
    (!tree.root_node().has_error()).then(|| Outline::new(text, &tree, budget)).transpose()
}

fn bug(what: &str) -> Stop {
    Stop::Internal(format!("the formatter {what}"))
}
