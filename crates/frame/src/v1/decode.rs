//! Decodes a frame into a file.

use super::arithmetic_coder::Coder;
use super::bases::Bases;
use super::body::Body;
use super::dispatch::Implementation;
use super::encoder_options::EncoderOptions;
use super::envelope::{Content, Frame};
use super::error::{Error, Result, ensure};
use super::headers::{self, Predictor, XorWords};
use super::methods::bzip2;
use super::planes::missing_gates;
use super::planes::plane_set::{PlaneMethod, PlaneSet, Planes, decode_fields};
use super::planes::split::Planar;
use super::records::{Grid, Layout, Volume, WordOrder};
use super::varint::Reader;
use super::wire_method::WireMethod;

/// Rebuilds the file and checks it against the frame's hash.
///
/// The caller has checked that the frame's length is acceptable and that `bases` are those
/// which the frame names.
pub fn decode(
    frame: &Frame,
    bases: Bases<&[u8]>,
    encoder_options: &EncoderOptions,
) -> Result<Vec<u8>> {
    let reference = bases.reference;
    let length = usize::try_from(frame.length).map_err(|_| Error::Damaged("it is too long"))?;
    let file = match (frame.content, Implementation::of(frame.method)) {
        (Content::Repeat, _) => reference.unwrap_or_default().to_vec(),
        (Content::Bytes, Implementation::Bytes(coder)) => coder.decode(frame.body, length)?,
        (Content::Volume, Implementation::Planes(coder)) => {
            let body = Body::parse(frame)?;
            let search = frame.version.record_search();
            let bases = bases.and_then(|&bytes| Planar::volume(bytes, search));
            Skeleton::of_volume(&body, frame.method, length, bases)?.fill(
                &body,
                coder,
                encoder_options,
            )?
        }
        (Content::Grid, Implementation::Planes(coder)) => {
            let body = Body::parse(frame)?;
            Skeleton::of_grid(&body, length, reference)?.fill(&body, coder, encoder_options)?
        }
        _ => return Err(Error::Damaged("its method does not fit its content")),
    };
    frame.check(file)
}

/// A file with its headers in place and every gate zero.
struct Skeleton<'a> {
    file: Vec<u8>,
    layout: Layout,
    bases: Bases<Planar<'a>>,
}

impl<'a> Skeleton<'a> {
    fn of_grid(body: &Body<&[u8]>, length: usize, reference: Option<&'a [u8]>) -> Result<Self> {
        let mut reader = Reader(body.headers);
        let rows = u16::from_be_bytes(reader.array()?);
        let columns = u16::from_be_bytes(reader.array()?);
        let order = match reader.byte()? {
            0 => WordOrder::Big,
            _ => WordOrder::Little,
        };
        let grid = Grid { rows, columns };
        let fits = length > 0 && grid.bytes() == length as u64;
        ensure(fits, "the grid's size is not the file's")?;
        Ok(Self {
            file: vec![0; length],
            layout: Layout::of_grid(grid, order),
            bases: Bases::only(
                reference.and_then(|bytes| Planar::ordered_grid(bytes, grid, order)),
            ),
        })
    }

    fn of_volume(
        body: &Body<&[u8]>,
        method: WireMethod,
        length: usize,
        bases: Bases<Planar<'a>>,
    ) -> Result<Self> {
        let earlier = bases.for_headers();
        let junk = bzip2::unpack(body.junk, length)?;
        let (file, spans) = if method == WireMethod::Pan {
            // Markers take a word for each byte, and overlapping field headers are each coded.
            let most_bytes = length.saturating_mul(5).saturating_add(256);
            let mut words = XorWords::decoder(bzip2::unpack(body.headers, most_bytes)?);
            headers::decode(length, &junk, earlier, &mut words)?
        } else {
            let mut predictor = Predictor::new(Coder::decoder(body.headers));
            headers::decode(length, &junk, earlier, &mut predictor)?
        };
        let layout = Layout::of_volume(&Volume {
            bytes: &file,
            spans,
        });
        Ok(Self {
            layout: layout.ok_or(Error::Damaged("too many planes"))?,
            file,
            bases,
        })
    }

    /// Decodes the gates into their places.
    fn fill(
        self,
        body: &Body<&[u8]>,
        coder: &dyn PlaneMethod,
        encoder_options: &EncoderOptions,
    ) -> Result<Vec<u8>> {
        let Self {
            mut file,
            mut layout,
            bases,
        } = self;
        // The encoder chooses the order of the fields.
        let coded_names: Vec<_> = body.fields.iter().map(|field| field.name).collect();
        layout
            .fields
            .sort_by_key(|field| coded_names.iter().position(|&name| name == field.name));
        let names_match = layout.fields.iter().map(|field| field.name).eq(coded_names);
        ensure(
            names_match,
            "its fields are not those that its headers list",
        )?;

        let readings = body.fields.iter().map(|field| field.reading).collect();
        let others = bases.and_then(|other| Some(other.planes(&body.fields)));
        let plane_set = PlaneSet::new(
            Planes::new(&layout, None, readings),
            others,
            encoder_options,
        );
        decode_fields(&plane_set, coder, body)?;

        for (index, (field, coded)) in layout.fields.iter().zip(&body.fields).enumerate() {
            for (at, plane) in field.planes.iter().enumerate() {
                plane_set
                    .current
                    .raster(index, at)
                    .write(plane, &mut file, coded.reading);
            }
            missing_gates::decode(field, &mut file, coded.reading.blank, coded.blanks)?;
        }
        Ok(file)
    }
}
