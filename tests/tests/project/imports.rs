//! Finds which files of a crate import which.
//!
//! A file imports another when it names something that the other defines, by whatever path. `mod` and
//! `pub use` only pass names on. Method calls are not followed, since that would need types.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use proc_macro2::{TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Expr, Item, Lit, Meta, UseTree, Visibility};

/// The text of each file, by its path from the crate's `src`.
pub type Sources = BTreeMap<PathBuf, String>;

/// For each file, the files that it imports, each with one of the paths that does so.
pub type Imports = BTreeMap<PathBuf, BTreeMap<PathBuf, String>>;

type Segments = Vec<String>;

pub fn imports(sources: &Sources) -> Imports {
    let mut tree = Tree { sources, modules: Vec::new() };
    let root = if sources.contains_key(&PathBuf::from("lib.rs")) { "lib.rs" } else { "main.rs" };
    tree.add_file(root.into(), None);

    let mut imports = Imports::new();
    for (at, module) in tree.modules.iter().enumerate() {
        let imported = imports.entry(module.file.clone()).or_default();
        for path in &module.mentions {
            for target in tree.resolve(at, path, &mut BTreeSet::new()) {
                if let Target::ItemOf(owner) = target
                    && tree.modules[owner].file != module.file
                {
                    imported.entry(tree.modules[owner].file.clone()).or_insert(path.join("::"));
                }
            }
        }
    }
    // A file that was missed would pass every check.
    assert_eq!(Vec::from_iter(imports.keys()), Vec::from_iter(sources.keys()));
    imports
}

#[derive(Default)]
struct Module {
    file: PathBuf,
    parent: Option<usize>,
    children: BTreeMap<String, usize>,
    defines: BTreeSet<String>,
    /// The name and the path of each leaf of a `use`. A glob's name is `*`.
    uses: Vec<(String, Segments)>,
    mentions: BTreeSet<Segments>,
}

#[derive(Clone, Copy)]
enum Target {
    Module(usize),
    ItemOf(usize),
    /// The name of a `use`. If it leads nowhere in this crate, it is another crate's.
    Alias,
}

struct Tree<'a> {
    sources: &'a Sources,
    modules: Vec<Module>,
}

impl Tree<'_> {
    fn add_file(&mut self, file: PathBuf, parent: Option<usize>) -> usize {
        let name = file.display();
        let text = self.sources.get(&file).unwrap_or_else(|| panic!("{name} is missing"));
        let syntax = syn::parse_file(text).unwrap_or_else(|error| panic!("{name}: {error}"));
        let folder = match file.ends_with("mod.rs") || parent.is_none() {
            true => file.parent().unwrap().to_owned(),
            false => file.with_extension(""),
        };
        self.add_module(&file, &folder, parent, &syntax.items)
    }

    fn add_module(
        &mut self,
        file: &Path,
        folder: &Path,
        parent: Option<usize>,
        items: &[Item],
    ) -> usize {
        let at = self.modules.len();
        self.modules.push(Module { file: file.to_owned(), parent, ..Module::default() });
        for item in items {
            let Item::Mod(child) = item else {
                self.modules[at].defines.extend(name_of(item));
                self.modules[at].visit_item(item);
                continue;
            };
            let name = child.ident.to_string();
            let inner = folder.join(&name);
            let index = match (&child.content, path_attribute(child)) {
                (Some((_, items)), _) => self.add_module(file, &inner, Some(at), items),
                (None, Some(path)) => self.add_file(file.with_file_name(path), Some(at)),
                _ if self.sources.contains_key(&inner.join("mod.rs")) => {
                    self.add_file(inner.join("mod.rs"), Some(at))
                }
                _ => self.add_file(inner.with_extension("rs"), Some(at)),
            };
            self.modules[at].children.insert(name, index);
        }
        at
    }

    /// All that `path` can mean in a module: a function and a module, say, may share a name.
    fn resolve(
        &self,
        at: usize,
        path: &[String],
        open: &mut BTreeSet<(usize, String)>,
    ) -> Vec<Target> {
        let mut found = self.look_up(at, &path[0], open);
        for name in &path[1..] {
            let module = found.iter().find_map(|target| match target {
                Target::Module(module) => Some(*module),
                _ => None,
            });
            // The rest of the path is a variant or an associated item.
            let Some(module) = module else { break };
            found = self.look_up(module, name, open);
            if found.is_empty() {
                // It is a glob, or a name that a macro defines.
                found.push(Target::ItemOf(module));
            }
        }
        found
    }

    /// `open` holds the look-ups under way, since a `use` can lead back to itself.
    fn look_up(&self, at: usize, name: &str, open: &mut BTreeSet<(usize, String)>) -> Vec<Target> {
        let module = &self.modules[at];
        let mut found = match name {
            "crate" => return vec![Target::Module(0)],
            "self" => return vec![Target::Module(at)],
            "super" => return Vec::from_iter(module.parent.map(Target::Module)),
            "*" => return Vec::new(),
            _ => Vec::from_iter(module.children.get(name).copied().map(Target::Module)),
        };
        found.extend(module.defines.contains(name).then_some(Target::ItemOf(at)));
        if !open.insert((at, name.to_owned())) {
            return found;
        }
        for (_, path) in module.uses.iter().filter(|(alias, _)| alias == name) {
            found.push(Target::Alias);
            found.extend(self.resolve(at, path, open));
        }
        if found.is_empty() {
            for (_, path) in module.uses.iter().filter(|(alias, _)| alias == "*") {
                for target in self.resolve(at, &path[..path.len() - 1], open) {
                    if let Target::Module(source) = target {
                        found.extend(self.look_up(source, name, open));
                    }
                }
            }
        }
        open.remove(&(at, name.to_owned()));
        found
    }
}

