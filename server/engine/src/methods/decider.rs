//! What the portfolio asks of a method.

use dynpar_model::Answer;

use crate::findings::{DecidedBy, Route};

/// One method of deciding checks. It holds the board, and tells it what it finds.
pub(crate) trait Decider {
    fn name(&self) -> DecidedBy;

    /// Works on the open checks for a bounded time. A method that needs more must make its turns
    /// longer, so that it ends in the end. After a `Stop::Limit` or a `Stop::Beyond` it gets no more turns.
    fn take_turn(&mut self) -> Answer<Next>;

    /// Whether it can prove a check of any size. Once no such method is left, the others soon give up.
    fn can_prove(&self) -> bool {
        true
    }

    /// Whether it is favoured in a model that synchronises, as it is often quick on those.
    fn is_quick_on_locks(&self) -> bool {
        false
    }

    /// What to call a search that ends in this method's turn.
    fn route(&self) -> Route {
        Route::Portfolio
    }
}

/// Whose turn it is next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Next {
    /// The next method's.
    Method,
    /// The first method's: this one is more promising than those after it, which wait.
    Round,
    /// The next method's, and this one has nothing more to offer.
    Never,
}
