//! Turns CBOR into JSON, in front of a vertex that reads only JSON.
//!
//! It is a transductor like any other because it can refuse: JSON has no NaN. The other
//! direction cannot fail, and happens when a job joins its input.

use ak_lang::Category;
use ak_message::{Bounds, Encoding};

use super::{
    BoxFactory, BoxInstance, Call, Isolation, Output, Refusal, Reply, Request, Rules, Shape, Trap,
};

pub(crate) struct Transcoder;

impl Transcoder {
    pub const SHAPE: Shape = Shape {
        category: Category::Transductor,
        outputs: 1,
        reads: Encoding::Cbor,
        writes: Encoding::Json,
        // What it converts has been held to its sender's limits already.
        rules: Rules {
            isolation: Isolation::Shared,
            is_audited: false,
            message: Bounds::WIDEST,
            output: usize::MAX,
        },
    };
}

impl BoxFactory for Transcoder {
    fn encoding(&self) -> Encoding {
        Self::SHAPE.reads
    }

    fn instantiate(&self) -> Result<Box<dyn BoxInstance>, Trap> {
        Ok(Box::new(Self))
    }
}

impl BoxInstance for Transcoder {
    fn call(&mut self, request: Request, call: &mut Call) -> Result<Reply, Trap> {
        let Request::Transduce(inputs) = request else {
            unreachable!("the transcoder is a transductor");
        };
        let (mut output, mut refusals) = (Output::default(), Vec::new());
        for (message, cause) in inputs.messages().zip(0..) {
            match Encoding::Cbor.write_json(message, &mut output.messages.bytes) {
                Ok(()) => {
                    output.messages.end_message();
                    output.causes.push(cause);
                }
                Err(why) => refusals.push(Refusal {
                    cause,
                    reason: why.to_string(),
                }),
            }
        }
        call.emit(vec![output], refusals, inputs.len() as u32)?;
        Ok(Reply::Done)
    }
}
