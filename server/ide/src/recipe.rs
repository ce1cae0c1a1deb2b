//! The wording of a recipe, which hover and `dynpar explain` share.

use crate::counted;

/// `at once`, or `after a, then b, then 3 more steps`: the steps that are shown, of so many in all.
pub fn spell_recipe(mut shown: Vec<String>, length: usize) -> String {
    let more = length.saturating_sub(shown.len());
    shown.extend((more > 0).then(|| counted(more, "more step")));
    if shown.is_empty() { "at once".to_owned() } else { format!("after {}", shown.join(", then ")) }
}
