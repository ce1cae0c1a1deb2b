//! The independent parts of the model, each an input of its own.
//!
//! A part that an edit leaves equal keeps its final verdicts, so salsa is not even asked about it.

use std::sync::{Arc, OnceLock};

use dynpar_engine::Method;
use dynpar_engine::model::{Check, Model, Name, ROOT};
use dynpar_engine::parts::{Divider, Part};
use rustc_hash::FxHashMap;
use salsa::Setter;

use super::{Database, Input};
use crate::Verdict;

pub(crate) struct Division {
    pub(crate) whole: Arc<Model>,
    pub(crate) parts: Vec<Arc<CachedPart>>,
}

pub(crate) struct CachedPart {
    pub(crate) part: Arc<Part>,
    pub(super) input: Input,
    /// One for each of its checks, once no limit has cut any of them short.
    pub(crate) outcomes: Arc<OnceLock<Vec<Outcome>>>,
}

/// What is known of a check, apart from its place in the text.
#[derive(Clone)]
pub(crate) struct Outcome {
    /// As the part calls it.
    pub(crate) check: Check,
    /// Its witness is a run of the whole model.
    pub(crate) verdict: Verdict,
    pub(crate) is_replayed: bool,
    pub(crate) searched: Option<usize>,
}

/// Salsa never frees an input, so that of a part that has gone is given to the next new part.
pub(super) struct Inputs {
    whole: Input,
    spare: Vec<Input>,
    divider: Divider,
}

impl Inputs {
    pub(super) fn new(db: &Database) -> Self {
        Inputs { whole: db.input(), spare: Vec::new(), divider: Divider::default() }
    }

    /// Divides a new model, and sets the inputs that it changes.
    pub(super) fn update(
        &mut self,
        db: &mut Database,
        former: Option<&Division>,
        model: &Arc<Model>,
    ) -> Division {
        self.whole.set_model(db).to(model.clone());
        let method = self.whole.method(db);
        let parts = match method {
            Method::Auto => self.divider.divide(model),
            Method::General | Method::Paper => vec![Arc::new(Part::whole(model))],
        };
        let is_same_root =
            former.is_some_and(|it| it.whole.routines.get(ROOT) == model.routines.get(ROOT));
        // Most parts are the very same, and at the same position. The others are matched by name.
        let former = former.map_or(&[][..], |it| &it.parts);
        let kept = |at: usize| {
            former.get(at).filter(|old| parts.get(at).is_some_and(|it| Arc::ptr_eq(it, &old.part)))
        };
        let moved = former.iter().enumerate().filter(|(at, _)| kept(*at).is_none()).map(|it| it.1);
        let mut known: FxHashMap<&Name, _> =
            moved.filter(|it| !it.part.is_whole()).map(|it| (&it.part.name, it)).collect();
        let namesakes = parts.iter().enumerate().map(|(at, it)| {
            kept(at).or_else(|| if it.is_whole() { None } else { known.remove(&it.name) })
        });
        let namesakes = Vec::from_iter(namesakes);
        self.spare.extend(known.into_values().map(|gone| gone.input));
        let cached = parts.into_iter().zip(namesakes).map(|(part, namesake)| match namesake {
            Some(old) if Arc::ptr_eq(&old.part, &part) => old.clone(),
            Some(old) if old.part.model == part.model => {
                let outcomes = old.outcomes_for(&part, is_same_root);
                Arc::new(CachedPart { part, input: old.input, outcomes })
            }
            _ => {
                let input = self.input_for(db, &part, namesake.map(|old| old.input));
                Arc::new(CachedPart { part, input, outcomes: Arc::default() })
            }
        });
        Division { whole: model.clone(), parts: cached.collect() }
    }

    fn input_for(&mut self, db: &mut Database, part: &Part, own: Option<Input>) -> Input {
        if part.is_whole() {
            return self.whole;
        }
        match own.or_else(|| self.spare.pop()) {
            Some(input) => {
                input.set_model(db).to(part.model.clone());
                input
            }
            None => Input::new(db, part.model.clone(), Method::Auto),
        }
    }
}

impl CachedPart {
    /// The outcomes that hold for a part with an equal model. A witness also rests on the real root,
    /// and on the real name of its check.
    fn outcomes_for(&self, new: &Part, is_same_root: bool) -> Arc<OnceLock<Vec<Outcome>>> {
        let holds = |Outcome { check, verdict, .. }: &Outcome| {
            !matches!(verdict, Verdict::Reachable(_))
                || is_same_root && self.part.is_placed_like(new, check)
        };
        match self.outcomes.get() {
            Some(all) if all.iter().all(holds) => self.outcomes.clone(),
            _ => Arc::default(),
        }
    }
}
