//! One cell of the root's memory in the formula: whether it is still pinned, and to which value.
//!
//! The arcs of the path are encoded in order, and each write gives the cell new literals, as in
//! static single assignment. The value is a binary number, so a write costs few clauses.

use dynpar_model::table::sort_dedup;

use super::solver::{Literal, Solver, TRUE};
use crate::alphabet::ValueId;

pub(super) struct PinnedCell {
    /// One of these holds if a child has overwritten the cell since the root last wrote it.
    overwritten: Vec<Literal>,
    /// The values that it can be pinned to. Sorted.
    values: Vec<ValueId>,
    /// The position of the pinned value in `values`, lowest bit first. Empty if there is only one.
    bits: Vec<Literal>,
}

impl PinnedCell {
    /// A cell that is pinned to its initial value, and to which the root may write `values`.
    pub(super) fn new(initial: ValueId, mut values: Vec<ValueId>) -> Self {
        values.push(initial);
        sort_dedup(&mut values);
        let width = values.len().next_power_of_two().ilog2() as usize;
        let mut cell = PinnedCell { overwritten: Vec::new(), values, bits: vec![TRUE; width] };
        cell.bits = cell.equals(initial);
        cell
    }

    /// The work of encoding one write.
    pub(super) fn work(&self) -> usize {
        4 * (1 + self.bits.len())
    }

    /// If `taken` holds, a child overwrites the cell.
    pub(super) fn overwrite(&mut self, taken: Literal) {
        self.overwritten.push(taken);
    }

    /// If `taken` holds, the cell must be pinned to this value.
    pub(super) fn read(&mut self, value: ValueId, taken: Literal, solver: &mut Solver) {
        let is_overwritten = solver.fresh();
        self.overwritten.drain(..).for_each(|it| solver.add([-it, is_overwritten]));
        self.overwritten.push(is_overwritten);
        solver.add([-taken, -is_overwritten]);
        self.equals(value).into_iter().for_each(|bit| solver.add([-taken, bit]));
    }

    /// If `taken` holds, the root pins the cell to this value, or with `None` to any.
    pub(super) fn write(&mut self, value: Option<ValueId>, taken: Literal, solver: &mut Solver) {
        let is_overwritten = solver.fresh();
        self.overwritten.drain(..).for_each(|it| solver.add([taken, -it, is_overwritten]));
        self.overwritten.push(is_overwritten);
        for bit in &mut self.bits {
            let before = std::mem::replace(bit, solver.fresh());
            solver.add([taken, -before, *bit]);
            solver.add([taken, before, -*bit]);
        }
        for bit in value.map(|value| self.equals(value)).unwrap_or_default() {
            solver.add([-taken, bit]);
        }
    }

    /// Literals that all hold exactly if the bits spell this value.
    fn equals(&self, value: ValueId) -> Vec<Literal> {
        let position = self.values.partition_point(|&it| it < value);
        let signed =
            |(at, &bit): (usize, &Literal)| if position >> at & 1 == 1 { bit } else { -bit };
        self.bits.iter().enumerate().map(signed).collect()
    }
}
