//! A run that gets to a statement.

use dynpar_engine::probe::Spot;
use dynpar_ide::bookmark::{Bookmark, Target};
use dynpar_ide::{Span, Stage};
use tower_lsp_server::ls_types::Position;

use super::{Followed, Standing, State};
use crate::lsp::context::Context;
use crate::lsp::requests::show_run::{NO_STATEMENT, search, statement_at};
use crate::lsp::requests::witness::Placed;

pub(super) fn open(cx: &Context, position: Position) -> Followed {
    let statement = statement_at(cx, position).ok_or_else(|| NO_STATEMENT.to_owned());
    statement.and_then(|(spot, head)| run_to(cx, &spot, head)).unwrap_or_else(|why| {
        (Standing::without_witness(State::Gone, format!("Nothing to show: {why}.")), None)
    })
}

/// It searches only once the verdicts are final, so that it never competes with them.
pub(super) fn follow(cx: &Context, targets: &[Target], is_the_same: bool) -> Followed {
    let gone = |message: String| (Standing::without_witness(State::Gone, message), None);
    match targets {
        _ if cx.report().stage != Stage::Done => (Standing::checking(), None),
        [only] => run_to(cx, &only.spot, only.head).unwrap_or_else(|why| match is_the_same {
            true => gone(format!("In the edited model, {why}.")),
            false => gone("This statement is gone.".to_owned()),
        }),
        _ => gone("This statement cannot be told from others like it.".to_owned()),
    }
}

fn run_to(cx: &Context, spot: &Spot, head: Span) -> Result<Followed, String> {
    let standing = Standing::current(Placed::of_run(cx, &*search(cx, spot)?, head));
    Ok((standing, Bookmark::of_statement(&cx.snapshot, &cx.history, spot)))
}
