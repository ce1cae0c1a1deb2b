//! The formatter's style, and its promises.

mod fuzz;

use dynpar_lang::{Formatted, compile, format};
use dynpar_model::Budget;

const EVERYTHING: &str = include_str!("everything.dpp");

/// Also checks that the edits give the text, that the model is the same, and that nothing is left to do.
fn formatted(text: &str) -> Option<Formatted> {
    let run = |text| {
        let analysis = compile(text);
        let result = format(text, &analysis, &Budget::unlimited());
        (result.unwrap_or_else(|stop| panic!("{stop}, on:\n{text}")), analysis.model)
    };
    let (result, model) = run(text);
    let result = result?;
    let mut edited = text.to_owned();
    result.edits.iter().rev().for_each(|edit| edited.replace_range(edit.span.range(), &edit.text));
    assert_eq!(edited, result.text);
    let (again, new_model) = run(&edited);
    assert_eq!(again.unwrap().edits, [], "not stable, on:\n{text}");
    assert!(model == new_model, "another model, on:\n{text}");
    Some(result)
}

#[track_caller]
fn check(before: &str, after: &str) {
    let text = formatted(before).unwrap().text;
    assert!(text == after, "expected:\n{after}\nfound:\n{text}");
}

#[test]
fn the_style_does_not_depend_on_indentation_or_spaces() {
    check(EVERYTHING, EVERYTHING);
    let lines: Vec<_> = EVERYTHING.lines().map(|line| line.trim().replace(" = ", "\t=")).collect();
    check(&lines.join(" \n"), EVERYTHING);
}

#[test]
fn each_statement_gets_a_line_and_each_routine_a_blank_line() {
    check(
        "global g:bool;;root(){g=true;if(g)f()else{g=false};};f()\n{\n}local x\n:\n0..1;",
        "global g: bool;\n\nroot() {\n  g = true;\n  if (g) f();\n  else {\n    g = false;\n  };\n}\n\n\
         f() {}\n\nlocal x: 0..1;\n",
    );
}

#[test]
fn synchronisation_has_the_same_style() {
    check(
        "invariant(n>>1&m|0x1F^1)<2,\"a  // b\";f(a:& nat){if(*)atomic{g(& a,&parent . b[1],x&h())}else idle{fork (p . q)}assert x ,\"\"}",
        "invariant (n >> 1 & m | 0x1F ^ 1) < 2, \"a  // b\";\n\nf(a: &nat) {\n  if (*) atomic {\n    \
         g(&a, &parent.b[1], x & h());\n  } else idle {\n    fork(p.q);\n  }\n  assert x, \"\";\n}\n",
    );
    check("automaton a{p->q:r(x,0),fork (b)}", "automaton a {\n  p -> q : r(x, 0), fork(b);\n}\n");
}

#[test]
fn one_blank_line_is_kept_between_statements() {
    check("\n\nf() {\n\n  a();\n\n\n\n  b();\n\n}\n\n\n", "f() {\n  a();\n\n  b();\n}\n");
}

#[test]
fn a_comment_stays_on_the_line_of_its_statement() {
    check("f() { a(); b() } // why\n", "f() {\n  a();\n  b(); // why\n}\n");
    check("f() { loop { a(); } } // why", "f() {\n  loop {\n    a(); // why\n  }\n}\n");
    check("f() { loop {} } // why", "f() {\n  loop {} // why\n}\n");
    check("f() { // how\n a() // why\n} // end\n", "f() { // how\n  a(); // why\n} // end\n");
}

#[test]
fn comments_stay_between_the_same_tokens() {
    check("/* a */ /* b */\n\n// c  \n", "/* a */ /* b */\n\n// c\n");
    check("f(){}\n// of g\ng(){\n// last\n}", "f() {}\n\n// of g\ng() {\n  // last\n}\n");
    check("f(){g(/*a*/1/*b*/,2);}", "f() {\n  g(/*a*/ 1 /*b*/, 2);\n}\n");
    check("type T={a,// first\nb};", "type T = {\n  a, // first\n  b\n};\n");
    check("f(){if(*)// why\na();}", "f() {\n  if (*) // why\n    a();\n}\n");
    check("f(){\n/* a\n     b */\na();}", "f() {\n  /* a\n     b */\n  a();\n}\n");
}

#[test]
fn long_lines_break_at_the_outermost_place() {
    let [a, b] = ["a", "b"].map(|letter| letter.repeat(48));
    check(
        &format!(
            "f({a}: bool, {b}: bool) {{ if ({a}) g({b}); if ({a} && {b}) {{ x = {a} + {b}; }} }}"
        ),
        &format!(
            "f(\n  {a}: bool,\n  {b}: bool\n) {{\n  if ({a})\n    g({b});\n  \
             if ({a}\n      && {b}) {{\n    x = {a}\n        + {b};\n  }}\n}}\n"
        ),
    );
}

#[test]
fn line_ends_the_mark_and_pasted_signs_are_kept() {
    check("\u{feff}f(){\r\nawait\u{a0}é≠−1}", "\u{feff}f() {\r\n  await é ≠ −1;\r\n}\r\n");
    check("f(){ // a\r}", "f() { // a\r}\r");
    check(" \n", "");
}

#[test]
fn edits_are_as_small_as_can_be() {
    let edits = formatted("f() {\r\n  a=1;\r\n   b() }\r\n").unwrap().edits;
    let edits: Vec<_> = edits.iter().map(|edit| (edit.span.range(), &*edit.text)).collect();
    assert_eq!(edits, [(10..10, " "), (11..11, " "), (17..18, ""), (21..22, ";\r\n")]);
}

#[test]
fn only_syntax_errors_keep_a_file_from_being_formatted() {
    for broken in ["f() { x = ; }", "f() {", "f() {} /* open", "f() { x++; }"] {
        assert_eq!(formatted(broken), None, "{broken}");
    }
    check("f(){assert 1+true}", "f() {\n  assert 1 + true;\n}\n");
}

#[test]
fn long_chains_need_no_stack() {
    let sum = format!("const N = {};", ["1"; 10_000].join("+"));
    let arms = format!("root() {{ {} }}", ["if (*) skip;"; 10_000].join(" else "));
    for text in [sum, arms] {
        let text = formatted(&text).unwrap().text;
        assert!(text.lines().all(|line| line.len() <= 100));
    }
}
