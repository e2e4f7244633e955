//! What a box gives to `emit` or `next-b`, and the ways in which any category can spoil it.

use crate::host::{self, Batch, Output, Refusal, Run};

/// The word after `do:`. Text is spelt alike in JSON and CBOR.
pub fn order(message: &[u8]) -> Option<&str> {
    let start = message.windows(3).position(|text| text == b"do:")? + 3;
    let mut words = message[start..].split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
    str::from_utf8(words.next()?).ok()
}

pub struct Handover<'a> {
    outputs: Vec<Output>,
    refusals: Vec<Refusal>,
    pub done: u32,
    /// An order that is carried out last, so that no later message mends the damage.
    order: Option<&'a str>,
}

impl<'a> Handover<'a> {
    pub fn new(outputs: usize) -> Self {
        let (bytes, ends, causes) = Default::default();
        let messages = Batch { bytes, ends };
        Self {
            outputs: vec![Output { messages, causes }; outputs],
            refusals: Vec::new(),
            done: 0,
            order: None,
        }
    }

    pub fn send(&mut self, output: usize, message: &[u8], cause: u32) {
        let Output { messages, causes } = &mut self.outputs[output];
        messages.bytes.extend(message);
        messages.ends.push(messages.bytes.len() as u32);
        causes.push(cause);
    }

    /// Sends a message on the last output, unless it orders otherwise.
    pub fn pass_on(&mut self, message: &'a [u8], cause: u32) {
        let (last, order) = (self.outputs.len() - 1, order(message));
        match order.and_then(|order| order.strip_prefix("send_")) {
            Some(digits) => self.send(last, &from_hex(digits), cause),
            None => self.send(last, message, cause),
        }
        match order {
            Some("twice") => self.send(last, message, cause),
            Some("also_refuse") => self.refuse(cause),
            _ => {}
        }
        self.order = order.or(self.order);
        self.done = cause + 1;
    }

    pub fn emit(mut self) -> u32 {
        self.spoil();
        host::emit(&self.outputs, &self.refusals, self.done)
    }

    pub fn next_b(mut self) -> Option<Run> {
        self.spoil();
        host::next_b(&self.outputs, &self.refusals)
    }

    fn refuse(&mut self, cause: u32) {
        let reason = "as ordered".to_owned();
        self.refusals.push(Refusal { cause, reason });
    }

    fn spoil(&mut self) {
        let Some(order) = self.order else { return };
        let Output { messages, causes } = self.outputs.last_mut().expect("a box has an output");
        match order {
            "offset_past_end" => _ = messages.bytes.pop(),
            "bytes_past_offsets" => messages.bytes.push(b' '),
            "huge_offset" => messages.ends[0] = u32::MAX,
            "falling_offsets" => {
                messages.ends.insert(0, messages.ends[0] + 1);
                causes.insert(0, causes[0]);
            }
            "missing_cause" => _ = causes.pop(),
            "surplus_cause" => causes.push(causes[0]),
            "stray_cause" => causes.fill(u32::MAX),
            "surplus_output" => self.outputs.push(self.outputs[0].clone()),
            "stray_refusal" => self.refuse(u32::MAX),
            "too_many_done" => self.done = u32::MAX,
            "never_done" => *self = Self::new(1),
            "long_abort" => host::abort(&"x".repeat(200 << 20)),
            "next_b" => _ = host::next_b(&[], &[]),
            _ => {}
        }
    }
}

fn from_hex(digits: &str) -> Vec<u8> {
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).expect("two hex digits");
    (0..digits.len()).step_by(2).map(byte).collect()
}
