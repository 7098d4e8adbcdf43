//! A part's arrays. A kernel may bind only eight buffers, so the arrays of each type lie in one, end to end.

use std::ops::Range;

use super::device::Span;
use super::{Device, wide};
use crate::backend::Precision;
use crate::error::Result;

/// The type of an array's items, in the order of the bindings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Item {
    /// One u32.
    Word,
    /// A node's coordinates.
    Site,
    Scalar,
    /// One scalar for each axis.
    Vector,
    /// The further bits of a vector's numbers.
    Tail,
}

macro_rules! arrays {
    ($($(#[$doc:meta])* $array:ident, $name:literal: $item:ident;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Array {
            $($(#[$doc])* $array),*
        }

        /// Each array's name in the shaders, and its type.
        const ARRAYS: &[(&str, Item)] = &[$(($name, Item::$item)),*];
    };
}

arrays! {
    /// See `shaders/tile/tile.wgsl`.
    Tiles, "tiles": Word;
    Connectivity, "connectivity": Word;
    Slots, "slots": Word;
    RimNodes, "rim_nodes": Word;
    ElementIndices, "element_indices": Word;
    /// The sum at each interior node, and then each tile's at each node of its rim.
    TileSums, "tile_sums": Vector;
    /// For each node that is not interior, which of the rims' sums are its own.
    RimStarts, "rim_starts": Word;
    RimCopies, "rim_copies": Word;
    /// For each interface node: its first copy in the exchange, the end of its copies, and this part's.
    Copies, "copies": Word;
    /// On the mesh's grid, and for each tile on its own.
    Sites, "coordinates": Site;
    TileSites, "tile_sites": Site;
    Directions, "directions": Scalar;
    History, "history": Scalar;
    /// Three numbers for each element: its energies, or its stiffening.
    ElementResults, "element_results": Scalar;
    ViscousLoss, "viscous_loss": Scalar;
    /// A varying density at the mass rule's points. With consistent mass, the mass kernel leaves ρ dV here.
    PointMasses, "point_masses": Scalar;
    /// The lumped mass, or the diagonal of the consistent one.
    Mass, "mass": Scalar;

    Displacement, "displacement": Vector;
    Velocity, "velocity": Vector;
    /// The second field of the regime. With lumped mass it is the velocity itself.
    HalfVelocity, "half_velocity": Vector;
    /// In an explicit stage in f32. See `shaders/numeric/wide.wgsl`.
    DisplacementTails, "displacement_tails": Tail;
    VelocityTails, "velocity_tails": Tail;
    HalfVelocityTails, "half_velocity_tails": Tail;
    Acceleration, "acceleration": Vector;
    Reaction, "reaction": Vector;
    /// For each node since the last reading: the work, the dissipation, and each wall's impulse.
    Ledger, "ledger": Scalar;

    Holds, "holds": Word;
    /// For each axis of each supported node: its signal; its weight and offset, each in two parts.
    SupportSignals, "support_signals": Word;
    SupportWeights, "support_weights": Scalar;
    /// How far each node is from each wall when it has not moved, in two parts.
    Gaps, "gaps": Scalar;
    SteadyLoads, "steady_loads": Vector;
    /// Each node's varying loads, each a force times a signal.
    ShareStarts, "share_starts": Word;
    ShareSignals, "share_signals": Word;
    Shares, "shares": Vector;
    /// See `shaders/kernels/pressure.wgsl`.
    FaceCorners, "face_corners": Word;
    Faces, "faces": Word;
    FaceNodes, "face_nodes": Word;
    FaceTables, "face_tables": Scalar;
    PressureSignals, "pressure_signals": Word;
    Pressures, "pressures": Scalar;
    /// See `shaders/kernels/sample.wgsl`.
    Samples, "samples": Word;
    SamplePlaces, "sample_places": Word;
    SampleWeights, "sample_weights": Scalar;

    /// M v.
    Momentum, "momentum": Vector;
    /// The conjugate gradient method's b, r, z, M z, p and M p.
    Unbalanced, "unbalanced": Vector;
    Residual, "residual": Vector;
    Correction, "correction": Vector;
    Product, "product": Vector;
    Direction, "direction": Vector;
    Image, "image": Vector;
}

/// Where the arrays lie. Those that a stage does not use are empty.
pub struct Layout {
    precision: Precision,
    dimension: usize,
    /// In items, by array.
    ranges: Vec<Range<usize>>,
    /// In items, by type.
    lengths: [usize; 5],
}

/// The arrays on their way to the device.
pub struct Draft {
    pub layout: Layout,
    contents: Vec<(Array, Vec<u8>)>,
}

/// The arrays on the device.
pub struct Arrays {
    pub layout: Layout,
    /// By type.
    pub buffers: Vec<wgpu::Buffer>,
}

impl Array {
    pub fn name(self) -> &'static str {
        ARRAYS[self as usize].0
    }

    /// The array that extends this one's numbers, if one may.
    pub fn tails(self) -> Option<Self> {
        match self {
            Self::Displacement => Some(Self::DisplacementTails),
            Self::Velocity => Some(Self::VelocityTails),
            Self::HalfVelocity => Some(Self::HalfVelocityTails),
            _ => None,
        }
    }

    fn item(self) -> Item {
        ARRAYS[self as usize].1
    }

    /// The WGSL type of [`Layout::starts`].
    pub fn starts_declaration() -> String {
        format!("struct Starts {{ {} }}", ARRAYS.iter().flat_map(|(name, _)| [name, ": u32, "]).collect::<String>())
    }
}

impl Layout {
    fn item_bytes(&self, item: Item) -> u64 {
        match item {
            Item::Word => 4,
            Item::Scalar => self.precision.bytes() as u64,
            Item::Site | Item::Vector => (self.dimension * self.precision.bytes()) as u64,
            Item::Tail => wide::tail_bytes(self.dimension) as u64,
        }
    }

    pub fn start(&self, array: Array) -> u32 {
        self.ranges[array as usize].start as u32
    }

    pub fn starts(&self) -> Vec<u32> {
        self.ranges.iter().map(|range| range.start as u32).collect()
    }

    pub fn len(&self, array: Array) -> usize {
        self.ranges[array as usize].len()
    }

    pub fn bytes(&self, array: Array) -> u64 {
        self.len(array) as u64 * self.item_bytes(array.item())
    }

    pub fn buffer_bytes(&self) -> [u64; 5] {
        [Item::Word, Item::Site, Item::Scalar, Item::Vector, Item::Tail]
            .map(|item| self.lengths[item as usize] as u64 * self.item_bytes(item))
    }
}

impl Draft {
    pub fn new(precision: Precision, dimension: usize) -> Self {
        let layout = Layout { precision, dimension, ranges: vec![0..0; ARRAYS.len()], lengths: [0; 5] };
        Self { layout, contents: Vec::new() }
    }

    pub fn zeros(&mut self, array: Array, items: usize) {
        let length = &mut self.layout.lengths[array.item() as usize];
        self.layout.ranges[array as usize] = *length..*length + items;
        *length += items;
    }

    pub fn alias(&mut self, array: Array, original: Array) {
        self.layout.ranges[array as usize] = self.layout.ranges[original as usize].clone();
    }

    pub fn words(&mut self, array: Array, words: impl IntoIterator<Item = u32>) {
        self.fill(array, bytemuck::cast_slice(&Vec::from_iter(words)).to_vec());
    }

    pub fn reals(&mut self, array: Array, values: impl IntoIterator<Item = f64>) {
        self.fill(array, self.layout.precision.encode(values));
    }

    pub fn fill(&mut self, array: Array, bytes: Vec<u8>) {
        self.zeros(array, bytes.len() / self.layout.item_bytes(array.item()) as usize);
        self.contents.push((array, bytes));
    }

    pub fn upload(self, device: &Device) -> Result<Arrays> {
        let buffers =
            self.layout.buffer_bytes().into_iter().map(|bytes| device.storage(bytes)).collect::<Result<_>>()?;
        let arrays = Arrays { layout: self.layout, buffers };
        self.contents.into_iter().for_each(|(array, bytes)| arrays.write(device, array, &bytes));
        Ok(arrays)
    }
}

impl Arrays {
    pub fn span(&self, array: Array) -> Span<'_> {
        let start = u64::from(self.layout.start(array)) * self.layout.item_bytes(array.item());
        (&self.buffers[array.item() as usize], start..start + self.layout.bytes(array))
    }

    pub fn write(&self, device: &Device, array: Array, bytes: &[u8]) {
        let (buffer, range) = self.span(array);
        device.write(buffer, range.start, bytes);
    }
}

impl Precision {
    pub(super) fn bytes(self) -> usize {
        if self == Self::F32 { 4 } else { 8 }
    }

    /// A number as the sum of two in this precision.
    pub(super) fn split(self, value: f64) -> [f64; 2] {
        let high = if self == Self::F32 { f64::from(value as f32) } else { value };
        [high, value - high]
    }

    pub(super) fn encode(self, values: impl IntoIterator<Item = f64>) -> Vec<u8> {
        let values = values.into_iter();
        match self {
            Self::F32 => values.map(|value| (value as f32).to_le_bytes()).collect::<Vec<_>>().into_flattened(),
            Self::F64 => values.map(f64::to_le_bytes).collect::<Vec<_>>().into_flattened(),
        }
    }

    pub(super) fn decode(self, bytes: &[u8]) -> Vec<f64> {
        match self {
            Self::F32 => bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect(),
            Self::F64 => bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect(),
        }
    }
}
