//! Receives from a HackRF through its driver's ring, which the `soapysdr` crate cannot reach.
//!
//! The driver files a USB transfer in the wrong slot if it arrives while a buffer is held, and later hands out the
//! skipped slot's old samples without a word. An ordinary read holds its buffer for as long as it takes to copy it.
//! This takes each buffer when no transfer is due, gives it back at once, and copies it afterwards. A stale one that
//! gets through is reported as the overflow that it is.

use super::ring::{Mark, Ring};
use crate::Complex32;
use soapysdr::{Args, Error, ErrorCode};
use soapysdr_sys as sys;
use std::ffi::c_int;
use std::ptr::{NonNull, null, null_mut};
use std::sync::atomic::{Ordering, fence};
use std::time::{Duration, Instant};

const RX: c_int = sys::SOAPY_SDR_RX as c_int;
/// The driver's own 15 buffers hold this long at 8 MS/s. Faster rates get more.
const RING_SECONDS: f64 = 0.25;
const BUFFER_SAMPLES: f64 = 131_072.0;
/// Longer than a bunch of late transfers takes to arrive, and a fraction of the 6.5 ms between timely ones at 20 MS/s.
const PAUSE: Duration = Duration::from_millis(1);

pub struct HackrfStream {
    device: NonNull<sys::SoapySDRDevice>,
    /// Null only while opening.
    stream: *mut sys::SoapySDRStream,
    active: bool,
    bytes: Vec<[i8; 2]>,
    ring: Ring,
    /// Where each slot's samples are, once it has been read, and the slot that comes next.
    buffers: Vec<*const Mark>,
    next: usize,
}

// SAFETY: SoapySDR lets any thread use a stream, one at a time, and every use takes `&mut self`.
unsafe impl Send for HackrfStream {}

fn failure(code: ErrorCode) -> Error {
    Error { code, message: "reported by the HackRF's driver".into() }
}

fn checked(result: c_int) -> Result<usize, Error> {
    usize::try_from(result).map_err(|_| {
        failure(match result {
            sys::SOAPY_SDR_TIMEOUT => ErrorCode::Timeout,
            sys::SOAPY_SDR_OVERFLOW => ErrorCode::Overflow,
            _ => ErrorCode::StreamError,
        })
    })
}

impl HackrfStream {
    /// SoapySDR shares an open device with whoever asks for it again, so `arguments` are those that opened it.
    /// `None` if they lead to a device that is not running at `rate`, or whose ring is closed to us.
    pub fn open(arguments: &Args, rate: f64) -> Option<Self> {
        let mut options = Args::new();
        options.set("buffers", (RING_SECONDS * rate / BUFFER_SAMPLES).clamp(15.0, 128.0).round().to_string());
        // SAFETY: the arguments outlive the calls, the format ends in a zero, and each handle is checked before use.
        unsafe {
            let device = NonNull::new(sys::SoapySDRDevice_make(arguments.as_raw_const()))?;
            let (bytes, ring, buffers) = (Vec::new(), Ring::new(0), Vec::new());
            let mut this = Self { device, stream: null_mut(), active: false, bytes, ring, buffers, next: 0 };
            let (device, format) = (device.as_ptr(), sys::SOAPY_SDR_CS8.as_ptr().cast());
            if sys::SoapySDRDevice_getSampleRate(device, RX, 0) != rate {
                return None;
            }
            this.stream = sys::SoapySDRDevice_setupStream(device, RX, format, &0, 1, options.as_raw_const());
            let stream = NonNull::new(this.stream)?.as_ptr();
            let slots = sys::SoapySDRDevice_getNumDirectAccessBuffers(device, stream);
            let mtu = sys::SoapySDRDevice_getStreamMTU(device, stream);
            ((2..1 << 10).contains(&slots) && (size_of::<Mark>()..1 << 22).contains(&mtu)).then(|| {
                (this.bytes, this.ring, this.buffers) = (vec![[0; 2]; mtu], Ring::new(slots), vec![null(); slots]);
                this
            })
        }
    }

    pub fn mtu(&self) -> usize {
        self.bytes.len()
    }

    pub fn active(&self) -> bool {
        self.active
    }

    pub fn set_active(&mut self, active: bool) -> Result<(), Error> {
        // SAFETY: both handles are open until `drop`.
        checked(unsafe {
            match active {
                true => sys::SoapySDRDevice_activateStream(self.device.as_ptr(), self.stream, 0, 0, 0),
                false => sys::SoapySDRDevice_deactivateStream(self.device.as_ptr(), self.stream, 0, 0),
            }
        })?;
        self.active = active;
        Ok(())
    }

    /// Whether the next slot is known not to have been refilled, nor the one after it, which a misfiled transfer takes.
    fn is_dry(&self) -> bool {
        [self.next, (self.next + 1) % self.buffers.len()].into_iter().all(|slot| {
            // SAFETY: a slot that has been read has its address, which holds until the stream closes.
            self.ring.spent(slot).is_some_and(|spent| unsafe { self.buffers[slot].read_volatile() } == *spent)
        })
    }

    /// Waiting inside the driver would take a buffer just as the second transfer of a bunch comes in.
    fn await_transfers(&self, timeout: Duration) {
        let (start, mut dry) = (Instant::now(), self.is_dry());
        while dry && start.elapsed() < timeout {
            dry = self.is_dry();
            std::thread::sleep(PAUSE);
        }
    }

    pub fn read(&mut self, output: &mut [Complex32], timeout_us: i64) -> Result<usize, Error> {
        self.await_transfers(Duration::from_micros(timeout_us.unsigned_abs()));
        let (device, stream, mut slot, mut buffer) = (self.device.as_ptr(), self.stream, 0, null());
        // SAFETY: both handles are open, and this driver's buffers, each one MTU long, stay in place until the stream
        // closes. It refills one only when the whole ring has filled; the bytes are copied through a raw pointer, any
        // value is a valid sample, and the two looks at the mark show whether that happened meanwhile.
        let (count, before, after) = unsafe {
            let (flags, time, timeout) = (&mut 0, &mut 0, timeout_us as _);
            let count =
                sys::SoapySDRDevice_acquireReadBuffer(device, stream, &mut slot, &mut buffer, flags, time, timeout);
            let count = checked(count)?.min(self.bytes.len());
            sys::SoapySDRDevice_releaseReadBuffer(device, stream, slot);
            let before = buffer.cast::<Mark>().read_volatile();
            fence(Ordering::Acquire);
            self.bytes.as_mut_ptr().copy_from_nonoverlapping(buffer.cast(), count);
            fence(Ordering::Acquire);
            (count, before, buffer.cast::<Mark>().read_volatile())
        };
        let Some(address) = self.buffers.get_mut(slot) else { return Err(failure(ErrorCode::StreamError)) };
        *address = buffer.cast();
        self.next = (slot + 1) % self.buffers.len();
        if self.ring.is_stale(slot, before) || after != before {
            return Err(failure(ErrorCode::Overflow));
        }
        for (sample, &[re, im]) in output.iter_mut().zip(&self.bytes[..count]) {
            *sample = Complex32::new(re.into(), im.into()) * (1.0 / 127.0);
        }
        Ok(count)
    }
}

impl Drop for HackrfStream {
    fn drop(&mut self) {
        // SAFETY: each handle is closed once, the stream first.
        unsafe {
            if !self.stream.is_null() {
                let _ = self.active.then(|| self.set_active(false));
                sys::SoapySDRDevice_closeStream(self.device.as_ptr(), self.stream);
            }
            sys::SoapySDRDevice_unmake(self.device.as_ptr());
        }
    }
}
