//! Holds JSON to the limits as it streams past, before the parser spends memory on it.

use std::io::{self, Read};

use crate::cli::formats::limits;

/// The kind of error that a broken limit gives.
pub(super) const PAST_LIMIT: io::ErrorKind = io::ErrorKind::FileTooLarge;

pub(super) struct Guard<R> {
    source: R,
    most_bytes: u64,
    bytes: u64,
    depth: usize,
    /// Inside a string, its length so far.
    string: Option<usize>,
    is_escaped: bool,
}

impl<R> Guard<R> {
    pub(super) fn new(source: R, most_bytes: u64) -> Self {
        Self { source, most_bytes, bytes: 0, depth: 0, string: None, is_escaped: false }
    }

    fn inspect(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.bytes += bytes.len() as u64;
        if self.bytes > self.most_bytes {
            return Err(format!(
                "it expands past the limit of {} MiB for its size; if it is sound, unpack it first",
                self.most_bytes >> 20
            ));
        }
        for &byte in bytes {
            let is_escaped = std::mem::take(&mut self.is_escaped);
            match (&mut self.string, byte) {
                (Some(_), b'"') if !is_escaped => self.string = None,
                (Some(length), _) if *length >= limits::ROW_BYTES => {
                    return Err(format!(
                        "a string is longer than the limit of {} MiB",
                        limits::ROW_BYTES >> 20
                    ));
                }
                (Some(length), _) => {
                    *length += 1;
                    self.is_escaped = byte == b'\\' && !is_escaped;
                }
                (None, b'"') => self.string = Some(0),
                (None, b'[' | b'{') if self.depth == limits::JSON_DEPTH => {
                    return Err(format!(
                        "it is nested deeper than the limit of {}",
                        limits::JSON_DEPTH
                    ));
                }
                (None, b'[' | b'{') => self.depth += 1,
                (None, b']' | b'}') => self.depth = self.depth.saturating_sub(1),
                (None, _) => {}
            }
        }
        Ok(())
    }
}

impl<R: Read> Read for Guard<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.source.read(buffer)?;
        self.inspect(&buffer[..length]).map_err(|cause| io::Error::new(PAST_LIMIT, cause))?;
        Ok(length)
    }
}
