//! The points of one setup, in order of Eb/N0.

use super::{Crossing, Point, Setup};
use crate::coding::Scheme;
use std::collections::{HashMap, HashSet};

/// The points of one [`Setup`], from a [`Sweep`](super::Sweep) or from [`Curve::group`].
#[derive(Clone)]
pub struct Curve {
    setup: Setup,
    label: String,
    scheme: Option<Scheme>,
    points: Vec<Point>,
}

impl Curve {
    pub(super) fn new(setup: Setup, scheme: Option<Scheme>) -> Self {
        Self {
            label: setup.label(),
            setup,
            scheme,
            points: Vec::new(),
        }
    }

    /// Sorts points into curves, in the order in which each first appears. Points that sent nothing are left out.
    ///
    /// A result file holds only the name of a code of your own. Give that code in `schemes` for its curve to have a
    /// [`scheme`](Self::scheme).
    pub fn group(points: &[Point], schemes: &[Scheme]) -> Vec<Self> {
        let mut curves: Vec<Self> = Vec::new();
        let mut places = HashMap::new();
        let mut labels = HashSet::new();
        for point in points.iter().filter(|point| point.bits_sent() > 0) {
            let place = *places.entry(point.setup.key()).or_insert(curves.len());
            if place == curves.len() {
                let id = point.setup.scheme_id;
                let given = schemes.iter().find(|scheme| scheme.id() == id);
                let scheme = given.cloned().or_else(|| Scheme::from_id(id));
                let mut curve = Self::new(point.setup.clone(), scheme);
                // Two code files may have one name.
                if !labels.insert(curve.label.clone()) {
                    curve.label += &format!(" (x{id:012x})");
                }
                curves.push(curve);
            }
            curves[place].points.push(point.clone());
        }
        for curve in &mut curves {
            curve.points.sort_by(|a, b| a.ebn0_db.total_cmp(&b.ebn0_db));
        }
        curves
    }

    /// What was simulated.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// A name for a legend, unlike that of any curve that it was grouped with.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// `None` for a custom code that is known only from a result file.
    pub fn scheme(&self) -> Option<&Scheme> {
        self.scheme.as_ref()
    }

    /// By rising Eb/N0.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// Where the curve first falls through this BER; `None` unless it has points on both sides.
    pub fn crossing(&self, ber: f64) -> Option<Crossing> {
        Crossing::find(self, ber)
    }

    pub(super) fn has_point_at(&self, ebn0_db: f64) -> bool {
        self.points.iter().any(|point| point.ebn0_db == ebn0_db)
    }

    pub(super) fn insert(&mut self, point: Point) {
        let place = self
            .points
            .partition_point(|other| other.ebn0_db < point.ebn0_db);
        self.points.insert(place, point);
    }
}
