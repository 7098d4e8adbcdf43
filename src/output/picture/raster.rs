//! A depth-buffered image of contour bands, one byte to a pixel.

use crate::output::canvas::Colour;

/// From blue to red through a light middle, which the colour-blind can follow too.
pub const BANDS: [Colour; 10] = [
    [0x41, 0x63, 0xb4],
    [0x53, 0x8b, 0xcb],
    [0x75, 0xb1, 0xdb],
    [0xa3, 0xd1, 0xe6],
    [0xd6, 0xec, 0xec],
    [0xfb, 0xf0, 0xb5],
    [0xfd, 0xcf, 0x7f],
    [0xf9, 0xa0, 0x58],
    [0xe8, 0x68, 0x3c],
    [0xc2, 0x30, 0x2b],
];

/// The band after the last is for values that are not numbers.
const UNKNOWN: Colour = [0xb0, 0xb0, 0xb0];

/// Each band comes in this many shades, the first of which draws element edges.
const SHADES: u8 = 23;
const OUTLINE: u8 = 254;
const BACKGROUND: u8 = 255;

/// A mesh that has blown up can have a million triangles that each cover the image. Drawing stops at this many layers.
const MAX_LAYERS: usize = 200;

/// x and y in pixels, nearness to the viewer, and the value from 0 to 1 that picks the band.
pub type Vertex = [f32; 4];

pub struct Raster {
    width: usize,
    height: usize,
    colours: Vec<u8>,
    nearness: Vec<f32>,
    /// The low bits of the number of the face at each pixel: enough to tell it from its neighbours.
    faces: Vec<u16>,
    pixels_visited: usize,
}

impl Raster {
    pub fn new([width, height]: [usize; 2]) -> Self {
        let pixels = width * height;
        let (colours, nearness, faces) = (vec![BACKGROUND; pixels], vec![f32::MIN; pixels], vec![u16::MAX; pixels]);
        Self { width, height, colours, nearness, faces, pixels_visited: 0 }
    }

    pub fn is_exhausted(&self) -> bool {
        self.pixels_visited > MAX_LAYERS * self.colours.len()
    }

    /// Fills the pixels whose centres lie in a triangle. `light`, from 0 to 1, is asked for only if there may be any.
    pub fn triangle(&mut self, mut corners: [Vertex; 3], face: usize, light: impl FnOnce() -> f32) {
        for (a, b) in [(0, 1), (1, 2), (0, 1)] {
            if corners[a][1].total_cmp(&corners[b][1]).is_gt() {
                corners.swap(a, b);
            }
        }
        let [top, middle, bottom] = corners;
        let rows = centres_between(top[1], bottom[1], self.height);
        if rows.is_empty() {
            return;
        }
        let shade = 1 + (light().clamp(0.0, 1.0) * f32::from(SHADES - 2) + 0.5) as u8;
        for row in rows {
            let y = row as f32 + 0.5;
            let long = crossing(top, bottom, y);
            let short = if y <= middle[1] { crossing(top, middle, y) } else { crossing(middle, bottom, y) };
            let ends = if long[0] < short[0] { [long, short] } else { [short, long] };
            self.span(row, ends, shade, (face % 0xffff) as u16);
        }
    }

    fn span(&mut self, row: usize, [left, right]: [Vertex; 2], shade: u8, face: u16) {
        let columns = centres_between(left[0], right[0], self.width);
        self.pixels_visited += columns.len() + 4;
        let per_pixel = 1.0 / (right[0] - left[0]);
        for column in columns {
            let along = (column as f32 + 0.5 - left[0]) * per_pixel;
            let (nearness, value) = (left[2] + along * (right[2] - left[2]), left[3] + along * (right[3] - left[3]));
            let pixel = row * self.width + column;
            if nearness >= self.nearness[pixel] {
                let count = BANDS.len() as u8;
                let band = if value.is_nan() { count } else { ((value * f32::from(count)) as u8).min(count - 1) };
                (self.colours[pixel], self.nearness[pixel], self.faces[pixel]) =
                    (band * SHADES + shade, nearness, face);
            }
        }
    }

