//! Seeded choices.

use std::ops::RangeInclusive;

/// The same seed gives the same choices on every platform.
pub struct Dice(fastrand::Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Dice(fastrand::Rng::with_seed(seed))
    }

    pub fn roll(&mut self, range: RangeInclusive<u32>) -> u32 {
        self.0.u32(range)
    }

    /// True this many times in a hundred.
    pub fn percent(&mut self, chance: u32) -> bool {
        self.roll(1..=100) <= chance
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.roll(1..=options.len() as u32) as usize - 1].clone()
    }

    /// Some number of things, each made by `make`.
    pub fn several<T>(
        &mut self,
        count: RangeInclusive<u32>,
        mut make: impl FnMut(&mut Self) -> T,
    ) -> Vec<T> {
        (0..self.roll(count)).map(|_| make(self)).collect()
    }

    /// Puts an item anywhere among the others.
    pub fn insert<T>(&mut self, items: &mut Vec<T>, item: T) {
        items.insert(self.roll(0..=items.len() as u32) as usize, item);
    }
}
