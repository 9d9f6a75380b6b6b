//! Exhaustive search for the trellis code with the greatest free distance.
//!
//! Candidates are ranked by Ungerboeck's lower bound, which needs only one path: each pattern of wrong label bits is
//! given the least distance that it can have. The leaders are then measured exactly, and the fewest bit errors at the
//! free distance break ties. Only so many leaders are kept, so among large codes a tie may not go to the very best.
//!
//! ```
//! use trellink::analysis::search::Search;
//!
//! let found = Search::new(8, "psk8")?.run()?;
//! assert!((found.first_term.distance_squared - 4.586).abs() < 1e-3);
//! assert_eq!(found.scheme.bits_per_symbol(), 2.0);
//! # Ok::<(), trellink::Error>(())
//! ```

use super::distance::{Metric, Pairs, Term};
use crate::Result;
use crate::coding::bits::parity;
use crate::coding::machine::Machine;
use crate::coding::{Constellation, Labelling, Scheme, Shape, Trellis, Watch};
use std::cmp::Reverse;
use std::collections::VecDeque;

/// Bounds that differ by less than this are a tie.
const TIE: f32 = 1e-4;
/// Measuring a leader costs about the square of its states, so this many pairs of states are shared among them.
const LEADERS_STATE_PAIRS: usize = 400_000;
const FEWEST_LEADERS: usize = 2;
const MOST_LEADERS: usize = 400;
/// The squared distances of no, one and two wrong bits on two symbols of 2-PAM, by pattern.
const PAM2_PAIR_DISTANCES: [f32; 4] = [0.0, 4.0, 4.0, 8.0];

/// The kind of encoder that is searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Ungerboeck's parity checks, with one or two coded bits, on a set-partitioned constellation.
    Feedback,
    /// Two generators of rate 1/2, with Gray labels on `pam2`, `pam4` or `psk4`.
    Feedforward,
}

/// The family of codes to search.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    states: usize,
    shape: Shape,
    form: Form,
}

/// The best code of a family.
#[derive(Clone)]
#[non_exhaustive]
pub struct Found {
    /// The code, ready to use.
    pub scheme: Scheme,
    /// The text of a code file that gives it.
    pub code_file: String,
    /// Its parity checks or its generators.
    pub polynomials: Vec<u32>,
    /// Its error events at the free distance.
    pub first_term: Term,
    /// How many codes were tried.
    pub candidates: u64,
}

impl Search {
    /// Codes with this many states, on the constellation of this name. The form is [`Form::Feedback`], except on
    /// `pam2`, which has no room for a parity bit.
    pub fn new(states: usize, constellation: &str) -> Result<Self> {
        let shape = Shape::parse(constellation)?;
        let form = match shape.size() {
            2 => Form::Feedforward,
            _ => Form::Feedback,
        };
        Ok(Self {
            states,
            shape,
            form,
        })
    }

    /// Searches [`Form::Feedforward`] codes.
    #[must_use]
    pub fn feedforward(mut self) -> Self {
        self.form = Form::Feedforward;
        self
    }

    /// The kind of encoder that will be searched.
    pub fn form(&self) -> Form {
        self.form
    }

    /// Tries every code of the family. The states must be a power of two from 4 to 256.
    pub fn run(&self) -> Result<Found> {
        self.run_watched(&Watch::new())
    }