impl Module {
    /// Takes every run of `a::b::c` for a path, as the input of a macro has no known grammar.
    fn scan(&mut self, tokens: TokenStream) {
        let (mut path, mut colons) = (Segments::new(), 0);
        for token in tokens {
            if matches!(&token, TokenTree::Punct(mark) if mark.as_char() == ':') {
                colons += 1;
                continue;
            }
            if colons != 2 || !matches!(token, TokenTree::Ident(_)) {
                self.mention(std::mem::take(&mut path));
            }
            colons = 0;
            match token {
                TokenTree::Ident(name) => path.push(name.to_string()),
                TokenTree::Group(group) => self.scan(group.stream()),
                _ => {}
            }
        }
        self.mention(path);
    }

    fn mention(&mut self, path: Segments) {
        if !path.is_empty() {
            self.mentions.insert(path);
        }
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        for (name, path) in leaves(&item.tree, &[]) {
            if matches!(item.vis, Visibility::Inherited) {
                self.mention(path.clone());
            }
            self.uses.push((name, path));
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.leading_colon.is_none() {
            self.mention(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        // What is quoted becomes code of the user's crate.
        if !call.path.segments.last().unwrap().ident.to_string().contains("quote") {
            self.scan(call.tokens.clone());
        }
    }

    fn visit_item_macro(&mut self, item: &syn::ItemMacro) {
        // So does the body of an exported macro.
        if !item.attrs.iter().any(|attribute| attribute.path().is_ident("macro_export")) {
            self.visit_macro(&item.mac);
        }
    }
}

fn leaves(tree: &UseTree, prefix: &[String]) -> Vec<(String, Segments)> {
    let with = |name: &dyn ToString| match name.to_string() {
        name if name == "self" && !prefix.is_empty() => prefix.to_vec(),
        name => [prefix, &[name]].concat(),
    };
    let named_by_its_end = |path: Segments| vec![(path.last().unwrap().clone(), path)];
    match tree {
        UseTree::Path(step) => leaves(&step.tree, &with(&step.ident)),
        UseTree::Group(group) => group.items.iter().flat_map(|tree| leaves(tree, prefix)).collect(),
        UseTree::Name(leaf) => named_by_its_end(with(&leaf.ident)),
        UseTree::Glob(_) => named_by_its_end(with(&"*")),
        UseTree::Rename(leaf) => vec![(leaf.rename.to_string(), with(&leaf.ident))],
    }
}

fn name_of(item: &Item) -> Option<String> {
    let name = match item {
        Item::Const(item) => &item.ident,
        Item::Enum(item) => &item.ident,
        Item::Fn(item) => &item.sig.ident,
        Item::Macro(item) => item.ident.as_ref()?,
        Item::Static(item) => &item.ident,
        Item::Struct(item) => &item.ident,
        Item::Trait(item) => &item.ident,
        Item::Type(item) => &item.ident,
        _ => return None,
    };
    Some(name.to_string())
}

fn path_attribute(module: &syn::ItemMod) -> Option<String> {
    module.attrs.iter().find_map(|attribute| match &attribute.meta {
        Meta::NameValue(pair) if pair.path.is_ident("path") => match &pair.value {
            Expr::Lit(syn::ExprLit { lit: Lit::Str(path), .. }) => Some(path.value()),
            _ => None,
        },
        _ => None,
    })
}

/// The files that `a/user.rs` imports when it holds `code`, in a made-up crate.
fn imported_by(code: &str) -> String {
    let files = [
        (
            "lib.rs",
            "mod a; mod b; #[path = \"c/mod.rs\"] mod hidden; pub use b::Deep as Top; pub use serde;",
        ),
        ("a/mod.rs", "mod user; mod near; pub use near::near; struct Parent;"),
        ("a/near.rs", "pub fn near() {} pub enum Near { One } define!(Made);"),
        ("a/user.rs", &format!("mod child; {code}")),
        ("a/user/child.rs", "pub struct Child;"),
        ("b.rs", "mod deep; pub use self::deep::*;"),
        ("b/deep.rs", "pub use super::*; pub struct Deep;"),
        ("c/mod.rs", "pub struct Hidden;"),
    ];
    let imports = imports(&files.map(|(file, text)| (file.into(), text.into())).into());
    let imported = imports[Path::new("a/user.rs")].keys();
    imported.map(|file| file.to_str().unwrap()).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_name_imports_the_file_that_defines_it() {
    for (code, files) in [
        ("use super::Parent;", "a/mod.rs"),
        ("use super::*;", "a/mod.rs"),
        ("use super::near;", "a/near.rs"),
        ("use super::near::{Near::One as _};", "a/near.rs"),
        ("use super::near::Made;", "a/near.rs"),
        ("use crate::Top;", "b/deep.rs"),
        ("use crate::{a::{Parent}, hidden::Hidden};", "a/mod.rs c/mod.rs"),
        ("use crate::b::{self as other}; type T = other::Deep;", "b/deep.rs"),
        ("type T = Vec<super::super::b::Deep>;", "b/deep.rs"),
        ("type T = child::Child;", "a/user/child.rs"),
        ("type T = self::child::Child;", "a/user/child.rs"),
        ("pub use child::Child; impl Child {}", "a/user/child.rs"),
        ("fn f() { use crate::Top; }", "b/deep.rs"),
        ("fn f() { vec![S { field: crate::Top::new() }]; }", "b/deep.rs"),
        ("macro_rules! m { () => { $crate::Top } }", "b/deep.rs"),
        ("mod inline { use super::super::Parent; }", "a/mod.rs"),
    ] {
        assert_eq!(imported_by(code), files, "{code}");
    }
}

#[test]
fn passing_a_name_on_or_writing_about_it_imports_nothing() {
    for code in [
        "",
        "pub use child::Child; pub(crate) use crate::Top;",
        "/// [`crate::Top`]\nfn f() { /* crate::Top */ \"crate::Top\"; } // crate::Top",
        "pub(in crate::a) fn f(child: u8) -> u8 { child }",
        "use crate::serde::Serialize; use std::fmt;",
        "fn f() { quote!(crate::Top); }",
        "#[macro_export] macro_rules! m { () => { $crate::Top } }",
        "struct Own; mod inline { use super::*; }",
    ] {
        assert_eq!(imported_by(code), "", "{code}");
    }
}
