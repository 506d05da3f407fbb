//! Saving and restoring through the callbacks of a migration.

use std::ffi::{CStr, OsStr, c_char, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::balancer::dlb_balancer;
use super::migrate::{Packer, Unpacker, dlb_pack_fn, dlb_size_fn, dlb_unpack_fn};
use super::status::{guarded, required};
use crate::checkpoint::{Loader, Refusal, checkpoint_ranks};
use crate::error::ErrorKind;
use crate::task::TaskInfo;

/// Collective. Saves this rank's `count` tasks in `folder`, which all ranks must share. The
/// checkpoint already there stays whole until the new one is, whatever fails meanwhile.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_checkpoint(
    balancer: Option<&mut dlb_balancer>,
    folder: *const c_char,
    count: i64,
    size: dlb_size_fn,
    pack: dlb_pack_fn,
    context: *mut c_void,
) -> c_int {
    guarded(|| {
        let balancer = required("balancer", balancer)?;
        let check = || {
            let count =
                usize::try_from(count).map_err(|_| format!("the count of tasks is {count}"))?;
            // SAFETY: the caller passes a string, or null.
            Ok((unsafe { path(folder) }?, count, Packer::new(size, pack, context)?))
        };
        let (folder, count, packer) = balancer.agreed(check())?;
        Ok(balancer.balancer.save(folder, count, &mut |task, out| packer.append(task, out))?)
    })
}

/// Collective. Reads a checkpoint from any number of ranks: the tasks of rank r go to rank r mod n,
/// as far as `max_bytes_per_rank` has room for their packed bytes. `unpack` gets them in order,
/// with `arrival` counting from 0. `count`, which may be null, is set to how many it took, also
/// after an error; drop them then.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_restore(
    balancer: Option<&mut dlb_balancer>,
    folder: *const c_char,
    unpack: dlb_unpack_fn,
    context: *mut c_void,
    mut count: Option<&mut i64>,
) -> c_int {
    guarded(|| {
        count.iter_mut().for_each(|count| **count = 0);
        let balancer = required("balancer", balancer)?;
        // SAFETY: the caller passes a string, or null.
        let check = || Ok((unsafe { path(folder) }?, Unpacker::new(unpack, context)?));
        let (folder, unpacker) = balancer.agreed(check())?;
        let mut arrivals = Arrivals { unpacker, count: 0 };
        let outcome = balancer.balancer.load(folder, &mut arrivals);
        count.into_iter().for_each(|count| *count = arrivals.count as i64);
        Ok(outcome?)
    })
}

/// Local. Sets `ranks` to how many wrote the checkpoint in `folder`, or to 0 if it holds none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_checkpoint_ranks(
    folder: *const c_char,
    ranks: Option<&mut c_int>,
) -> c_int {
    guarded(|| {
        // SAFETY: the caller passes a string, or null.
        let folder = unsafe { path(folder) }?;
        *required("ranks", ranks)? = checkpoint_ranks(folder)?.unwrap_or(0) as c_int;
        Ok(())
    })
}

unsafe fn path<'a>(folder: *const c_char) -> Result<&'a Path, String> {
    required("folder", (!folder.is_null()).then_some(()))?;
    // SAFETY: it is not null, and the caller vouches that it ends in NUL.
    match unsafe { CStr::from_ptr(folder) }.to_bytes() {
        [] => Err("folder is empty".to_owned()),
        bytes => Ok(Path::new(OsStr::from_bytes(bytes))),
    }
}

struct Arrivals {
    unpacker: Unpacker,
    count: usize,
}

impl Loader for Arrivals {
    fn measure(&mut self, record: &[u8]) -> Result<TaskInfo, Refusal> {
        Ok(TaskInfo::new(0.0, record.len() as u64))
    }

    fn load(&mut self, record: &[u8]) -> Result<bool, Refusal> {
        self.unpacker.take(self.count, record).map_err(|cause| (ErrorKind::Decode, cause))?;
        self.count += 1;
        Ok(false)
    }
}
