//! What the `soapysdr` crate does not offer: the drivers' log, and their versions.

use soapysdr_sys as sys;
use std::ffi::{CStr, c_char};
use std::sync::atomic::{AtomicBool, Ordering};

/// UHD says this, and nothing else shows it, as it opens a B200.
const USB_2_MESSAGE: &str = "Operating over USB 2";

static SAW_USB_2: AtomicBool = AtomicBool::new(false);

unsafe extern "C" fn on_message(level: sys::SoapySDRLogLevel, message: *const c_char) {
    if message.is_null() {
        return;
    }
    // SAFETY: SoapySDR passes a string that ends in a zero, and that outlives this call.
    let message = unsafe { CStr::from_ptr(message) }.to_string_lossy();
    let message = message.trim();
    if message.contains(USB_2_MESSAGE) {
        SAW_USB_2.store(true, Ordering::Relaxed);
    }
    if level <= sys::SOAPY_SDR_WARNING {
        tracing::warn!(target: "soapysdr", "{message}");
    } else {
        tracing::debug!("{message}");
    }
}

/// Turns the drivers' messages into `tracing` events. Only there does a HackRF's report a refused gain or frequency.
pub fn listen_to_drivers() {
    // SAFETY: the handler is a plain function, which any thread may call.
    unsafe { sys::SoapySDR_registerLogHandler(Some(on_message)) }
}

/// Whether a driver has said that it runs over USB 2, since this was last asked.
pub fn take_word_of_usb_2() -> bool {
    SAW_USB_2.swap(false, Ordering::Relaxed)
}

/// Whether the module at `path` has registered `driver`.
fn provides(path: &CStr, driver: &str) -> bool {
    // SAFETY: the path ends in a zero, and the list that comes back is ours to free.
    let registered =
        unsafe { soapysdr::Args::from_raw(sys::SoapySDR_getLoaderResult(path.as_ptr())) };
    // The value is the reason why it could not.
    registered.get(driver) == Some("")
}

fn module_version(path: &CStr) -> Option<String> {
    // SAFETY: the path ends in a zero. So does the text that comes back, which is ours to free.
    unsafe {
        let text = sys::SoapySDR_getModuleVersion(path.as_ptr());
        if text.is_null() {
            return None;
        }
        let version = CStr::from_ptr(text).to_string_lossy().into_owned();
        sys::SoapySDR_free(text.cast());
        Some(version)
    }
}

/// The version of the loaded module that provides `driver`.
pub fn driver_version(driver: &str) -> Option<String> {
    let mut count = 0;
    let mut version = None;
    // SAFETY: the list holds `count` strings that end in a zero, and is freed once, after their last use.
    unsafe {
        let mut paths = sys::SoapySDR_listModules(&mut count);
        for index in 0..count {
            let path = CStr::from_ptr(*paths.add(index));
            if provides(path, driver) {
                version = module_version(path);
            }
        }
        sys::SoapySDRStrings_clear(&mut paths, count);
    }
    version
}
