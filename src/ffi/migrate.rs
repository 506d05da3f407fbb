//! Carrying out a plan, through callbacks or between two buffers.

use std::ffi::{c_int, c_void};

use super::balancer::dlb_balancer;
use super::plan::{dlb_plan, dlb_transfer};
use super::status::{array, array_mut, guarded, required};
use crate::migrate::store::Store;
use crate::task::TaskKey;

/// Returns how many bytes `pack` will write for the task at this position, or a negative number
/// on failure.
pub type dlb_size_fn = Option<unsafe extern "C" fn(context: *mut c_void, task: i64) -> i64>;
/// Writes the task to `buffer`, which need not be aligned, and keeps it. Returns 0 on success.
pub type dlb_pack_fn = Option<
    unsafe extern "C" fn(context: *mut c_void, task: i64, buffer: *mut c_void, bytes: i64) -> c_int,
>;
/// Takes in the task at position `arrival` of the import list. They come in any order, and
/// `buffer` need not be aligned. Returns 0 on success; otherwise the sender keeps the task.
pub type dlb_unpack_fn = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        arrival: i64,
        buffer: *const c_void,
        bytes: i64,
    ) -> c_int,
>;
/// Says that the task has been unpacked elsewhere, and is no longer this rank's.
pub type dlb_release_fn = Option<unsafe extern "C" fn(context: *mut c_void, task: i64)>;

/// Collective. Moves the planned tasks through callbacks, which must not call the balancer.
/// `release` may be null, but after an error only it tells which tasks have left.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_migrate(
    balancer: Option<&mut dlb_balancer>,
    plan: Option<&mut dlb_plan>,
    size: dlb_size_fn,
    pack: dlb_pack_fn,
    unpack: dlb_unpack_fn,
    release: dlb_release_fn,
    context: *mut c_void,
) -> c_int {
    guarded(|| {
        let balancer = required("balancer", balancer)?;
        let check = || {
            Ok((
                required("plan", plan)?,
                Packer::new(size, pack, context)?,
                Unpacker::new(unpack, context)?,
            ))
        };
        let (plan, packer, unpacker) = balancer.agreed(check())?;
        let mut callbacks =
            Callbacks { imports: &plan.imports, packer, unpacker, release, context };
        plan.report = balancer.balancer.migrate_store(&plan.plan, &mut callbacks, None)?;
        Ok(())
    })
}

/// Collective. `tasks` holds all of this rank's tasks end to end, in the sizes that were planned
/// with, and is left unchanged. `arrivals` gets those of the import list in the same way, and
/// needs at least the sum of their sizes. After an error, keep the old tasks and no arrivals.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_migrate_bytes(
    balancer: Option<&mut dlb_balancer>,
    plan: Option<&mut dlb_plan>,
    tasks: *const c_void,
    tasks_bytes: i64,
    arrivals: *mut c_void,
    arrivals_bytes: i64,
) -> c_int {
    guarded(|| {
        let balancer = required("balancer", balancer)?;
        let check = || {
            let plan = required("plan", plan)?;
            let planned = *plan.starts.last().ok_or("the plan was made without sizes")?;
            let needed: i64 = plan.imports.iter().map(|import| import.bytes).sum();
            if tasks_bytes != planned as i64 {
                return Err(format!(
                    "tasks_bytes is {tasks_bytes}, but the planned sizes add up to {planned}"
                ));
            }
            if arrivals_bytes < needed {
                return Err(format!(
                    "arrivals_bytes is {arrivals_bytes}, but {needed} bytes will arrive"
                ));
            }
            if tasks.addr() < arrivals.addr().saturating_add(needed as usize)
                && arrivals.addr() < tasks.addr().saturating_add(planned as usize)
                && needed > 0
                && planned > 0
            {
                return Err("tasks and arrivals overlap".to_owned());
            }
            // SAFETY: the caller passes buffers of these lengths, and they do not overlap.
            unsafe {
                Ok((
                    plan,
                    array("tasks", tasks.cast(), tasks_bytes)?,
                    array_mut("arrivals", arrivals.cast(), needed)?,
                ))
            }
        };
        let (plan, tasks, mut rest) = balancer.agreed(check())?;
        let slot = |import: &dlb_transfer| {
            rest.split_off_mut(..import.bytes as usize).expect("the length was checked")
        };
        let mut buffers = Buffers { plan, tasks, slots: plan.imports.iter().map(slot).collect() };
        plan.report = balancer.balancer.migrate_store(&plan.plan, &mut buffers, None)?;
        Ok(())
    })
}

