//! The rules of `docs/development/structure.md` that hold inside one crate, where the compiler cannot check
//! them.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::visit::{self, Visit};

const CRATES: [&str; 4] = [".", "crates/frame", "crates/protocol", "crates/radar"];
/// Each part of `src` may use only those before it.
const PARTS: [&str; 5] = ["service", "ship", "shore", "cli", "unstable"];

/// A module's or an item's full name, such as `["crate", "ship", "peer"]`.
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

/// What each file of a crate names, by its module.
fn sources(package: &str) -> BTreeMap<Name, BTreeSet<Name>> {
    let mut sources = BTreeMap::new();
    let root = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(package)
        .join("src");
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

/// The other files that each file uses, as `ship::peer`.
fn imports(package: &str) -> BTreeMap<String, BTreeSet<String>> {
    let sources = sources(package);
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
fn each_part_uses_only_those_below_it() {
    let part = |file: &str| {
        let top = file.split("::").next().unwrap();
        // The library's root is above them all.
        PARTS
            .iter()
            .position(|&part| part == top)
            .unwrap_or(PARTS.len())
    };
    for (file, used) in imports(".") {
        for other in used {
            assert!(part(&other) <= part(&file), "{file} uses {other}");
        }
    }
}

#[test]
fn no_files_use_each_other_even_by_way_of_others() {
    for package in CRATES {
        assert_no_circle(&imports(package));
    }
}

fn assert_no_circle(imports: &BTreeMap<String, BTreeSet<String>>) {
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
fn only_the_io_folders_touch_a_disk_a_socket_a_thread_or_a_clock() {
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
        "crate::service::storage::durable",
        "crate::service::storage::journal",
    ];
    let is_core = |module: &Name| {
        let has = |parts: &[&str]| module.iter().any(|part| parts.contains(&part.as_str()));
        has(&["ship", "shore", "connection", "messages"])
            && !has(&["cli", "io", "pages", "settings"])
    };
    let mut cores = Vec::from_iter([".", "crates/protocol"].into_iter().flat_map(sources));
    cores.retain(|(module, _)| is_core(module));
    assert!(!cores.is_empty());

    for (module, names) in cores {
        for name in names.iter().map(|name| name.join("::")) {
            let is_daemons = name.starts_with("crate::ship") || name.starts_with("crate::shore");
            let is_io = is_daemons && name.contains("::io::");
            let is_impure = is_io || IMPURE.iter().any(|start| name.starts_with(start));
            assert!(!is_impure, "{} uses {name}", module.join("::"));
        }
    }
}
