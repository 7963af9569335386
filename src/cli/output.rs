//! Where data goes: standard output, or a file that appears whole or not at all.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use quadmill::{Compression, Error, Observer, Resources, Result};

use super::console::Console;
use super::embedder;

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
    if let Some(embedder) = embedder::current() {
        return produce(&mut embedder.output()).map(Some);
    }
    let mut out = Stdout { file: stdout().map_err(|error| Error::io("standard output", error))?, is_closed: false };
    match produce(&mut out) {
        Err(_) if out.is_closed => Ok(None),
        produced => produced.map(Some),
    }
}

/// Prints a line of data.
pub(super) fn print(text: impl std::fmt::Display) -> Result<()> {
    let line = format!("{text}\n");
    if let Some(embedder) = embedder::current() {
        embedder.answer(line);
        return Ok(());
    }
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

/// A name without the extension of a compression that is written.
pub(super) fn without_compression(path: &Path) -> PathBuf {
    if Compression::from_path(path).is_some() { path.with_extension("") } else { path.to_owned() }
}

/// Whether a name ends as that of an archive does, or of a compression that is not written.
pub(super) fn is_packed(path: &Path) -> bool {
    const EXTENSIONS: [&str; 17] = [
        "zip", "tar", "tgz", "tbz", "tbz2", "txz", "tzst", "7z", "rar", "lz4", "br", "lzma", "lz", "lzo", "z", "sz",
        "snappy",
    ];
    path.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)))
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

    pub(super) fn is_given(&self) -> bool {
        self.output.is_some()
    }

    /// Fails if the text would go where `--json` does.
    pub(super) fn keep_from_json(&self) -> Result<()> {
        match self.path() {
            _ if embedder::current().is_some() => Ok(()),
            Some(path) => keep_apart([&path.to_owned()], None, true, true),
            None => Err(Error::Refused("--json needs -o FILE, since it goes to standard output".to_owned())),
        }
    }

    /// Whether the text goes to a terminal, where a progress bar would garble it.
    pub(super) fn is_terminal(&self) -> bool {
        self.path().is_none() && std::io::stdout().is_terminal()
    }

    /// Calls `produce` with the destination, and with the resources that its compression leaves.
    /// Returns `None` if that is standard output, and was closed on it.
    pub(super) fn write<T>(
        &self,
        resources: Resources,
        console: &Console,
        produce: impl FnOnce(Resources, &mut (dyn Write + Send)) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some(path) = self.path() else { return to_stdout(|out| produce(resources, out)) };
        if path.extension().is_some_and(|extension| extension == "qm") {
            return Err(Error::Refused(format!(
                "{}: this command writes text; `quadmill load` writes a store",
                path.display()
            )));
        }
        let compression = Compression::from_path(path);
        let inner = without_compression(path);
        if let Some(extension) = inner.extension().filter(|_| is_packed(&inner)) {
            let (path, extension) = (path.display(), extension.display());
            console.warning(&format!(
                "{path}: .{extension} is not written, so the text is not packed so; .gz, .bz2, .xz and .zst are"
            ));
        }
        let compressed = |out: &mut (dyn Write + Send)| match compression {
            Some(compression) => compression.compress(&resources, out, produce),
            None => produce(resources, out),
        };
        if is_stdout_pipe(path) {
            return to_stdout(compressed);
        }
        let mut file = console.outputs.create(path, self.force)?;
        let produced = compressed(&mut file)?;
        file.commit().map(|()| Some(produced))
    }
}
