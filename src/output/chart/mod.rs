//! Line charts as SVG.

mod axis;
mod curve;

pub use axis::{Scale, round_up};
pub use curve::Curve;

use self::axis::Axis;
use super::canvas::{self, Canvas, Colour, INK, Label, MUTED, Point, characters_in, text_width};
use super::text::shortened;

/// Okabe and Ito's colours, which stay distinct to the colour-blind, with grey in place of their faint yellow.
const COLOURS: [Colour; 8] = [
    [0x00, 0x72, 0xb2],
    [0xd5, 0x5e, 0x00],
    [0x00, 0x9e, 0x73],
    [0xcc, 0x79, 0xa7],
    [0xe6, 0x9f, 0x00],
    [0x56, 0xb4, 0xe9],
    [0x22, 0x22, 0x22],
    [0x99, 0x99, 0x99],
];
const GRID: Colour = [0xe6, 0xe9, 0xee];
const RULE: Colour = [0xa5, 0xad, 0xb9];

/// Enough for two strips to a pixel, or for a loop of many turns.
pub const POINTS_PER_LINE: usize = 4000;

/// Lines of up to this many points have a marker at each, unless the chart is crowded.
const MARKED_POINTS: usize = 30;

const LEGEND_ENTRIES: usize = 2 * COLOURS.len();
const PADDING: f64 = 14.0;
const ROW_HEIGHT: f64 = 18.0;

/// A chart of lines. Points that are not finite are skipped, and long lines are thinned with their extremes kept.
#[derive(Debug, Clone)]
pub struct Chart {
    title: String,
    labels: [String; 2],
    scales: [Scale; 2],
    /// The width, and the height of the plotting area.
    size: Point,
    series: Vec<Series>,
    /// Where along x each stage begins, and its name.
    stages: Vec<(f64, String)>,
}

#[derive(Debug, Clone)]
struct Series {
    name: String,
    /// In positions along the axes.
    strokes: Vec<Vec<Point>>,
}

