//! Pictures of the deformed mesh, coloured by a field. They are rasterized, so their size does not grow with the mesh.

mod key;
mod raster;
mod surface;

use self::key::Contours;
use self::raster::{Raster, Vertex};
use self::surface::{Surface, dot, edge_weights, grid_weights, unit_normal};
use super::chart::round_up;
use crate::element::Shape;
use crate::format::significant;
use crate::mesh::{Mesh, bounds};
use crate::model::NodalScalar;

/// The directions that point right, up and at the viewer.
type View = [[f64; 3]; 3];

const FLAT: View = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// With z up, from 30 degrees above the ground and 35 degrees round from -y towards x.
const OBLIQUE: View = [[0.819152, 0.573576, 0.0], [-0.286788, 0.409576, 0.866025], [0.496732, -0.709406, 0.5]];

/// The direction of the light in the view: above and to the left of the viewer.
const LIGHT: [f64; 3] = [-0.36, 0.48, 0.8];

/// Image pixels to a pixel of the page. The browser smooths the edges as it shrinks the image.
const OVERSAMPLING: usize = 2;

const MARGIN_PIXELS: f64 = 8.0;

/// With fewer pixels than this across the average face, its edges would hide its colour.
const PIXELS_FOR_EDGES: f64 = 9.0;

/// Faces are divided, to follow their curves and contours, until there are about this many pieces.
const PIECES: f64 = 10_000.0;

// As fractions of the body's size: a displacement that is too small to see, and one that is easy to see.
const INVISIBLE: f64 = 0.02;
const VISIBLE: f64 = 0.1;

pub struct Picture {
    pub title: String,
    pub caption: String,
    pub png: Vec<u8>,
    /// On the page.
    pub size: [usize; 2],
    /// The colour bar, as SVG.
    pub key: String,
}

/// Draws one mesh in any number of states.
pub struct Painter<'a> {
    mesh: &'a Mesh,
    view: View,
    surface: Surface<'a>,
    /// The diagonal of the undeformed body's bounding box.
    size: f64,
}

impl<'a> Painter<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let view = if mesh.dimension == 2 { FLAT } else { OBLIQUE };
        let [low, high] = mesh.bounds();
        let diagonal = [0, 1, 2].map(|i| high[i] - low[i]);
        Self { mesh, view, surface: Surface::of(mesh, view[2]), size: dot(diagonal, diagonal).sqrt() }
    }

    /// The displaced body, coloured by each material's own values.
    pub fn state(&self, title: &str, displacement: &[f64], values: &NodalScalar) -> Picture {
        let largest = self.lengths(displacement).filter(|length| length.is_finite()).fold(0.0, f64::max);
        let factor = magnification(largest / self.size);
        let scale = if factor == 1.0 {
            "True scale".into()
        } else {
            format!("Displacements magnified {} times", significant(factor, 1))
        };
        let scene = Scene { painter: self, displacement, factor, values, contours: Contours::over(values.all()) };
        let (picture, note) = scene.paint([760, 500], 540.0);
        let caption = format!("{scale}; the largest displacement is {}. {note}", significant(largest, 4));
        Picture { title: title.into(), caption, ..picture }
    }

    /// A mode, whose amplitude means nothing, coloured by how far each node moves relative to the farthest.
    pub fn mode(&self, title: &str, caption: &str, shape: &[f64]) -> Picture {
        let largest = self.lengths(shape).fold(f64::MIN_POSITIVE, f64::max);
        let values =
            NodalScalar { values: self.lengths(shape).map(|length| length / largest).collect(), others: Vec::new() };
        let (factor, contours) = (VISIBLE * self.size / largest, Contours::over([0.0, 1.0].into_iter()));
        let (picture, _) =
            Scene { painter: self, displacement: shape, factor, values: &values, contours }.paint([320, 230], 350.0);
        Picture { title: title.into(), caption: caption.into(), ..picture }
    }

    fn lengths(&self, vectors: &[f64]) -> impl Iterator<Item = f64> {
        vectors.chunks_exact(self.mesh.dimension).map(|vector| vector.iter().map(|u| u * u).sum::<f64>().sqrt())
    }

    /// Where a node lies in the view when it is not displaced.
    fn at_rest(&self, node: usize) -> [f64; 3] {
        self.view.map(|direction| dot(direction, self.mesh.coordinates[node]))
    }
}

/// A round factor that makes a displacement visible, given as a fraction of the body's size. Round-off is left alone.
fn magnification(displacement: f64) -> f64 {
    if (1e-14..INVISIBLE).contains(&displacement) { round_up(0.5 * VISIBLE / displacement).0 } else { 1.0 }
}

struct Scene<'a> {
    painter: &'a Painter<'a>,
    displacement: &'a [f64],
    factor: f64,
    values: &'a NodalScalar,
    contours: Contours,
}

