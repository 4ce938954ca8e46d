//! Whatever the manual points to exists, and so does whatever points to the manual.

use std::path::PathBuf;

use crate::common::{files_below, in_repository};
use crate::page::Page;

const TOP_PAGES: [&str; 3] = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md"];
const FOLDERS_OF_CODE: [&str; 8] = [
    "benches", "config", "crates", "deploy", "fuzz", "src", "systemd", "tests",
];

fn all_pages() -> Vec<Page> {
    let mut pages = Page::all_below("docs");
    pages.extend(TOP_PAGES.map(Page::named));
    pages
}

/// `None` if the file or its heading does not exist.
fn follow(page: &Page, target: &str) -> Option<PathBuf> {
    let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
    let path = match file {
        "" => page.path.clone(),
        _ => page.path.parent()?.join(file),
    };
    let path = path.canonicalize().ok()?;
    if !anchor.is_empty() {
        let sections = Page::read(&path).sections;
        sections.iter().find(|it| it.anchor() == anchor)?;
    }
    Some(path)
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for page in all_pages() {
        for target in &page.targets {
            if !target.starts_with("http") && follow(&page, target).is_none() {
                broken.push(format!("{}: {target}", page.path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_index_lists_every_page() {
    let index = Page::named("docs/README.md");
    let mut listed = vec![index.path.canonicalize().unwrap()];
    listed.extend(index.targets.iter().filter_map(|it| follow(&index, it)));
    for page in Page::all_below("docs") {
        let path = page.path.canonicalize().unwrap();
        assert!(listed.contains(&path), "{path:?} is not in the index");
    }
}

#[test]
fn every_path_of_the_repository_that_a_page_names_exists() {
    let mut missing = Vec::new();
    for page in all_pages() {
        for code in page.sections.iter().flat_map(|section| &section.code) {
            let path = code.split(' ').next().unwrap();
            let folder = path.split_once('/').map(|(folder, _)| folder);
            let is_ours = folder.is_some_and(|folder| FOLDERS_OF_CODE.contains(&folder));
            if is_ours && !in_repository(path).try_exists().unwrap() {
                missing.push(format!("{}: {path}", page.path.display()));
            }
        }
    }
    assert!(missing.is_empty(), "{missing:#?}");
}

#[test]
fn every_page_that_a_unit_a_package_or_a_message_names_exists() {
    let is_in_path = |letter: char| letter.is_alphanumeric() || "/.-_".contains(letter);
    let mut named = Vec::new();
    for folder in ["benches", "config", "crates", "deploy", "src", "systemd"] {
        for file in files_below(&in_repository(folder)) {
            // The model's weights are no text.
            let text = std::fs::read_to_string(&file).unwrap_or_default();
            for word in text.split(|letter| !is_in_path(letter)) {
                if let Some(start) = word.find("docs/") {
                    named.push(word[start..].trim_end_matches('.').to_owned());
                }
            }
        }
    }
    assert!(!named.is_empty());
    named.retain(|path| !in_repository(path).try_exists().unwrap());
    assert!(named.is_empty(), "{named:#?}");
}
