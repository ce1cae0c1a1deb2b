//! The names that other languages and libraries have for dynpar's built-ins.

use crate::Builtin;

/// What dynpar has for a function or a method.
#[derive(Clone, Copy)]
pub(crate) enum Equivalent {
    /// It takes the same arguments, with a method's receiver first.
    Builtin(Builtin),
    /// A sentence that says what to write.
    Idiom(&'static str),
}

/// A function of C or of the literature, which a model has not declared.
pub(crate) fn function(name: &str) -> Option<Equivalent> {
    let name = name.trim_start_matches('_');
    let bare = ["pthread_", "atomic_", "sync_"].iter().find_map(|prefix| name.strip_prefix(prefix));
    Some(Equivalent::Builtin(match bare.unwrap_or(name) {
        "mutex_lock" | "mtx_lock" | "spin_lock" => Builtin::Lock,
        "mutex_trylock" | "mtx_trylock" | "spin_trylock" => Builtin::TryLock,
        "mutex_unlock" | "mtx_unlock" | "spin_unlock" => Builtin::Unlock,
        "cond_wait" | "cnd_wait" => Builtin::Wait,
        "cond_signal" | "cnd_signal" => Builtin::Notify,
        "cond_broadcast" | "cnd_broadcast" => Builtin::NotifyAll,
        "compare_and_swap" | "bool_compare_and_swap" | "cmpxchg" | "CAS" => Builtin::Cas,
        "fetch_and_add" => Builtin::FetchAdd,
        "fetch_and_sub" => Builtin::FetchSub,
        "xchg" => Builtin::Swap,
        "test_and_set" => {
            return idiom("test-and-set is `swap(x, true)`, which gives the old value");
        }
        "sem_wait" => {
            return idiom(
                "a semaphore is a `nat`, taken with `atomic { wait_until(n > 0); n -= 1; }`",
            );
        }
        "sem_post" => return idiom("a semaphore is a `nat`, given back with `fetch_add(n, 1);`"),
        "create" if bare.is_some() => return idiom("one thread is started with `fork(p);`"),
        "mutex_init" | "cond_init" | "mutex_destroy" | "cond_destroy" => {
            return idiom("a `mutex` or a `condition` needs only its declaration");
        }
        other if bare.is_some() || other.starts_with("compare_") => return method(other),
        _ => return None,
    }))
}

/// A method of Rust, C++, Java, Go or Python, in any of their cases.
pub(crate) fn method(name: &str) -> Option<Equivalent> {
    Some(Equivalent::Builtin(match &*name.replace('_', "").to_lowercase() {
        "lock" | "acquire" => Builtin::Lock,
        "trylock" => Builtin::TryLock,
        "unlock" | "release" => Builtin::Unlock,
        "wait" | "await" => Builtin::Wait,
        "notify" | "notifyone" | "signal" => Builtin::Notify,
        "notifyall" | "signalall" | "broadcast" => Builtin::NotifyAll,
        "cas"
        | "compareexchange"
        | "compareexchangestrong"
        | "compareexchangeweak"
        | "compareandset"
        | "compareandswap" => Builtin::Cas,
        "swap" | "exchange" | "getandset" => Builtin::Swap,
        "fetchadd" | "getandadd" => Builtin::FetchAdd,
        "fetchsub" => Builtin::FetchSub,
        "getandincrement" | "incrementandget" | "getanddecrement" | "decrementandget" => {
            return idiom("write `fetch_add(x, 1)` or `fetch_sub(x, 1)`, which give the old value");
        }
        "fetchor" | "fetchand" | "fetchxor" => {
            return idiom("change bits in one step with a block, as in `atomic { x = x | 1; }`");
        }
        "load" | "get" => {
            return idiom("a read is one step already, so write only the variable's name");
        }
        "store" | "set" => return idiom("a write is one step already, so write `x = e;`"),
        "join" => return idiom("`join();` waits for all the children of this thread"),
        _ => return None,
    }))
}

fn idiom(sentence: &'static str) -> Option<Equivalent> {
    Some(Equivalent::Idiom(sentence))
}

/// What dynpar has for a type, unless that is only a range.
pub(crate) fn type_name(name: &str) -> Option<&'static str> {
    Some(match name {
        "mutex" | "Mutex" | "pthread_mutex_t" | "mtx_t" | "Lock" | "lock" => "mutex",
        "condition" | "Condition" | "Condvar" | "condvar" | "cond" | "condition_variable"
        | "pthread_cond_t" | "cnd_t" => "condition",
        "thread" | "pthread_t" | "ThreadId" => "thread",
        "nat" | "sem_t" | "semaphore" | "Semaphore" => "nat",
        "boolean" | "Bool" | "atomic_bool" | "AtomicBool" | "AtomicBoolean" => "bool",
        _ => return None,
    })
}
