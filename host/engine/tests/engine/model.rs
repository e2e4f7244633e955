//! What each vertex means, as a plain function of whole streams.

use ak_engine::Operand;
use ak_lang::Category;

use crate::boxes::{Definition, Step};
use crate::stream::Item::{self, Mark, Number};

#[derive(Clone, Debug, Default)]
pub struct Stream {
    pub items: Vec<Item>,
    /// Whether a fault follows the items, in place of `@0`.
    pub is_broken: bool,
}

/// One use of a box.
pub struct Model<'a> {
    definition: Definition,
    outputs: Vec<Vec<Item>>,
    /// Messages set aside, if the run does that.
    dead_letters: Option<&'a mut Vec<i64>>,
}

/// A fault has ended the stream.
struct Broken;

pub fn apply(
    definition: Definition,
    inputs: &[Stream],
    dead_letters: Option<&mut Vec<i64>>,
) -> Vec<Stream> {
    let mut model = Model {
        definition,
        outputs: vec![Vec::new(); definition.outputs],
        dead_letters,
    };
    let ended = match definition.category {
        Category::Transductor | Category::Inductor => model.produce(&inputs[0]),
        category if category.is_dyadic() => model.reduce(Some(&inputs[0]), &inputs[1]),
        _ => model.reduce(None, &inputs[0]),
    };
    let is_broken = ended.is_err() || inputs.iter().any(|input| input.is_broken);
    model
        .outputs
        .into_iter()
        .map(|items| Stream { items, is_broken })
        .collect()
}

/// The lists of a stream, each with the mark after it. A broken stream's last is unfinished.
pub fn lists(stream: &Stream) -> Vec<(Vec<i64>, Option<u32>)> {
    let mut lists = vec![(Vec::new(), None)];
    for item in &stream.items {
        match item {
            Number(n) => lists.last_mut().unwrap().0.push(*n),
            Mark(depth) => {
                lists.last_mut().unwrap().1 = Some(*depth);
                lists.push((Vec::new(), None));
            }
        }
    }
    lists.last_mut().unwrap().1 = (!stream.is_broken).then_some(0);
    lists.retain(|(list, mark)| !list.is_empty() || mark.is_some());
    lists
}

/// Each `a`, or its absence, with the mark that comes before it on outputs 2 and up.
fn starts(stream: &Stream) -> Vec<(Option<u32>, Option<i64>)> {
    let (mut starts, mut separator) = (Vec::new(), None);
    for (segment, mark) in lists(stream) {
        let values: Vec<_> = if segment.is_empty() {
            vec![None]
        } else {
            segment.into_iter().map(Some).collect()
        };
        starts.extend(values.into_iter().map(|a| (separator.replace(1), a)));
        separator = mark.map(|mark| mark + 1);
    }
    starts
}

impl Model<'_> {
    fn produce(&mut self, input: &Stream) -> Result<(), Broken> {
        let is_inductor = self.definition.category == Category::Inductor;
        for (index, item) in input.items.iter().enumerate() {
            let n = match item {
                Number(n) => *n,
                Mark(depth) => {
                    self.mark(0, Some(depth + u32::from(is_inductor)));
                    continue;
                }
            };
            if is_inductor && index > 0 && matches!(input.items[index - 1], Number(_)) {
                self.mark(0, Some(1));
            }
            for step in 0..if is_inductor { i64::MAX } else { 1 } {
                match (self.definition.step)(n, step) {
                    Step::Send(sent) => self.send(0, &sent),
                    Step::Done => break,
                    _ => {
                        self.fault(n)?;
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    fn reduce(&mut self, first: Option<&Stream>, input: &Stream) -> Result<(), Broken> {
        let mut starts = first.map(starts).unwrap_or_default().into_iter();
        for (mut list, mark) in lists(input) {
            if let Some(first) = first {
                let (separator, a) = starts
                    .next()
                    .or((!first.is_broken).then_some((None, None)))
                    .ok_or(Broken)?;
                self.mark(1, separator);
                if a.is_none() && !list.is_empty() {
                    return Err(Broken);
                }
                list.splice(0..0, a);
            }
            let result = self.fold(&list, first.is_some())?;
            let mark = mark.ok_or(Broken)?;
            self.send(0, &[result]);
            self.outputs[0].extend((mark > 1).then(|| Mark(mark - 1)));
            self.mark(1, Some(mark).filter(|mark| *mark > 0 && first.is_none()));
        }
        for (separator, a) in starts {
            if a.is_some() || input.is_broken {
                return Err(Broken);
            }
            self.mark(1, separator);
        }
        Ok(())
    }

    fn fold(&mut self, list: &[i64], is_dyadic: bool) -> Result<Option<i64>, Broken> {
        let Some((mut a, mut has_stepped)) = list.first().map(|a| (*a, false)) else {
            return Ok(None);
        };
        for (index, b) in list.iter().enumerate().skip(1) {
            match (self.definition.step)(a, *b) {
                Step::Send(sent) => {
                    (a, has_stepped) = (sent[0].unwrap(), true);
                    self.send(1, &sent[1..]);
                }
                Step::Refuse | Step::Blame(Operand::B) => self.fault(*b)?,
                Step::Trap if has_stepped => self.fault(*b)?,
                Step::Blame(Operand::A) if !is_dyadic => {
                    self.fault(a)?;
                    (a, has_stepped) = (*b, false);
                }
                _ => {
                    [a].iter()
                        .chain(&list[index..])
                        .try_for_each(|lost| self.fault(*lost))?;
                    return Ok(None);
                }
            }
        }
        Ok(Some(a))
    }

    fn send(&mut self, first_output: usize, sent: &[Option<i64>]) {
        for (output, n) in self.outputs[first_output..].iter_mut().zip(sent) {
            output.extend(n.map(Number));
        }
    }

    fn mark(&mut self, first_output: usize, depth: Option<u32>) {
        self.outputs[first_output..]
            .iter_mut()
            .for_each(|output| output.extend(depth.map(Mark)));
    }

    fn fault(&mut self, message: i64) -> Result<(), Broken> {
        self.dead_letters.as_mut().ok_or(Broken)?.push(message);
        Ok(())
    }
}
