//! SARIF, held to the rules that GitHub documents for code scanning.

use serde_json::{Value, json};

use crate::support::{RELAY, SAFE, Shell};

fn items<'a>(value: &'a Value, pointer: &str) -> &'a [Value] {
    value.pointer(pointer).and_then(Value::as_array).map_or(&[], Vec::as_slice)
}

/// The `executionOrder` of each step, in order.
fn steps(result: &Value) -> Vec<u64> {
    let flows = items(result, "/codeFlows/0/threadFlows").iter();
    let visits = flows.flat_map(|flow| items(flow, "/locations"));
    let mut orders: Vec<_> = visits.map(|it| it["executionOrder"].as_u64().unwrap()).collect();
    orders.sort_unstable();
    orders
}

/// The run of a log that code scanning would accept.
fn accepted(shell: &Shell, arguments: &str) -> Value {
    let run = shell.run(&format!("check --format sarif {arguments}")).json()["runs"][0].take();
    let rules = items(&run, "/tool/driver/rules");
    for rule in rules {
        for field in ["shortDescription", "fullDescription", "help"] {
            assert!((1..=1024).contains(&rule[field]["text"].as_str().unwrap().len()), "{rule}");
        }
    }
    assert!(items(&run, "/results").len() <= 25_000);
    for result in items(&run, "/results") {
        assert!(rules.iter().any(|rule| rule["id"] == result["ruleId"]), "{result}");
        assert!(result["partialFingerprints"]["primaryLocationLineHash"].is_string());
        assert!(steps(result).len() <= 10_000);
    }
    run
}

#[test]
fn every_log_lists_the_same_rules() {
    let shell = Shell::with(&[("safe.dpp", SAFE), ("bad.dpp", "root() { oops }")]);
    let tool = &accepted(&shell, "safe.dpp")["tool"];
    for arguments in ["bad.dpp missing.dpp", "-D N=1 safe.dpp"] {
        let run = accepted(&shell, arguments);
        assert!(&run["tool"] == tool && !items(&run, "/results").is_empty());
    }
}

#[test]
fn long_witnesses_keep_their_two_ends() {
    let asserts = "if (*) assert false;\n".repeat(11);
    let model = format!("global g: bool; root() {{ for (k in 1..12000) g = true;\n{asserts} }}");
    let run = accepted(&Shell::with(&[("m.dpp", &model)]), "m.dpp");
    let results = items(&run, "/results");
    let first = steps(&results[0]);
    assert_eq!((first.len(), first[4999], first[5000], first[9999]), (10_000, 5000, 7002, 12_001));
    let message = results[0]["message"]["text"].as_str().unwrap();
    assert!(message.ends_with("the middle 2001 of the run's 12001 steps"), "{message}");
    assert_eq!(steps(&results[10]), [1, 12_001], "the log is full");
}

#[test]
fn too_many_results_lose_the_least_severe() {
    let warnings = format!("type T = {{{}}}; root() {{ assert true; }}", ["a"; 25_011].join(",\n"));
    let run = accepted(&Shell::with(&[("a.dpp", &warnings), ("b.dpp", RELAY)]), "a.dpp b.dpp");
    let results = items(&run, "/results");
    assert_eq!((results.len(), &results[24_999]["ruleId"]), (25_000, &json!("reachable")));
    let note = run.pointer("/invocations/0/toolExecutionNotifications/0/message/text").unwrap();
    assert!(note.as_str().unwrap().contains("the 11 least severe"), "{note}");
}

#[test]
fn a_check_that_no_run_reaches_is_a_warning() {
    let model = "global g: bool;\nroot() {\nawait g;\nassert !g;\n}";
    let run = accepted(&Shell::with(&[("m.dpp", model)]), "m.dpp");
    let [result] = items(&run, "/results") else { panic!("{run}") };
    assert_eq!([&result["ruleId"], &result["level"]], ["never-reached", "warning"]);
    assert_eq!(result["relatedLocations"][0]["physicalLocation"]["region"]["startLine"], 3);
}

#[test]
fn a_fingerprint_follows_its_line_and_tells_equal_lines_apart() {
    let fingerprints = |text: &str| {
        let run = accepted(&Shell::with(&[("m.dpp", text)]), "m.dpp");
        let hash = |it: &Value| it["partialFingerprints"]["primaryLocationLineHash"].to_string();
        Vec::from_iter(items(&run, "/results").iter().map(hash))
    };
    let model = format!("root() {{\n{}}}\n", "if (*) assert false;\n".repeat(9));
    let moved = format!("// a comment\n\n{model}").replace('\n', "\r\n\t ");
    let hashes = fingerprints(&model);
    assert_eq!(hashes, fingerprints(&moved));
    assert_eq!(hashes[1], hashes[0].replace(":1", ":2"));
    // What GitHub's upload action computes for an empty file.
    assert_eq!(fingerprints(""), ["\"c129715d7a2bc9a3:1\""]);
}

#[cfg(unix)]
#[test]
fn a_link_is_resolved_and_an_absolute_path_has_its_root() {
    let shell = Shell::with(&[("real/m.dpp", RELAY)]);
    std::os::unix::fs::symlink("real/m.dpp", shell.path("link.dpp")).unwrap();
    let uri = "/locations/0/physicalLocation/artifactLocation/uri";
    let run = accepted(&shell, "link.dpp real");
    let [result] = items(&run, "/results") else { panic!("{run}") };
    assert_eq!(result.pointer(uri).unwrap(), "real/m.dpp");

    let run = accepted(&shell, shell.path("real").canonicalize().unwrap().to_str().unwrap());
    let root = run["invocations"][0]["workingDirectory"]["uri"].as_str().unwrap();
    assert_eq!(run["results"][0].pointer(uri).unwrap(), &format!("{root}real/m.dpp"));
}