impl Scene<'_> {
    /// An untitled picture that fits in `room` on the page, and a note on what it shows.
    fn paint(&self, room: [usize; 2], key_width: f64) -> (Picture, &'static str) {
        let Painter { mesh, surface, view, .. } = self.painter;
        let room = room.map(|side| side * OVERSAMPLING);
        let nodes = || 0..mesh.node_count();
        let body = bounds(nodes().map(|node| self.displaced(node)));
        let alone = Camera::framing(body, room);
        let together = Camera::framing(bounds(nodes().map(|node| self.painter.at_rest(node)).chain(body)), room);
        // A body that has moved far would be too small in a picture that showed its starting place too.
        let has_outline = together.pixels_per_length > 0.25 * alone.pixels_per_length;
        let camera = if has_outline { together } else { alone };

        let mut raster = Raster::new(camera.size);
        let mut faces_drawn = 0;
        let mut area = 0.0;
        for (index, block) in surface.blocks.iter().enumerate() {
            area += self.draw_faces(&mut raster, &camera, index, faces_drawn);
            faces_drawn += block.len();
        }
        if area / faces_drawn as f64 >= PIXELS_FOR_EDGES.powi(2) {
            raster.trace_faces();
        }
        if has_outline {
            self.draw_outline(&mut raster, &camera);
        }
        let note = match has_outline {
            _ if raster.is_exhausted() => "The mesh is too tangled to draw in full.",
            true => "The grey outline is the undeformed body.",
            false => "The undeformed body lies outside the picture.",
        };
        let (png, size) = (raster.png(room[0] * room[1] / 4), camera.size.map(|side| side / OVERSAMPLING));
        let key = self.contours.key(key_width, view, mesh.dimension);
        (Picture { title: String::new(), caption: String::new(), png, size, key }, note)
    }

    /// Where a node lies in the view. One whose displacement is not a number stays where it was.
    fn displaced(&self, node: usize) -> [f64; 3] {
        let Painter { mesh, view, .. } = self.painter;
        let mut point = mesh.coordinates[node];
        for (x, u) in point.iter_mut().zip(&self.displacement[node * mesh.dimension..][..mesh.dimension]) {
            *x += if u.abs() < 1e150 { self.factor * u } else { 0.0 };
        }
        view.map(|direction| dot(direction, point))
    }

    /// Draws a block of the surface whose faces are numbered from `first`, and gives the pixels that they cover.
    fn draw_faces(&self, raster: &mut Raster, camera: &Camera, index: usize, first: usize) -> f64 {
        let (block, source) = (&self.painter.surface.blocks[index], self.painter.surface.sources[index]);
        let share = (PIECES / self.painter.surface.face_count() as f64).sqrt();
        let least = if block.shape.is_quadratic() && share > 0.25 { 2 } else { 1 };
        let divisions = (share as usize).clamp(least, 24);
        let weights = grid_weights(block.shape, divisions);
        let (mut nodes, mut grid) = (Vec::new(), Vec::new());
        let mut area = 0.0;
        for face in 0..block.len() {
            if raster.is_exhausted() {
                break;
            }
            nodes.clear();
            nodes.extend(block.nodes(face).iter().map(|&node| {
                camera.vertex(self.displaced(node as usize), self.contours.fraction(self.values.in_block(source, node)))
            }));
            grid.clear();
            grid.extend(weights.iter().map(|weights| interpolate(weights, &nodes)));
            for start in (0..divisions).flat_map(|row| (0..divisions).map(move |column| row * (divisions + 1) + column))
            {
                let piece @ [a, b, c, d] = [0, 1, divisions + 2, divisions + 1].map(|offset| grid[start + offset]);
                raster.triangle([a, b, c], first + face, || self.light(piece));
                raster.triangle([a, c, d], first + face, || self.light(piece));
                area += 0.5 * f64::from((c[0] - a[0]) * (d[1] - b[1]) - (c[1] - a[1]) * (d[0] - b[0])).abs();
            }
        }
        area
    }

    fn light(&self, piece: [Vertex; 4]) -> f32 {
        if self.painter.mesh.dimension == 2 {
            return 1.0;
        }
        let [a, b, c, d] = piece.map(|[x, y, nearness, _]| [x, -y, nearness].map(f64::from));
        let normal = unit_normal([a, c], [b, d]);
        (0.15 + normal[2].signum() * dot(normal, LIGHT)) as f32
    }

    fn draw_outline(&self, raster: &mut Raster, camera: &Camera) {
        let [straight, curved] = [Shape::Line2, Shape::Line3].map(edge_weights);
        for (shape, nodes) in &self.painter.surface.outline {
            let nodes: Vec<_> =
                nodes.iter().map(|&node| camera.vertex(self.painter.at_rest(node as usize), 0.0)).collect();
            let weights = if shape.is_quadratic() { &curved } else { &straight };
            for ends in weights.windows(2) {
                raster.outline(interpolate(&ends[0], &nodes), interpolate(&ends[1], &nodes));
            }
        }
    }
}

fn interpolate(weights: &[f64], nodes: &[Vertex]) -> Vertex {
    let add = |sum: Vertex, (&weight, node): (&f64, &Vertex)| std::array::from_fn(|i| sum[i] + weight as f32 * node[i]);
    weights.iter().zip(nodes).fold([0.0; 4], add)
}

/// Takes points in the view to pixels.
struct Camera {
    centre: [f64; 3],
    pixels_per_length: f64,
    size: [usize; 2],
}

impl Camera {
    /// Shows all within `bounds` as large as `room` allows, on an image no larger than it needs.
    fn framing([low, high]: [[f64; 3]; 2], room: [usize; 2]) -> Self {
        // Curved edges can bulge beyond their nodes.
        let extent = [0, 1].map(|i| 1.04 * (high[i] - low[i]));
        let fit = [0, 1].map(|i| (room[i] as f64 - 2.0 * MARGIN_PIXELS) / extent[i]);
        let pixels_per_length = fit[0].min(fit[1]).min(f64::MAX);
        let size = extent
            .map(|side| ((side * pixels_per_length + 2.0 * MARGIN_PIXELS) as usize).next_multiple_of(OVERSAMPLING));
        Self { centre: [0, 1, 2].map(|i| 0.5 * (low[i] + high[i])), pixels_per_length, size }
    }

    fn vertex(&self, point: [f64; 3], value: f64) -> Vertex {
        let [x, y, nearness] = [0, 1, 2].map(|i| (point[i] - self.centre[i]) * self.pixels_per_length);
        [0.5 * self.size[0] as f64 + x, 0.5 * self.size[1] as f64 - y, nearness, value].map(|number| number as f32)
    }
}