    /// The same, under a watch that can stop it.
    pub fn run_watched(&self, watch: &Watch) -> Result<Found> {
        let Self { states, shape, .. } = *self;
        require!(
            states.is_power_of_two() && (4..=256).contains(&states),
            "cannot search {states} states; use 4, 8, 16, 32, 64, 128 or 256"
        );
        require!(
            shape.size() <= 4 || self.form == Form::Feedback,
            "conv codes are searched on pam2, pam4 and psk4; on {shape}, search tcm codes"
        );
        let mut contest = Contest::new(*self);
        match self.form {
            Form::Feedback => contest.try_parity_checks(watch)?,
            Form::Feedforward => contest.try_generators(watch)?,
        }
        let Some((polynomials, first_term)) = contest.winner() else {
            return Err(failed!(
                "no {states}-state code on {shape} was found; try another constellation"
            ));
        };
        let octal: Vec<String> = polynomials.iter().map(|each| format!("{each:o}")).collect();
        let key = match self.form {
            Form::Feedback => "parity_checks",
            Form::Feedforward => "generators",
        };
        let code_file = format!(
            "version = 1\nname = \"best {states}-state {shape}\"\nconstellation = \"{shape}\"\n{key} = {octal:?}\n"
        );
        let scheme = match self.form {
            Form::Feedback => Scheme::from_toml(&code_file)?,
            Form::Feedforward => format!("conv:{}:{shape}", octal.join(",")).parse()?,
        };
        Ok(Found {
            scheme,
            code_file,
            polynomials: polynomials.to_vec(),
            first_term,
            candidates: contest.candidates,
        })
    }
}

/// The least squared distances between points, by how the low bits of their labels differ.
struct PatternDistances {
    by_pattern: Vec<f32>,
    /// Between points that agree in those bits, which lie on parallel branches.
    parallel: f32,
}

impl PatternDistances {
    fn new(constellation: &Constellation, low_bits: u32) -> Self {
        if constellation.bits() == 1 {
            return Self {
                by_pattern: PAM2_PAIR_DISTANCES.into(),
                parallel: f32::INFINITY,
            };
        }
        let patterns = 1 << low_bits.min(constellation.bits());
        let mut by_pattern = vec![f32::INFINITY; patterns];
        for (a, first) in constellation.points.iter().enumerate() {
            for (b, second) in constellation.points[..a].iter().enumerate() {
                let least = &mut by_pattern[(a ^ b) % patterns];
                *least = least.min((first - second).norm_sqr());
            }
        }
        let parallel = std::mem::replace(&mut by_pattern[0], 0.0);
        Self {
            by_pattern,
            parallel,
        }
    }
}

/// The candidates with the greatest bound so far.
struct Contest {
    search: Search,
    constellation: Constellation,
    /// For codes with one coded bit, and with two.
    distances: [PatternDistances; 2],
    best_bound: f32,
    leaders: Vec<(Vec<u32>, Trellis)>,
    max_leaders: usize,
    candidates: u64,
}

impl Contest {
    fn new(search: Search) -> Self {
        let labelling = match search.form {
            Form::Feedback => Labelling::Partition,
            Form::Feedforward => Labelling::Gray,
        };
        let constellation = Constellation::new(search.shape, labelling);
        let affordable = LEADERS_STATE_PAIRS / search.states.pow(2);
        Self {
            search,
            distances: [2, 3].map(|bits| PatternDistances::new(&constellation, bits)),
            constellation,
            best_bound: 0.0,
            leaders: Vec::new(),
            max_leaders: affordable.clamp(FEWEST_LEADERS, MOST_LEADERS),
            candidates: 0,
        }
    }

    fn try_generators(&mut self, watch: &Watch) -> Result<()> {
        let end = 2 * self.search.states as u32;
        for first in 1..end {
            watch.report(first as usize, end as usize)?;
            for second in 1..end {
                self.consider(&[first, second]);
            }
        }
        Ok(())
    }

    /// Ungerboeck's rule: h0 has its first and last taps, and the other checks have neither.
    fn try_parity_checks(&mut self, watch: &Watch) -> Result<()> {
        let top_tap = self.search.states as u32;
        let inner_checks = (2..top_tap).step_by(2);
        for h0 in (top_tap + 1..2 * top_tap).step_by(2) {
            for h1 in inner_checks.clone() {
                watch.report((h0 - top_tap) as usize, top_tap as usize)?;
                self.consider(&[h0, h1]);
                if self.constellation.bits() < 3 {
                    continue;
                }
                for h2 in inner_checks.clone() {
                    self.consider(&[h0, h1, h2]);
                }
            }
        }
        Ok(())
    }

