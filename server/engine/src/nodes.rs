//! Adding to a routine's graph.

use dynpar_model::{Node, Routine};

/// In an automaton the new node has the name of `like`, so that a run reads as it would without it.
pub(crate) fn add_node(routine: &mut Routine, like: Node) -> Node {
    if let Some(automaton) = &mut routine.automaton {
        automaton.states.push(automaton.states[like as usize].clone());
    }
    routine.nodes += 1;
    routine.nodes - 1
}
