//! Migration along random routes, against where the routes say that each object ends.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Migrator;
use super::routes::{Item, Routes};
use super::store::{Store, VecStore};
use crate::error::ErrorKind;
use crate::options::Options;
use crate::task::TaskKey;
use crate::testing::Reordering;
use crate::transport::in_process;

const RANKS: usize = 5;
const LARGEST: u64 = 200;

struct Object {
    bytes: u64,
    destination: usize,
    /// The end at which it fails, if either.
    flaw: Option<ErrorKind>,
}

type Objects = BTreeMap<TaskKey, Object>;

fn objects(seed: u64, flawed_share: f64) -> Objects {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let object = |number: u32| {
        let flaw = [ErrorKind::Encode, ErrorKind::Decode][random.random_range(0..2)];
        let object = Object {
            bytes: random.random_range(0..LARGEST + 20).saturating_sub(20),
            destination: random.random_range(0..RANKS),
            flaw: random.random_bool(flawed_share).then_some(flaw),
        };
        (TaskKey { origin: number % RANKS as u32, index: number / RANKS as u32 }, object)
    };
    (0..400).map(object).collect()
}

fn payload(key: TaskKey, objects: &Objects) -> Vec<u8> {
    (0..objects[&key].bytes as u32).map(|place| (place + key.index + key.origin) as u8).collect()
}

/// Watches one rank's objects.
struct Watched<'a> {
    objects: &'a Objects,
    held: BTreeSet<TaskKey>,
    /// Of all ranks, the objects that have been decoded.
    arrived: &'a RefCell<BTreeSet<TaskKey>>,
    /// Bytes that are encoded and not yet dropped, and the most that they came to.
    in_flight: u64,
    most_in_flight: u64,
    /// The most bytes just after an object of any size has arrived.
    most_held: u64,
}

impl Watched<'_> {
    fn bytes(&self) -> u64 {
        self.held.iter().map(|key| self.objects[key].bytes).sum()
    }

    fn fails(&self, key: TaskKey, end: ErrorKind) -> Result<(), String> {
        if self.objects[&key].flaw == Some(end) { Err("it is flawed".into()) } else { Ok(()) }
    }
}

impl Store for Watched<'_> {
    fn pack(&mut self, key: TaskKey, out: &mut Vec<u8>) -> Result<(), String> {
        // An encoder may fail after it has written.
        out.extend(payload(key, self.objects));
        self.in_flight += self.objects[&key].bytes;
        self.most_in_flight = self.most_in_flight.max(self.in_flight);
        self.fails(key, ErrorKind::Encode)
    }

    fn unpack(&mut self, key: TaskKey, bytes: &[u8]) -> Result<(), String> {
        assert_eq!(bytes, payload(key, self.objects));
        self.fails(key, ErrorKind::Decode)?;
        assert!(self.held.insert(key) && self.arrived.borrow_mut().insert(key));
        self.most_held = self.most_held.max(if bytes.is_empty() { 0 } else { self.bytes() });
        Ok(())
    }

    fn release(&mut self, key: TaskKey) {
        assert!(self.arrived.borrow().contains(&key), "{key:?} is dropped before it has arrived");
        assert!(self.held.remove(&key));
        self.in_flight -= self.objects[&key].bytes;
    }
}

/// What a rank ends with, and the most that it took on the way.
struct Outcome {
    held: BTreeSet<TaskKey>,
    most_in_flight: u64,
    most_held: u64,
    payload_bytes: u64,
    has_fault: bool,
}

fn moving(objects: &Objects) -> impl Iterator<Item = (&TaskKey, &Object)> {
    objects.iter().filter(|(key, object)| key.origin as usize != object.destination)
}

fn migrate(objects: &Objects, options: &Options) -> Vec<Outcome> {
    let (mut routes, arrived) = (vec![Routes::default(); RANKS], RefCell::default());
    for (&key, &Object { bytes, destination, .. }) in moving(objects) {
        let (origin, item) = (key.origin as usize, Item { key, bytes });
        routes[origin].exports.entry(destination).or_default().push(item);
        routes[destination].imports.entry(origin).or_default().push(item);
    }
    in_process::run(routes, &mut Reordering::new(1), async |endpoint, routes| {
        let held = objects.keys().copied().filter(|key| key.origin as usize == endpoint.rank);
        let mut store = Watched {
            objects,
            held: held.collect(),
            arrived: &arrived,
            in_flight: 0,
            most_in_flight: 0,
            most_held: 0,
        };
        let first_bytes = store.bytes();
        let mut migrator = Migrator::new(&endpoint, options, &mut store, first_bytes);
        migrator.run(&routes, false).await;
        let (payload_bytes, has_fault) = (migrator.payload_bytes, migrator.fault.is_some());
        let Watched { held, most_in_flight, most_held, .. } = store;
        Outcome { held, most_in_flight, most_held, payload_bytes, has_fault }
    })
}