    fn consider(&mut self, polynomials: &[u32]) {
        self.candidates += 1;
        // Once the list is full, a tie is no longer enough.
        let needed = if self.leaders.len() < self.max_leaders {
            self.best_bound - TIE
        } else {
            self.best_bound + TIE
        };
        let bound = self.distance_bound(polynomials, needed);
        if bound < needed {
            return;
        }
        let Some(trellis) = self.build(polynomials) else {
            return;
        };
        if bound > self.best_bound + TIE {
            self.best_bound = bound;
            self.leaders.clear();
        }
        self.leaders.push((polynomials.to_vec(), trellis));
    }

    /// The encoder's next state, and the low bits of its label.
    fn step(&self, polynomials: &[u32], state: u32, input: u32) -> (u32, u32) {
        match self.search.form {
            Form::Feedback => {
                let label = input << 1 | state & 1;
                let mut register = state;
                for (bit, check) in polynomials.iter().enumerate() {
                    register ^= (label >> bit & 1) * check;
                }
                (register >> 1, label)
            }
            Form::Feedforward => {
                let register = input * self.search.states as u32 + state;
                let high = parity(register & polynomials[0]);
                let low = parity(register & polynomials[1]);
                (register >> 1, high << 1 | low)
            }
        }
    }

    /// The shortest path that leaves state 0 and returns. It gives up as soon as it finds one below `needed`.
    fn distance_bound(&self, polynomials: &[u32], needed: f32) -> f32 {
        let coded_bits = match self.search.form {
            Form::Feedback => polynomials.len() - 1,
            Form::Feedforward => 1,
        };
        let distances = &self.distances[coded_bits - 1];
        let mut shortest = distances.parallel;
        let mut reached = vec![f32::INFINITY; self.search.states];
        let mut queue = VecDeque::from([(0, 0.0)]);
        while shortest >= needed
            && let Some((state, so_far)) = queue.pop_front()
        {
            // From state 0, input 0 would not leave it.
            let first_input = u32::from(state == 0);
            for input in first_input..1 << coded_bits {
                let (next, label) = self.step(polynomials, state, input);
                let total = so_far + distances.by_pattern[label as usize];
                if next == 0 {
                    shortest = shortest.min(total);
                } else if total < shortest.min(reached[next as usize]) {
                    reached[next as usize] = total;
                    queue.push_back((next, total));
                }
            }
        }
        shortest
    }

    /// `None` for a code that is catastrophic, or has fewer states than it seems to.
    fn build(&self, polynomials: &[u32]) -> Option<Trellis> {
        const BOTH_OUTPUTS: [u32; 1] = [0b11];
        let constellation = self.constellation.clone();
        let trellis = match self.search.form {
            Form::Feedback => {
                let machine = Machine::systematic(polynomials).ok()?;
                machine.partitioned(constellation).ok()?
            }
            Form::Feedforward => {
                let machine = Machine::feedforward(&[polynomials.to_vec()]).ok()?;
                machine.packed(constellation, &BOTH_OUTPUTS).ok()?
            }
        };
        if trellis.states != self.search.states || trellis.is_catastrophic() {
            return None;
        }
        Some(trellis)
    }

    fn winner(&self) -> Option<(&[u32], Term)> {
        let mut measured = Vec::new();
        for (polynomials, trellis) in &self.leaders {
            if let Some(term) = Pairs::new(trellis, Metric::Euclidean).first_term() {
                measured.push((&polynomials[..], term));
            }
        }
        // Both figures are rounded, so that noise in their last digits does not decide.
        measured.into_iter().min_by_key(|(_, term)| {
            let distance = (term.distance_squared * 1e3).round() as u64;
            (Reverse(distance), (term.bit_errors * 1e6) as u64)
        })
    }
}
