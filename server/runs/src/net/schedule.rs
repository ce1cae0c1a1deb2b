//! Turns a run of the net into the turns of numbered threads.
//!
//! A token goes to a thread that is there already if there is one, so a spawned child starts only
//! when no other can take its step.

use dynpar_model::{Answer, Budget, Stop};
use dynpar_semantics::schedule::{Actor, Lane, ThreadId, Turn};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Cause, Head, ThreadNet};
use crate::threads::{End, INITIAL, KindId, MoveId, Op, Var};

#[derive(Default)]
struct Run {
    turns: Vec<Turn>,
    /// For each thread that has started.
    heads: Vec<Head>,
    /// The threads that have each head.
    waiting: FxHashMap<Head, Vec<ThreadId>>,
    /// For each head that a child can begin with, the turn that first spawned it.
    spawns: FxHashMap<Head, (usize, KindId)>,
    /// The sleepers that a `notify` has woken. In the net, their next turn is to wake by themselves.
    woken: FxHashSet<Actor>,
}

impl Run {
    fn put(&mut self, thread: ThreadId, head: Head) {
        self.heads[thread as usize] = head;
        self.waiting.entry(head).or_default().push(thread);
    }
}

impl ThreadNet<'_> {
    /// The turns of a run of the net, which is given as positions among the transitions.
    pub fn turns(&mut self, path: &[usize], budget: &Budget) -> Answer<Vec<Turn>> {
        let mut run = Run::default();
        self.start(&mut run, None, budget)?;
        for &transition in path {
            if let Some(cause) = self.transitions[transition].cause.clone() {
                self.add_step(&mut run, &cause, budget)?;
            }
        }
        Ok(run.turns)
    }

    /// Starts the root, or a child at the turn that spawns or forks it.
    fn start(
        &mut self,
        run: &mut Run,
        child: Option<(usize, KindId)>,
        budget: &Budget,
    ) -> Answer<()> {
        let (thread, (turn, kind)) = (run.heads.len() as ThreadId, child.unzip());
        turn.into_iter().for_each(|turn| run.turns[turn].children.push(thread));
        let head = Head { point: self.threads.birth(kind, budget)?, locals: INITIAL };
        run.heads.push(head);
        run.put(thread, head);
        match self.threads.begin(kind, budget)? {
            (forced, to) if to == head.point => self.add_move(run, thread, forced, false, budget),
            _ => Ok(()),
        }
    }

    /// Takes a thread with this head out of those that wait.
    fn take(&mut self, run: &mut Run, head: Head, budget: &Budget) -> Answer<ThreadId> {
        if run.waiting.get(&head).is_none_or(Vec::is_empty)
            && let Some(&spawn) = run.spawns.get(&head)
        {
            self.start(run, Some(spawn), budget)?;
        }
        let thread = run.waiting.get_mut(&head).and_then(Vec::pop);
        thread.ok_or_else(|| Stop::Internal("a token of the net has no thread".to_owned()))
    }

    fn add_step(&mut self, run: &mut Run, cause: &Cause, budget: &Budget) -> Answer<()> {
        let (thread, step) = (self.take(run, cause.mover, budget)?, &cause.step);
        let mut forks = Vec::new();
        for (position, &id) in step.moves.iter().enumerate() {
            let fails = step.end == End::Fails && position + 1 == step.moves.len();
            let first = run.turns.len();
            self.add_move(run, thread, id, fails, budget)?;
            let made = self.threads.made(id);
            match &made.op {
                Op::Fork(kind) => forks.push((first + made.length - 1, *kind)),
                Op::Notify { condition, all, .. } => {
                    budget.spend(run.heads.len())?;
                    let mut sleepers = self.sleepers(run, thread, *condition);
                    sleepers.truncate(if *all { usize::MAX } else { 1 });
                    run.woken.extend(sleepers.iter().cloned());
                    run.turns[first + made.length - 1].woken = sleepers;
                }
                Op::None | Op::Write(..) | Op::Rename(..) | Op::Add(..) | Op::Join => {}
            }
        }
        let length = run.turns.len();
        forks.into_iter().try_for_each(|fork| self.start(run, Some(fork), budget))?;
        let End::At(point) = step.end else {
            // The run ends with the failure, and not with the first steps of a child.
            run.turns.truncate(length);
            return Ok(());
        };
        for &(before, after) in &cause.bystanders {
            let bystander = self.take(run, before, budget)?;
            run.put(bystander, after);
        }
        run.put(thread, Head { point, locals: step.view.own });
        Ok(())
    }

    fn add_move(
        &mut self,
        run: &mut Run,
        thread: ThreadId,
        id: MoveId,
        up_to_failure: bool,
        budget: &Budget,
    ) -> Answer<()> {
        let made = self.threads.made(id);
        let path = made.path[..if up_to_failure { made.length } else { made.path.len() }].to_vec();
        budget.spend(1 + path.len())?;
        for (choice, kind) in path {
            if let Some(kind) = kind {
                let head = Head { point: self.threads.birth(Some(kind), budget)?, locals: INITIAL };
                run.spawns.entry(head).or_insert((run.turns.len(), kind));
            }
            if !run.woken.remove(&(thread, choice.lane.clone())) {
                run.turns.push(Turn::new(thread, choice));
            }
        }
        Ok(())
    }

    /// Those who are really asleep on the condition that this thread names so.
    fn sleepers(&self, run: &Run, notifier: ThreadId, condition: Var) -> Vec<Actor> {
        let wanted = self.shared_cell(run.heads[notifier as usize], condition);
        let mut sleepers = Vec::new();
        for (thread, &head) in (0..).zip(&run.heads) {
            let is_same = |(var, _): &&(Var, Lane)| match wanted {
                Some(_) => self.shared_cell(head, *var) == wanted,
                None => thread == notifier && *var == condition,
            };
            let asleep = self.threads.info(head.point).sleepers.iter().filter(is_same);
            sleepers.extend(asleep.map(|(_, lane)| (thread, lane.clone())));
        }
        sleepers.retain(|sleeper| !run.woken.contains(sleeper));
        sleepers
    }
}
