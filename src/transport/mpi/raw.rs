//! Safe forms of the few MPI calls in use. All are nonblocking, so that every wait can time out;
//! rsmpi's own requests borrow their buffers and panic when dropped, which does not allow that.
//!
//! A failure on the application's communicator is an error. One on ours ends the job, since the
//! peers would wait for ever.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_void};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::rc::Rc;

use mpi::ffi;

use super::console;

/// Room for any text of any MPI, which need not be the one whose header was read.
const TEXT_BYTES: usize = 1 << 15;

/// Blocks until its argument returns true, or never returns.
pub(super) type Wait<'a> = &'a dyn Fn(&mut dyn FnMut() -> bool);

/// What `code` says of `call`, if it failed.
fn outcome(call: &str, code: c_int) -> Result<(), String> {
    if code == ffi::MPI_SUCCESS as c_int {
        return Ok(());
    }
    // SAFETY: `text` lends a buffer that is long enough.
    let cause = text(|start, length| unsafe { ffi::MPI_Error_string(code, start, length) });
    let cause = cause.map_or_else(
        |_| format!("error {code}"),
        |cause| String::from_utf8_lossy(&cause).replace('\n', " "),
    );
    Err(format!("{call} failed: {cause}"))
}

#[inline]
fn require(call: &str, code: c_int) {
    if code != ffi::MPI_SUCCESS as c_int {
        outcome(call, code).unwrap_or_else(|cause| abort_with("error", &cause));
    }
}

/// What `fill` writes, given a buffer and a place for its length; or the code that it fails with.
fn text(fill: impl FnOnce(*mut c_char, &mut c_int) -> c_int) -> Result<Vec<u8>, c_int> {
    let (mut buffer, mut length) = (vec![0_u8; TEXT_BYTES], 0);
    match fill(buffer.as_mut_ptr().cast(), &mut length) {
        code if code == ffi::MPI_SUCCESS as c_int => {
            Ok(buffer.into_iter().take_while(|&byte| byte != 0).collect())
        }
        code => Err(code),
    }
}

/// Works at any time. Empty if MPI does not say.
pub(super) fn library_version() -> String {
    // SAFETY: `text` lends a buffer that is long enough.
    let version = text(|start, length| unsafe { ffi::MPI_Get_library_version(start, length) });
    String::from_utf8_lossy(&version.unwrap_or_default()).into_owned()
}

pub(super) fn processor_name() -> Vec<u8> {
    // SAFETY: `text` lends a buffer that is long enough.
    let name = text(|start, length| unsafe { ffi::MPI_Get_processor_name(start, length) });
    name.inspect_err(|&code| require("MPI_Get_processor_name", code)).unwrap_or_default()
}

/// MPI must be running.
pub(super) fn world_size() -> usize {
    let mut ranks = 0;
    // SAFETY: the world's handle is a constant, and MPI writes only to `ranks`.
    require("MPI_Comm_size", unsafe { ffi::MPI_Comm_size(ffi::RSMPI_COMM_WORLD, &mut ranks) });
    ranks as usize
}

#[derive(PartialEq)]
pub(super) enum State {
    Uninitialized,
    Running,
    Finalized,
}

pub(super) fn state() -> State {
    let (mut has_begun, mut has_ended) = (0, 0);
    // SAFETY: both may be called at any time, and write only their flag.
    let codes =
        unsafe { [ffi::MPI_Initialized(&mut has_begun), ffi::MPI_Finalized(&mut has_ended)] };
    // An MPI that cannot even say is of no use.
    if has_begun == 0 || codes != [ffi::MPI_SUCCESS as c_int; 2] {
        State::Uninitialized
    } else if has_ended == 0 {
        State::Running
    } else {
        State::Finalized
    }
}

pub(super) fn is_running() -> bool {
    state() == State::Running
}

pub(super) fn abort_with(kind: &str, message: &str) -> ! {
    console::say(kind, message);
    // The launcher needs a moment to forward the line before it tears the job down.
    std::thread::sleep(std::time::Duration::from_millis(100));
    abort()
}

/// Ends the whole job.
pub(crate) fn abort() -> ! {
    if is_running() {
        // SAFETY: MPI is running, and the world's handle is a constant.
        unsafe { ffi::MPI_Abort(ffi::RSMPI_COMM_WORLD, 1) };
    }
    std::process::exit(1)
}

