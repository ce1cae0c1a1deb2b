//! What each variable holds where the debugger stands.

use std::ops::Range;

use dynpar_engine::concrete::playback::{FrameScene, Memory};
use dynpar_engine::model::{Cell, Name, Scope, Value, Variable, VariableKind};
use dynpar_engine::schedule::ThreadId;

use super::synchronisation::Location;
use super::{Debugger, FrameId, page};

/// How many cells of an array, or items of a store, its own line shows.
const PREVIEW: usize = 12;

/// A set of variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    Call(FrameId),
    Locals(ThreadId),
    Globals,
}

pub struct Shown {
    pub name: String,
    pub value: String,
    /// The number of its cells, if it is an array.
    pub length: Option<u32>,
}

/// A variable, with a way to get at each of its cells.
struct Source<'a> {
    name: Name,
    length: Option<u32>,
    cell: Box<dyn Fn(Option<u32>) -> String + 'a>,
}

impl Source<'_> {
    fn shown(&self) -> Shown {
        let value = match self.length {
            Some(length) => preview((0..length).map(|index| (self.cell)(Some(index)))),
            None => (self.cell)(None),
        };
        Shown { name: self.name.to_string(), value, length: self.length }
    }

    fn shown_cell(&self, index: u32) -> Shown {
        Shown { name: format!("[{index}]"), value: (self.cell)(Some(index)), length: None }
    }

    fn fixed(name: &str, value: String) -> Self {
        Source { name: name.into(), length: None, cell: Box::new(move |_| value.clone()) }
    }
}

impl Debugger {
    /// What a frame can see, each with its title.
    pub fn scopes(&self, frame: FrameId) -> Vec<(String, Holder)> {
        let Some(thread) = self.thread(frame.actor) else { return Vec::new() };
        let mut scopes = vec![
            ("Private".to_owned(), Holder::Call(frame)),
            ("Locals".to_owned(), Holder::Locals(thread)),
        ];
        let parent = self.witness.threads[thread as usize].parent;
        scopes.extend(parent.map(|parent| ("Parent's locals".to_owned(), Holder::Locals(parent))));
        scopes.push(("Globals".to_owned(), Holder::Globals));
        scopes
    }

    pub fn variables(&self, holder: Holder) -> Vec<Shown> {
        self.sources(holder).iter().map(Source::shown).collect()
    }

    pub fn cells(&self, holder: Holder, array: &str, wanted: Range<usize>) -> Vec<Shown> {
        let Some(array) = self.source(holder, array) else { return Vec::new() };
        let indices = page(wanted, array.length.unwrap_or(0) as usize);
        indices.map(|index| array.shown_cell(index as u32)).collect()
    }

    /// `x` or `parent.x`, if a scope of the frame lists it. So it may also be a whole array, a
    /// procedure or a store, which no expression can be.
    pub(super) fn listed(
        &self,
        frame: FrameId,
        thread: ThreadId,
        text: &str,
    ) -> Option<(Holder, Shown)> {
        let (name, holders) = match text.strip_prefix("parent.") {
            Some(name) => {
                (name, vec![Holder::Locals(self.witness.threads[thread as usize].parent?)])
            }
            None => (text, vec![Holder::Call(frame), Holder::Locals(thread), Holder::Globals]),
        };
        holders.into_iter().find_map(|holder| Some((holder, self.source(holder, name)?.shown())))
    }

    fn source(&self, holder: Holder, name: &str) -> Option<Source<'_>> {
        self.sources(holder).into_iter().find(|source| *source.name == *name)
    }

    fn sources(&self, holder: Holder) -> Vec<Source<'_>> {
        match holder {
            Holder::Globals => self.shared(Scope::Global, None),
            Holder::Locals(thread) => self.shared(Scope::Local, Some(thread)),
            Holder::Call(FrameId { actor, level }) => {
                let frame = self.thread(actor).zip(self.frames(actor).get(level).copied());
                let sources = frame.and_then(|(thread, frame)| {
                    self.stores(thread, frame).or_else(|| self.private(frame))
                });
                sources.unwrap_or_default()
            }
        }
    }

    fn shared(&self, scope: Scope, owner: Option<ThreadId>) -> Vec<Source<'_>> {
        let variables = self.snapshot.model().into_iter().flat_map(|it| it.variables.values());
        let sources = variables.filter(|variable| variable.scope == scope).map(|variable| {
            let cell = move |index| {
                let location = (owner, Cell { variable: variable.name.clone(), index });
                self.contents(variable, &location, &self.scene.memory).to_string()
            };
            Source { name: variable.name.clone(), length: variable.length, cell: Box::new(cell) }
        });
        sources.collect()
    }

    /// For a mutex or a condition, it is words about where the debugger stands.
    pub(super) fn contents(
        &self,
        variable: &Variable,
        location: &Location,
        memory: &Memory,
    ) -> Value {
        match variable.kind {
            VariableKind::Mutex => Value::Symbol(self.mutex(location).into()),
            VariableKind::Condition => Value::Symbol(self.condition(location).into()),
            VariableKind::Plain | VariableKind::Nat | VariableKind::Thread => {
                memory.get(location).unwrap_or(&variable.initial).clone()
            }
        }
    }

    /// The parameters and `var`s that are in scope.
    fn private<'a>(&self, frame: &'a FrameScene) -> Option<Vec<Source<'a>>> {
        let at = self.snapshot.analysis().source_map.edge(&frame.routine, frame.site)?.start;
        let privates = self.snapshot.analysis().source_map.privates(&frame.routine);
        let sources =
            privates.iter().filter(|it| it.scope.range().contains(&at)).filter_map(|private| {
                let slots = frame.slots.get(private.slot as usize..)?;
                slots.first()?.as_ref()?;
                let (map, slot) = (self.snapshot.analysis().source_map.clone(), private.slot);
                let cell = move |index: Option<u32>| {
                    let value = slots[index.unwrap_or(0) as usize].as_deref().unwrap_or_default();
                    map.spelled(&frame.routine, slot, value)
                };
                Some(Source {
                    name: private.name.clone(),
                    length: private.length,
                    cell: Box::new(cell),
                })
            });
        Some(sources.collect())
    }

    /// An automaton's state and stores.
    fn stores(&self, thread: ThreadId, frame: &FrameScene) -> Option<Vec<Source<'static>>> {
        let automaton = self.snapshot.model()?.routines.get(&frame.routine)?.automaton.as_ref()?;
        let stores = &self.scene.threads[thread as usize].stores;
        let mut sources =
            vec![Source::fixed("state", automaton.states[frame.node as usize].to_string())];
        if !stores.stack.is_empty() {
            sources.push(Source::fixed("stack", preview(stores.stack.iter().rev())));
        }
        for ((name, _), count) in automaton.counters.iter().zip(&stores.counters) {
            sources.push(Source::fixed(name, count.to_string()));
        }
        for (name, messages) in automaton.channels.iter().zip(&stores.channels) {
            sources.push(Source::fixed(name, preview(messages.iter())));
        }
        Some(sources)
    }
}

fn preview(items: impl ExactSizeIterator<Item = impl ToString>) -> String {
    let count = items.len();
    let mut shown: Vec<String> = items.take(PREVIEW).map(|item| item.to_string()).collect();
    shown.extend((count > PREVIEW).then(|| format!("… {} more", count - PREVIEW)));
    format!("[{}]", shown.join(", "))
}
