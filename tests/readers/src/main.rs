//! usage: dynpar-readers SARIF TRACE…     the output of one `dynpar check`, and its traces

use std::error::Error;
use std::{env, fs};

use serde_sarif::sarif::Sarif;

fn main() -> Result<(), Box<dyn Error>> {
    let mut files = env::args().skip(1).map(fs::read_to_string);
    let log: Sarif = serde_json::from_str(&files.next().ok_or("expected a SARIF file")??)?;
    let results = log.runs.iter().flat_map(|run| run.results.iter().flatten());
    let flows = results.flat_map(|result| result.code_flows.iter().flatten());
    let mut in_flows: Vec<usize> =
        flows.map(|flow| flow.thread_flows.iter().map(|it| it.locations.len()).sum()).collect();

    let mut in_traces = Vec::new();
    for text in files {
        let trace: itf::Trace<itf::Value> = serde_json::from_str(&text?)?;
        for (index, state) in (0..).zip(&trace.states) {
            assert_eq!(state.meta.index, Some(index));
            let itf::Value::Record(values) = &state.value else { panic!("not a state: {state:?}") };
            assert!(values.iter().map(|(name, _)| name).eq(&trace.vars));
        }
        // An atomic step is one state, whose text lists its parts.
        let texts = trace.states.iter().filter_map(|state| state.meta.other.get("text"));
        in_traces.push(texts.map(|text| text.split("; ").count()).sum::<usize>());
    }

    in_flows.sort();
    in_traces.sort();
    assert!(!in_flows.is_empty(), "there is no witness");
    assert_eq!(in_flows, in_traces, "the two formats differ in the steps of their witnesses");
    println!("read {} witnesses in both formats", in_flows.len());
    Ok(())
}
