//! Safe forms of the few MPI calls in use. All are nonblocking, so that every wait can time out;
//! rsmpi's own requests borrow their buffers and panic when dropped, which does not allow that.
//!
//! Return codes go unread because the communicator's errors are set to be fatal.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::rc::Rc;

use mpi::ffi;

/// Blocks until its argument returns true, or never returns.
pub(super) type Wait<'a> = &'a dyn Fn(&mut dyn FnMut() -> bool);

pub(crate) fn is_running() -> bool {
    mpi::environment::is_initialized() && !mpi::environment::is_finalized()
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
pub(super) struct Arrival {
    message: ffi::MPI_Message,
    pub(super) from: usize,
    pub(super) length: usize,
}

fn is_complete(request: &mut ffi::MPI_Request) -> bool {
    let mut done = 0;
    // SAFETY: the request came from MPI, which nulls it once complete; testing null is allowed.
    unsafe { ffi::MPI_Test(request, &mut done, ffi::RSMPI_STATUS_IGNORE) };
    done != 0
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
    pub(super) fn place(&self) -> Result<(usize, usize), &'static str> {
        let (mut inter, mut rank, mut ranks) = (0, 0, 0);
        // SAFETY: the handle is live unless it is null, which is checked first.
        unsafe {
            if self.0 == ffi::RSMPI_COMM_NULL {
                return Err("the communicator is MPI_COMM_NULL");
            }
            ffi::MPI_Comm_test_inter(self.0, &mut inter);
            ffi::MPI_Comm_rank(self.0, &mut rank);
            ffi::MPI_Comm_size(self.0, &mut ranks);
        }
        if inter == 0 {
            Ok((rank as usize, ranks as usize))
        } else {
            Err("an intercommunicator cannot be balanced; merge it first")
        }
    }
}

impl Duplicate {
    pub(super) fn of(original: &Original<'_>, wait: Wait<'_>) -> Self {
        let mut handle = MaybeUninit::uninit();
        let mut request = null_request();
        // SAFETY: `handle` outlives the request, and is read only once MPI has written it.
        unsafe {
            ffi::MPI_Comm_idup(original.0, handle.as_mut_ptr(), &mut request);
            wait(&mut || is_complete(&mut request));
            let handle = handle.assume_init();
            ffi::MPI_Comm_set_errhandler(handle, ffi::RSMPI_ERRORS_ARE_FATAL);
            Self(handle)
        }
    }

    pub(super) fn all_gather(&self, own: u64, ranks: usize, wait: Wait<'_>) -> Vec<u64> {
        let mut all = vec![0_u64; ranks];
        let mut request = null_request();
        // SAFETY: both buffers outlive the request, and `all` has an element for each rank.
        unsafe {
            let (own, all, word) =
                ((&raw const own).cast(), all.as_mut_ptr().cast(), ffi::RSMPI_UINT64_T);
            ffi::MPI_Iallgather(own, 1, word, all, 1, word, self.0, &mut request);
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
            ffi::MPI_Isend(
                start,
                count,
                ffi::RSMPI_UINT8_T,
                to as c_int,
                tag,
                self.0,
                &mut request,
            );
        }
        Sending { request, to, message: Rc::clone(message) }
    }

    pub(super) fn has_message(&self, tag: c_int) -> bool {
        let mut found = 0;
        // SAFETY: the handle is valid, and MPI writes only to `found`.
        unsafe {
            ffi::MPI_Iprobe(
                ffi::RSMPI_ANY_SOURCE,
                tag,
                self.0,
                &mut found,
                ffi::RSMPI_STATUS_IGNORE,
            )
        };
        found != 0
    }

    pub(super) fn probe(&self, from: Option<usize>, tag: c_int) -> Option<Arrival> {
        let (mut found, mut length) = (0, 0);
        let mut message = MaybeUninit::uninit();
        let mut status = MaybeUninit::<ffi::MPI_Status>::zeroed();
        // SAFETY: MPI fills in `message` and `status` whenever it reports a match.
        unsafe {
            let source = from.map_or(ffi::RSMPI_ANY_SOURCE, |from| from as c_int);
            ffi::MPI_Improbe(
                source,
                tag,
                self.0,
                &mut found,
                message.as_mut_ptr(),
                status.as_mut_ptr(),
            );
            if found == 0 {
                return None;
            }
            ffi::MPI_Get_count(status.as_ptr(), ffi::RSMPI_UINT8_T, &mut length);
            let from = status.assume_init().MPI_SOURCE as usize;
            Some(Arrival { message: message.assume_init(), from, length: length as usize })
        }
    }
}

impl Drop for Duplicate {
    fn drop(&mut self) {
        // Finalizing has freed it already.
        if is_running() {
            // SAFETY: the handle is ours, and is not used again.
            unsafe { ffi::MPI_Comm_free(&mut self.0) };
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

impl Arrival {
    pub(super) fn append_to(mut self, buffer: &mut Vec<u8>, wait: Wait<'_>) {
        buffer.reserve_exact(self.length);
        let mut request = null_request();
        // SAFETY: the spare capacity holds `length` bytes, is left alone while MPI writes them,
        // and counts as part of the buffer only afterwards.
        unsafe {
            let start = buffer.spare_capacity_mut().as_mut_ptr().cast();
            ffi::MPI_Imrecv(
                start,
                self.length as c_int,
                ffi::RSMPI_UINT8_T,
                &mut self.message,
                &mut request,
            );
            if !is_complete(&mut request) {
                wait(&mut || is_complete(&mut request));
            }
            buffer.set_len(buffer.len() + self.length);
        }
    }
}
