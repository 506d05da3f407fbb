//! Bytes on the wire. The only module that names bincode, so that it can be replaced.

use bincode::config::{Configuration, Fixint, LittleEndian};
use bincode::de::{BorrowDecode, BorrowDecoder};
use bincode::enc::write::{SizeWriter, Writer};
use bincode::error::{DecodeError, EncodeError};
use bincode::serde::BorrowCompat;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Fixed-width integers are faster, and give a reduction the same length on every edge.
const FORMAT: Configuration<LittleEndian, Fixint> =
    bincode::config::standard().with_fixed_int_encoding();

struct Append<'a>(&'a mut Vec<u8>);

impl Writer for Append<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> Result<(), EncodeError> {
        self.0.extend_from_slice(bytes);
        Ok(())
    }
}

/// Appends the encoding of `value`. After an error `out` may hold a part of it.
#[inline]
pub(crate) fn encode_into<T: Serialize + ?Sized>(
    value: &T,
    out: &mut Vec<u8>,
) -> Result<(), String> {
    bincode::serde::encode_into_writer(value, Append(out), FORMAT).map_err(explain_encoding)
}

/// Encodes one of the crate's own types, which cannot fail.
pub(crate) fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    let mut out = Vec::with_capacity(encoded_size(value).unwrap_or(0) as usize);
    encode_into(value, &mut out).expect("the protocol's own messages can be encoded");
    out
}

pub(crate) fn encoded_size<T: Serialize + ?Sized>(value: &T) -> Result<u64, String> {
    let mut counter = SizeWriter::default();
    bincode::serde::encode_into_writer(value, &mut counter, FORMAT).map_err(explain_encoding)?;
    Ok(counter.bytes_written as u64)
}

/// Decodes a value that fills `bytes` exactly.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let mut rest = bytes;
    let value = decode_first(&mut rest)?;
    match bytes.len() - rest.len() {
        _ if rest.is_empty() => Ok(value),
        used => Err(format!("only {used} of its {} bytes were read", bytes.len())),
    }
}

/// Takes a value off the front of `bytes`.
#[inline]
pub(crate) fn decode_first<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, String> {
    let format = FORMAT.with_limit::<{ usize::MAX }>();
    let (Bounded(value), used) =
        bincode::borrow_decode_from_slice_with_context(bytes, format, bytes.len())
            .map_err(|error| explain_decoding(error, bytes.len()))?;
    *bytes = &bytes[used..];
    Ok(value)
}

/// A value that may claim no more bytes than the context says, so that a wrong length prefix
/// cannot become a huge allocation. bincode's limit is a constant, so the rest is claimed first.
struct Bounded<T>(T);

impl<'de, T: DeserializeOwned> BorrowDecode<'de, usize> for Bounded<T> {
    #[inline]
    fn borrow_decode<D: BorrowDecoder<'de, Context = usize>>(
        decoder: &mut D,
    ) -> Result<Self, DecodeError> {
        let length = *decoder.context();
        decoder.claim_bytes_read(usize::MAX - length)?;
        BorrowCompat::borrow_decode(decoder).map(|BorrowCompat(value)| Self(value))
    }
}

#[cold]
fn explain_decoding(error: DecodeError, length: usize) -> String {
    match error {
        DecodeError::OtherString(cause) => cause,
        DecodeError::LimitExceeded | DecodeError::UnexpectedEnd { .. } => {
            format!("its {length} bytes end before the value does")
        }
        other => other.to_string(),
    }
}

#[cold]
fn explain_encoding(error: EncodeError) -> String {
    match error {
        EncodeError::OtherString(cause) => cause,
        other => other.to_string(),
    }
}

/// A value of fixed size, for lists so long that serde would take most of their time.
pub(crate) trait Record {
    const BYTES: usize;

    /// Fills `bytes`, which are [`BYTES`](Self::BYTES) long, little-endian.
    fn write(&self, bytes: &mut [u8]);

