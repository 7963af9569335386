//! Where data goes: standard output, or a file that appears whole or not at all.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use quadmill::{Error, Outputs, Result};

/// Standard output without its line buffer. It notes when its reader has gone.
struct Stdout {
    file: File,
    is_closed: bool,
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).inspect_err(|error| self.is_closed |= error.kind() == io::ErrorKind::BrokenPipe)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn stdout() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

/// Calls `produce` with standard output. Returns `None` if that was closed on it: whoever reads it
/// has seen enough. Any other closed pipe is an error.
pub(super) fn to_stdout<T>(produce: impl FnOnce(&mut (dyn Write + Send)) -> Result<T>) -> Result<Option<T>> {
    let mut out = Stdout { file: stdout().map_err(|error| Error::io("standard output", error))?, is_closed: false };
    match produce(&mut out) {
        Err(_) if out.is_closed => Ok(None),
        produced => produced.map(Some),
    }
}

/// Prints a line of data.
pub(super) fn print(text: impl std::fmt::Display) -> Result<()> {
    let line = format!("{text}\n");
    to_stdout(|out| out.write_all(line.as_bytes()).map_err(|error| Error::io("standard output", error))).map(drop)
}

/// Whether `path` is another name for the pipe or socket behind standard output.
fn is_stdout_pipe(path: &Path) -> bool {
    match (path.metadata(), stdout().and_then(|out| out.metadata())) {
        (Ok(named), Ok(out)) => {
            (out.file_type().is_fifo() || out.file_type().is_socket())
                && (named.dev(), named.ino()) == (out.dev(), out.ino())
        }
        _ => false,
    }
}

/// Refuses to write anything else into a stream that takes one of `stores`, or an export: another
/// of them, the rejects, the JSON, or the summary. The library sees to outputs with names.
pub(super) fn keep_apart<'p>(
    stores: impl IntoIterator<Item = &'p PathBuf>,
    rejects: Option<&'p Path>,
    json: bool,
    quiet: bool,
) -> Result<()> {
    let identity = |path: &Path| {
        let found = path.metadata().ok().filter(|found| !found.file_type().is_char_device())?;
        Some((found.dev(), found.ino()))
    };
    let mut others: Vec<_> = rejects.map(|path| (path, "--rejects")).into_iter().collect();
    others.extend(json.then_some((Path::new("/dev/stdout"), "--json")));
    others.extend((!quiet).then_some((Path::new("/dev/stderr"), "the summary")));
    for store in stores {
        let is_same = |other: &&(&Path, _)| identity(store).is_some() && identity(store) == identity(other.0);
        if let Some((_, what)) = others.iter().find(is_same) {
            return Err(Error::Refused(format!("{}: two outputs go into it: this one, and {what}", store.display())));
        }
        others.push((store, "another store"));
    }
    Ok(())
}

/// Calls `produce` with `file`, behind the compressor that the name of `path` asks for.
fn compressed<T>(
    path: &Path,
    file: &mut (dyn Write + Send),
    produce: impl FnOnce(&mut (dyn Write + Send)) -> Result<T>,
) -> Result<T> {
    let about = |error| Error::io(path.display(), error);
    macro_rules! through {
        ($encoder:expr) => {{
            let mut encoder = $encoder;
            produce(&mut encoder).and_then(|produced| encoder.finish().map(|_| produced).map_err(about))
        }};
    }
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("gz" | "gzip") => through!(flate2::write::GzEncoder::new(file, flate2::Compression::default())),
        Some("bz2" | "bzip2") => through!(bzip2::write::BzEncoder::new(file, bzip2::Compression::best())),
        // The usual level takes 94 MB, and this one a third of that.
        Some("xz") => through!(liblzma::write::XzEncoder::new(file, 3)),
        Some("zst" | "zstd") => {
            let mut encoder = zstd::Encoder::new(file, 0).map_err(about)?;
            encoder.include_checksum(true).map_err(about)?;
            through!(encoder)
        }
        _ => produce(file),
    }
}

/// The destination of a command that writes text.
#[derive(clap::Args)]
pub(super) struct TextOutput {
    /// Write to this file, compressed if it ends in .gz, .bz2, .xz or .zst [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace the output if it exists
    #[arg(long)]
    pub(super) force: bool,
}

impl TextOutput {
    pub(super) fn path(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    /// Whether the text goes to a terminal, where a progress bar would garble it.
    pub(super) fn is_terminal(&self) -> bool {
        self.path().is_none() && std::io::stdout().is_terminal()
    }

    /// Calls `produce` with the destination. Returns `None` if that is standard output, and was closed on it.
    pub(super) fn write<T>(
        &self,
        outputs: &Outputs,
        produce: impl FnOnce(&mut (dyn Write + Send)) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some(path) = self.path() else { return to_stdout(produce) };
        if path.extension().is_some_and(|extension| extension == "qm") {
            return Err(Error::Refused(format!(
                "{}: this command writes text; `quadmill load` writes a store",
                path.display()
            )));
        }
        if is_stdout_pipe(path) {
            return to_stdout(|out| compressed(path, out, produce));
        }
        let mut file = outputs.create(path, self.force)?;
        let produced = compressed(path, &mut file, produce)?;
        file.commit().map(|()| Some(produced))
    }
}
