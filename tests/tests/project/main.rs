//! Claims that the README and the architecture page make about the repository itself.

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

#[test]
fn imports_run_one_way() {
    const LAYERS: &[&[&str]] =
        &[&["json", "platform", "short", "stored", "text"], &["graph"], &["guard"], &["run"]];
    let below = |module: &str| -> Vec<&str> {
        LAYERS
            .iter()
            .take_while(|layer| !layer.contains(&module))
            .flat_map(|layer| layer.iter().copied())
            .collect()
    };
    let library = root().join("toolroute/src");
    let mut imports = 0;
    for file in sources(&library) {
        let first = file.strip_prefix(&library).unwrap().iter().next().unwrap().to_str().unwrap();
        let module = first.trim_end_matches(".rs");
        let is_core = LAYERS.iter().any(|layer| layer.contains(&module));
        let text = fs::read_to_string(&file).unwrap();
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        for path in code.flat_map(|line| line.split("crate::").skip(1)) {
            let target: String =
                path.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
            // An adapter may use the public names of the crate's root, which are all the core's.
            let is_root_name = !library.join(&target).exists()
                && !library.join(format!("{target}.rs")).exists()
                || target.is_empty();
            let allowed = target == module
                || LAYERS[0].contains(&target.as_str())
                || below(module).contains(&target.as_str())
                || (!is_core && is_root_name)
                || (module, target.as_str()) == ("wire", "audit");
            assert!(allowed, "{} imports crate::{target}", file.display());
            imports += 1;
        }
    }
    assert!(imports > 100);
}

#[test]
fn the_readme_quotes_a_real_compile_error() {
    let readme = fs::read_to_string(root().join("README.md")).unwrap();
    let error = fs::read_to_string(root().join("tests/ui/fail/ensure_broken.stderr")).unwrap();
    assert!(readme.contains(&error.replace("fail/ensure_broken.rs", "src/main.rs")));
}