/// The lowest cap that a plan may count on: it leaves each rank room for one more arrival.
fn tight_cap(objects: &Objects) -> u64 {
    let mut bytes = [0; RANKS];
    objects.values().for_each(|object| bytes[object.destination] += object.bytes);
    bytes.into_iter().max().unwrap() + LARGEST
}

fn ends(objects: &Objects) -> Vec<BTreeSet<TaskKey>> {
    let mut held = vec![BTreeSet::new(); RANKS];
    for (&key, object) in objects {
        held[object.flaw.map_or(object.destination, |_| key.origin as usize)].insert(key);
    }
    held
}

#[test]
fn objects_arrive_within_the_window_and_under_the_cap() {
    for (seed, window) in (0..12).zip([1024, 8192, 1 << 20].into_iter().cycle()) {
        let objects = objects(seed, 0.0);
        let cap = tight_cap(&objects);
        let outcomes =
            migrate(&objects, &Options::new().window_bytes(window).max_bytes_per_rank(cap));
        for (outcome, expected) in outcomes.iter().zip(ends(&objects)) {
            assert_eq!(outcome.held, expected);
            assert!(outcome.most_held <= cap && !outcome.has_fault);
            // An object in flight exists up to three times over.
            assert!(3 * outcome.most_in_flight <= window as u64 + 3 * LARGEST);
        }
        let sent: u64 = outcomes.iter().map(|outcome| outcome.payload_bytes).sum();
        assert_eq!(sent, moving(&objects).map(|(_, object)| object.bytes).sum::<u64>());
    }
}

#[test]
fn only_the_objects_that_fail_stay_and_the_end_at_fault_says_so() {
    for (seed, window) in (0..12).zip([1024, 1 << 20].into_iter().cycle()) {
        let objects = objects(seed, 0.02);
        let mut at_fault = [false; RANKS];
        for (key, object) in moving(&objects) {
            at_fault[key.origin as usize] |= object.flaw == Some(ErrorKind::Encode);
            at_fault[object.destination] |= object.flaw == Some(ErrorKind::Decode);
        }
        let outcomes = migrate(&objects, &Options::new().window_bytes(window));
        let found = outcomes.into_iter().map(|outcome| (outcome.held, outcome.has_fault));
        assert_eq!(Vec::from_iter(found), Vec::from_iter(ends(&objects).into_iter().zip(at_fault)));
    }
}

#[test]
fn failed_departures_neither_stall_a_full_rank_nor_take_it_past_the_cap() {
    for seed in 0..12 {
        let objects = objects(seed, 0.3);
        let cap = tight_cap(&objects);
        let outcomes = migrate(&objects, &Options::new().max_bytes_per_rank(cap));
        assert!(outcomes.iter().all(|outcome| outcome.most_held <= cap));
        let mut held: Vec<_> = outcomes.iter().flat_map(|outcome| &outcome.held).collect();
        held.sort_unstable();
        assert_eq!(held, Vec::from_iter(objects.keys()));
    }
}

#[test]
fn a_callers_list_ends_with_its_own_in_order_and_then_the_arrivals() {
    let own_rank = 1;
    let object = |key: &TaskKey| vec![key.origin as u8, key.index as u8];
    for seed in 0..50 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let keys = |origin| (0..12).map(move |index| TaskKey { origin, index });
        let (mut held, mut away): (Vec<_>, Vec<_>) =
            (keys(own_rank).collect(), keys(0).chain(keys(2)).collect());
        let mut list: Vec<_> = held.iter().map(object).collect();
        let mut store = VecStore::of_bytes(&mut list, own_rank as usize);
        store.expect_forwarding();
        // Objects come and go in any order, and some come back.
        for _ in 0..seed {
            held.shuffle(&mut random);
            away.shuffle(&mut random);
            if let Some(key) = held.pop_if(|_| random.random()) {
                let mut bytes = Vec::new();
                store.pack(key, &mut bytes).unwrap();
                assert_eq!(bytes, object(&key));
                store.release(key);
                away.push(key);
            } else if let Some(key) = away.pop() {
                store.unpack(key, &object(&key)).unwrap();
                held.push(key);
            }
        }
        drop(store);
        held.sort_by_key(|key| (key.origin != own_rank, *key));
        assert_eq!(list, Vec::from_iter(held.iter().map(object)));
    }
}
