//! Yes or no, as an exit code.

/// How a command ends when it could do its job.
#[derive(Clone, Copy)]
pub(super) enum Answer {
    Yes = 0,
    No = 1,
}

impl From<bool> for Answer {
    fn from(yes: bool) -> Self {
        if yes { Self::Yes } else { Self::No }
    }
}
