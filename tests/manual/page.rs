//! Reading a page of Markdown.

use std::path::{Path, PathBuf};

use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};

use crate::common::{files_below, in_repository};

#[derive(Default)]
pub struct Page {
    pub path: PathBuf,
    /// Where its links and pictures lead.
    pub targets: Vec<String>,
    pub sections: Vec<Section>,
    pub blocks: Vec<Block>,
}

/// A heading, and what follows it up to the next.
#[derive(Default)]
pub struct Section {
    pub heading: String,
    /// Whatever stands between backticks.
    pub code: Vec<String>,
}

/// A fenced block of code.
pub struct Block {
    pub language: String,
    pub text: String,
}

#[derive(PartialEq)]
enum Place {
    Heading,
    Block,
    Body,
}

impl Page {
    pub fn named(path: &str) -> Self {
        Self::read(&in_repository(path))
    }

    pub fn all_below(folder: &str) -> Vec<Self> {
        let mut paths = files_below(&in_repository(folder));
        paths.retain(|path| path.extension().is_some_and(|it| it == "md"));
        assert!(!paths.is_empty(), "{folder} has no pages");
        paths.iter().map(|path| Self::read(path)).collect()
    }

    pub fn read(path: &Path) -> Self {
        let text = std::fs::read_to_string(path).unwrap();
        let mut page = Self {
            path: path.to_owned(),
            ..Self::default()
        };
        let mut place = Place::Body;
        for event in Parser::new_ext(&text, Options::ENABLE_TABLES) {
            match event {
                Event::Start(Tag::Heading { .. }) => {
                    page.sections.push(Section::default());
                    place = Place::Heading;
                }
                Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(language))) => {
                    page.blocks.push(Block {
                        language: language.to_string(),
                        text: String::new(),
                    });
                    place = Place::Block;
                }
                Event::End(TagEnd::Heading(_) | TagEnd::CodeBlock) => place = Place::Body,
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                    page.targets.push(dest_url.to_string());
                }
                Event::Html(html) => page.targets.extend(picture_source(&html)),
                Event::Text(text) | Event::Code(text) if place == Place::Heading => {
                    page.sections.last_mut().unwrap().heading += &text;
                }
                Event::Text(text) if place == Place::Block => {
                    page.blocks.last_mut().unwrap().text += &text;
                }
                Event::Code(code) => page
                    .sections
                    .last_mut()
                    .unwrap()
                    .code
                    .push(code.to_string()),
                _ => {}
            }
        }
        page
    }

    pub fn blocks_in(&self, language: &str) -> Vec<&str> {
        let blocks = self.blocks.iter().filter(|it| it.language == language);
        blocks.map(|block| block.text.as_str()).collect()
    }

    /// Whether this stands alone between backticks somewhere.
    pub fn names(&self, name: &str) -> bool {
        let mut code = self.sections.iter().flat_map(|section| &section.code);
        code.any(|code| code == name)
    }
}

impl Section {
    /// What a link to it ends in, by GitHub's rule.
    pub fn anchor(&self) -> String {
        let mut anchor = self.heading.to_lowercase().replace(' ', "-");
        anchor.retain(|letter| letter.is_alphanumeric() || letter == '-');
        anchor
    }
}

fn picture_source(html: &str) -> Option<String> {
    let (_, rest) = html.split_once("src=\"")?;
    Some(rest.split_once('"')?.0.to_owned())
}
