//! The edits that diagnostics offer.

use dynpar_lang::compile;

/// The text after the first fix whose title begins this way.
fn fixed(text: &str, title: &str) -> String {
    let analysis = compile(text);
    let mut fixes = analysis.diagnostics.iter().flat_map(|diagnostic| &diagnostic.fixes);
    let mut text = text.to_owned();
    for edit in fixes.find(|fix| fix.title.starts_with(title)).unwrap().edits.iter().rev() {
        text.replace_range(edit.span.range(), &edit.text);
    }
    text
}

#[test]
fn declaring_the_inferred_variables_keeps_the_model() {
    let text = "// A model.\r\n\r\n// The root.\r\nroot() { x = 2; y = -1; assert x != 1; }\r\n";
    let declared = fixed(text, "Declare");
    assert!(
        declared.starts_with(
            "// A model.\r\n\r\nlocal x: 0..2;\r\nlocal y: -1..0 = 0;\r\n\r\n// The root."
        ),
        "{declared}"
    );
    assert_eq!(crate::model(&declared), crate::model(text));
    assert_eq!(compile(&declared).diagnostics, []);
}

#[test]
fn a_fix_mends_its_error() {
    for (body, title, mended) in [
        ("raedy = true;", "Change", "ready = true;"),
        ("var count = 1; await cuont == 1;", "Change", "await count == 1;"),
        ("spawn(Root);", "Change", "spawn(root);"),
        ("spawn(p.idel);", "Change", "spawn(p.idle);"),
        (
            "spawn(worker(ready, 1));",
            "Create",
            "\n\nworker(argument1: bool, argument2: 1..1) {\n}\n",
        ),
        ("ready = True;", "Change", "ready = true;"),
        ("if (ready = true) skip;", "Change", "ready == true"),
        ("var n: 0..1; n++;", "Change", "n += 1;"),
        ("await ready | ready;", "Change", "ready || ready"),
        ("total += 1 + 1;", "Change", "fetch_add(total, 1 + 1);"),
        ("total-=(1);", "Change", "fetch_sub(total,(1));"),
        ("total++;", "Change", "fetch_add(total, 1);"),
        ("m.lock();", "Change", " lock(m);"),
        ("lokc(m);", "Change", " lock(m);"),
        ("lock(&m);", "Remove", " lock(m);"),
        ("await ready.compare_exchange(false, true);", "Change", "cas(ready, false, true);"),
        ("take(total);", "Add", "take(&total);"),
        ("ready = true\n skip;", "Add", "ready = true;\n"),
    ] {
        let text = fixed(
            &format!(
                "global ready: bool; global total: nat; global m: mutex; take(n: &nat) {{}}
                automaton p {{ start idle; }} root() {{ {body} }}"
            ),
            title,
        );
        assert!(text.contains(mended), "{text}");
        crate::model(&text);
    }
}