    /// Darkens the pixels where two faces meet. Hidden edges are never found this way, so none need removing.
    pub fn trace_faces(&mut self) {
        for pixel in 0..self.colours.len() - self.width {
            for neighbour in [pixel + 1, pixel + self.width] {
                if self.faces[pixel] != self.faces[neighbour] {
                    let marked = if self.colours[pixel] == BACKGROUND { neighbour } else { pixel };
                    self.colours[marked] -= self.colours[marked] % SHADES;
                }
            }
        }
    }

    /// A grey line, two pixels wide, wherever no face is in front of it.
    pub fn outline(&mut self, from: Vertex, to: Vertex) {
        let steps = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()).ceil().max(1.0);
        for step in 0..=steps as usize {
            let [x, y, nearness, _] = between(from, to, step as f32 / steps);
            for row in centres_between(y - 1.0, y + 1.0, self.height) {
                for pixel in centres_between(x - 1.0, x + 1.0, self.width).map(|column| row * self.width + column) {
                    if nearness >= self.nearness[pixel] {
                        self.colours[pixel] = OUTLINE;
                    }
                }
            }
        }
    }

    /// The image as a PNG file of at most about `limit` bytes: noise that will not compress loses resolution instead.
    pub fn png(&self, limit: usize) -> Vec<u8> {
        let full = encode(&self.colours, self.width);
        if full.len() <= limit {
            return full;
        }
        let stride = (self.colours.len() as f64 / limit as f64).sqrt().ceil() as usize;
        let rows = self.colours.chunks(self.width).step_by(stride);
        encode(&Vec::from_iter(rows.flat_map(|row| row.iter().step_by(stride).copied())), self.width.div_ceil(stride))
    }
}

/// The pixels, out of `count`, whose centres lie after `low` and up to `high`. Adjoining ranges leave no gap.
fn centres_between(low: f32, high: f32, count: usize) -> std::ops::Range<usize> {
    (low + 0.5) as usize..((high + 0.5) as usize).min(count)
}

fn between(a: Vertex, b: Vertex, along: f32) -> Vertex {
    std::array::from_fn(|i| a[i] + along * (b[i] - a[i]))
}

fn crossing(upper: Vertex, lower: Vertex, y: f32) -> Vertex {
    between(upper, lower, (y - upper[1]) / (lower[1] - upper[1]))
}

fn palette() -> Vec<u8> {
    let brightness =
        |shade: u8| if shade == 0 { 0.36 } else { 0.55 + 0.45 * f32::from(shade - 1) / f32::from(SHADES - 2) };
    let shades =
        |band: Colour| (0..SHADES).map(move |shade| band.map(|channel| (f32::from(channel) * brightness(shade)) as u8));
    let mut colours: Vec<Colour> = BANDS.into_iter().chain([UNKNOWN]).flat_map(shades).collect();
    colours.resize(256, [255; 3]);
    colours[usize::from(OUTLINE)] = [0x8a, 0x92, 0x9e];
    colours.concat()
}

fn encode(colours: &[u8], width: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, (colours.len() / width) as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette());
    encoder.set_compression(png::Compression::Fastest);
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(colours));
    written.expect("encoding whole rows into memory cannot fail");
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square(raster: &mut Raster, nearness: f32, value: impl Fn(f32) -> f32) {
        let [a, b, c, d] =
            [[0.0, 0.0], [20.0, 0.0], [20.0, 20.0], [0.0, 20.0]].map(|[x, y]| [x, y, nearness, value(x)]);
        raster.triangle([a, b, c], 0, || 1.0);
        raster.triangle([a, c, d], 0, || 1.0);
    }

    #[test]
    fn the_nearest_face_is_banded_without_gaps() {
        let mut raster = Raster::new([20, 20]);
        square(&mut raster, 0.0, |_| 1.0);
        square(&mut raster, 2.0, |x| x / 20.0);
        square(&mut raster, 1.0, |_| 0.0);
        for (pixel, colour) in raster.colours.iter().enumerate() {
            assert_eq!(usize::from(colour / SHADES), pixel % 20 / 2);
        }
    }

    #[test]
    fn noise_is_held_to_the_size_limit() {
        let mut raster = Raster::new([400, 300]);
        fastrand::Rng::with_seed(4).fill(&mut raster.colours);
        assert!(raster.png(30_000).len() < 32_000);
    }
}
