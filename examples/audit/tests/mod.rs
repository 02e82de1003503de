mod airline;
mod logs;
mod recorded;
mod retail;
mod script;

use super::*;

/// The report, and the lines that were skipped with their problems.
fn run(arguments: &str, log: impl Read) -> (String, Vec<(usize, String)>) {
    let options = Options::parse(arguments.split(' ').chain(["-"]).map(OsString::from)).unwrap();
    let (mut out, mut skipped) = (Vec::new(), Vec::new());
    let mut report = Report::new(&mut out, options.json);
    audit_log(&options, log, &mut report, |line, problem| skipped.push((line, problem.to_owned())))
        .unwrap();
    report.finish(skipped.len()).unwrap();
    (String::from_utf8(out).unwrap(), skipped)
}

fn values(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}
