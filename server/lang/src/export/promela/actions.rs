//! What an action needs and does to the variables, apart from where its thread goes next.

use dynpar_model::{
    Action, Argument, Domain, Expr, Model, NOBODY, OTHER, Place, Reach, SELF, Slot, SyncOp, Value,
};

use super::layout::Lane;
use super::terms::{Terms, for_each_cell};
use super::writes::{Location, Symbolic};

/// The array that says on which condition each actor sleeps.
pub(super) const ASLEEP: &str = "asleep";

/// The number of a lane of this thread, among all threads and branches.
pub(super) fn actor(lane: Lane) -> String {
    format!("SELF({lane})")
}

#[derive(Default)]
pub(super) struct Meaning<'a> {
    /// What must hold for the step to be possible, or for an assertion to pass.
    pub(super) condition: Option<Symbolic>,
    /// The arguments of a call or a spawn, or the result of a return.
    pub(super) operands: Vec<Symbolic>,
    pub(super) effects: Vec<Effect<'a>>,
}

pub(super) enum Effect<'a> {
    Set(Location, Symbolic),
    Choose(Slot, &'a Domain),
    Fill {
        first: Slot,
        count: u32,
        value: Symbolic,
    },
    /// A statement on which the rest of an atomic step does not depend.
    Other(String),
}

impl Effect<'_> {
    pub(super) fn statements(self, terms: &mut Terms) -> Vec<String> {
        match self {
            Effect::Set(location, value) => vec![format!("{location} = {}", value.text)],
            Effect::Choose(at, domain) => vec![terms.choose(&terms.slot(at).to_string(), domain)],
            Effect::Fill { first, count, value } => {
                let (head, frame) = (terms.slot(first), terms.frame);
                let rest = (count > 1)
                    .then(|| for_each_cell(count, &format!("f{frame}[{first} + cursor] = {head}")));
                [format!("{head} = {}", value.text)].into_iter().chain(rest).collect()
            }
            Effect::Other(statement) => vec![statement],
        }
    }
}

/// Who takes a step, and on which line of the model.
#[derive(Clone, Copy)]
pub(super) struct Stepper<'a> {
    pub(super) model: &'a Model,
    pub(super) is_root: bool,
    pub(super) lane: Lane,
    pub(super) line: usize,
}

impl<'a> Stepper<'a> {
    pub(super) fn fail(self) -> String {
        format!("FAIL({})", self.line)
    }