impl Chart {
    /// A chart with linear axes.
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        Self::with_scales(title, x_label, y_label, [Scale::Linear; 2])
    }

    pub fn with_scales(title: &str, x_label: &str, y_label: &str, scales: [Scale; 2]) -> Self {
        let (title, labels) = (title.into(), [x_label.into(), y_label.into()]);
        Self { title, labels, scales, size: [540.0, 220.0], series: Vec::new(), stages: Vec::new() }
    }

    /// Sizes the chart to stand alone instead of in a grid.
    pub fn large(self) -> Self {
        Self { size: [800.0, 360.0], ..self }
    }

    /// Adds a line. One with an empty name has no entry in the legend.
    pub fn line(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut curve = Curve::new(POINTS_PER_LINE);
        points.into_iter().for_each(|(x, y)| curve.push([self.scales[0].position(x), self.scales[1].position(y)]));
        self.curve(name, &curve)
    }

    /// Adds a line that was gathered point by point, to linear axes.
    pub(super) fn curve(mut self, name: &str, curve: &Curve) -> Self {
        self.series.push(Series { name: name.into(), strokes: curve.strokes() });
        self
    }

    /// Marks where along x each stage begins, if there are several.
    pub(super) fn stages(self, stages: &[(f64, String)]) -> Self {
        Self { stages: if stages.len() > 1 { stages.to_vec() } else { Vec::new() }, ..self }
    }

    pub fn svg(&self) -> String {
        let [width, plot_height] = self.size;
        let legend = self.legend();
        let mut top = legend.last().map_or(PADDING + 8.0, |entry| entry.at[1]) + ROW_HEIGHT;
        top += if self.stages.is_empty() { 0.0 } else { ROW_HEIGHT - 4.0 };
        let frame = self.frame(top);
        canvas::svg([width, top + plot_height + 48.0], &|canvas| {
            let title = shortened(&self.title, characters_in(0.8 * width));
            canvas.text(&title, [PADDING, PADDING + 6.0], Label::Title, INK);
            legend.iter().for_each(|entry| entry.draw(canvas));
            frame.draw(canvas, &self.labels);
            frame.draw_stages(canvas, &self.stages);
            for (index, series) in self.series.iter().enumerate() {
                frame.draw_series(canvas, series, colour(index), self.series.len() > LEGEND_ENTRIES);
            }
        })
    }

    /// The legend flows in rows under the title, where it hides nothing.
    fn legend(&self) -> Vec<LegendEntry> {
        let named = self.series.iter().enumerate().filter(|(_, series)| !series.name.is_empty());
        let mut entries: Vec<_> =
            named.map(|(index, series)| (shortened(&series.name, 48), Some(colour(index)))).collect();
        if entries.len() > LEGEND_ENTRIES {
            let more = entries.drain(LEGEND_ENTRIES..).count();
            entries.push((format!("and {more} more"), None));
        }
        let mut at = [PADDING, PADDING + 10.0 + ROW_HEIGHT];
        let place = |(name, colour): (String, _)| {
            let width = LegendEntry::INDENT + text_width(&name);
            if at[0] > PADDING && at[0] + width > self.size[0] - PADDING {
                at = [PADDING, at[1] + ROW_HEIGHT];
            }
            let entry = LegendEntry { name, colour, at };
            at[0] += width + 10.0;
            entry
        };
        entries.into_iter().map(place).collect()
    }

    /// Fits the axes to the data, and the margins to the axes' labels.
    fn frame(&self, top: f64) -> Frame {
        let [width, height] = self.size;
        let points = || self.series.iter().flat_map(|series| series.strokes.iter().flatten());
        let widest = |axis: &Axis| axis.ticks.iter().map(|(_, label)| text_width(label)).fold(0.0, f64::max);
        let y = Axis::new(self.scales[1], curve::extent(points(), 1), 0.05, (height / 30.0) as usize);
        let left = PADDING + ROW_HEIGHT + 8.0 + widest(&y).max(24.0);
        let x_extent = curve::extent(points(), 0);
        let x_axis = |intervals| Axis::new(self.scales[0], x_extent, 0.02, intervals);
        let fits = |axis: &Axis| axis.ticks.len() as f64 * (widest(axis) + 16.0) <= width - left;
        let x = (4..=(width / 60.0) as usize).rev().map(x_axis).find(fits).unwrap_or_else(|| x_axis(3));
        let right = width - PADDING.max(0.5 * widest(&x));
        Frame { x, y, left, right, top, bottom: top + height }
    }
}

/// After the first eight, the colours repeat in a lighter tint.
fn colour(index: usize) -> Colour {
    let is_tint = (index / COLOURS.len()) % 2 == 1;
    COLOURS[index % COLOURS.len()].map(|channel| if is_tint { channel / 2 + 120 } else { channel })
}

struct LegendEntry {
    name: String,
    colour: Option<Colour>,
    at: Point,
}

impl LegendEntry {
    const INDENT: f64 = 21.0;

    fn draw(&self, canvas: &Canvas) {
        let [x, y] = self.at;
        if let Some(colour) = self.colour {
            canvas.line(&[[x, y], [x + 16.0, y]], colour, 3.0);
        }
        canvas.text(&self.name, [x + Self::INDENT, y], Label::Start, INK);
    }
}

/// The plotting area, in pixels.
struct Frame {
    x: Axis,
    y: Axis,
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

impl Frame {
    fn across(&self, position: f64) -> f64 {
        self.left + self.x.fraction(position) * (self.right - self.left)
    }

    fn down(&self, position: f64) -> f64 {
        self.bottom - self.y.fraction(position) * (self.bottom - self.top)
    }

