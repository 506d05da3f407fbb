//! An output that appears whole or not at all.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

pub struct OutputFile(BufWriter<Sink>);

enum Sink {
    /// Standard output, a device or a pipe, which cannot be replaced.
    Stream(Box<dyn Write>),
    /// The draft is made at the first write, so that a job killed before then leaves nothing.
    Draft { target: PathBuf, draft: Option<NamedTempFile> },
}

impl OutputFile {
    /// `-` is standard output. Fails at once if the file could not be written.
    pub fn create(path: &Path) -> io::Result<Self> {
        let sink = if path == Path::new("-") || path == Path::new("/dev/stdout") {
            Sink::Stream(Box::new(io::stdout()))
        } else if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
            Sink::Stream(Box::new(File::options().write(true).open(path)?))
        } else if path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(io::Error::other("it names a folder, and must name a file"));
        } else {
            let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
            draft_for(&target)?;
            Sink::Draft { target, draft: None }
        };
        Ok(Self(BufWriter::with_capacity(1 << 16, sink)))
    }

    pub fn commit(self) -> io::Result<()> {
        match self.0.into_inner().map_err(io::IntoInnerError::into_error)? {
            Sink::Stream(mut stream) => stream.flush(),
            Sink::Draft { target, draft } => {
                let draft = draft.map_or_else(|| draft_for(&target), Ok)?;
                if let Ok(old) = fs::metadata(&target) {
                    draft.as_file().set_permissions(old.permissions())?;
                }
                draft.as_file().sync_all()?;
                draft.persist(target).map(drop).map_err(|error| error.error)
            }
        }
    }
}

fn draft_for(target: &Path) -> io::Result<NamedTempFile> {
    let folder = target.parent().unwrap_or(Path::new("/"));
    let draft = tempfile::Builder::new()
        .prefix(".dlb-mpi-")
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(folder);
    // The draft's own name would only confuse.
    draft.map_err(|error| error.kind().into()).map_err(|error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => io::Error::other("its folder does not exist"),
        _ => error,
    })
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Stream(stream) => stream.write(bytes),
            Self::Draft { draft: Some(draft), .. } => draft.as_file_mut().write(bytes),
            Self::Draft { target, draft } => {
                draft.insert(draft_for(target)?).as_file_mut().write(bytes)
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
