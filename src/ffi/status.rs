//! Status codes and messages, and checks on what C passes in.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::error::{Error, ErrorKind};

/// Success. Every other status comes with a message from `dlb_last_error`.
pub const DLB_OK: c_int = 0;
/// A null pointer, a bad length, or a plan that does not fit the call.
pub const DLB_ERROR_ARGUMENT: c_int = 1;
/// A weight is negative or not finite, a sum overflows, or tasks disagree on a block's size.
pub const DLB_ERROR_TASK: c_int = 2;
/// An option is unknown or out of range.
pub const DLB_ERROR_OPTION: c_int = 3;
/// The neighbours are one-sided, disconnected, or outside the job.
pub const DLB_ERROR_GRAPH: c_int = 4;
/// Ranks gave different options.
pub const DLB_ERROR_DISAGREEMENT: c_int = 5;
/// A size or pack callback failed.
pub const DLB_ERROR_PACK: c_int = 6;
/// An unpack callback failed.
pub const DLB_ERROR_UNPACK: c_int = 7;
/// MPI is not running or is not the one built against, or the communicator cannot be used.
pub const DLB_ERROR_MPI: c_int = 8;
/// A bug in dlb-mpi.
pub const DLB_ERROR_INTERNAL: c_int = 9;
/// A checkpoint is missing, damaged or too new.
pub const DLB_ERROR_CHECKPOINT: c_int = 10;
/// A file could not be read or written.
pub const DLB_ERROR_IO: c_int = 11;
/// The callback of `dlb_offload` failed.
pub const DLB_ERROR_COMPUTE: c_int = 12;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Local. The message of this thread's last failed call, valid until the next one fails.
#[unsafe(no_mangle)]
pub extern "C" fn dlb_last_error() -> *const c_char {
    LAST_ERROR.with_borrow(|message| message.as_ptr())
}

pub(super) struct Failure {
    pub(super) status: c_int,
    pub(super) message: String,
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self { status: DLB_ERROR_ARGUMENT, message }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::InvalidArgument => DLB_ERROR_ARGUMENT,
            ErrorKind::InvalidTask => DLB_ERROR_TASK,
            ErrorKind::InvalidOption => DLB_ERROR_OPTION,
            ErrorKind::InvalidGraph => DLB_ERROR_GRAPH,
            ErrorKind::Disagreement => DLB_ERROR_DISAGREEMENT,
            ErrorKind::Encode => DLB_ERROR_PACK,
            ErrorKind::Decode => DLB_ERROR_UNPACK,
            ErrorKind::Mpi => DLB_ERROR_MPI,
            ErrorKind::InvalidCheckpoint => DLB_ERROR_CHECKPOINT,
            ErrorKind::Io => DLB_ERROR_IO,
            ErrorKind::Compute => DLB_ERROR_COMPUTE,
        };
        Self { status, message: error.to_string() }
    }
}

/// Runs the body of a C function, out of which no panic may unwind.
pub(super) fn guarded(body: impl FnOnce() -> Result<(), Failure>) -> c_int {
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let cause = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        Err(Failure {
            status: DLB_ERROR_INTERNAL,
            message: format!("internal error: {}", cause.unwrap_or("a panic")),
        })
    });
    outcome.map_or_else(
        |failure| {
            LAST_ERROR.set(c_string(&failure.message));
            failure.status
        },
        |()| DLB_OK,
    )
}

pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

pub(super) fn required<T>(name: &str, value: Option<T>) -> Result<T, String> {
    value.ok_or_else(|| format!("{name} is null"))
}

pub(super) fn length<T>(name: &str, start: *const T, count: i64) -> Result<usize, String> {
    let fits = |count: &usize| {
        count.checked_mul(size_of::<T>()).is_some_and(|bytes| isize::try_from(bytes).is_ok())
    };
    match usize::try_from(count).ok().filter(fits) {
        None => Err(format!("the length of {name} is {count}")),
        Some(1..) if start.is_null() => Err(format!("{name} is null")),
        Some(1..) if !start.is_aligned() => Err(format!("{name} is not aligned")),
        Some(count) => Ok(count),
    }
}

/// `start` may be null if `count` is 0.
pub(super) unsafe fn array<'a, T>(
    name: &str,
    start: *const T,
    count: i64,
) -> Result<&'a [T], String> {
    match length(name, start, count)? {
        0 => Ok(&[]),
        // SAFETY: pointer and length are checked, and the caller vouches for the memory.
        count => Ok(unsafe { std::slice::from_raw_parts(start, count) }),
    }
}

pub(super) unsafe fn array_mut<'a, T>(
    name: &str,
    start: *mut T,
    count: i64,
) -> Result<&'a mut [T], String> {
    match length(name, start, count)? {
        0 => Ok(&mut []),
        // SAFETY: as in `array`.
        count => Ok(unsafe { std::slice::from_raw_parts_mut(start, count) }),
    }
}

pub(super) unsafe fn text<'a>(name: &str, start: *const c_char) -> Result<&'a str, String> {
    required(name, (!start.is_null()).then_some(()))?;
    // SAFETY: it is not null, and the caller vouches that it ends in NUL.
    unsafe { CStr::from_ptr(start) }.to_str().map_err(|_| format!("{name} is not UTF-8"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        assert_eq!(guarded(|| panic!("out of {}", "cheese")), DLB_ERROR_INTERNAL);
        assert_eq!(LAST_ERROR.take().to_str(), Ok("internal error: out of cheese"));
    }
}