    fn draw(&self, canvas: &Canvas, [x_label, y_label]: &[String; 2]) {
        let Self { left, right, top, bottom, .. } = *self;
        for (position, label) in &self.x.ticks {
            let x = self.across(*position);
            canvas.line(&[[x, top], [x, bottom]], GRID, 1.0);
            canvas.text(&label.replace('-', "−"), [x, bottom + 13.0], Label::Centre, MUTED);
        }
        for (position, label) in &self.y.ticks {
            let y = self.down(*position);
            canvas.line(&[[left, y], [right, y]], GRID, 1.0);
            canvas.text(&label.replace('-', "−"), [left - 7.0, y], Label::End, MUTED);
        }
        canvas.line(&[[left, top], [left, bottom], [right, bottom]], RULE, 1.0);
        let (x_label, y_label) = (shortened(x_label, characters_in(right - left)), shortened(y_label, 40));
        canvas.text(&x_label, [0.5 * (left + right), bottom + 33.0], Label::Centre, INK);
        canvas.text(&y_label, [PADDING + 5.0, 0.5 * (top + bottom)], Label::Upright, INK);
    }

    /// Stages too narrow to tell apart share one rule, and go unnamed.
    fn draw_stages(&self, canvas: &Canvas, stages: &[(f64, String)]) {
        let starts: Vec<_> = stages.iter().map(|(start, _)| self.across(*start).clamp(self.left, self.right)).collect();
        let mut last_rule = self.left - 10.0;
        for (index, (_, name)) in stages.iter().enumerate() {
            let (start, end) = (starts[index], starts.get(index + 1).copied().unwrap_or(self.right));
            if index > 0 && start - last_rule >= 10.0 {
                canvas.line(&[[start, self.top - 15.0], [start, self.bottom]], RULE, 1.0);
                last_rule = start;
            }
            // The first name may reach into the margin.
            let room = characters_in(end - if index == 0 && end - start >= 10.0 { PADDING } else { start });
            if room >= 4 {
                let name = shortened(name, room);
                let centre = (0.5 * (start + end)).min(end - 0.5 * text_width(&name));
                canvas.text(&name, [centre, self.top - 9.0], Label::Centre, MUTED);
            }
        }
    }

    fn draw_series(&self, canvas: &mut Canvas, series: &Series, colour: Colour, is_crowded: bool) {
        let in_pixels = |stroke: &Vec<Point>| stroke.iter().map(|&[x, y]| [self.across(x), self.down(y)]).collect();
        let strokes: Vec<Vec<Point>> = series.strokes.iter().map(in_pixels).collect();
        let mut points = strokes.concat();
        points.dedup();
        // A long line is clearer thin, but the many pieces of a dense loop must join up into an area.
        canvas.curve(&strokes, colour, if points.len() > 500 && strokes.len() < 1000 { 1.125 } else { 1.75 });
        if points.len() <= MARKED_POINTS && !is_crowded {
            points.iter().for_each(|&point| canvas.dot(point, 2.75, colour));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn markers(svg: &str) -> Vec<Point> {
        let number = |tag: &str, index| tag.split('"').nth(index).unwrap().parse().unwrap();
        svg.lines().filter(|line| line.starts_with("<circle")).map(|tag| [number(tag, 1), number(tag, 3)]).collect()
    }

    #[test]
    fn a_power_law_is_straight_on_logarithmic_axes() {
        let points = [(0.0, 1.0), (1.0, 1e-3), (10.0, 1e-5), (f64::NAN, 1.0), (100.0, 1e-7), (5.0, -1.0)];
        let chart = Chart::with_scales("", "", "", [Scale::Logarithmic; 2]).line("", points);
        let [a, b, c] = markers(&chart.svg())[..] else { panic!("three points can be drawn") };
        assert!(a[0] < c[0] && a[1] < c[1]);
        assert!((0..2).all(|i| (a[i] + c[i] - 2.0 * b[i]).abs() <= 2.0));
    }

    #[test]
    fn names_stay_text_even_with_no_data() {
        let name = "<b>&\u{1}";
        let svg = Chart::new(name, name, name).line(name, []).svg();
        assert_eq!(svg.matches("&lt;b&gt;&amp;\u{fffd}").count(), 4);
        assert!(svg.trim_end().ends_with("</svg>"));
    }
}
