//! Renders an SVG picture as PNG.

use resvg::{tiny_skia, usvg};
use std::sync::Arc;

/// Pixels for each unit of the SVG.
const PNG_SCALE: f32 = 2.0;

/// The font is built in, so that a picture is the same on any machine. It is the first that each picture names.
fn options() -> usvg::Options<'static> {
    let mut options = usvg::Options::default();
    let font = usvg::fontdb::Source::Binary(Arc::new(dejavu::sans::regular()));
    options.fontdb_mut().load_font_source(font);
    options
}

pub fn render(svg: &str) -> Option<Vec<u8>> {
    let tree = usvg::Tree::from_str(svg, &options()).ok()?;
    let size = tree.size().to_int_size().scale_by(PNG_SCALE)?;
    let mut pixels = tiny_skia::Pixmap::new(size.width(), size.height())?;
    resvg::render(
        &tree,
        tiny_skia::Transform::from_scale(PNG_SCALE, PNG_SCALE),
        &mut pixels.as_mut(),
    );
    pixels.encode_png().ok()
}
