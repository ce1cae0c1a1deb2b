//! Divides one version of a model after another, and makes anew only the parts that have changed.

use std::sync::Arc;

use dynpar_model::{Check, Model, ROOT};

use super::Part;
use super::opening::Opening;
use super::ties::{Tie, Ties};
use super::units::{self, Group};

/// It starts afresh once it has this many more names than twice the model's, so that memory stays flat.
const SPARE_NAMES: usize = 256;

/// What it keeps only saves time: its parts equal those of [`super::divide`].
#[derive(Default)]
pub struct Divider {
    ties: Ties,
    /// The root's opening, and the ties of the root's units.
    root: Option<(Arc<Opening>, Vec<Vec<Tie>>)>,
    /// Those of the last model, under this root.
    parts: Vec<(Group, Arc<Part>)>,
}

impl Divider {
    /// A part that is as it was in the last model, and lies under the same root, is the same `Arc`.
    pub fn divide(&mut self, model: &Arc<Model>) -> Vec<Arc<Part>> {
        self.divide_around(model, None)
    }

    pub(super) fn divide_around(
        &mut self,
        model: &Arc<Model>,
        in_context: Option<&Check>,
    ) -> Vec<Arc<Part>> {
        if self.ties.len() > 2 * (model.routines.len() + model.variables.len()) + SPARE_NAMES {
            *self = Divider::default();
        }
        let (is_changed, root) = (self.ties.update(model), model.routines.get(ROOT));
        let mut former = std::mem::take(&mut self.parts);
        if self.root.as_ref().map(|(opening, _)| &opening.root) != root {
            former.clear();
            self.root = root.and_then(Opening::of).map(|opening| {
                let units = units::of_root(&opening, &mut self.ties);
                (Arc::new(opening), units)
            });
        }
        let divided = self.root.as_ref().and_then(|(opening, units)| {
            Some((opening, units::groups(&self.ties, (opening, units), in_context)?))
        });
        let Some((opening, groups)) = divided else { return vec![Arc::new(Part::whole(model))] };
        let mut former = former.into_iter().peekable();
        let parts = groups.into_iter().filter(|group| group.has_checks).map(|group| {
            while former.next_if(|(old, _)| old.first < group.first).is_some() {}
            let mut names = group.routines.iter().chain(&group.invariants).chain(&group.variables);
            match former.next_if(|(old, _)| *old == group) {
                Some(kept) if !names.any(|&id| is_changed[id as usize]) => kept,
                _ => {
                    let part = Part::new(&self.ties, opening, &group);
                    (group, Arc::new(part))
                }
            }
        });
        self.parts = parts.collect();
        self.parts.iter().map(|(_, part)| part.clone()).collect()
    }
}
