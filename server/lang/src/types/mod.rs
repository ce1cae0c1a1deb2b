//! Types, and the sets of values that expressions can take. It must not know syntax or positions.

mod numbers;

use std::fmt;
use std::sync::Arc;

use dynpar_model::{self as model, Domain, Name, Value, VariableKind};

use crate::Builtin;
use crate::diagnostic::listed;
use crate::references::Addresses;
pub(crate) use numbers::Numbers;

/// The values that the types allow an expression to take.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Values {
    boolean: bool,
    /// It is there but empty for a number that is never computed, such as `1 / 0`.
    numbers: Option<Numbers>,
    /// Sorted.
    symbols: Arc<[Name]>,
    hash: bool,
    /// The set that these values were declared as, so that it is shared and keeps its order.
    listed: Option<Arc<[Value]>>,
}

impl Values {
    pub(crate) fn boolean() -> Self {
        Values { boolean: true, ..Values::default() }
    }

    pub(crate) fn numbers(numbers: Numbers) -> Self {
        Values { numbers: Some(numbers), ..Values::default() }
    }

    pub(crate) fn of(values: &[Value]) -> Self {
        let (mut set, mut numbers, mut symbols) = (Values::default(), Vec::new(), Vec::new());
        for value in values {
            match value {
                Value::Bool(_) => set.boolean = true,
                Value::Number(number) => numbers.push((*number, *number)),
                Value::Symbol(name) => symbols.push(name.clone()),
                Value::Hash => set.hash = true,
            }
        }
        if !symbols.is_empty() {
            symbols.sort_unstable();
            symbols.dedup();
            set.symbols = symbols.into();
        }
        set.numbers = (!numbers.is_empty()).then(|| Numbers::union_of(numbers));
        set
    }

    fn kinds(&self) -> [bool; 4] {
        [self.boolean, self.numbers.is_some(), !self.symbols.is_empty(), self.hash]
    }

    pub(crate) fn is_boolean(&self) -> bool {
        self.boolean
    }

    pub(crate) fn has_hash(&self) -> bool {
        self.hash
    }

    /// The numbers, if there is nothing else.
    pub(crate) fn only_numbers(&self) -> Option<&Numbers> {
        self.numbers.as_ref().filter(|_| self.kinds() == [false, true, false, false])
    }

    /// The least and the greatest of the numbers, whatever else there is.
    pub(crate) fn bounds(&self) -> Option<(i64, i64)> {
        self.numbers.as_ref()?.bounds()
    }

    pub(crate) fn shares_a_kind(&self, other: &Values) -> bool {
        self.kinds().into_iter().zip(other.kinds()).any(|(mine, theirs)| mine && theirs)
    }

    pub(crate) fn contains(&self, value: &Value) -> bool {
        match value {
            Value::Bool(_) => self.boolean,
            Value::Number(number) => self.numbers.as_ref().is_some_and(|n| n.contains(*number)),
            Value::Symbol(name) => self.symbols.binary_search(name).is_ok(),
            Value::Hash => self.hash,
        }
    }

    pub(crate) fn is_subset(&self, other: &Values) -> bool {
        let numbers = |values: &Values| values.numbers.clone().unwrap_or_default();
        self.boolean <= other.boolean
            && self.hash <= other.hash
            && numbers(self).is_subset(&numbers(other))
            && self.has_only_symbols_of(other)
    }

    fn has_only_symbols_of(&self, other: &Values) -> bool {
        // Both are sorted, and in two large sets the next name is mostly the one that is wanted.
        let mut rest = &other.symbols[..];
        let is_next = |name: &Name| {
            let at = if rest.first() == Some(name) { Ok(0) } else { rest.binary_search(name) };
            at.map(|at| rest = &rest[at + 1..]).is_ok()
        };
        Arc::ptr_eq(&self.symbols, &other.symbols)
            || (self.symbols.len() <= other.symbols.len() && self.symbols.iter().all(is_next))
    }

    /// The most steps that [`Values::is_subset`] takes.
    pub(crate) fn size(&self) -> usize {
        self.symbols.len() + self.numbers.as_ref().map_or(0, |numbers| numbers.intervals().len())
    }

    pub(crate) fn len(&self) -> u128 {
        let others = 2 * usize::from(self.boolean) + self.symbols.len() + usize::from(self.hash);
        self.numbers.as_ref().map_or(0, Numbers::len) + others as u128
    }

    fn iter(&self) -> impl Iterator<Item = Value> + '_ {
        let numbers = self.numbers.iter().flat_map(Numbers::iter).map(Value::Number);
        let symbols = self.symbols.iter().cloned().map(Value::Symbol);
        numbers.chain(symbols).chain(self.hash.then_some(Value::Hash))
    }

    /// The values as `bool` or a range, if they are one.
    fn as_plain_domain(&self) -> Option<Domain> {
        match self.only_numbers().map(Numbers::intervals) {
            Some([]) => Some(Domain::Range(1, 0)),
            Some(&[(low, high)]) => Some(Domain::Range(low, high)),
            _ => self.boolean.then_some(Domain::Bool),
        }
    }

    /// The smallest type that holds these values, which must be few enough to list.
    pub(crate) fn into_type(self) -> ValueType {
        let domain = match &self.listed {
            Some(listed) => Domain::Set(listed.clone()),
            None => self.as_plain_domain().unwrap_or_else(|| Domain::Set(self.iter().collect())),
        };
        ValueType { kind: VariableKind::Plain, domain, values: self }
    }

    /// For a message: "a number", or "a symbol or `#`".
    pub(crate) fn kind(&self) -> String {
        let names = ["a boolean", "a number", "a symbol", "`#`"].into_iter().zip(self.kinds());
        let names: Vec<_> = names.filter(|(_, held)| *held).map(|(name, _)| name.into()).collect();
        if names.is_empty() { "a member of the empty set".into() } else { listed(&names, "or") }
    }
}

