//! Keeps a method that works in short attempts to its share of all the work.

use dynpar_model::Budget;

pub(super) struct Share {
    /// The budget's reading at which its share begins.
    begins: u64,
    /// The others get this many times as much.
    others: u64,
    had: u64,
}

impl Share {
    pub(super) fn new(budget: &Budget, delay: u64, others: u64) -> Self {
        Share { begins: budget.spent().saturating_add(delay), others, had: 0 }
    }

    pub(super) fn is_due(&self, budget: &Budget) -> bool {
        self.had.saturating_mul(self.others + 1) < budget.spent().saturating_sub(self.begins)
    }

    pub(super) fn count<T>(&mut self, budget: &Budget, attempt: impl FnOnce() -> T) -> T {
        let (before, result) = (budget.spent(), attempt());
        self.had += (budget.spent() - before).max(1);
        result
    }
}