/// A communicator that is ours alone.
pub(super) struct Duplicate(ffi::MPI_Comm);

/// A send under way, which keeps its bytes alive.
pub(super) struct Sending {
    request: ffi::MPI_Request,
    pub(super) to: usize,
    message: Rc<Vec<u8>>,
}

/// A message that has been matched and must now be received.
pub(super) struct Matched {
    message: ffi::MPI_Message,
    pub(super) from: usize,
    pub(super) length: usize,
}

/// Whether the request is complete, and the code of the test.
fn test(request: &mut ffi::MPI_Request) -> (bool, c_int) {
    let mut done = 0;
    // SAFETY: the request came from MPI, which nulls it once complete; testing null is allowed.
    let code = unsafe { ffi::MPI_Test(request, &mut done, ffi::RSMPI_STATUS_IGNORE) };
    (done != 0, code)
}

fn is_complete(request: &mut ffi::MPI_Request) -> bool {
    let (is_done, code) = test(request);
    require("MPI_Test", code);
    is_done
}

fn null_request() -> ffi::MPI_Request {
    // SAFETY: reads a constant.
    unsafe { ffi::RSMPI_REQUEST_NULL }
}

/// The application's communicator, for as long as a balancer is being made.
pub(crate) struct Original<'a>(ffi::MPI_Comm, PhantomData<&'a ()>);

impl<'a> Original<'a> {
    pub(crate) fn of(communicator: &'a impl mpi::traits::Communicator) -> Self {
        Self(communicator.as_raw(), PhantomData)
    }

    /// # Safety
    /// The handle must be a live communicator, or the null one.
    #[cfg(feature = "ffi")]
    pub(crate) unsafe fn from_raw(handle: ffi::MPI_Comm) -> Self {
        Self(handle, PhantomData)
    }

    /// This rank and the number of ranks, or why the communicator will not do. MPI must be running.
    pub(super) fn place(&self) -> Result<(usize, usize), String> {
        let (mut inter, mut rank, mut ranks) = (0, 0, 0);
        // SAFETY: the handle is live unless it is null, which is checked first.
        unsafe {
            if self.0 == ffi::RSMPI_COMM_NULL {
                return Err("the communicator is MPI_COMM_NULL".to_owned());
            }
            outcome("MPI_Comm_test_inter", ffi::MPI_Comm_test_inter(self.0, &mut inter))?;
            outcome("MPI_Comm_rank", ffi::MPI_Comm_rank(self.0, &mut rank))?;
            outcome("MPI_Comm_size", ffi::MPI_Comm_size(self.0, &mut ranks))?;
        }
        if inter == 0 {
            Ok((rank as usize, ranks as usize))
        } else {
            Err("an intercommunicator cannot be balanced; merge it first".to_owned())
        }
    }
}

impl Duplicate {
    pub(super) fn of(original: &Original<'_>, wait: Wait<'_>) -> Result<Self, String> {
        const CALL: &str = "duplicating the communicator";
        let (mut request, mut tested) = (null_request(), Ok(()));
        // SAFETY: the handle outlives the request, and is leaked if that fails, as MPI may then
        // still write to it. It is used only after success.
        unsafe {
            let handle = Box::into_raw(Box::new(ffi::RSMPI_COMM_NULL));
            outcome(CALL, ffi::MPI_Comm_idup(original.0, handle, &mut request))?;
            wait(&mut || {
                let (is_done, code) = test(&mut request);
                tested = outcome(CALL, code);
                is_done || tested.is_err()
            });
            tested?;
            let handle = *Box::from_raw(handle);
            if handle == ffi::RSMPI_COMM_NULL {
                return Err(format!("{CALL} failed: MPI has none left"));
            }
            outcome(
                "MPI_Comm_set_errhandler",
                ffi::MPI_Comm_set_errhandler(handle, ffi::RSMPI_ERRORS_RETURN),
            )?;
            Ok(Self(handle))
        }
    }

