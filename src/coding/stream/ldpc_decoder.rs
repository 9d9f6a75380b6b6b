//! The LLRs of LDPC codewords to bits.

use super::{CodewordCounts, whole_units};
use crate::Result;
use crate::coding::soft::{BinaryDecoder, Ldpc, Verdict};
use crate::stage::{Input, Output, Pool, Progress, Stage};

/// The most bits that a mapper adds to fill out its last symbol.
const MAX_PADDING: usize = 7;

/// A codeword on its way through a pool.
struct Task {
    llrs: Vec<f32>,
    bits: Vec<u8>,
    is_corrected: bool,
}

/// Decodes what an [`LdpcEncoder`](super::LdpcEncoder) sent. The stream must start at the start of a codeword.
///
/// A codeword that fails its checks is counted, and the best guess at its data is still given. One that an end cuts
/// short is decoded and counted likewise, with the missing bits as erasures. Up to 7 LLRs after the last codeword are
/// taken for a mapper's padding, and dropped.
pub struct LdpcDecoder {
    code: Ldpc,
    /// A codeword that was cut short.
    padded: Vec<f32>,
    counts: CodewordCounts,
    pool: Option<Pool<Task>>,
}

impl LdpcDecoder {
    /// Takes the encoder's rate, such as `1/2` or `3/4-short`.
    pub fn new(rate: &str) -> Result<Self> {
        let code = Ldpc::new(rate)?;
        Ok(Self {
            padded: vec![0.0; code.code_bits()],
            code,
            counts: CodewordCounts::default(),
            pool: None,
        })
    }

    /// The same, with its codewords spread over up to so many threads.
    pub(crate) fn with_threads(mut self, threads: usize) -> Self {
        let new_task = || Task {
            llrs: vec![0.0; self.code.code_bits()],
            bits: vec![0; self.code.data_bits()],
            is_corrected: false,
        };
        let matrix = self.code.matrix();
        let new_worker = move || {
            let mut code = Ldpc::of(matrix.clone());
            move |task: &mut Task| {
                let verdict = code.decode(&task.llrs, &mut task.bits, None);
                task.is_corrected = verdict == Ok(Verdict::Passed);
            }
        };
        self.pool = Pool::start(threads, new_task, new_worker);
        self
    }

    /// The codewords taken so far, good or bad.
    pub fn codewords(&self) -> u64 {
        self.counts.codewords()
    }

    /// The codewords that could not be corrected.
    pub fn failures(&self) -> u64 {
        self.counts.failures()
    }

    /// The same counts, to keep when the stage is moved into a pipe or a graph.
    pub fn counts(&self) -> CodewordCounts {
        self.counts.clone()
    }
}

impl Stage for LdpcDecoder {
    type In = f32;
    type Out = u8;

    fn max_input(&self) -> usize {
        self.code.code_bits()
    }

    fn max_output(&self) -> usize {
        self.code.data_bits()
    }

    fn step(&mut self, input: Input<'_, f32>, output: Output<'_, u8>) -> Option<Progress> {
        let length = self.code.code_bits();
        let produced = self.code.data_bits();
        if let Some(task) = self.pool.as_mut().and_then(Pool::collect) {
            output.items[..produced].copy_from_slice(&task.bits);
            self.counts.record(task.is_corrected);
            return Some(Progress::gave(produced));
        }
        let Some(mut llrs) = whole_units(&input, length, length) else {
            return self.pool.as_ref()?.wait(output);
        };
        let consumed = llrs.len();
        if consumed <= MAX_PADDING {
            return Some(Progress {
                consumed,
                produced: 0,
            });
        }
        if consumed < length {
            self.padded[..consumed].copy_from_slice(llrs);
            self.padded[consumed..].fill(0.0);
            llrs = &self.padded;
        }
        if let Some(pool) = &mut self.pool {
            let Some(mut task) = pool.spare() else {
                return pool.wait(output);
            };
            task.llrs.copy_from_slice(llrs);
            pool.submit(task);
            return Some(Progress::took(consumed));
        }
        let verdict = self.code.decode(llrs, &mut output.items[..produced], None);
        self.counts.record(verdict == Ok(Verdict::Passed));
        Some(Progress { consumed, produced })
    }
}
