//! What the commands that compare share.

use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::sync::Arc;

use quadmill::{Comparer, Error, PendingFile, Result, Store};

use super::console::{Console, Session};
use super::options::{Opening, with};

#[derive(clap::Args)]
pub(super) struct Comparing {
    /// Give up with exit code 3 after this many steps [default: 2^30, and more for large inputs]
    #[arg(long, value_name = "STEPS")]
    max_work: Option<u64>,
    #[command(flatten)]
    pub(super) opening: Opening,
}

impl Comparing {
    pub(super) fn console(&self) -> Session {
        Console::start(self.opening.machine.quiet)
    }

    /// Opens or loads the inputs.
    pub(super) fn begin<const N: usize>(
        &self,
        paths: [&PathBuf; N],
        force: bool,
        console: &Arc<Console>,
    ) -> Result<(Comparer, [Store; N])> {
        let stores = self.opening.open(paths, force, console)?;
        let comparer =
            with(Comparer::new().resources(self.opening.machine.resources(console)), self.max_work, Comparer::max_work);
        Ok((comparer, stores))
    }
}

/// The file that `--mapping` names, begun before the work so that a refusal comes at once.
pub(super) struct MappingFile(Option<PendingFile>);

impl MappingFile {
    pub(super) fn create(path: Option<&PathBuf>, force: bool, console: &Console) -> Result<Self> {
        path.map(|path| console.outputs.create(path, force)).transpose().map(Self)
    }

    /// Writes each pair that `produce` gives as a line, with a tab between.
    pub(super) fn write(
        self,
        produce: impl FnOnce(&mut dyn FnMut(&str, &str) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        let Some(mut file) = self.0 else { return Ok(()) };
        let path = file.path().to_owned();
        let (mut out, about) = (BufWriter::new(&mut file), |error| Error::io(path.display(), error));
        produce(&mut |from, to| writeln!(out, "{from}\t{to}").map_err(about))?;
        out.flush().map_err(about)?;
        drop(out);
        file.commit()
    }
}
