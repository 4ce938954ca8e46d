//! From what a user asks for, to the numbered methods that a frame may use.

use uflink_frame::v1::{Content, WireMethod};

use super::method::Method;

/// The numbered methods that a decoder has, one bit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MethodSet(pub u64);

impl MethodSet {
    pub fn of_this_build() -> Self {
        Self::of(&WireMethod::ALL)
    }

    fn of(methods: &[WireMethod]) -> Self {
        Self(
            methods
                .iter()
                .fold(0, |bits, method| bits | 1 << method.number()),
        )
    }

    pub fn contains(self, method: WireMethod) -> bool {
        self.0 >> method.number() & 1 == 1
    }

    /// Whether it can rebuild the formats other than UF from their arrays.
    pub(super) fn has_recipes(self) -> bool {
        self.contains(WireMethod::Recipe)
    }

    /// Whether this choice can be honoured for a volume.
    pub fn serves(self, choice: Method) -> bool {
        self.contains(usual_method(choice))
    }
}

/// The numbered method that a user's choice gives for a volume.
pub(super) fn usual_method(choice: Method) -> WireMethod {
    match choice {
        Method::Best => WireMethod::LargeModel,
        Method::Fast => WireMethod::SmallModel,
        Method::Bzip2 => WireMethod::Bzip2,
        Method::Pan => WireMethod::Pan,
        Method::LpRlm => WireMethod::LpRlm,
        Method::Rle => WireMethod::Rle,
        Method::RleBlocks => WireMethod::RleBlocks,
        Method::LzwHuffman => WireMethod::LzwHuffman,
        Method::Stored => WireMethod::Stored,
    }
}

/// The choice that asks for a numbered method by name.
pub(super) fn name_of(method: WireMethod) -> Method {
    match method {
        WireMethod::LargeModel
        | WireMethod::Layered
        | WireMethod::Recipe
        | WireMethod::PlannedRecipe => Method::Best,
        WireMethod::SmallModel => Method::Fast,
        WireMethod::Bzip2 => Method::Bzip2,
        WireMethod::Pan => Method::Pan,
        WireMethod::LpRlm => Method::LpRlm,
        WireMethod::Rle => Method::Rle,
        WireMethod::RleBlocks => Method::RleBlocks,
        WireMethod::LzwHuffman => Method::LzwHuffman,
        WireMethod::Stored => Method::Stored,
    }
}

/// The methods to try, of which the smallest frame wins. The decoder has every one of them.
pub(crate) fn candidates(choice: Method, content: Content, decoder: MethodSet) -> Vec<WireMethod> {
    let mut methods = match (choice, content) {
        // The small model never beats the large one by enough to pay for trying it.
        (Method::Best, Content::Bytes | Content::Grid) => {
            let needless = [
                WireMethod::SmallModel,
                WireMethod::Layered,
                WireMethod::Recipe,
                WireMethod::PlannedRecipe,
                WireMethod::Stored,
            ];
            let all = WireMethod::ALL.into_iter();
            all.filter(|method| !needless.contains(method)).collect()
        }
        (Method::Fast, Content::Bytes) => vec![WireMethod::Bzip2],
        _ => vec![usual_method(choice)],
    };
    methods.retain(|&method| decoder.contains(method));
    if methods.is_empty() && decoder.contains(WireMethod::Bzip2) {
        methods.push(WireMethod::Bzip2);
    }
    methods
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_choice_leads_to_a_method_that_the_decoder_lacks() {
        for bits in 0..=MethodSet::of_this_build().0 {
            let decoder = MethodSet(bits);
            for &choice in Method::ALL {
                for content in [Content::Bytes, Content::Volume, Content::Grid] {
                    let methods = candidates(choice, content, decoder);
                    assert!(methods.iter().all(|&method| decoder.contains(method)));
                }
            }
        }
    }

    #[test]
    fn bzip2_stands_in_for_a_missing_method() {
        let decoder = MethodSet::of(&[WireMethod::Bzip2, WireMethod::Pan]);
        assert_eq!(
            candidates(Method::Best, Content::Volume, decoder),
            [WireMethod::Bzip2]
        );
        assert_eq!(
            candidates(Method::Pan, Content::Volume, decoder),
            [WireMethod::Pan]
        );
    }
}
