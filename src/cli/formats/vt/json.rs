//! A file of JSON, plain or Brotli.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use serde::de::DeserializeOwned;

use super::guard::{Guard, PAST_LIMIT};
use crate::cli::formats::error::{FormatError, Result};
use crate::cli::formats::{limits, text};

/// Brotli has no signature and can begin like JSON, so the only test is to try both.
pub(super) fn parse<D: DeserializeOwned>(path: &Path) -> Result<D> {
    let failed = |error: io::Error| FormatError::in_file(path, error);
    let open = || File::open(path).map_err(failed);
    let read = |source: Box<dyn Read>, most_bytes: u64| -> serde_json::Result<D> {
        let text = text::decoded(source).map_err(serde_json::Error::io)?;
        serde_json::from_reader(BufReader::with_capacity(1 << 16, Guard::new(text, most_bytes)))
    };
    let as_plain = match read(Box::new(open()?), u64::MAX) {
        Ok(document) => return Ok(document),
        Err(error) => error,
    };
    let most_bytes = open()?
        .metadata()
        .map_err(failed)?
        .len()
        .saturating_mul(limits::BROTLI_RATIO)
        .max(limits::BROTLI_BYTES);
    let as_brotli = match read(
        Box::new(brotli_decompressor::Decompressor::new(open()?, 1 << 16)),
        most_bytes,
    ) {
        Ok(document) => return Ok(document),
        Err(error) => error,
    };
    let mut start = Vec::new();
    text::decoded(open()?)
        .and_then(|text| text.take(64).read_to_end(&mut start))
        .map_err(failed)?;
    let is_text = start.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
    let error = if is_text { as_plain } else { as_brotli };
    Err(match error.io_error_kind() {
        Some(PAST_LIMIT) => failed(error.into()),
        Some(_) => FormatError::in_file(path, "it is neither JSON nor whole Brotli data"),
        None => FormatError::at_line(
            path,
            error.line() as u64,
            format!("not a valid LBDatafile: {error}"),
        ),
    })
}
