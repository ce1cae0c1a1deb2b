//! Cores are cached for each process and level.

use std::sync::Arc;

use dynpar_engine::cores::{Core, Ladder, Subject, Wish};
use dynpar_ide::Limits;

use crate::support::{Editor, services};

/// Level 0 and the last level. A core that was not computed again is the same allocation.
fn cores(editor: &mut Editor, process: &str) -> [Arc<Core>; 2] {
    let subject = Subject { process: process.into(), ..Subject::root() };
    let mut ladder = Ladder::new(subject, Wish { consistent: false, failures: false, limit: 100 });
    assert_eq!(editor.snapshot().climb(&mut ladder, u32::MAX, &Limits::default()), Ok(()));
    let levels = ladder.levels();
    [levels[0].clone(), levels[levels.len() - 1].clone()]
}

#[test]
fn an_edit_reruns_only_the_levels_that_it_reaches() {
    let mut editor = Editor::new(&services(2));
    let before = ["handler0", "handler1"].map(|name| cores(&mut editor, name));
    editor.replace("else parent.reply = failed; // fail0", "");
    let after = ["handler0", "handler1"].map(|name| cores(&mut editor, name));
    let kept = |at: usize| [0, 1].map(|level| Arc::ptr_eq(&before[at][level], &after[at][level]));
    assert_eq!([kept(0), kept(1)], [[true, false], [true, true]]);
    assert!(after[0][1].words.len() < before[0][1].words.len());
}