fn position_among(imports: &[dlb_transfer], key: TaskKey) -> usize {
    imports.partition_point(|import| {
        (import.origin as u32, import.task as u32) < (key.origin, key.index)
    })
}

/// The caller's functions for writing a task, with their context.
pub(super) struct Packer {
    size: unsafe extern "C" fn(*mut c_void, i64) -> i64,
    pack: unsafe extern "C" fn(*mut c_void, i64, *mut c_void, i64) -> c_int,
    context: *mut c_void,
}

impl Packer {
    pub(super) fn new(
        size: dlb_size_fn,
        pack: dlb_pack_fn,
        context: *mut c_void,
    ) -> Result<Self, String> {
        Ok(Self { size: required("size", size)?, pack: required("pack", pack)?, context })
    }

    pub(super) fn append(&self, task: usize, out: &mut Vec<u8>) -> Result<(), String> {
        let (task, start) = (task as i64, out.len());
        // SAFETY: the caller's own function and context.
        let bytes = unsafe { (self.size)(self.context, task) };
        let length = usize::try_from(bytes).ok().filter(|&length| out.try_reserve(length).is_ok());
        out.resize(start + length.ok_or_else(|| format!("the size callback returned {bytes}"))?, 0);
        // SAFETY: as above, with a buffer of the size that it asked for.
        succeeded("pack", unsafe {
            (self.pack)(self.context, task, out[start..].as_mut_ptr().cast(), bytes)
        })
    }
}

/// The caller's function for reading a task, with its context.
pub(super) struct Unpacker {
    unpack: unsafe extern "C" fn(*mut c_void, i64, *const c_void, i64) -> c_int,
    context: *mut c_void,
}

impl Unpacker {
    pub(super) fn new(unpack: dlb_unpack_fn, context: *mut c_void) -> Result<Self, String> {
        Ok(Self { unpack: required("unpack", unpack)?, context })
    }

    pub(super) fn take(&self, arrival: usize, bytes: &[u8]) -> Result<(), String> {
        // SAFETY: the caller's own function and context, and a buffer of the length given.
        succeeded("unpack", unsafe {
            (self.unpack)(self.context, arrival as i64, bytes.as_ptr().cast(), bytes.len() as i64)
        })
    }
}

struct Callbacks<'a> {
    imports: &'a [dlb_transfer],
    packer: Packer,
    unpacker: Unpacker,
    release: dlb_release_fn,
    context: *mut c_void,
}

impl Store for Callbacks<'_> {
    fn pack(&mut self, key: TaskKey, out: &mut Vec<u8>) -> Result<(), String> {
        self.packer.append(key.index as usize, out)
    }

    fn unpack(&mut self, key: TaskKey, bytes: &[u8]) -> Result<(), String> {
        self.unpacker.take(position_among(self.imports, key), bytes)
    }

    fn release(&mut self, key: TaskKey) {
        if let Some(release) = self.release {
            // SAFETY: the caller's own function and context.
            unsafe { release(self.context, i64::from(key.index)) };
        }
    }
}

fn succeeded(callback: &str, status: c_int) -> Result<(), String> {
    if status == 0 { Ok(()) } else { Err(format!("the {callback} callback returned {status}")) }
}

struct Buffers<'a> {
    plan: &'a dlb_plan,
    tasks: &'a [u8],
    /// Each import's part of the caller's buffer.
    slots: Vec<&'a mut [u8]>,
}

impl Store for Buffers<'_> {
    fn pack(&mut self, key: TaskKey, out: &mut Vec<u8>) -> Result<(), String> {
        let starts = &self.plan.starts[key.index as usize..];
        out.extend_from_slice(&self.tasks[starts[0] as usize..starts[1] as usize]);
        Ok(())
    }

    fn unpack(&mut self, key: TaskKey, bytes: &[u8]) -> Result<(), String> {
        let slot = &mut self.slots[position_among(&self.plan.imports, key)];
        if slot.len() != bytes.len() {
            return Err(format!(
                "it has {} bytes, and was planned with {}",
                bytes.len(),
                slot.len()
            ));
        }
        slot.copy_from_slice(bytes);
        Ok(())
    }

    fn release(&mut self, _key: TaskKey) {}
}
