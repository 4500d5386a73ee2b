//! Requests to stop, from outside the process.

use std::ffi::c_int;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use signal_hook::{consts, low_level};

/// `timeout` and some schedulers signal a process and then its group, which is one request.
const ECHO_MILLISECONDS: u64 = 250;

static SIGNALLED: AtomicBool = AtomicBool::new(false);

/// When the first signal came, in milliseconds from 1; 0 before it has.
static FIRST: AtomicU64 = AtomicU64::new(0);

/// Whether the user has asked to stop.
pub(super) fn is_signalled() -> bool {
    SIGNALLED.load(Relaxed)
}

/// The flag behind [`is_signalled`]. Signals are caught from here on.
pub(super) fn signal_flag() -> &'static AtomicBool {
    catch_signals();
    &SIGNALLED
}

/// From here on, a first signal only sets [`is_signalled`], and a second ends the process.
pub(super) fn catch_signals() {
    static CAUGHT: Once = Once::new();
    CAUGHT.call_once(|| {
        let start = Instant::now();
        catch(consts::SIGINT, start);
        catch(consts::SIGTERM, start);
        // MPI launchers pass this one on without killing the ranks soon after.
        #[cfg(unix)]
        catch(consts::SIGUSR1, start);
        #[cfg(unix)]
        if !is_ignored(consts::SIGHUP) {
            catch(consts::SIGHUP, start);
        }
    });
}

/// Turns the limit on a file's size into an ordinary failed write.
pub(super) fn outlive_file_size_limit() {
    #[cfg(unix)]
    let _ = signal_hook::flag::register(consts::SIGXFSZ, std::sync::Arc::default());
}

/// Whether whoever started the process, such as `nohup`, asked it to ignore this signal.
#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and given no new action the call only writes the
    // present one to it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Where the system refuses a handler, the signal keeps its usual effect.
#[allow(unsafe_code)]
fn catch(signal: c_int, start: Instant) {
    let handler = move || {
        SIGNALLED.store(true, Relaxed);
        let now = start.elapsed().as_millis() as u64 + 1;
        if FIRST
            .compare_exchange(0, now, Relaxed, Relaxed)
            .is_err_and(|first| now > first + ECHO_MILLISECONDS)
        {
            let _ = low_level::emulate_default_handler(signal);
        }
    };
    // SAFETY: the handler only reads the monotonic clock, uses atomics and raises the signal again,
    // all of which are async-signal-safe, and it cannot panic.
    let _ = unsafe { low_level::register(signal, handler) };
}
