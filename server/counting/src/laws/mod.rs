//! Laws tie a `nat` to the threads: "the reference count is the number of holders".
//!
//! A law is a place invariant, as of a Petri net: a weighted sum of the numbers of threads at each
//! point, of the `nat`s, and of which value each other cell has, that no step changes. There is one
//! set for the whole system with its globals, and one for any thread with its locals and children.
//!
//! The laws are learned from the steps that the search takes, and rule out states before all steps
//! are known. That is sound only if no step breaks a law during the whole search of a rung. Every
//! real step then keeps them, by induction over a run: it starts in a state that keeps them, and so
//! was not ruled out, and so was among the steps that the laws were checked against.

mod basis;
mod bounds;
mod learning;
mod tightening;

pub(crate) use basis::{Basis, Quantity};
pub(crate) use learning::Laws;
