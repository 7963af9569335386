//! The options of a comparison.

use super::work::Work;
use crate::error::Result;
use crate::resources::Resources;

/// Compares stores: isomorphism, differences, canonical form, entailment and leanness.
///
/// Blank nodes count wherever they stand: as subject, object or graph name, and inside triple
/// terms. All these problems can take exponential time, so each has a budget of work, and ends
/// with [`Error::Undecided`](crate::Error::Undecided) when that is spent. It never guesses.
///
/// ```
/// use quadmill::{Comparer, Input, Isomorphism, Loader};
///
/// let open = |text: &'static str| Loader::default().open(Input::bytes("example.nt", text.as_bytes()));
/// let (a, b) = (open("_:a <x:p> _:b .")?, open("_:y <x:p> _:x .")?);
///
/// let Isomorphism::Yes(mapping) = Comparer::new().iso(&a, &b)? else { panic!() };
/// assert_eq!(mapping[0], ("_:a".to_owned(), "_:y".to_owned()));
/// assert!(Comparer::new().entails(&open("<x:s> <x:p> <x:o> .")?, &a)?);
/// # Ok::<(), quadmill::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Comparer {
    pub(super) resources: Resources,
    pub(super) max_work: Option<u64>,
}

impl Comparer {
    /// With the default resources and budget.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the threads, the memory and the observer. One structure of blank nodes that is too large
    /// for that memory comes on top of it, and so do all statements with blank nodes in a canonical form.
    #[must_use]
    pub fn resources(self, resources: Resources) -> Self {
        /// For the blocks and compressors of a sort that runs while others wait.
        const BUFFERS: usize = 8 << 20;
        Self { resources: resources.less(BUFFERS), ..self }
    }

    /// Gives up after this many steps, each about one look at a statement. The default is 2^30,
    /// plus 2000 for each statement with a blank node.
    #[must_use]
    pub fn max_work(self, steps: u64) -> Self {
        Self { max_work: Some(steps), ..self }
    }

    /// The budget for stores with so many statements that have blank nodes, less a step for each.
    pub(super) fn begin_search(&self, statements: &[u64]) -> Result<Work> {
        let mut work = Work::new(self.max_work, statements.iter().sum());
        work.cancel = self.resources.cancel.clone();
        work.charge(statements.iter().sum()).map(|()| work)
    }
}
