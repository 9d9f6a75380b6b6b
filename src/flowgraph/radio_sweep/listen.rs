//! A sweep's lone receiver, which makes points of whatever frames come.

use super::dwell::Labels;
use super::sorter::Sorter;
use super::walker::POLL;
use super::{News, Observer};
use crate::Result;
use crate::analysis::Point;
use crate::flowgraph::Run;
use std::time::Instant;

/// A step ends after so many seconds and symbols together with no frame that counts.
const PAUSE_SECONDS: f64 = 2.0;
const PAUSE_SYMBOLS: f64 = 50_000.0;

/// Returns when the run has ended.
pub fn listen(run: &Run, observe: Observer<'_>) -> Result<Vec<Point>> {
    let (settings, monitor) = (run.settings(), run.monitor());
    let labels = Labels::of(settings);
    let pause_seconds = PAUSE_SECONDS + PAUSE_SYMBOLS / settings.symbol_rate();
    let mut sorter = Sorter::default();
    let mut points = Vec::new();
    let mut last_heard = Instant::now();
    let mut is_over = false;
    while !is_over {
        std::thread::sleep(POLL);
        is_over = run.is_finished();
        let frames = monitor.shared().take_frame_log();
        for frame in &frames {
            sorter.add(frame);
            last_heard = Instant::now();
        }
        let has_paused = last_heard.elapsed().as_secs_f64() > pause_seconds;
        if is_over || (has_paused && settings.receives_on_air()) {
            sorter.end_step();
        }
        for place in std::mem::take(&mut sorter.changed) {
            let dwell = &sorter.points[place];
            let Some(point) = dwell.point(&labels) else {
                continue;
            };
            dwell.warn_of_doubts(&point, monitor);
            points = sorter
                .points
                .iter()
                .filter_map(|dwell| dwell.point(&labels))
                .collect();
            observe(News::Measured(&point, &points))?;
        }
        observe(News::Waiting)?;
    }
    Ok(points)
}
