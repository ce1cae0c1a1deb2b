//! What each rule is about. Code scanning shows this beside an alert, and wants every log of a tool
//! to list the same rules.

use dynpar_ide::Severity;
use dynpar_lang::Code;

use super::schema::{Configuration, Message, Rule};

pub(super) fn all() -> Vec<Rule> {
    let of_models = Code::ALL.iter().map(|&code| {
        let (meaning, help) = explained(code);
        let consequence = match code.severity() {
            Severity::Error => "A model with an error gets no verdicts.",
            Severity::Warning | Severity::Note => "The model is checked all the same.",
        };
        rule(code.as_str(), code.severity(), [meaning, consequence, help])
    });
    let others = OTHERS.into_iter().map(|(id, level, texts)| rule(id, level, texts));
    others.chain(of_models).collect()
}

fn rule(id: &'static str, level: Severity, [meaning, more, help]: [&str; 3]) -> Rule {
    Rule {
        id,
        short_description: Message::new(meaning),
        full_description: Message::new(&format!("{meaning}. {more}")),
        help: Message::new(help),
        default_configuration: Configuration { level },
    }
}

/// The rules about verdicts and whole files: what each means, more about it, and what to do.
const OTHERS: [(&str, Severity, [&str; 3]); 5] = [
    (
        "reachable",
        Severity::Error,
        [
            "A check can fail, with some number of threads",
            "The code flow is a run that ends in the failure, with a thread flow for each thread. \
             The related locations of a deadlock are where the threads wait.",
            "Follow the run back from the failure to the read that surprises you. `dynpar check` \
             prints it as a table, and the editor plugins step through it.",
        ],
    ),
    (
        "unknown",
        Severity::Warning,
        [
            "A check could not be decided within the limits",
            "It has been neither proved nor refuted. The message says up to how many threads no run \
             fails it, where that is known.",
            "Raise `--timeout` or `--memory`, or make the model's types and constants smaller.",
        ],
    ),
    (
        "never-reached",
        Severity::Warning,
        [
            "A check is safe only because no run reaches it",
            "So its verdict says nothing about its condition.",
            "The related locations are where threads get stuck on the way. Mend the model so that \
             they get past, or remove the check.",
        ],
    ),
    (
        "unreadable",
        Severity::Error,
        [
            "A file could not be read",
            "It is missing, too large, not permitted or not text, and was not checked.",
            "Correct the path, or save the model as UTF-8.",
        ],
    ),
    (
        "unknown-constant",
        Severity::Error,
        [
            "`-D` names a constant that the model lacks",
            "The model was not checked.",
            "Correct the name, or declare it with `const`.",
        ],
    ),
];

/// What a diagnostic means, and what to do about it.
#[rustfmt::skip]
fn explained(code: Code) -> (&'static str, &'static str) {
    match code {
        Code::Syntax => ("The text does not parse", "Write what the message says was expected."),
        Code::ForeignSyntax => ("This is another language's syntax", "Use the spelling in the message."),
        Code::Undecidable => ("The language leaves this out, to stay decidable", "Model it as the message suggests."),
        Code::Limit => ("The model is past a limit on size or nesting", "Split or shrink the part named."),
        Code::UnknownName => ("Nothing declares this name", "Declare it, or correct its spelling."),
        Code::DuplicateName => ("A name is declared twice", "Rename one of the two."),
        Code::MisusedName => ("A name is of the wrong kind for its place", "Name something of the kind wanted."),
        Code::Root => ("The model has no proper `root`", "Define a `root` without parameters."),
        Code::Cycle => ("A constant or a type depends on itself", "Define one in the cycle without the others."),
        Code::NotConstant => ("A constant is needed", "Use only literals and `const` names here."),
        Code::TypeMismatch => ("A value is of the wrong type", "Change the value, or the declared type."),
        Code::EmptyType => ("A type has no values", "Widen the range, or list a value."),
        Code::OutOfRange => ("A constant is out of range", "Change it, or widen the type or the array."),
        Code::Arguments => ("The number of arguments is wrong", "Give one for each parameter."),
        Code::ReadOnly => ("A read-only variable is assigned", "Copy it into a `var`."),
        Code::DuplicateCase => ("A `switch` has a case twice", "Merge the two, or remove one."),
        Code::Return => ("A result is missing, or is not wanted", "Make each `return` match the header."),
        Code::Jump => ("`break` or `continue` has nothing to leave", "Remove it, or put it in a loop."),
        Code::Parallel => ("A branch of `parallel` may not do this", "Move it out of the branch, or use a `local`."),
        Code::ProcedureValue => ("A procedure is used as data", "Only call it, or pass it as an argument."),
        Code::Rule => ("An automaton's rule is misformed", "Write it as the message shows."),
        Code::Atomic => ("This cannot be part of one step", "Move it out of the `atomic` or `wait_until`."),
        Code::SyncType => ("A synchronisation type is used as a plain value", "Use only that type's own operations."),
        Code::Reference => ("A reference is missing, or is misused", "Write `&x`, and only as a call's argument."),
        Code::Invariant => ("An invariant uses more than it may", "Use only globals and constants in it."),
        Code::NoSuchValue => ("A comparison always gives the same answer", "Compare with a value of the type, or widen it."),
        Code::RepeatedValue => ("A set lists a value twice", "Remove one of the two."),
        Code::DoubleMinus => ("`--x` does not change `x`", "To count down, write `x -= 1;`."),
        Code::OneBranch => ("`choose` or `parallel` has one branch", "Add a branch, or use a plain block."),
        Code::RootHasNoParent => ("The root reads a parent that it lacks", "Read its own local, without `parent.`."),
        Code::NoChecks => ("Nothing in the model can fail", "Add an `assert` for what must hold."),
        Code::InferredVariables => ("Some variables are not declared", "Declare them, to have their types checked."),
    }
}
