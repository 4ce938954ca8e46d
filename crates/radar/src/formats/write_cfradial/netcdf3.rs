//! Writing netCDF-3 with 64-bit offsets, and with no unlimited dimension.

const MAGIC: &[u8] = b"CDF\x02";
const DIMENSIONS: u32 = 10;
const VARIABLES: u32 = 11;
const ATTRIBUTES: u32 = 12;
/// Everything is padded to a multiple of this many bytes.
const ALIGNMENT: usize = 4;

/// The numbers are netCDF's own.
#[derive(Clone, Copy)]
pub(super) enum Type {
    Byte = 1,
    Char = 2,
    Short = 3,
    Int = 4,
    Float = 5,
    Double = 6,
}

/// Its place among the file's dimensions.
#[derive(Clone, Copy)]
pub(super) struct Dimension(usize);

#[derive(Default)]
pub(super) struct Attributes {
    count: usize,
    bytes: Vec<u8>,
}

/// Appends a variable's values. A field is written straight into the file, to save a copy.
type WriteValues<'a> = Box<dyn Fn(&mut Vec<u8>) + 'a>;

struct Variable<'a> {
    name: String,
    kind: Type,
    dimensions: Vec<Dimension>,
    attributes: Attributes,
    write: WriteValues<'a>,
}

#[derive(Default)]
pub(super) struct Dataset<'a> {
    pub attributes: Attributes,
    dimensions: Vec<(&'static str, usize)>,
    variables: Vec<Variable<'a>>,
}

impl Type {
    fn bytes(self) -> usize {
        match self {
            Self::Byte | Self::Char => 1,
            Self::Short => 2,
            Self::Int | Self::Float => 4,
            Self::Double => 8,
        }
    }

    #[inline]
    pub(super) fn put(self, out: &mut Vec<u8>, number: f64) {
        match self {
            Self::Byte | Self::Char => out.push((number as i8).cast_unsigned()),
            Self::Short => out.extend((number as i16).to_be_bytes()),
            Self::Int => out.extend((number as i32).to_be_bytes()),
            Self::Float => out.extend((number as f32).to_be_bytes()),
            Self::Double => out.extend(number.to_be_bytes()),
        }
    }
}

impl Attributes {
    pub(super) fn text(&mut self, name: &str, text: &str) -> &mut Self {
        self.add(name, Type::Char, text.as_bytes())
    }

    pub(super) fn numbers(&mut self, name: &str, kind: Type, numbers: &[f64]) -> &mut Self {
        let mut bytes = Vec::new();
        for &number in numbers {
            kind.put(&mut bytes, number);
        }
        self.add(name, kind, &bytes)
    }

    fn add(&mut self, name: &str, kind: Type, values: &[u8]) -> &mut Self {
        self.count += 1;
        put_name(&mut self.bytes, name);
        put_count(&mut self.bytes, kind as usize);
        put_count(&mut self.bytes, values.len() / kind.bytes());
        self.bytes.extend(values);
        pad(&mut self.bytes);
        self
    }

    fn put(&self, out: &mut Vec<u8>) {
        put_list_start(out, ATTRIBUTES, self.count);
        out.extend(&self.bytes);
    }
}

impl<'a> Dataset<'a> {
    /// Its length must not be zero, which would make it unlimited.
    pub(super) fn dimension(&mut self, name: &'static str, length: usize) -> Dimension {
        self.dimensions.push((name, length));
        Dimension(self.dimensions.len() - 1)
    }

    pub(super) fn length_of(&self, dimension: Dimension) -> usize {
        self.dimensions[dimension.0].1
    }

    /// Whether a variable or a dimension has this name.
    pub(super) fn has(&self, name: &str) -> bool {
        self.variables.iter().any(|variable| variable.name == name)
            || self.dimensions.iter().any(|&(own, _)| own == name)
    }

