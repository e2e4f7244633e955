//! The first input of a dyadic reductor, read as one start for each list.
//!
//! An empty segment is a missing `a`, which takes an empty list and gives no result.
//! Outputs 2 and up are segmented as an inductor would segment them for this input:
//! `2 1 @1 @1 5` gives the starts `2`, `@1 1`, `@2` with no `a`, and `@2 5`.

use ak_lang::Category;
use ak_message::Batch;

use crate::Fault;
use crate::ports::{End, Ports};
use crate::queue::Size;
use crate::records::{self, Mismatch, ensure};
use crate::requirement::Requirement;
use crate::vertex::job_size::JOB_BYTES;

#[derive(Clone, Debug, Default)]
pub(in crate::vertex) struct Start {
    /// The mark that outputs 2 and up get before this list.
    pub separator: Option<u32>,
    pub a: Option<Batch>,
    /// Why there is no `a` after all.
    pub misfit: Option<Box<Fault>>,
}

impl Start {
    /// What the rest of a list is set aside with, after a misfit.
    pub const WITHOUT_A: &str = "its list has no result, since the `a` of that breaks the passport";

    pub fn save(&self) -> records::Start {
        records::Start {
            separator: self.separator,
            a: self.a.clone(),
            misfit: self.misfit.clone(),
        }
    }

    pub fn restore(record: records::Start) -> Result<Self, Mismatch> {
        ensure(record.separator != Some(0) && (record.a.is_none() || record.misfit.is_none()))?;
        Ok(Self {
            separator: record.separator,
            a: record.a.map(records::one_message).transpose()?,
            misfit: record.misfit,
        })
    }

    /// Takes away an `a` that does not fit.
    pub fn check_against(&mut self, requirement: Option<&Requirement>) {
        self.misfit = requirement
            .zip(self.a.as_ref())
            .and_then(|(it, a)| it.fault_of(a))
            .map(Box::new);
        self.a.take_if(|_| self.misfit.is_some());
    }
}

#[derive(Clone)]
pub(in crate::vertex) struct Starts {
    /// The start of a segment in which no message has been seen yet.
    empty_segment: Option<Start>,
}

impl Starts {
    pub fn new() -> Self {
        Self {
            empty_segment: Some(Start::default()),
        }
    }

    pub fn save(&self) -> Option<records::Start> {
        self.empty_segment.as_ref().map(Start::save)
    }

    /// Gives `None` for a reductor that is not dyadic.
    pub fn restore(
        record: Option<records::Start>,
        category: Category,
    ) -> Result<Option<Self>, Mismatch> {
        let empty_segment = record.map(Start::restore).transpose()?;
        Ok(category.is_dyadic().then_some(Self { empty_segment }))
    }

    pub fn is_untouched(&self) -> bool {
        self.empty_segment
            .as_ref()
            .is_some_and(|start| start.separator.is_none())
    }

    /// The next start. Failing that, how the input has ended, if it has.
    pub fn next(&mut self, ports: &mut Ports<'_>) -> Result<Start, Option<End>> {
        while let Some(item) = ports.pop(0, Size::items(1)) {
            let Some(mark) = item.mark(0) else {
                let separator = self
                    .empty_segment
                    .take()
                    .map_or(Some(1), |start| start.separator);
                return Ok(Start {
                    separator,
                    a: Some(item),
                    misfit: None,
                });
            };
            let segment = Start {
                separator: Some(mark.depth + 1),
                ..Start::default()
            };
            if let Some(missing) = self.empty_segment.replace(segment) {
                return Ok(missing);
            }
        }
        match ports.end(0) {
            Some(End::Closed) => self.empty_segment.take().ok_or(Some(End::Closed)),
            other => Err(other),
        }
    }

    /// Takes up to `wanted` starts, and about a job's bytes at most. Once the input has
    /// closed they are all missing. If it has ended in any other way, returns that.
    pub fn take(
        &mut self,
        wanted: usize,
        ports: &mut Ports<'_>,
        starts: &mut Vec<Start>,
    ) -> Option<End> {
        let mut bytes = 0;
        while starts.len() < wanted && bytes < JOB_BYTES {
            let start = match self.next(ports) {
                Ok(start) => start,
                Err(Some(End::Closed)) => Start::default(),
                Err(end) => return end,
            };
            bytes += start.a.as_ref().map_or(0, |a| a.bytes().len());
            starts.push(start);
        }
        None
    }
}
