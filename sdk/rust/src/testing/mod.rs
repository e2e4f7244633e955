//! Tests a box natively, through the code that drives it in a component.
//!
//! A box is still a plain function, which a test can simply call. A [`TestBox`] adds what
//! lies around it: parameters, encodings, refusals and continuations.
//!
//! ```
//! use astrakahn::testing::{TestBox, json};
//!
//! #[astrakahn::transductor]
//! fn half(n: i64) -> Result<i64, String> {
//!     if n % 2 == 0 { Ok(n / 2) } else { Err(format!("{n} is odd")) }
//! }
//!
//! assert_eq!(half(8), Ok(4));
//!
//! let outcome = TestBox::new("half").run([json!(2), json!(7), json!(4)]);
//! assert_eq!(outcome.outputs, [[json!(1), json!(2)]]);
//! assert_eq!(outcome.reasons(), ["7 is odd"]);
//! ```

pub(crate) mod codec;
mod mock_host;

use std::fmt;

#[doc(no_inline)]
pub use serde_json::{Value, json};

use crate::driver::Driver;
use crate::registry::{self, Definition};
use crate::variables;
use codec::Codec;
use mock_host::{MockHost, Pace};

/// The passport of one of the crate's boxes, whether it was written or derived.
///
/// # Panics
///
/// Unless exactly one box has that name.
#[track_caller]
pub fn passport(name: &str) -> Option<String> {
    match registry::find(name) {
        Ok(definition) => (definition.passport)(),
        Err(reason) => panic!("{reason}"),
    }
}

/// One of the crate's boxes, set up and connected to a mock host.
///
/// It does all its work twice: at one go, and stopping after every step as a host under
/// pressure may make it. If the outcomes differ it panics, for then the box has hidden state,
/// or a cursor or result that loses something in being encoded.
pub struct TestBox {
    definition: &'static Definition,
    driver: Driver,
    variables: Vec<(String, String)>,
}

/// What a box made of its inputs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The messages of each output. A byte string appears as base64.
    pub outputs: Vec<Vec<Value>>,
    /// The inputs that were set aside.
    pub refusals: Vec<Refusal>,
}

/// An input that a box set aside.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refusal {
    /// Which input it was, counted from 0.
    pub input: usize,
    /// What the user would be told.
    pub reason: String,
}

impl Outcome {
    /// The reason for each refusal.
    pub fn reasons(&self) -> Vec<&str> {
        self.refusals
            .iter()
            .map(|refusal| refusal.reason.as_str())
            .collect()
    }
}

impl TestBox {
    /// Sets up the box of this name, with no parameters.
    ///
    /// # Panics
    ///
    /// If there is no such box, or it needs parameters.
    #[track_caller]
    pub fn new(name: &str) -> Self {
        match Self::with_parameters(name, json!({})) {
            Ok(test_box) => test_box,
            Err(reason) => panic!("cannot set up `{name}`: {reason}"),
        }
    }

    /// Sets up the box of this name, with a record of parameters.
    ///
    /// # Errors
    ///
    /// If there is no such box, or it refuses the parameters.
    pub fn with_parameters(name: &str, parameters: Value) -> Result<Self, String> {
        Self::with_variables(name, parameters, &[])
    }

    /// The same, with solutions for the [`variables`](crate::variables) of its passport.
    ///
    /// # Errors
    ///
    /// If there is no such box, or it refuses the parameters.
    pub fn with_variables(
        name: &str,
        parameters: Value,
        solved: &[(&str, &str)],
    ) -> Result<Self, String> {
        let definition = registry::find(name)?;
        let variables: Vec<_> = (solved.iter())
            .map(|&(variable, solution)| (variable.to_owned(), solution.to_owned()))
            .collect();
        variables::set(variables.clone());
        let instance = definition.instantiate(&Codec::of(definition).encode(&parameters))?;
        Ok(Self {
            definition,
            driver: instance.0,
            variables,
        })
    }

    /// Runs a transductor or an inductor on each input, to its end.
    ///
    /// # Panics
    ///
    /// If the box is a reductor, panics, or depends on where it is stopped.
    #[track_caller]
    pub fn run(&mut self, inputs: impl IntoIterator<Item = Value>) -> Outcome {
        self.at_both_paces(inputs, |driver, host, inputs| match driver {
            Driver::Transductor(transduce) => host.transduce(transduce, inputs),
            Driver::Inductor(induce) => host.induce(induce, inputs),
            Driver::Reductor(_) => panic!("a reductor is tested with `reduce`"),
        })
    }

    /// Runs a reductor on one list: its `a`, and then each `b`. The result is the message on
    /// the first output. Refused operands are set aside as under `--dead-letter`.
    ///
    /// # Panics
    ///
    /// If the box is no reductor, panics, or depends on where it is stopped.
    #[track_caller]
    pub fn reduce(&mut self, list: impl IntoIterator<Item = Value>) -> Outcome {
        let is_monadic = self.definition.category.starts_with('M');
        self.at_both_paces(list, |driver, host, list| match driver {
            Driver::Reductor(reduce) => host.reduce(reduce, list, is_monadic),
            _ => panic!("a transductor or an inductor is tested with `run`"),
        })
    }

    #[track_caller]
    fn at_both_paces(
        &mut self,
        inputs: impl IntoIterator<Item = Value>,
        drive: impl Fn(&mut Driver, &mut MockHost, &[Vec<u8>]),
    ) -> Outcome {
        // Another box may have been set up on this thread since.
        variables::set(self.variables.clone());
        let codec = Codec::of(self.definition);
        let inputs: Vec<_> = inputs
            .into_iter()
            .map(|input| codec.encode(&input))
            .collect();
        let [at_one_go, step_by_step] = [Pace::AtOneGo, Pace::StepByStep].map(|pace| {
            let mut host = MockHost::new(codec, (self.definition.outputs)(), pace);
            drive(&mut self.driver, &mut host, &inputs);
            host.into_outcome()
        });
        assert_eq!(
            at_one_go, step_by_step,
            "`{}` gives another outcome when it is stopped after every step",
            self.definition.name
        );
        at_one_go
    }
}

impl fmt::Debug for TestBox {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("TestBox")
            .field(&self.definition.name)
            .finish()
    }
}
