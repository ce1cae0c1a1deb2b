//! A model to test on.

use std::fmt;
use std::sync::Arc;

use dynpar_engine::Budget;
use dynpar_engine::concrete::{Bounds, Exploration, brute_force};
use dynpar_engine::model::{Check, Model};
use dynpar_lang::{Analysis, compile};

use crate::Dice;

pub struct Case {
    pub seed: u64,
    pub text: String,
    pub analysis: Analysis,
    pub model: Arc<Model>,
}

impl Case {
    /// Panics if the text has errors.
    pub fn new(text: &str) -> Self {
        let analysis = compile(text);
        let errors = || analysis.diagnostics.iter().filter(|it| it.is_error()).collect::<Vec<_>>();
        let model = analysis.model.clone().unwrap_or_else(|| panic!("{text}\n{:#?}", errors()));
        Case { seed: 0, text: text.to_owned(), analysis, model }
    }

    /// What brute force finds.
    pub fn explore(&self, bounds: Bounds) -> Exploration {
        let found = brute_force(&*self.model, bounds, &Budget::unlimited());
        found.unwrap_or_else(|stop| panic!("{self}brute force stopped: {stop}"))
    }

    /// The line of a check, from 1.
    pub fn line(&self, check: &Check) -> usize {
        let start = self.analysis.source_map.check(check).map_or(0, |source| source.span.start);
        self.text[..start].matches('\n').count() + 1
    }
}

/// The seed, and the text with its lines numbered.
impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "seed {}:", self.seed)?;
        (1..)
            .zip(self.text.lines())
            .try_for_each(|(number, line)| writeln!(f, "/*{number:3}*/ {line}"))
    }
}

/// This many models of a generator, times `DYNPAR_CASES`.
pub fn cases(generate: impl Fn(&mut Dice) -> String, count: u32) -> impl Iterator<Item = Case> {
    let count = (f64::from(count) * setting("DYNPAR_CASES", 1.0)).ceil() as usize;
    let seeds = (setting("DYNPAR_SEED", 0)..).take(count);
    seeds.map(move |seed| Case { seed, ..Case::new(&generate(&mut Dice::new(seed))) })
}

fn setting<T: std::str::FromStr>(name: &str, default: T) -> T {
    let parse = |text: String| text.parse().unwrap_or_else(|_| panic!("{name} must be a number"));
    std::env::var(name).map_or(default, parse)
}
