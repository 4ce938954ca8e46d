//! The rules that `docs/structure.md` gives for what may use what.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::visit::{self, Visit};

/// Each may use only those before it.
const LAYERS: [&str; 5] = ["service", "ship", "shore", "cli", "unstable"];

/// A module's or an item's full name, such as `["crate", "link", "sender"]`.
type Name = Vec<String>;

/// Everything that one file names, apart from its tests.
struct Mentions {
    module: Name,
    names: BTreeSet<Name>,
}

impl Mentions {
    fn add(&mut self, path: &[String]) {
        let mut name = Name::new();
        for (index, segment) in path.iter().enumerate() {
            if index == 0 && (segment == "self" || segment == "super") {
                name.clone_from(&self.module);
            }
            match segment.as_str() {
                "self" => {}
                "super" => drop(name.pop()),
                _ => name.push(segment.clone()),
            }
        }
        self.names.insert(name);
    }

    fn add_tree(&mut self, mut path: Name, tree: &syn::UseTree) {
        match tree {
            syn::UseTree::Path(branch) => {
                path.push(branch.ident.to_string());
                self.add_tree(path, &branch.tree);
            }
            syn::UseTree::Group(group) => {
                for item in &group.items {
                    self.add_tree(path.clone(), item);
                }
            }
            syn::UseTree::Name(syn::UseName { ident })
            | syn::UseTree::Rename(syn::UseRename { ident, .. }) => {
                path.push(ident.to_string());
                self.add(&path);
            }
            syn::UseTree::Glob(_) => self.add(&path),
        }
    }
}

impl Visit<'_> for Mentions {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_tree(Name::new(), &item.tree);
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        // A file that declares a module counts as using it.
        if item.ident != "tests" {
            self.add(&["self".to_owned(), item.ident.to_string()]);
        }
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        let segments: Name = path
            .segments
            .iter()
            .map(|segment| segment.ident.to_string())
            .collect();
        self.add(&segments);
        visit::visit_path(self, path);
    }
}

/// What each file below `src` names, by its module.
fn sources() -> BTreeMap<Name, BTreeSet<Name>> {
    let mut sources = BTreeMap::new();
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    read_folder(&root, &["crate".to_owned()], &mut sources);
    sources
}

fn read_folder(folder: &Path, parent: &[String], sources: &mut BTreeMap<Name, BTreeSet<Name>>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let mut module = parent.to_vec();
        if !["lib", "mod"].contains(&stem) {
            module.push(stem.to_owned());
        }
        if ["main", "tests"].contains(&stem) {
            continue;
        }
        if path.metadata().unwrap().is_dir() {
            read_folder(&path, &module, sources);
        } else if path.extension().unwrap() == "rs" {
            let mut mentions = Mentions {
                module: module.clone(),
                names: BTreeSet::new(),
            };
            mentions.visit_file(&syn::parse_file(&fs::read_to_string(&path).unwrap()).unwrap());
            sources.insert(module, mentions.names);
        }
    }
}

/// The other files that each file uses, as `link::sender`.
fn imports() -> BTreeMap<String, BTreeSet<String>> {
    let sources = sources();
    let mut imports = BTreeMap::new();
    for (module, names) in &sources {
        let mut files = BTreeSet::new();
        for name in names {
            let mut file = name.clone();
            while !file.is_empty() && !sources.contains_key(&file) {
                file.pop();
            }
            if !file.is_empty() && file != *module {
                files.insert(file[1..].join("::"));
            }
        }
        imports.insert(module[1..].join("::"), files);
    }
    imports
}

#[test]
fn each_layer_uses_only_those_below_it() {
    let layer = |file: &str| {
        let top = file.split("::").next().unwrap();
        // The library's root is above them all.
        LAYERS
            .iter()
            .position(|&layer| layer == top)
            .unwrap_or(LAYERS.len())
    };
    for (file, used) in imports() {
        for other in used {
            assert!(layer(&other) <= layer(&file), "{file} uses {other}");
        }
    }
}

#[test]
fn no_files_use_each_other_even_by_way_of_others() {
    let imports = imports();
    for start in imports.keys() {
        let mut seen = BTreeSet::new();
        let mut trails = vec![vec![start]];
        while let Some(trail) = trails.pop() {
            for next in &imports[trail[trail.len() - 1]] {
                assert_ne!(next, start, "a circle: {trail:?}");
                if seen.insert(next) {
                    trails.push([&trail[..], &[next]].concat());
                }
            }
        }
    }
}

#[test]
fn no_core_touches_a_disk_a_socket_a_thread_or_a_clock() {
    const IMPURE: [&str; 11] = [
        "std::fs",
        "std::net::Tcp",
        "std::process",
        "std::thread",
        "std::time::Instant",
        "std::time::SystemTime",
        "std::sync::Mutex",
        "tokio",
        "Time::now",
        "crate::service::durable",
        "crate::service::journal",
    ];
    let mut cores = sources();
    cores.retain(|module, _| module.contains(&"core".to_owned()));
    assert!(!cores.is_empty());

    for (module, names) in cores {
        for name in names.iter().map(|name| name.join("::")) {
            let is_impure = IMPURE.iter().any(|start| name.starts_with(start));
            assert!(!is_impure, "{} uses {name}", module.join("::"));
        }
    }
}