/// Writes a set for a message, where a long one is cut short.
fn write_set(f: &mut fmt::Formatter<'_>, mut values: impl Iterator<Item = Value>) -> fmt::Result {
    let mut shown: Vec<String> = values.by_ref().take(12).map(|value| value.to_string()).collect();
    shown.extend(values.next().map(|_| "…".into()));
    write!(f, "{{{}}}", shown.join(", "))
}

impl fmt::Display for Values {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.listed, self.as_plain_domain()) {
            (Some(listed), _) => write_set(f, listed.iter().cloned()),
            (None, Some(domain)) => domain.fmt(f),
            (None, None) => write_set(f, self.iter()),
        }
    }
}

/// The type of a variable: its values in their order, and the same as a set.
#[derive(Clone, Debug, Eq)]
pub(crate) struct ValueType {
    /// Unless it is plain, no expression has this type, and the values are only for a `nat`.
    pub(crate) kind: VariableKind,
    pub(crate) domain: Domain,
    pub(crate) values: Values,
}

/// The values follow from the domain, which all the uses of a named set share.
impl PartialEq for ValueType {
    fn eq(&self, other: &Self) -> bool {
        match (&self.domain, &other.domain) {
            _ if self.kind != other.kind => false,
            (Domain::Set(mine), Domain::Set(theirs)) if Arc::ptr_eq(mine, theirs) => true,
            (mine, theirs) => mine == theirs,
        }
    }
}

impl ValueType {
    pub(crate) fn new(domain: Domain) -> Self {
        let values = match &domain {
            Domain::Bool => Values::boolean(),
            Domain::Range(low, high) => Values::numbers(Numbers::range(*low, *high)),
            Domain::Set(values) => Values { listed: Some(values.clone()), ..Values::of(values) },
        };
        ValueType { kind: VariableKind::Plain, domain, values }
    }

    /// `mutex`, `condition`, `thread` or `nat`.
    pub(crate) fn built_in(kind: VariableKind) -> Self {
        let nobody = || Domain::Set([Value::Symbol(Builtin::Nobody.name().into())].into());
        let domain = if kind == VariableKind::Nat { Domain::Range(0, i64::MAX) } else { nobody() };
        ValueType { kind, ..ValueType::new(domain) }
    }

    pub(crate) fn is_plain(&self) -> bool {
        self.kind == VariableKind::Plain
    }

    /// What a variable starts at, unless it says otherwise.
    pub(crate) fn first(&self) -> Option<Value> {
        self.domain.values().next()
    }
}

/// The name of each kind of variable that is not plain.
pub(crate) const BUILT_IN_TYPES: [(Builtin, VariableKind); 4] = [
    (Builtin::Mutex, VariableKind::Mutex),
    (Builtin::Condition, VariableKind::Condition),
    (Builtin::Thread, VariableKind::Thread),
    (Builtin::Nat, VariableKind::Nat),
];

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (BUILT_IN_TYPES.iter().find(|(_, kind)| *kind == self.kind), &self.domain) {
            (Some((builtin, _)), _) => builtin.name().fmt(f),
            (None, Domain::Set(_)) => write_set(f, self.domain.values()),
            (None, Domain::Bool | Domain::Range(..)) => self.domain.fmt(f),
        }
    }
}

/// The type of a parameter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Value(ValueType),
    Procedure(Arc<Signature>),
    /// To a global or local of exactly this type.
    Reference(ValueType),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Signature {
    pub(crate) parameters: Vec<Type>,
    pub(crate) result: Option<ValueType>,
}

impl Type {
    /// Whether it is a reference, or a procedure in whose parameters there is one.
    pub(crate) fn has_a_reference(&self) -> bool {
        match self {
            Type::Value(_) => false,
            Type::Procedure(signature) => signature.parameters.iter().any(Type::has_a_reference),
            Type::Reference(_) => true,
        }
    }

    pub(crate) fn to_model(&self, addresses: &Addresses) -> model::Type {
        match self {
            Type::Value(ty) => model::Type::Value(ty.domain.clone()),
            Type::Procedure(signature) => model::Type::Procedure(signature.to_model(addresses)),
            Type::Reference(ty) => model::Type::Value(addresses.of(ty).domain()),
        }
    }
}

impl Signature {
    pub(crate) fn to_model(&self, addresses: &Addresses) -> model::Signature {
        let parameters = self.parameters.iter().map(|ty| ty.to_model(addresses)).collect();
        model::Signature { parameters, result: self.result.as_ref().map(|ty| ty.domain.clone()) }
    }

    pub(crate) fn takes_a_reference(&self) -> bool {
        self.parameters.iter().any(|ty| matches!(ty, Type::Reference(_)))
    }

    pub(crate) fn takes_a_procedure(&self) -> bool {
        self.parameters.iter().any(|ty| matches!(ty, Type::Procedure(_)))
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Value(ty) => ty.fmt(f),
            Type::Procedure(signature) => signature.fmt(f),
            Type::Reference(ty) => write!(f, "&{ty}"),
        }
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters: Vec<String> = self.parameters.iter().map(Type::to_string).collect();
        write!(f, "proc({})", parameters.join(", "))?;
        self.result.iter().try_for_each(|result| write!(f, " -> {result}"))
    }
}
