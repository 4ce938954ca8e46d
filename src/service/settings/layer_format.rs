//! The format in which layers are published.

use serde::Deserialize;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(try_from = "String")]
pub(crate) enum LayerFormat {
    /// Universal Format, as the layer was sent
    #[default]
    Uf,
    /// CfRadial 1.4, with the radar's own field names and the platform's motion
    Cfradial,
}

impl TryFrom<String> for LayerFormat {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let ignore_case = true;
        clap::ValueEnum::from_str(&text, ignore_case)
            .map_err(|_| format!("{text:?} is not a layer format; write \"uf\" or \"cfradial\""))
    }
}
