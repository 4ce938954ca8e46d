//! Encodes a file as a frame.

use super::bases::Bases;
use super::dispatch::Implementation;
use super::encoder_options::EncoderOptions;
use super::envelope::{Content, Digest, Frame, digest};
use super::planes::plane_set::PlaneMethod;
use super::planes::split::Planar;
use super::records::Grid;
use super::wire_method::WireMethod;

/// A file whose planes, if it has any, have been found. It can be coded by several methods.
pub struct Source<'a> {
    pub bytes: &'a [u8],
    pub hash: Digest,
    planar: Option<Planar<'a>>,
    is_reduced: bool,
}

impl<'a> Source<'a> {
    /// A UF volume, or failing that, plain bytes.
    pub fn of_file(bytes: &'a [u8]) -> Self {
        Self::new(bytes, Planar::volume(bytes).map(Planar::fullest_first))
    }

    pub fn of_plain_bytes(bytes: &'a [u8]) -> Self {
        Self::new(bytes, None)
    }

    /// `None` if the file is not of the grid's size.
    pub fn of_grid(bytes: &'a [u8], grid: Grid) -> Option<Self> {
        Some(Self::new(bytes, Some(Planar::grid(bytes, grid)?)))
    }

    fn new(bytes: &'a [u8], planar: Option<Planar<'a>>) -> Self {
        Self {
            bytes,
            hash: digest(bytes),
            planar,
            is_reduced: false,
        }
    }

    /// Has the frames of this file say that they hold a reduced volume.
    pub fn mark_reduced(&mut self) {
        self.is_reduced = true;
    }

    pub fn content(&self) -> Content {
        self.planar.as_ref().map_or(Content::Bytes, Planar::content)
    }

    /// The frame, or `None` if the method needs planes and the file has none.
    pub fn encode(
        &self,
        method: WireMethod,
        bases: Bases<&'a [u8]>,
        encoder_options: &EncoderOptions,
    ) -> Option<Vec<u8>> {
        match Implementation::of(method) {
            Implementation::Bytes(coder) => {
                let body = coder.encode(self.bytes);
                Some(self.frame(method, Content::Bytes, Bases::default(), &body))
            }
            Implementation::Planes(coder) => {
                self.encode_planes(method, coder, bases, encoder_options)
            }
            Implementation::Recipe => None,
        }
    }

    pub(super) fn encode_planes(
        &self,
        method: WireMethod,
        coder: &dyn PlaneMethod,
        bases: Bases<&'a [u8]>,
        encoder_options: &EncoderOptions,
    ) -> Option<Vec<u8>> {
        let planar = self.planar.as_ref()?;
        let mut related = Bases::default();
        if coder.uses_reference() {
            related.reference = bases.reference.and_then(|bytes| planar.related(bytes));
        }
        if method == WireMethod::Layered {
            related.lower = bases.lower.and_then(Planar::volume);
        }
        // Coders are symmetric, so an encoder runs the decoder's checks. Its own input passes them.
        let body = planar
            .encode(&related, method, coder, encoder_options)
            .ok()?;
        let digests = related.and_then(|related| Some(digest(related.bytes)));
        Some(self.frame(method, planar.content(), digests, &body))
    }

    /// The frame for a file that equals its reference.
    pub fn repeat(&self, method: WireMethod) -> Vec<u8> {
        self.frame(method, Content::Repeat, Bases::only(Some(self.hash)), &[])
    }

    fn frame(
        &self,
        method: WireMethod,
        content: Content,
        bases: Bases<Digest>,
        body: &[u8],
    ) -> Vec<u8> {
        let frame = Frame {
            method,
            content,
            reduced: self.is_reduced,
            length: self.bytes.len() as u64,
            hash: self.hash,
            reference: bases.reference,
            lower: bases.lower,
            body,
        };
        frame.to_bytes()
    }
}
