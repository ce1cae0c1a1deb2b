//! The types, values and procedures that every model has, unless a name of its own hides one.

/// What a built-in name can be used as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BuiltinKind {
    Type,
    Value,
    Procedure,
}

impl BuiltinKind {
    pub(crate) fn noun(self) -> &'static str {
        match self {
            BuiltinKind::Type => "type",
            BuiltinKind::Value => "value",
            BuiltinKind::Procedure => "procedure",
        }
    }
}

macro_rules! builtins {
    ($($variant:ident: $kind:ident = $name:literal [$($parameter:literal),*] $result:literal, $meaning:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Builtin { $($variant),* }

        impl Builtin {
            pub const ALL: &[Builtin] = &[$(Builtin::$variant),*];

            pub fn named(name: &str) -> Option<Builtin> {
                match name { $($name => Some(Builtin::$variant),)* _ => None }
            }

            pub fn name(self) -> &'static str {
                match self { $(Builtin::$variant => $name),* }
            }

            pub fn kind(self) -> BuiltinKind {
                match self { $(Builtin::$variant => BuiltinKind::$kind),* }
            }

            /// Of a procedure, as a user would write them. Only `wait` may be given fewer.
            pub fn parameters(self) -> &'static [&'static str] {
                match self { $(Builtin::$variant => &[$($parameter),*]),* }
            }

            /// The type of a procedure's result, where `T` is the type of its variable.
            pub fn result(self) -> Option<&'static str> {
                Some(match self { $(Builtin::$variant => $result),* }).filter(|ty| !ty.is_empty())
            }

            /// A few sentences of Markdown.
            pub fn meaning(self) -> &'static str {
                match self { $(Builtin::$variant => $meaning),* }
            }
        }
    };
}

builtins! {
    Mutex: Type = "mutex" [] "",
        "A lock that one thread holds at a time, through `lock`, `try_lock` and `unlock`. \
         It starts free, is not reentrant, and stays held if its holder ends.";
    Condition: Type = "condition" [] "",
        "A condition variable. Threads sleep on it with `wait`, and `notify` or `notify_all` wakes them.";
    Thread: Type = "thread" [] "",
        "Remembers one thread. It starts as `nobody`, and can be given, or compared with, `self` or `nobody`.";
    Nat: Type = "nat" [] "",
        "A natural number without bound, for counting threads or jobs. \
         `fetch_add` and `fetch_sub` change it. It can be compared with a number, but not copied.";
    Myself: Value = "self" [] "",
        "The thread that runs this, as a value of `thread`. Each branch of `parallel` has its own.";
    Nobody: Value = "nobody" [] "", "No thread. A `thread` starts with this value.";
    Cas: Procedure = "cas" ["x", "old", "new"] "bool",
        "Compare and swap, in one step: if `x == old`, then `x = new`. The result says whether it did.";
    Swap: Procedure = "swap" ["x", "value"] "T",
        "In one step, `x = value`. The result is the value that `x` had.";
    FetchAdd: Procedure = "fetch_add" ["x", "amount"] "T",
        "In one step, `x += amount`. The result is the value that `x` had. A sum that does not fit is a fault.";
    FetchSub: Procedure = "fetch_sub" ["x", "amount"] "T",
        "In one step, `x -= amount`. The result is the value that `x` had. A difference that does not fit is a fault.";
    Fork: Procedure = "fork" ["process"] "",
        "Starts exactly one child, as in `fork(worker)` or `fork(worker(1))`. `spawn` starts any number.";
    Join: Procedure = "join" [] "",
        "Waits until every child that this thread has spawned or forked so far has ended. Grandchildren do not count.";
    Lock: Procedure = "lock" ["m: mutex"] "",
        "Waits until `m` is free, and takes it. It is checked for deadlock.";
    TryLock: Procedure = "try_lock" ["m: mutex"] "bool",
        "Takes `m` if it is free, and never waits. The result says whether it did.";
    Unlock: Procedure = "unlock" ["m: mutex"] "",
        "Frees `m`. It is a fault unless this thread holds it.";
    Wait: Procedure = "wait" ["c: condition", "m: mutex"] "",
        "Frees `m` and falls asleep on `c` in one step, and takes `m` again on waking. `wait(c)` only sleeps. \
         A sleeper may wake for no reason, so wait in a `while`. It is checked for deadlock.";
    Notify: Procedure = "notify" ["c: condition"] "",
        "Wakes any one thread that sleeps on `c`. If none does, nothing is remembered.";
    NotifyAll: Procedure = "notify_all" ["c: condition"] "", "Wakes every thread that sleeps on `c`.";
    WaitUntil: Procedure = "wait_until" ["ready: bool"] "",
        "Waits until `ready` holds. Unlike `await`, it reads all of the condition in one step, and is checked for deadlock.";
}

impl Builtin {
    /// `cas(x, old, new) -> bool`, or only the name if it is no procedure.
    pub fn signature(self) -> String {
        if self.kind() != BuiltinKind::Procedure {
            return self.name().to_owned();
        }
        let result = self.result().map(|ty| format!(" -> {ty}")).unwrap_or_default();
        format!("{}({}){result}", self.name(), self.parameters().join(", "))
    }
}
