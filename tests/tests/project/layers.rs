//! Imports run one way: down the layers, and never in a circle.

use std::collections::{BTreeSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};

use crate::imports::{Imports, Sources, imports};

/// From the bottom up. A top-level module that is not named here is in the base, below them all.
const LAYERS: &[&[&str]] = &[
    &["graph"],
    &["guard"],
    &["run"],
    &["typed"],
    &["private", "audit", "wire", "rig", "mcp", "typescript"],
];

/// Outside the base, the only modules of one layer of which the first may import the second.
const SIDEWAYS: &[(&str, &str)] = &[("wire", "audit")];

#[test]
fn the_library_imports_only_from_lower_layers() {
    assert_none(against_the_layers(&imports_of("toolroute")));
}

#[test]
fn no_files_of_the_library_import_each_other_in_a_circle() {
    assert_none(circles(&imports_of("toolroute")));
}

#[test]
fn no_files_of_the_macros_import_each_other_in_a_circle() {
    assert_none(circles(&imports_of("toolroute-macros")));
}

#[test]
fn no_files_of_the_command_import_each_other_in_a_circle() {
    assert_none(circles(&imports_of("toolroute-cli")));
}

#[test]
fn a_circle_is_reported_by_its_files() {
    let with_last = |last| {
        circles(&made_up(&[
            ("lib.rs", "mod a; mod b; pub use a::A; use b::B;"),
            ("a/mod.rs", "mod inner; pub struct A(inner::Inner, crate::b::B);"),
            ("a/inner.rs", "pub struct Inner(crate::b::B);"),
            ("b.rs", last),
        ]))
    };
    assert_none(with_last("pub struct B;"));
    assert_eq!(
        with_last("pub struct B(crate::A);"),
        ["a/inner.rs (crate::b::B) -> b.rs (crate::A) -> a/mod.rs (inner::Inner) -> a/inner.rs"]
    );
}

#[test]
fn an_import_upwards_or_between_adapters_is_reported() {
    let imports = made_up(&[
        (
            "lib.rs",
            "mod text; mod json; mod guard; mod run; mod audit; mod wire; pub use run::Run;",
        ),
        ("json.rs", "pub struct Json;"),
        ("text.rs", "use crate::{json::Json, guard::Guard};"),
        ("guard.rs", "pub struct Guard(crate::json::Json, crate::Run);"),
        ("run.rs", "pub struct Run(crate::guard::Guard);"),
        ("audit.rs", "pub struct Record(crate::Run, crate::wire::Wire);"),
        ("wire.rs", "pub struct Wire(crate::audit::Record);"),
    ]);
    assert_eq!(
        against_the_layers(&imports),
        [
            "audit.rs (crate::wire::Wire) -> wire.rs",
            "guard.rs (crate::Run) -> run.rs",
            "text.rs (crate::guard::Guard) -> guard.rs",
        ]
    );
}

fn against_the_layers(imports: &Imports) -> Vec<String> {
    fn module(file: &Path) -> &str {
        file.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs")
    }
    let layer = |module| LAYERS.iter().position(|layer| layer.contains(&module));
    let allowed = |from, to| {
        from == to
            || layer(to).is_none()
            || layer(to) < layer(from)
            || SIDEWAYS.contains(&(from, to))
    };
    let all = imports.iter().flat_map(|(from, imported)| imported.keys().map(move |to| [from, to]));
    all.filter(|[from, to]| !allowed(module(from), module(to)))
        .map(|files| describe(imports, &files))
        .collect()
}

/// Enough circles to show every file that is in one.
fn circles(imports: &Imports) -> Vec<String> {
    let (mut shown, mut circles) = (BTreeSet::new(), Vec::new());
    for file in imports.keys() {
        if !shown.contains(file)
            && let Some(circle) = shortest_circle(imports, file)
        {
            circles.push(describe(imports, &circle));
            shown.extend(circle);
        }
    }
    circles
}

fn shortest_circle<'a>(imports: &'a Imports, start: &'a PathBuf) -> Option<Vec<&'a PathBuf>> {
    let (mut seen, mut trails) = (BTreeSet::new(), VecDeque::from([vec![start]]));
    while let Some(trail) = trails.pop_front() {
        for next in imports[*trail.last()?].keys().filter(|next| seen.insert(*next)) {
            let longer = [&trail[..], &[next]].concat();
            if next == start {
                return Some(longer);
            }
            trails.push_back(longer);
        }
    }
    None
}

fn describe(imports: &Imports, files: &[&PathBuf]) -> String {
    let step =
        |pair: &[&PathBuf]| format!("{} ({}) -> ", pair[0].display(), imports[pair[0]][pair[1]]);
    files.windows(2).map(step).chain(files.last().map(|last| last.display().to_string())).collect()
}

#[track_caller]
fn assert_none(faults: Vec<String>) {
    assert!(faults.is_empty(), "\n{}\n", faults.join("\n"));
}

fn imports_of(package: &str) -> Imports {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(package).join("src");
    let (mut sources, mut paths) = (Sources::new(), vec![source.clone()]);
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            sources.insert(path.strip_prefix(&source).unwrap().to_owned(), text);
        }
    }
    imports(&sources)
}

fn made_up(files: &[(&str, &str)]) -> Imports {
    imports(&files.iter().map(|&(file, text)| (file.into(), text.into())).collect())
}