    fn read(bytes: &[u8]) -> Self;
}

macro_rules! number_records {
    ($($number:ty),*) => {$(
        impl Record for $number {
            const BYTES: usize = size_of::<Self>();

            #[inline]
            fn write(&self, bytes: &mut [u8]) {
                bytes.copy_from_slice(&self.to_le_bytes());
            }

            #[inline]
            fn read(bytes: &[u8]) -> Self {
                Self::from_le_bytes(bytes.try_into().expect("a record has its own length"))
            }
        }
    )*};
}

number_records!(u32, u64, f32, f64);

impl Record for usize {
    const BYTES: usize = u64::BYTES;

    #[inline]
    fn write(&self, bytes: &mut [u8]) {
        (*self as u64).write(bytes);
    }

    #[inline]
    fn read(bytes: &[u8]) -> Self {
        u64::read(bytes) as Self
    }
}

impl<A: Record, B: Record> Record for (A, B) {
    const BYTES: usize = A::BYTES + B::BYTES;

    #[inline]
    fn write(&self, bytes: &mut [u8]) {
        self.0.write(&mut bytes[..A::BYTES]);
        self.1.write(&mut bytes[A::BYTES..]);
    }

    #[inline]
    fn read(bytes: &[u8]) -> Self {
        (A::read(&bytes[..A::BYTES]), B::read(&bytes[A::BYTES..]))
    }
}

impl<R: Record, const N: usize> Record for [R; N] {
    const BYTES: usize = N * R::BYTES;

    #[inline]
    fn write(&self, bytes: &mut [u8]) {
        bytes.chunks_exact_mut(R::BYTES).zip(self).for_each(|(slot, record)| record.write(slot));
    }

    #[inline]
    fn read(bytes: &[u8]) -> Self {
        std::array::from_fn(|at| R::read(&bytes[at * R::BYTES..][..R::BYTES]))
    }
}

impl<R: Record> Record for Option<R> {
    const BYTES: usize = 1 + R::BYTES;

    #[inline]
    fn write(&self, bytes: &mut [u8]) {
        bytes[0] = self.is_some().into();
        self.iter().for_each(|record| record.write(&mut bytes[1..]));
    }

    #[inline]
    fn read(bytes: &[u8]) -> Self {
        (bytes[0] != 0).then(|| R::read(&bytes[1..]))
    }
}

/// For `#[serde(with)]` on a list of records, which then goes through serde in one piece.
pub(crate) mod packed {
    use serde::{Deserialize, Deserializer, Serializer};

    use super::Record;

    pub(crate) fn serialize<R: Record, S: Serializer>(
        list: &[R],
        to: S,
    ) -> Result<S::Ok, S::Error> {
        let mut bytes = vec![0; list.len() * R::BYTES];
        bytes.chunks_exact_mut(R::BYTES).zip(list).for_each(|(slot, record)| record.write(slot));
        to.serialize_bytes(&bytes)
    }

    pub(crate) fn deserialize<'a, R: Record, D: Deserializer<'a>>(
        from: D,
    ) -> Result<Vec<R>, D::Error> {
        Ok(<&[u8]>::deserialize(from)?.chunks_exact(R::BYTES).map(R::read).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_survives_and_its_size_is_known_beforehand() {
        let value = (String::from("é"), vec![1.5_f64, -0.0], Some(7_u32), ['é', 'e'], true);
        let bytes = encode(&value);
        assert_eq!(encoded_size(&value), Ok(bytes.len() as u64));
        assert_eq!(decode(&bytes), Ok(value));
    }

    #[test]
    fn a_huge_length_prefix_is_refused() {
        assert!(decode::<String>(&encode(&(1_u64 << 50))).unwrap_err().contains("end before"));
    }

    #[test]
    fn leftover_bytes_are_refused() {
        assert!(decode::<u32>(&encode(&1_u64)).unwrap_err().contains("only 4 of its 8"));
    }
}
