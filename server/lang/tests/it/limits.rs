//! Models at the limits work, and those past them are refused.

use std::cell::Cell;

use dynpar_lang::{Analysis, Code, MAX_FILE_BYTES, MAX_NESTING, Overrides, STACK_BYTES, compile};
use dynpar_model::{Budget, Stop};

use crate::model;

fn errors(text: &str) -> Vec<Code> {
    compile(text)
        .diagnostics
        .iter()
        .filter(|diagnostic| diagnostic.is_error())
        .map(|d| d.code)
        .collect()
}

fn each(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

/// What comes before, opens a level, stands innermost, closes a level, and comes after.
const NESTS: [[&str; 5]; 12] = [
    ["root() {", "{", "x = 1;", "}", "}"],
    ["root() {", "if (x == 0) {", "x = 1;", "}", "}"],
    ["root() {", "while (*) ", "x = 1;", "", "}"],
    ["root() {", "switch (x) { case 0: {", "x = 1;", "} }", "}"],
    ["root() {", "choose skip; or ", "x = 1;", "", "}"],
    ["root() {", "parallel skip; and {", "x = 1;", "}", "}"],
    ["root() { x = ", "(", "1", ")", "; }"],
    ["root() { x = ", "x + x * -(", "1", ")", "; }"],
    ["root() { await ", "x == 0 || x == 1 && !(", "true", ")", "; }"],
    ["global a[2]: 0..1; root() { x = ", "a[", "0", "]", "; }"],
    ["f(n: 0..1) -> 0..1 { return n; } root() { x = ", "f(", "0", ")", "; }"],
    ["root() {} f(p: ", "proc(", "bool", ")", ") {}"],
];

fn nested([before, open, inner, close, after]: [&str; 5], depth: usize) -> String {
    format!("global x: 0..1; {before}{}{inner}{}{after}", open.repeat(depth), close.repeat(depth))
}

fn on_promised_stack(test: fn()) {
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(test).unwrap().join().unwrap();
}

#[test]
fn nesting_works_up_to_the_limit() {
    on_promised_stack(|| {
        for nest in NESTS {
            assert_eq!(errors(&nested(nest, MAX_NESTING as usize)), [], "{nest:?}");
            for depth in [MAX_NESTING as usize + 1, 2000] {
                assert_eq!(errors(&nested(nest, depth)), [Code::Limit], "{nest:?}");
            }
        }
    });
}

#[test]
fn the_deepest_expression_fits_in_the_deepest_statement() {
    on_promised_stack(|| {
        let depth = MAX_NESTING as usize;
        let condition =
            format!("await {}true{};", "* || * && * == !(".repeat(depth), ")".repeat(depth));
        model(&nested(["root() {", "if (*) {", &condition, "}", "}"], depth));
    });
}

#[test]
fn chains_are_not_nesting() {
    const LONG: usize = 10_000;
    let root = |body: String| {
        model(&format!("global x: 0..{LONG}; root() {{ {body} }}")).routines["root"].clone()
    };
    assert_eq!(root(format!("x = x{};", " + x".repeat(LONG))).slots, 2);
    assert_eq!(root(format!("assert x == 0{};", " || x == 1".repeat(LONG))).checks.len(), 1);
    assert_eq!(
        root(each(LONG, |k| format!("if (x == {k}) x = 0; else ")) + "skip;").sites.len(),
        2 * LONG + 1
    );
    assert_eq!(
        root(format!("switch (x) {{ {} skip; }}", each(LONG, |k| format!("case {k}:")))).nodes,
        4
    );

    let calls = each(LONG, |k| format!("p{k}() {{ p{}(); }}\n", k + 1));
    assert_eq!(
        model(&format!("{calls} p{LONG}() {{}} root() {{ parallel p0(); and skip; }}"))
            .routines
            .len(),
        LONG + 2
    );
    let constants = each(LONG, |k| format!("const C{k} = C{} + 1;\n", k + 1));
    let model = model(&format!("{constants} const C{LONG} = 0; global a[C0]: bool; root() {{}}"));
    assert_eq!(model.variables["a"].length, Some(LONG as u32));
}

#[test]
fn absurd_nesting_is_refused_before_it_is_parsed() {
    for opener in ["(", "{", "!"] {
        let text = format!("root() {{ await {}", opener.repeat(4_000_000));
        let budget = Budget::unlimited().allowance(0);
        let analysis = Analysis::update(None, &text, None, &Overrides::new(), &budget).unwrap();
        assert_eq!(analysis.diagnostics[0].code, Code::Limit);
    }
    model(&format!("// {0}\n/* {0} */ root() {{}}", "(".repeat(9000)));
}

#[test]
fn sizes_are_limited() {
    model("global a[65536]: 1..65536; root() { for (k in 0..65535) a[k] = *; }");
    assert_eq!(
        errors("type T = -9223372036854775808..9223372036854775807; root() {}"),
        [Code::Limit]
    );
    let arrays = each(20, |k| format!("local a{k}[50000]: bool;"));
    model(&format!("{arrays} root() {{}}"));
    assert_eq!(errors(&format!("{arrays} global one: bool; root() {{}}")), [Code::Limit]);
    assert_eq!(errors(&format!("{arrays} root() {{ var one[1]: bool; }}")), [Code::Limit]);
    assert_eq!(errors(&" ".repeat(MAX_FILE_BYTES + 1)), [Code::Limit]);
}

#[test]
fn an_item_with_endless_errors_is_given_up() {
    let diagnostics =
        compile(&format!("root() {{ {} }} p() {{ q(); }}", "x++;\n".repeat(2000))).diagnostics;
    let [.., last, other] = &diagnostics[..] else { panic!("{diagnostics:?}") };
    assert!(last.message.contains("too many syntax errors") && other.code == Code::UnknownName);
}

#[test]
fn a_file_with_endless_errors_is_given_up() {
    let lacking = |count| each(count, |k| format!("global g{k}: bool\n")) + "root() {}";
    assert_eq!(errors(&lacking(1000)), [Code::Syntax; 1000]);
    let analysis = compile(&lacking(5000));
    assert!(analysis.has_syntax_errors());
    assert_eq!(analysis.diagnostics.len(), 1001);
    assert_eq!(analysis.diagnostics[1000].code, Code::Limit);
}

/// Recovery leaves out the statements that it is past, and must find the same errors without them.
#[test]
fn errors_far_into_an_item_are_found_as_near_its_start() {
    const FILLER: &str =
        "if (g) g = *; else { choose skip; or {} } switch (g) { case true: default: {} };\n";
    const PARTS: [&str; 9] = [
        "global g: bool; root() {",
        "g++; while (g) {",
        "switch (g) { case true:",
        "case false: g = g\n skip;",
        "} else skip;",
        "case true: skip; if (g) {",
        "} else { g = ; }",
        "g = 1; }",
        "or skip; }",
    ];
    let messages = |copies: usize| -> Vec<String> {
        let text = PARTS.join(&format!("\n{}", FILLER.repeat(copies)));
        compile(&text).diagnostics.into_iter().map(|diagnostic| diagnostic.message).collect()
    };
    let near = messages(1);
    assert!(near.len() >= 7, "{near:#?}");
    for copies in [2, 5, 7, 8, 9, 17, 60] {
        assert_eq!(messages(copies), near, "{copies}");
    }
}

#[test]
fn every_phase_stops_when_the_budget_does() {
    let text =
        format!("global x: 0..63; root() {{ {} }} p() {{ x++; }}", "x = x + x;".repeat(1000));
    let polls_until = |last: u32| {
        let polls = Cell::new(0);
        let budget = Budget::new(|| {
            if polls.replace(polls.get() + 1) < last { Ok(()) } else { Err(Stop::Timeout) }
        });
        Analysis::update(None, &text, None, &Overrides::new(), &budget).map(|_| polls.get())
    };
    let all = polls_until(u32::MAX).unwrap();
    assert!(all > 20);
    for last in (0..all).step_by(3).chain([all - 1]) {
        assert_eq!(polls_until(last), Err(Stop::Timeout));
    }
}