    pub(super) fn meaning(self, terms: &mut Terms, action: &'a Action) -> Meaning<'a> {
        let (mut condition, mut operands, mut effects) = (None, Vec::new(), Vec::new());
        match action {
            Action::Skip | Action::Parallel(_) | Action::EndBranch => {}
            Action::Sync(operation) => return self.synchronise(terms, operation),
            Action::Assume(test) | Action::Assert { condition: test, .. } => {
                condition = Some(terms.symbolic(test))
            }
            Action::Return(value) => operands.extend(value.iter().map(|it| terms.symbolic(it))),
            Action::Spawn { arguments, .. } => {
                operands.extend(arguments.iter().map(|it| terms.symbolic(it)))
            }
            Action::Call { term, .. } => {
                operands.extend(term.arguments.iter().filter_map(|it| match it {
                    Argument::Value(value) => Some(terms.symbolic(value)),
                    Argument::Procedure(_) => None,
                }))
            }
            Action::Hash { .. } => effects.push(Effect::Other(self.fail())),
            Action::Assign(target, value) => {
                let target = match &target.index {
                    Some(index) => terms.element(target.slot, index),
                    None => terms.slot(target.slot),
                };
                effects.push(Effect::Set(target, terms.symbolic(value)));
            }
            Action::Fill { first, count, value } => {
                let value = terms.symbolic(value);
                effects.push(Effect::Fill { first: *first, count: *count, value });
            }
            Action::Choose(at, domain) => effects.push(Effect::Choose(*at, domain)),
            Action::Read(at, place) => effects.push(match self.cell(terms, place) {
                Some(cell) => Effect::Set(terms.slot(*at), terms.read(&cell)),
                None => Effect::Choose(*at, &self.model.variables[&place.variable].domain),
            }),
            Action::Expect(place, value) => {
                let held = self.cell(terms, place).map(|cell| terms.read(&cell).text);
                condition = held.map(|held| format!("{held} == {}", terms.value(value)).into());
            }
            Action::Write { place, value: written, hash } => {
                let (cell, value) = (self.cell(terms, place), terms.symbolic(written));
                if hash.is_some() && (place.reach == Reach::Global || cell.is_none()) {
                    effects.push(Effect::Other(if *written == Expr::Constant(Value::Hash) {
                        self.fail()
                    } else {
                        let (hash, fail) = (terms.value(&Value::Hash), self.fail());
                        format!("if :: {} == {hash} -> {fail} :: else fi", value.text)
                    }));
                }
                effects.extend(cell.map(|cell| Effect::Set(cell, value)));
            }
        }
        Meaning { condition, operands, effects }
    }

    /// A mutex or a `thread` holds the number of an actor, or 0. A condition is only an address.
    fn synchronise(self, terms: &mut Terms, operation: &SyncOp) -> Meaning<'a> {
        let cell = match operation.place() {
            Some(place) => self.cell(terms, place),
            None if self.is_root && *operation == SyncOp::RequireParent => None,
            None => Some(Location::default()),
        };
        let Some(cell) = cell else {
            terms.faults.push("true".to_owned());
            return Meaning::default();
        };
        let mut operands = Vec::new();
        let (me, held, mut condition) = (actor(self.lane), terms.read(&cell).text, None);
        let address = format!("{} + {}", cell.name, cell.index.as_deref().unwrap_or("0"));
        let set = |location, value: String| Effect::Set(location, value.into());
        let effects = match operation {
            SyncOp::Lock { .. } => {
                condition = Some(format!("{held} == 0").into());
                vec![set(cell, me)]
            }
            SyncOp::TryLock { result, .. } => vec![
                set(terms.slot(*result), format!("({held} == 0)")),
                set(cell, format!("({held} == 0 -> {me} : {held})")),
            ],
            SyncOp::Unlock(_) => {
                terms.faults.push(format!("{held} != {me}"));
                vec![set(cell, "0".to_owned())]
            }
            SyncOp::Sleep { .. } => {
                let asleep = Location::cell(ASLEEP, me);
                terms.faults.push(format!("{} != 0", terms.read(&asleep).text));
                let line = Effect::Other(format!("slept_at[{}] = {}", self.lane, self.line));
                vec![set(asleep, format!("({address})")), line]
            }
            SyncOp::Notify { all, .. } => {
                let wake = if *all { "wake_all" } else { "wake_one" };
                vec![Effect::Other(format!("{wake}({me}, {address})"))]
            }
            SyncOp::ReadNat { result, ceiling, .. } => {
                let most = terms.value(&Value::Number(*ceiling));
                vec![set(terms.slot(*result), format!("({held} < {most} -> {held} : {most})"))]
            }
            SyncOp::AddNat { amount, .. } => {
                let amount = terms.expr(amount);
                terms.faults.push(format!("{held} < -({amount})"));
                // This is inside an atomic step, so a run that passes the bound ends here.
                let fits = Effect::Other(format!("{amount} <= 0 || {amount} <= MOST_NAT - {held}"));
                vec![fits, set(cell, format!("({held} + {amount})"))]
            }
            SyncOp::ReadThread { result, .. } => {
                let named = format!("({held} == {me} -> {SELF} : {OTHER})");
                vec![set(terms.slot(*result), format!("({held} == 0 -> {NOBODY} : {named})"))]
            }
            SyncOp::WriteThread { is_self, .. } => {
                vec![set(cell, if *is_self { me } else { "0".to_owned() })]
            }
            SyncOp::Guard { condition: test, .. } => {
                condition = Some(terms.symbolic(test));
                Vec::new()
            }
            SyncOp::Join => {
                condition = Some("children[me] == 0".to_owned().into());
                Vec::new()
            }
            SyncOp::Fork { arguments, .. } => {
                operands.extend(arguments.iter().map(|it| terms.symbolic(it)));
                Vec::new()
            }
            SyncOp::EnterAtomic
            | SyncOp::LeaveAtomic
            | SyncOp::EnterIdle
            | SyncOp::LeaveIdle
            | SyncOp::RequireParent => Vec::new(),
        };
        Meaning { condition, operands, effects }
    }

    /// `None` for a local of the root's missing parent.
    pub(super) fn cell(self, terms: &mut Terms, place: &Place) -> Option<Location> {
        let index = place.index.as_ref().map(|index| (terms.index(index), index.length));
        let name = terms.names.variable(&place.variable);
        let owner = match place.reach {
            Reach::Global => return Some(Location { name, index: index.map(|(at, _)| at) }),
            Reach::Parent if self.is_root => return None,
            Reach::Parent => "up",
            Reach::Own => "me",
        };
        let within = index.map(|(at, length)| format!(" * {length} + {at}"));
        Some(Location::cell(name, format!("{owner}{}", within.unwrap_or_default())))
    }
}
