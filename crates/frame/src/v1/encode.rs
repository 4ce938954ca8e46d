//! Encodes a file as a frame.

use super::bases::Bases;
use super::dispatch::Implementation;
use super::encoder_options::EncoderOptions;
use super::envelope::{Content, Digest, Frame, digest};
use super::planes::plane_set::PlaneMethod;
use super::planes::split::Planar;
use super::records::{Grid, RecordSearch};
use super::version::Version;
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
        // A frame says where its own records lie, so a decoder of any version finds these.
        let planar = Planar::volume(bytes, RecordSearch::MostFields);
        Self::new(bytes, planar.map(Planar::fullest_first))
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
                Some(self.frame(Version::One, method, Content::Bytes, Bases::default(), body))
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
        let search = encoder_options.version.record_search();
        let mut related = Bases::default();
        if coder.uses_reference() {
            related.reference = bases
                .reference
                .and_then(|bytes| planar.related(bytes, search));
        }
        if method == WireMethod::Layered {
            related.lower = bases.lower.and_then(|bytes| Planar::volume(bytes, search));
        }
        // Coders are symmetric, so an encoder runs the decoder's checks. Its own input passes them.
        let body = planar
            .encode(&related, method, coder, encoder_options)
            .ok()?;
        let used = related.and_then(|related| Some(related.bytes));
        let version = encoder_options.version.oldest_that_reads(used);
        let digests = used.and_then(|bytes| Some(digest(bytes)));
        Some(self.frame(version, method, planar.content(), digests, body))
    }

    /// The frame for a file that equals its reference.
    pub fn repeat(&self, method: WireMethod) -> Vec<u8> {
        let bases = Bases::only(Some(self.hash));
        self.frame(Version::One, method, Content::Repeat, bases, Vec::new())
    }

    fn frame(
        &self,
        version: Version,
        method: WireMethod,
        content: Content,
        bases: Bases<Digest>,
        body: Vec<u8>,
    ) -> Vec<u8> {
        let frame = Frame {
            version,
            method,
            content,
            reduced: self.is_reduced,
            length: self.bytes.len() as u64,
            hash: self.hash,
            reference: bases.reference,
            lower: bases.lower,
            body: &[],
        };
        frame.around(body)
    }
}
