//! Messages to ranks that do not expect them.

use std::ffi::c_int;

use serde_bytes::ByteBuf;

use super::balancer::{dlb_balancer, dlb_message};
use super::status::{array, guarded, required};

/// Collective. Delivers each of the `count` `outgoing` messages, where no rank need know who writes
/// to it. `incoming` lists those that came, by sender and then in the order sent. The balancer
/// owns them until its next exchange ends. Everything is sent at once, so split a large volume.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dlb_exchange(
    balancer: Option<&mut dlb_balancer>,
    count: i64,
    outgoing: *const dlb_message,
    incoming_count: Option<&mut i64>,
    incoming: Option<&mut *const dlb_message>,
) -> c_int {
    guarded(|| {
        let balancer = required("balancer", balancer)?;
        let read = |&dlb_message { data, bytes, rank }: &dlb_message| {
            let to = usize::try_from(rank)
                .map_err(|_| format!("a message is addressed to rank {rank}"))?;
            // SAFETY: the caller passes `bytes` bytes.
            Ok((to, ByteBuf::from(unsafe { array("a message's data", data.cast(), bytes) }?)))
        };
        let check = || {
            // SAFETY: the caller passes `count` elements.
            let outgoing = unsafe { array("outgoing", outgoing, count) }?;
            let outgoing: Vec<_> = outgoing.iter().map(read).collect::<Result<_, String>>()?;
            Ok((
                outgoing,
                required("incoming_count", incoming_count)?,
                required("incoming", incoming)?,
            ))
        };
        let (outgoing, incoming_count, incoming) = balancer.agreed(check())?;
        let received = balancer.balancer.exchange(&outgoing)?;
        let list = |(from, data): &(usize, ByteBuf)| dlb_message {
            data: data.as_ptr().cast(),
            bytes: data.len() as i64,
            rank: *from as c_int,
        };
        balancer.inbox = (received.iter().map(list).collect(), received);
        (*incoming_count, *incoming) = (balancer.inbox.0.len() as i64, balancer.inbox.0.as_ptr());
        Ok(())
    })
}
