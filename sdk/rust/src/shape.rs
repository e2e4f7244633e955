//! Works out, from its type, what a function's return value means.
//!
//! `Result`, `Option` and tuples are all `Serialize`, so no trait can give them one meaning
//! and every other serialisable type another. But an inherent method wins over a trait's.
//! The attributes wrap the value in a [`Shape`] and call `result`, `option`, `list` and `slot`
//! in turn. Each has an inherent version for the type that is special at that layer, and a
//! version in [`Plain`] for the rest. The compiler chooses, so an alias changes nothing.
//!
//! ```text
//!                Result<(A, Option<B>), E>
//! result, `?`    (A, Option<B>)
//! option         Some((A, Option<B>))
//! list           (A, (Option<B>, End))
//! slot, on each  (Option<A>, (Option<B>, End)), which is `Sends`
//! ```

use std::convert::Infallible;
use std::fmt::Display;

use serde::Serialize;

use crate::Each;
use crate::box_api::Output;
use crate::encoding::Encoding;

/// A value whose type is about to be examined.
pub struct Shape<T>(pub T);

/// What each layer makes of a type that is not special to it.
pub trait Plain<T>: Sized {
    fn into_inner(self) -> T;

    fn result(self) -> Result<T, Infallible> {
        Ok(self.into_inner())
    }

    fn option(self) -> Option<T> {
        Some(self.into_inner())
    }

    /// An inductor's `option`. It never compiles, since the induction could not end.
    fn required_option(self) -> Option<T>
    where
        T: Induced,
    {
        self.option()
    }

    fn list(self) -> (T, End) {
        (self.into_inner(), End)
    }

    fn slot(self) -> Option<T>
    where
        T: Serialize,
    {
        Some(self.into_inner())
    }
}

#[diagnostic::on_unimplemented(
    message = "an inductor must return an `Option`, not `{Self}`",
    note = "return `Some(outputs)` from each step, and `None` when there are no more"
)]
pub trait Induced {}

impl<T> Plain<T> for Shape<T> {
    fn into_inner(self) -> T {
        self.0
    }
}

impl<T, E> Shape<Result<T, E>> {
    pub fn result(self) -> Result<T, E> {
        self.0
    }

    /// Never compiles, where serde would quietly send `{"Ok": …}`.
    pub fn slot(self) -> End
    where
        Result<T, E>: Outermost,
    {
        End
    }
}

#[diagnostic::on_unimplemented(
    message = "a `Result` must be the outermost type that a box returns",
    note = "write `Result<Option<T>, E>` or `Result<(T, U), E>`"
)]
pub trait Outermost {}

impl<T> Shape<Option<T>> {
    pub fn option(self) -> Option<T> {
        self.0
    }

    pub fn required_option(self) -> Option<T> {
        self.0
    }

    pub fn slot(self) -> Option<T>
    where
        T: Serialize,
    {
        self.0
    }
}

impl<T, const N: usize> Shape<Each<T, N>> {
    pub fn slot(self) -> Each<T, N>
    where
        T: Serialize,
    {
        self.0
    }
}

impl Shape<End> {
    pub fn slot(self) -> End {
        End
    }
}

macro_rules! nested {
    () => { End };
    ($head:ident $($tail:ident)*) => { ($head, nested!($($tail)*)) };
}

macro_rules! tuples_to_lists {
    () => {
        impl Shape<()> {
            pub fn list(self) -> End {
                End
            }
        }
    };
    ($head:ident $($tail:ident)*) => {
        impl<$head, $($tail),*> Shape<($head, $($tail),*)> {
            #[allow(non_snake_case, reason = "each value is named after its type")]
            pub fn list(self) -> nested!($head $($tail)*) {
                let ($head, $($tail),*) = self.0;
                nested!($head $($tail)*)
            }
        }
        tuples_to_lists!($($tail)*);
    };
}

// As far as serde goes, so that no tuple is taken for a single message.
tuples_to_lists!(A B C D E F G H I J K L M N O P);

/// The empty list.
pub struct End;

/// An attribute cannot see how long a list is, so it takes apart as many elements as the
/// longest has. Past the end they are all [`End`].
pub trait List {
    type Head;
    type Tail;

    fn pop(self) -> (Self::Head, Self::Tail);
}

impl<Head, Tail> List for (Head, Tail) {
    type Head = Head;
    type Tail = Tail;

    fn pop(self) -> Self {
        self
    }
}

impl List for End {
    type Head = End;
    type Tail = End;

    fn pop(self) -> (End, End) {
        (End, End)
    }
}

/// What one step sends: at most one message for each of some outputs.
pub trait Sends {
    const OUTPUTS: usize;

    /// Appends each message to the bytes of its output.
    fn write<E: Encoding>(&self, outputs: &mut [Output]) -> Result<(), String>;
}

impl Sends for End {
    const OUTPUTS: usize = 0;

    fn write<E: Encoding>(&self, _: &mut [Output]) -> Result<(), String> {
        Ok(())
    }
}

impl<T: Serialize> Sends for Option<T> {
    const OUTPUTS: usize = 1;

    #[inline(always)]
    fn write<E: Encoding>(&self, outputs: &mut [Output]) -> Result<(), String> {
        match self {
            Some(message) => E::encode(message, &mut outputs[0].messages.bytes),
            None => Ok(()),
        }
    }
}

impl<T: Serialize, const N: usize> Sends for Each<T, N> {
    const OUTPUTS: usize = N;

    fn write<E: Encoding>(&self, outputs: &mut [Output]) -> Result<(), String> {
        let mut messages = self.0.iter().enumerate();
        messages.try_for_each(|(index, message)| message.write::<E>(&mut outputs[index..]))
    }
}

impl<Head: Sends, Tail: Sends> Sends for (Head, Tail) {
    const OUTPUTS: usize = Head::OUTPUTS + Tail::OUTPUTS;

    #[inline(always)]
    fn write<E: Encoding>(&self, outputs: &mut [Output]) -> Result<(), String> {
        self.0.write::<E>(outputs)?;
        if Tail::OUTPUTS == 0 {
            return Ok(());
        }
        self.1.write::<E>(&mut outputs[Head::OUTPUTS..])
    }
}

/// Counts the outputs of a step from its type. The step is not run.
pub fn count_outputs<S: Sends>(_step: impl FnOnce() -> Option<S>) -> usize {
    S::OUTPUTS
}

/// Stands in for the arguments of a step that is not run.
pub fn no_argument<T>() -> Option<T> {
    None
}

/// The words in which an author's error refuses a message.
#[cold]
pub fn reason(error: impl Display) -> String {
    format!("{error:#}")
}
