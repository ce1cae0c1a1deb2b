//! An automaton's stack as calls and returns: pushing a symbol is a call, and popping one a return.

use dynpar_model::{Edge, Name, Node, Routine, StoreOp};

/// A state of an automaton, with the top of its stack. `None` is the bottom.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Head {
    pub(super) phase: Phase,
    pub(super) top: Option<Name>,
}

/// A rule that pops or pushes several symbols is taken one symbol at a time.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Phase {
    At(Node),
    /// The rule has popped this many symbols, and needs more.
    Matching {
        rule: u32,
        popped: usize,
    },
    /// The rule has fired. The top is still to be popped.
    Popping(Node),
    /// The rule has fired. The word, top first, is still to be pushed.
    Pushing(Node, Vec<Name>),
}

impl Phase {
    pub(super) fn pushing(to: Node, word: &[Name]) -> Phase {
        if word.is_empty() { Phase::At(to) } else { Phase::Pushing(to, word.to_vec()) }
    }
}

pub(super) enum Way {
    /// The rule fires, with its label.
    Fire(u32, Head),
    /// A call. The caller goes on with this head's top, in whichever phase the callee returns.
    Push(Head),
    Pop(Phase),
}

impl Head {
    pub(super) fn ways(&self, routine: &Routine) -> Vec<Way> {
        match &self.phase {
            Phase::At(node) => routine
                .edges_from(*node)
                .filter_map(|(rule, edge)| self.match_on(rule, edge, 0))
                .collect(),
            Phase::Matching { rule, popped } => {
                self.match_on(*rule, &routine.edges[*rule as usize], *popped).into_iter().collect()
            }
            Phase::Popping(node) => vec![Way::Pop(Phase::At(*node))],
            Phase::Pushing(node, word) => {
                let push = |(lowest, rest): (&Name, &[Name])| {
                    Way::Push(Head {
                        phase: Phase::pushing(*node, rest),
                        top: Some(lowest.clone()),
                    })
                };
                word.split_last().map(push).into_iter().collect()
            }
        }
    }

    fn match_on(&self, rule: u32, edge: &Edge, popped: usize) -> Option<Way> {
        let (pop, push) = match edge.stores.first() {
            Some(StoreOp::Stack { pop, push }) => (&pop[popped..], &push[..]),
            _ => (&[][..], &[][..]),
        };
        let head = match (pop, push.split_last()) {
            ([], _) => Head { phase: Phase::pushing(edge.to, push), top: self.top.clone() },
            ([needed, ..], _) if self.top.as_ref() != Some(needed) => return None,
            ([_], Some((lowest, rest))) => {
                Head { phase: Phase::pushing(edge.to, rest), top: Some(lowest.clone()) }
            }
            ([_], None) => Head { phase: Phase::Popping(edge.to), top: None },
            _ => return Some(Way::Pop(Phase::Matching { rule, popped: popped + 1 })),
        };
        Some(Way::Fire(rule, head))
    }

    /// The node from which the thread goes on, once the rule under way is done.
    pub(super) fn node(&self, routine: &Routine) -> Node {
        match self.phase {
            Phase::At(node) | Phase::Popping(node) | Phase::Pushing(node, _) => node,
            Phase::Matching { rule, .. } => routine.edges[rule as usize].from,
        }
    }
}
