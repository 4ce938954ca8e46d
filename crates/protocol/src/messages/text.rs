//! Text from a peer, made safe for a terminal, a log line or a metric's label.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A version, or the name of a mode or an alarm. A later release may use names that this one lacks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "String")]
pub struct Word(String);

impl Word {
    const LONGEST: usize = 32;
}

impl From<String> for Word {
    fn from(mut text: String) -> Self {
        text.retain(|character| character.is_ascii_alphanumeric() || ".+-".contains(character));
        text.truncate(Self::LONGEST);
        Self(text)
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// One line.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "String")]
pub struct Sentence(String);

impl Sentence {
    const LONGEST: usize = 300;
}

impl From<String> for Sentence {
    fn from(text: String) -> Self {
        let mut line = text.replace(char::is_control, " ");
        line.truncate(line.floor_char_boundary(Self::LONGEST));
        Self(line)
    }
}

impl fmt::Display for Sentence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_from_a_peer_can_end_a_label_or_a_line() {
        let forged = postcard::to_stdvec("1.0\"} 1\n\u{1b}[2J").unwrap();

        let word: Word = postcard::from_bytes(&forged).unwrap();
        let sentence: Sentence = postcard::from_bytes(&forged).unwrap();

        assert_eq!(word.0, "1.012J");
        assert_eq!(sentence.0, "1.0\"} 1  [2J");
    }

    #[test]
    fn a_long_sentence_is_cut_between_characters() {
        let sentence = Sentence::from(format!("a{}", "é".repeat(200)));

        assert_eq!(sentence.0.len(), 299);
    }
}
