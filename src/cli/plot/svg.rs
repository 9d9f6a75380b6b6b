//! A few SVG shapes.

/// Okabe and Ito's colours, which stay apart for colour-blind readers, and some darker ones.
const COLOURS: [&str; 10] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c510a",
    "#a6a000", "#b2182b",
];
pub const INK: &str = "#222222";
/// Corners, the turn as a share of one, and the radii of even and odd corners: polygons, then stars.
const MARKERS: [(u8, f64, [f64; 2]); 12] = [
    (16, 0.0, [3.8; 2]),
    (4, 0.5, [4.8; 2]),
    (3, 0.0, [5.2; 2]),
    (4, 0.0, [5.0; 2]),
    (3, 0.5, [5.2; 2]),
    (5, 0.0, [4.5; 2]),
    (3, 0.25, [5.2; 2]),
    (3, 0.75, [5.2; 2]),
    (8, 1.0, [6.0, 1.8]),
    (10, 0.0, [5.8, 2.4]),
    (8, 0.0, [6.0, 1.8]),
    (6, 1.0, [6.0, 1.5]),
];

/// Across from the left, and down from the top.
pub type Place = (f64, f64);

pub fn colour(number: usize) -> &'static str {
    COLOURS[number % COLOURS.len()]
}

#[derive(Clone, Copy)]
pub struct Stroke {
    colour: &'static str,
    width: f64,
    /// An SVG dash array.
    dashes: Option<&'static str>,
}

impl Stroke {
    pub const fn solid(colour: &'static str, width: f64) -> Self {
        Self {
            colour,
            width,
            dashes: None,
        }
    }

    pub const fn dashed(colour: &'static str, width: f64, dashes: &'static str) -> Self {
        Self {
            colour,
            width,
            dashes: Some(dashes),
        }
    }

    pub fn in_colour(self, colour: &'static str) -> Self {
        Self { colour, ..self }
    }
}

#[derive(Default)]
pub struct Svg(String);

/// XML has no way to hold most control characters, so they go as well.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(
            |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
            " ",
        )
}

fn joined(places: &[Place]) -> String {
    places
        .iter()
        .map(|(x, y)| format!("{x:.1},{y:.1}"))
        .collect::<Vec<_>>()
        .join(" ")
}

impl Svg {
    pub fn line(&mut self, places: &[Place], stroke: Stroke) {
        let Stroke { colour, width, .. } = stroke;
        let dashes = match stroke.dashes {
            Some(dashes) => format!(" stroke-dasharray=\"{dashes}\""),
            None => String::new(),
        };
        self.0 += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"{dashes}/>\n",
            joined(places)
        );
    }

    /// Faint, so that where they crowd shows darker.
    pub fn dots(&mut self, places: &[Place], colour: &str) {
        self.0 += &format!("<g fill=\"{colour}\" fill-opacity=\"0.4\">\n");
        for (x, y) in places {
            self.0 += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"1.5\"/>\n");
        }
        self.0 += "</g>\n";
    }

    /// `anchor` is start, middle or end.
    pub fn text(&mut self, (x, y): Place, size: u32, anchor: &str, text: &str) {
        self.0 += &format!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\" font-size=\"{size}\" text-anchor=\"{anchor}\">{}</text>\n",
            escaped(text)
        );
    }

    pub fn upright_text(&mut self, (x, y): Place, size: u32, text: &str) {
        self.0 += &format!("<g transform=\"rotate(-90 {x:.1} {y:.1})\">");
        self.text((x, y), size, "middle", text);
        self.0 += "</g>\n";
    }

    pub fn power_of_ten(&mut self, (x, y): Place, exponent: i32) {
        self.0 += &format!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\" font-size=\"13\" text-anchor=\"end\">10<tspan dy=\"-6\" font-size=\"10\">{}</tspan></text>\n",
            exponent.to_string().replace('-', "−")
        );
    }

    /// Shapes tell curves apart in black and white too.
    pub fn marker(&mut self, centre: Place, shape: usize, colour: &str) {
        self.polygon(centre, shape, colour, colour);
    }

    pub fn hollow_marker(&mut self, centre: Place, shape: usize, colour: &str) {
        self.polygon(centre, shape, colour, "white");
    }

    fn polygon(&mut self, (x, y): Place, shape: usize, outline: &str, fill: &str) {
        let (corners, turn, radii) = MARKERS[shape % MARKERS.len()];
        let mut places = Vec::new();
        for corner in 0..corners {
            let angle = (f64::from(corner) + turn) / f64::from(corners) * std::f64::consts::TAU;
            let radius = radii[usize::from(corner % 2)];
            places.push((x + radius * angle.sin(), y - radius * angle.cos()));
        }
        self.0 += &format!(
            "<polygon points=\"{}\" fill=\"{fill}\" stroke=\"{outline}\"/>\n",
            joined(&places)
        );
    }

    /// Draws with everything outside the rectangle cut off.
    pub fn clipped(
        &mut self,
        [(left, top), (right, bottom)]: [Place; 2],
        draw: impl FnOnce(&mut Self),
    ) {
        self.0 += &format!(
            "<clipPath id=\"frame\"><rect x=\"{left}\" y=\"{top}\" width=\"{}\" height=\"{}\"/></clipPath>\n<g clip-path=\"url(#frame)\">\n",
            right - left,
            bottom - top
        );
        draw(self);
        self.0 += "</g>\n";
    }

    pub fn finish(self, width: f64, height: f64) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"DejaVu Sans, Helvetica, Arial, sans-serif\" fill=\"{INK}\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}</svg>\n",
            self.0
        )
    }
}
