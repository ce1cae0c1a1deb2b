//! Who may spawn whom.

use crate::Dice;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tree {
    /// The root spawns two processes.
    Flat,
    /// The root, its children and theirs.
    ThreeLevels,
    /// Any child may spawn any other, and itself.
    Recursive,
}

/// The root comes first.
pub const PROCESSES: [&str; 3] = ["root", "p", "q"];

impl Tree {
    pub fn any(dice: &mut Dice) -> Self {
        dice.pick(&[Tree::Flat, Tree::ThreeLevels, Tree::ThreeLevels, Tree::Recursive])
    }

    /// The processes that this one spawns.
    pub fn children(self, process: &str, dice: &mut Dice) -> Vec<&'static str> {
        match (self, process) {
            (Tree::Flat, "root") => vec!["p", "q"],
            (_, "root") if dice.percent(20) => vec!["p", "q"],
            (_, "root") => vec!["p"],
            (Tree::ThreeLevels, "p") => vec!["q"],
            (Tree::Recursive, "p") => dice.pick(&[vec!["q"], vec!["p", "q"]]),
            (Tree::Recursive, _) => vec![dice.pick(&["p", "q"])],
            _ => Vec::new(),
        }
    }
}