    /// `write` must append one value for each place in the dimensions.
    pub(super) fn variable(
        &mut self,
        name: &str,
        kind: Type,
        dimensions: &[Dimension],
        write: impl Fn(&mut Vec<u8>) + 'a,
    ) -> &mut Attributes {
        let variable = self.variables.push_mut(Variable {
            name: name.to_owned(),
            kind,
            dimensions: dimensions.to_vec(),
            attributes: Attributes::default(),
            write: Box::new(write),
        });
        &mut variable.attributes
    }

    pub(super) fn numbers(
        &mut self,
        name: &str,
        kind: Type,
        dimensions: &[Dimension],
        numbers: Vec<f64>,
    ) -> &mut Attributes {
        self.variable(name, kind, dimensions, move |out| {
            for &number in &numbers {
                kind.put(out, number);
            }
        })
    }

    /// Each text is cut or filled up to the length of the last dimension.
    pub(super) fn texts(
        &mut self,
        name: &str,
        dimensions: &[Dimension],
        texts: Vec<String>,
    ) -> &mut Attributes {
        let width = dimensions.last().map_or(1, |&last| self.length_of(last));
        self.variable(name, Type::Char, dimensions, move |out| {
            for text in &texts {
                let end = out.len() + width;
                out.extend(text.as_bytes());
                out.resize(end, 0);
            }
        })
    }

    /// `None` if the file would have more than `limit` bytes, or a variable more than netCDF-3
    /// allows.
    pub(super) fn to_bytes(&self, limit: u64) -> Option<Vec<u8>> {
        // The header is as long whatever offsets it holds.
        let start = self.header(0)?.len();
        let mut length = start;
        for variable in &self.variables {
            length = length.checked_add(self.bytes_of(variable)? as usize)?;
        }
        if length as u64 > limit {
            return None;
        }
        let mut file = self.header(start as u64)?;
        file.reserve_exact(length - start);
        for variable in &self.variables {
            (variable.write)(&mut file);
            pad(&mut file);
        }
        Some(file)
    }

    fn header(&self, mut offset: u64) -> Option<Vec<u8>> {
        let mut out = MAGIC.to_vec();
        // There are no records.
        put_count(&mut out, 0);
        put_list_start(&mut out, DIMENSIONS, self.dimensions.len());
        for &(name, length) in &self.dimensions {
            put_name(&mut out, name);
            put_count(&mut out, length);
        }
        self.attributes.put(&mut out);
        put_list_start(&mut out, VARIABLES, self.variables.len());
        for variable in &self.variables {
            put_name(&mut out, &variable.name);
            put_count(&mut out, variable.dimensions.len());
            for dimension in &variable.dimensions {
                put_count(&mut out, dimension.0);
            }
            variable.attributes.put(&mut out);
            put_count(&mut out, variable.kind as usize);
            let bytes = self.bytes_of(variable)?;
            out.extend(bytes.to_be_bytes());
            out.extend(offset.to_be_bytes());
            offset += u64::from(bytes);
        }
        Some(out)
    }

    /// With its padding.
    fn bytes_of(&self, variable: &Variable) -> Option<u32> {
        let mut bytes = variable.kind.bytes();
        for &dimension in &variable.dimensions {
            bytes = bytes.checked_mul(self.length_of(dimension))?;
        }
        bytes.checked_next_multiple_of(ALIGNMENT)?.try_into().ok()
    }
}

fn put_count(out: &mut Vec<u8>, count: usize) {
    out.extend((count as u32).to_be_bytes());
}

/// An empty list has no tag.
fn put_list_start(out: &mut Vec<u8>, tag: u32, count: usize) {
    out.extend(if count == 0 { 0 } else { tag }.to_be_bytes());
    put_count(out, count);
}

fn put_name(out: &mut Vec<u8>, name: &str) {
    put_count(out, name.len());
    out.extend(name.as_bytes());
    pad(out);
}

fn pad(out: &mut Vec<u8>) {
    out.resize(out.len().next_multiple_of(ALIGNMENT), 0);
}
