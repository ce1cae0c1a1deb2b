//! Shares the work among the parts, so that a hard one does not keep the easy ones waiting.

use dynpar_model::Answer;

/// The work of each attempt in the first round.
pub const FIRST_WORK: u64 = 1_000_000;
const GROWTH: u64 = 5;

/// Attempts each task with a limit on its work, then those that did not end with a higher one, and
/// so on. The last task that is left has no limit. An attempt says whether the task has ended.
/// `rounds` is how many the tasks have had already.
pub fn in_rounds<T>(
    mut tasks: Vec<T>,
    rounds: u32,
    mut attempt: impl FnMut(&T, u64) -> Answer<bool>,
) -> Answer<()> {
    let mut work = FIRST_WORK * GROWTH.pow(rounds);
    while !tasks.is_empty() {
        let mut open = tasks.len();
        for task in std::mem::take(&mut tasks) {
            if attempt(&task, if open == 1 { u64::MAX } else { work })? {
                open -= 1;
            } else {
                tasks.push(task);
            }
        }
        work = work.saturating_mul(GROWTH);
    }
    Ok(())
}
