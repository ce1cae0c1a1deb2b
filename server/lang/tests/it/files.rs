//! Files as people really save them give the same model, with its checks on the same lines.

use dynpar_lang::{DecodeError, Encoding, Form, LineEnd, MAX_FILE_BYTES, compile, decode};

use crate::line_of;

const CLEAN: &str = "// “Größe” costs 5 €
global é: -1..1;
f() -> bool { return é != 0 && é <= 0 && é >= -1; } // a comment
root() {
  if (f()) é -= 1 else skip;
  assert é == 0
}
";

fn assert_same(text: &str) {
    let lines = |text: &str| {
        let analysis = compile(text);
        let lines: Vec<_> =
            analysis.source_map.checks().map(|check| line_of(text, check.head.start)).collect();
        (analysis.model, lines, analysis.diagnostics)
    };
    assert_eq!(lines(text), (Some(crate::model(CLEAN)), vec![5, 6], vec![]), "{text:?}");
}

#[test]
fn each_form_is_read_and_written_back() {
    for encoding in
        [Encoding::Utf8, Encoding::Utf16Little, Encoding::Utf16Big, Encoding::Windows1252]
    {
        for line_end in [LineEnd::Lf, LineEnd::CrLf, LineEnd::Cr] {
            for byte_order_mark in [false, encoding != Encoding::Windows1252] {
                let form = Form { encoding, byte_order_mark, line_end };
                let bytes = form.encode(CLEAN).unwrap();
                let decoded = decode(&bytes).unwrap();
                assert_eq!((decoded.form, &decoded.text), (form, &line_end.apply(CLEAN)));
                assert_eq!(form.encode(&decoded.text), Some(bytes));
                assert_same(&decoded.text);
            }
        }
    }
    assert_eq!(decode(b"// \x93\xe9\x80").unwrap().text, "// “é€");
    assert_eq!(decode(b"\xfe\xff\0a\x21\x92").unwrap().text, "a→");
    assert_eq!(Form { encoding: Encoding::Windows1252, ..Form::default() }.encode("→"), None);
}

#[test]
fn spaces_accents_and_pasted_signs_change_nothing() {
    for space in
        ["\t", "\u{a0}", "\u{202f}", "\u{3000}", " \u{200b}", "\u{200b}", "\u{2060} ", "\u{feff} "]
    {
        assert_same(&CLEAN.replace(' ', space));
    }
    assert_same(CLEAN.trim_end());
    assert_same(&CLEAN.replacen('é', "e\u{301}", 2));
    let signs = [("->", "→"), ("!=", "≠"), ("<=", "≤"), (">=", "≥"), ("-", "−")];
    assert_same(
        &signs.iter().fold(CLEAN.to_owned(), |text, (ascii, pasted)| text.replace(ascii, pasted)),
    );
}

#[test]
fn what_is_not_text_is_refused() {
    assert_eq!(decode(b"\x7fELF\x02\x01\x01\0\0\0\0\0"), Err(DecodeError::NotText));
    assert_eq!(decode(b"\xff\xfe\0\0a\0\0\0"), Err(DecodeError::NotText));
    assert_eq!(decode(b"\xff\xfea\0b"), Err(DecodeError::Damaged("UTF-16LE")));
    assert_eq!(decode(&vec![b' '; MAX_FILE_BYTES + 1]), Err(DecodeError::TooLarge));
}