    pub(super) fn all_gather(&self, own: u64, ranks: usize, wait: Wait<'_>) -> Vec<u64> {
        let mut all = vec![0_u64; ranks];
        let mut request = null_request();
        // SAFETY: both buffers outlive the request, and `all` has an element for each rank.
        unsafe {
            let (own, all, word) =
                ((&raw const own).cast(), all.as_mut_ptr().cast(), ffi::RSMPI_UINT64_T);
            let code = ffi::MPI_Iallgather(own, 1, word, all, 1, word, self.0, &mut request);
            require("MPI_Iallgather", code);
        }
        wait(&mut || is_complete(&mut request));
        all
    }

    pub(super) fn send(
        &self,
        to: usize,
        tag: c_int,
        message: &Rc<Vec<u8>>,
        part: std::ops::Range<usize>,
    ) -> Sending {
        let bytes = &message[part];
        let count = c_int::try_from(bytes.len()).expect("a chunk fits an MPI count");
        let mut request = null_request();
        // SAFETY: `Sending` shares the bytes, unchanged, until the request completes.
        unsafe {
            let start = bytes.as_ptr().cast::<c_void>();
            let code = ffi::MPI_Isend(
                start,
                count,
                ffi::RSMPI_UINT8_T,
                to as c_int,
                tag,
                self.0,
                &mut request,
            );
            require("MPI_Isend", code);
        }
        Sending { request, to, message: Rc::clone(message) }
    }

    pub(super) fn has_message(&self, tag: c_int) -> bool {
        let mut found = 0;
        // SAFETY: the handle is valid, and MPI writes only to `found`.
        let code = unsafe {
            ffi::MPI_Iprobe(
                ffi::RSMPI_ANY_SOURCE,
                tag,
                self.0,
                &mut found,
                ffi::RSMPI_STATUS_IGNORE,
            )
        };
        require("MPI_Iprobe", code);
        found != 0
    }

    pub(super) fn probe(&self, from: Option<usize>, tag: c_int) -> Option<Matched> {
        let (mut found, mut length) = (0, 0);
        let mut message = MaybeUninit::uninit();
        let mut status = MaybeUninit::<ffi::MPI_Status>::zeroed();
        // SAFETY: MPI fills in `message` and `status` whenever it reports a match.
        unsafe {
            let source = from.map_or(ffi::RSMPI_ANY_SOURCE, |from| from as c_int);
            let code = ffi::MPI_Improbe(
                source,
                tag,
                self.0,
                &mut found,
                message.as_mut_ptr(),
                status.as_mut_ptr(),
            );
            require("MPI_Improbe", code);
            if found == 0 {
                return None;
            }
            let code = ffi::MPI_Get_count(status.as_ptr(), ffi::RSMPI_UINT8_T, &mut length);
            require("MPI_Get_count", code);
            let from = status.assume_init().MPI_SOURCE as usize;
            Some(Matched { message: message.assume_init(), from, length: length as usize })
        }
    }
}

impl Drop for Duplicate {
    fn drop(&mut self) {
        // Finalizing has freed it already.
        if is_running() {
            // SAFETY: the handle is ours, and is not used again.
            require("MPI_Comm_free", unsafe { ffi::MPI_Comm_free(&mut self.0) });
        }
    }
}

impl Sending {
    pub(super) fn is_done(&mut self) -> bool {
        is_complete(&mut self.request)
    }
}

impl Drop for Sending {
    fn drop(&mut self) {
        if self.request != null_request() {
            // MPI may still read the bytes.
            std::mem::forget(Rc::clone(&self.message));
        }
    }
}

impl Matched {
    pub(super) fn append_to(mut self, buffer: &mut Vec<u8>, wait: Wait<'_>) {
        buffer.reserve_exact(self.length);
        let mut request = null_request();
        // SAFETY: the spare capacity holds `length` bytes, is left alone while MPI writes them,
        // and counts as part of the buffer only afterwards.
        unsafe {
            let start = buffer.spare_capacity_mut().as_mut_ptr().cast();
            let code = ffi::MPI_Imrecv(
                start,
                self.length as c_int,
                ffi::RSMPI_UINT8_T,
                &mut self.message,
                &mut request,
            );
            require("MPI_Imrecv", code);
            if !is_complete(&mut request) {
                wait(&mut || is_complete(&mut request));
            }
            buffer.set_len(buffer.len() + self.length);
        }
    }
}
