//! Lines, shapes and text on an SVG drawing, placed to a fraction of a pixel.

use std::fmt::Write;

use plotters::coord::Shift;
use plotters::element::{Drawable, PointCollection};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::text::printable;

pub type Colour = [u8; 3];
pub type Point = [f64; 2];

pub const INK: Colour = [0x1c, 0x24, 0x30];
pub const MUTED: Colour = [0x5b, 0x66, 0x75];

/// plotters places everything on whole units, which makes curves look ragged unless the units are small.
const UNITS_PER_PIXEL: f64 = 8.0;

/// plotters divides font sizes by this.
const FONT_SCALE: f64 = 1.24;

const FONT_SIZE: f64 = 12.0;

/// How text is aligned to its point, which is always at mid-height.
#[derive(Clone, Copy)]
pub enum Label {
    Start,
    Centre,
    End,
    /// Centred, and read from the bottom up.
    Upright,
    Title,
}

/// A generous estimate, since the font is the viewer's choice.
pub fn text_width(text: &str) -> f64 {
    text.chars().map(|c| if c < '\u{2e80}' { 0.6 } else { 1.0 }).sum::<f64>() * FONT_SIZE
}

/// How many characters fit in `width`.
pub fn characters_in(width: f64) -> usize {
    (width / text_width("0")) as usize
}

/// Coordinates are in pixels from the top left corner.
pub struct Canvas<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
    /// SVG paths that go on top of the rest.
    curves: String,
}

/// The SVG text of what `paint` draws on a white background.
pub fn svg([width, height]: Point, paint: &dyn Fn(&mut Canvas)) -> String {
    let (right, bottom) = units([width, height]);
    let mut text = String::new();
    let curves = {
        let area = SVGBackend::with_string(&mut text, (right as u32, bottom as u32)).into_drawing_area();
        let mut canvas = Canvas { area, curves: String::new() };
        canvas.rectangle([0.0, 0.0], [width, height], [255; 3]);
        paint(&mut canvas);
        canvas.curves
    };
    let size = format!(r#"width="{width}" height="{height}" stroke-linejoin="round" stroke-linecap="round""#);
    let text = text.replacen(&format!(r#"width="{right}" height="{bottom}""#), &size, 1);
    text.replacen("</svg>", &(curves + "</svg>"), 1)
}

impl Canvas<'_> {
    pub fn line(&self, points: &[Point], colour: Colour, width: f64) {
        let style = rgb(colour).stroke_width((width * UNITS_PER_PIXEL) as u32);
        self.draw(PathElement::new(points.iter().copied().map(units).collect::<Vec<_>>(), style));
    }

    /// Any number of strokes as one path. plotters would repeat the style for each, at ten times the bytes of a point.
    pub fn curve(&mut self, strokes: &[Vec<Point>], [red, green, blue]: Colour, width: f64) {
        let width = width * UNITS_PER_PIXEL;
        self.curves += &format!(r#"<path fill="none" stroke="rgb({red},{green},{blue})" stroke-width="{width}" d=""#);
        for stroke in strokes {
            for (index, (x, y)) in stroke.iter().copied().map(units).enumerate() {
                let _ = write!(self.curves, "{}{x},{y}", if index == 0 { 'M' } else { ' ' });
            }
        }
        self.curves += "\"/>\n";
    }

    pub fn dot(&self, centre: Point, radius: f64, colour: Colour) {
        self.draw(Circle::new(units(centre), (radius * UNITS_PER_PIXEL) as u32, rgb(colour).filled()));
    }

    pub fn rectangle(&self, top_left: Point, bottom_right: Point, colour: Colour) {
        self.draw(Rectangle::new([units(top_left), units(bottom_right)], rgb(colour).filled()));
    }

    pub fn text(&self, text: &str, at: Point, label: Label, colour: Colour) {
        let font = FontDesc::new(FontFamily::SansSerif, FONT_SIZE * FONT_SCALE * UNITS_PER_PIXEL, FontStyle::Normal);
        let (font, side) = match label {
            Label::Start => (font, HPos::Left),
            Label::Centre => (font, HPos::Center),
            Label::End => (font, HPos::Right),
            Label::Upright => (font.transform(FontTransform::Rotate270), HPos::Center),
            Label::Title => (font.resize(1.125 * font.get_size()).style(FontStyle::Bold), HPos::Left),
        };
        let style = font.color(&rgb(colour)).pos(Pos::new(side, VPos::Center));
        self.draw(Text::new(printable(text), units(at), style));
    }

    fn draw<E>(&self, element: E)
    where
        for<'e> &'e E: PointCollection<'e, (i32, i32)>,
        E: for<'s> Drawable<SVGBackend<'s>>,
    {
        self.area.draw(&element).expect("drawing into a string cannot fail");
    }
}

fn units([x, y]: Point) -> (i32, i32) {
    ((x * UNITS_PER_PIXEL).round() as i32, (y * UNITS_PER_PIXEL).round() as i32)
}

fn rgb([red, green, blue]: Colour) -> RGBColor {
    RGBColor(red, green, blue)
}
