//! Turning something that calls back into something that is asked, by a thread that works ahead.

use crossbeam_channel::{Receiver, Sender};

use crate::error::{Error, Result};

enum Message<T, R> {
    Item(T),
    End(Result<R>),
}

/// The items of a producer, then its error if it has one. Dropping this ends the producer at its next item.
pub(crate) struct Ahead<T, R> {
    messages: Option<Receiver<Message<T, R>>>,
    /// What the producer has returned, once it has succeeded.
    pub(crate) outcome: Option<R>,
}

impl<T: Send + 'static, R: Send + 'static> Ahead<T, R> {
    pub(crate) fn new(produce: impl FnOnce(&(dyn Fn(T) -> Result<()> + Sync)) -> Result<R> + Send + 'static) -> Self {
        let (sender, messages): (Sender<Message<T, R>>, _) = crossbeam_channel::bounded(2);
        let own = sender.clone();
        let spawned = std::thread::Builder::new().spawn(move || {
            let outcome = produce(&|item| own.send(Message::Item(item)).map_err(|_| Error::Cancelled));
            let _ = own.send(Message::End(outcome));
        });
        if let Err(cause) = spawned {
            let _ = sender.send(Message::End(Err(Error::no_threads(cause))));
        }
        Self { messages: Some(messages), outcome: None }
    }

    /// Waits at most so long, and returns whether `next` would return at once.
    #[cfg(feature = "python")]
    pub(crate) fn wait(&self, time: std::time::Duration) -> bool {
        let Some(messages) = &self.messages else { return true };
        let mut select = crossbeam_channel::Select::new();
        select.recv(messages);
        select.ready_timeout(time).is_ok()
    }
}

impl<T, R> Iterator for Ahead<T, R> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        let outcome = match self.messages.as_ref()?.recv() {
            Ok(Message::Item(item)) => return Some(Ok(item)),
            Ok(Message::End(outcome)) => outcome,
            Err(_) => Err(Error::Refused("a thread panicked".to_owned())),
        };
        self.messages = None;
        outcome.map(|outcome| self.outcome = Some(outcome)).err().map(Err)
    }
}
