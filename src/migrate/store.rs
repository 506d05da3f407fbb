//! Where migration finds objects and puts them.

use std::collections::HashMap;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::codec;
use crate::task::TaskKey;

pub(crate) trait Store {
    /// Appends the object's encoding to `out`, and keeps the object.
    fn pack(&mut self, key: TaskKey, out: &mut Vec<u8>) -> Result<(), String>;

    /// Adds an object.
    fn unpack(&mut self, key: TaskKey, bytes: &[u8]) -> Result<(), String>;

    /// Drops an object that has arrived elsewhere.
    fn release(&mut self, key: TaskKey);

    /// Says, before anything moves, that arrivals may leave again.
    fn expect_forwarding(&mut self) {}
}

type Encode<T> = fn(&T, &mut Vec<u8>) -> Result<(), String>;
type Decode<T> = fn(&[u8]) -> Result<T, String>;

/// A caller's `Vec`. When this is dropped, the objects that stayed are in their old order,
/// followed by the arrivals by origin and then by their order there.
pub(crate) struct VecStore<'a, T> {
    objects: &'a mut Vec<T>,
    rank: u32,
    encode: Encode<T>,
    decode: Decode<T>,
    /// Beside `objects`, and empty until something moves.
    keys: Vec<TaskKey>,
    own_places: Vec<u32>,
    /// Kept only where guests travel on.
    guest_places: Option<HashMap<TaskKey, u32>>,
    is_indexed: bool,
}

impl<'a, T: Serialize + DeserializeOwned> VecStore<'a, T> {
    pub(crate) fn of_serde(objects: &'a mut Vec<T>, rank: usize) -> Self {
        Self::new(objects, rank, codec::encode_into, codec::decode)
    }
}

impl<'a> VecStore<'a, Vec<u8>> {
    pub(crate) fn of_bytes(objects: &'a mut Vec<Vec<u8>>, rank: usize) -> Self {
        let append: Encode<Vec<u8>> = |bytes, out| {
            out.extend_from_slice(bytes);
            Ok(())
        };
        Self::new(objects, rank, append, |bytes| Ok(bytes.to_vec()))
    }
}

impl<'a, T> VecStore<'a, T> {
    pub(crate) fn new(
        objects: &'a mut Vec<T>,
        rank: usize,
        encode: Encode<T>,
        decode: Decode<T>,
    ) -> Self {
        Self {
            objects,
            rank: rank as u32,
            encode,
            decode,
            keys: Vec::new(),
            own_places: Vec::new(),
            guest_places: None,
            is_indexed: false,
        }
    }

    fn index(&mut self) {
        if !std::mem::replace(&mut self.is_indexed, true) {
            self.own_places = (0..self.objects.len() as u32).collect();
            self.keys =
                self.own_places.iter().map(|&index| TaskKey { origin: self.rank, index }).collect();
        }
    }

    fn place_of(&mut self, key: TaskKey) -> usize {
        self.index();
        match &self.guest_places {
            Some(places) if key.origin != self.rank => places[&key] as usize,
            _ => self.own_places[key.index as usize] as usize,
        }
    }

    fn set_place(&mut self, key: TaskKey, place: usize) {
        if key.origin == self.rank {
            self.own_places[key.index as usize] = place as u32;
        } else if let Some(places) = &mut self.guest_places {
            places.insert(key, place as u32);
        }
    }
}

impl<T> Store for VecStore<'_, T> {
    fn expect_forwarding(&mut self) {
        self.guest_places = Some(HashMap::new());
    }

    fn pack(&mut self, key: TaskKey, out: &mut Vec<u8>) -> Result<(), String> {
        let place = self.place_of(key);
        (self.encode)(&self.objects[place], out)
    }

    fn unpack(&mut self, key: TaskKey, bytes: &[u8]) -> Result<(), String> {
        self.index();
        self.objects.push((self.decode)(bytes)?);
        self.keys.push(key);
        self.set_place(key, self.keys.len() - 1);
        Ok(())
    }

    fn release(&mut self, key: TaskKey) {
        let place = self.place_of(key);
        self.keys.swap_remove(place);
        self.objects.swap_remove(place);
        if let Some(places) = &mut self.guest_places {
            places.remove(&key);
        }
        if let Some(&displaced) = self.keys.get(place) {
            self.set_place(displaced, place);
        }
    }
}

impl<T> Drop for VecStore<'_, T> {
    fn drop(&mut self) {
        let keys = std::mem::take(&mut self.keys);
        let is_own = |place: &u32| keys[*place as usize].origin == self.rank;
        let mut guests: Vec<u32> = (0..keys.len() as u32).filter(|place| !is_own(place)).collect();
        guests.sort_by_key(|&place| keys[place as usize]);
        let stayed = (0..).zip(&self.own_places).filter(|&(index, &place)| {
            keys.get(place as usize) == Some(&TaskKey { origin: self.rank, index })
        });
        let mut sources: Vec<u32> = stayed.map(|(_, &place)| place).chain(guests).collect();
        // Follows each cycle of the permutation, so that no second `Vec` of objects is needed.
        for start in 0..sources.len() {
            let mut place = start;
            loop {
                let source = std::mem::replace(&mut sources[place], place as u32) as usize;
                if source == start || source == place {
                    break;
                }
                self.objects.swap(place, source);
                place = source;
            }
        }
    }
}
