//! `quadmill completions` and `quadmill man`

use clap_mangen::Man;
use quadmill::{Error, Result};

use super::answer::Answer;
use super::output::print;

/// Print the completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill completions bash > ~/.local/share/bash-completion/completions/quadmill")]
pub(super) struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

/// Print the manual page, or that of one command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill man load | man -l -")]
pub(super) struct Page {
    /// The command [default: quadmill itself]
    command: Option<String>,
}

pub(super) fn completions(args: &Completions, mut root: clap::Command) -> Result<Answer> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut root, "quadmill", &mut script);
    print(String::from_utf8_lossy(&script).trim_end()).map(|()| Answer::Yes)
}

pub(super) fn page(args: &Page, root: clap::Command) -> Result<Answer> {
    let (mut root, mut page) = (root.disable_help_subcommand(true), Vec::new());
    root.build();
    let command = match &args.command {
        Some(name) => {
            root.find_subcommand(name).ok_or_else(|| Error::Refused(format!("no command is named {name:?}")))?
        }
        None => &root,
    };
    Man::new(command.clone()).render(&mut page).map_err(|error| Error::io("the manual page", error))?;
    print(String::from_utf8_lossy(&page).trim_end()).map(|()| Answer::Yes)
}
