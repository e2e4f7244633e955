//! Unpacks a stream that starts as gzip does, and passes any other on as it is.

use std::io::{self, Write};

use flate2::write::MultiGzDecoder;

use super::Chunks;

const MAGIC: [u8; 2] = [0x1F, 0x8B];
const CHUNK_BYTES: usize = 128 << 10;
/// So much input can give at most a megabyte.
const STEP_BYTES: usize = 1 << 10;

pub struct Gunzip<C> {
    chunks: C,
    state: State,
    /// What has been read, of which `used` bytes have been dealt with.
    input: Vec<u8>,
    used: usize,
}

enum State {
    Unknown,
    Plain,
    Packed(Box<MultiGzDecoder<Vec<u8>>>),
    /// The stream's end has been read, and must not be asked for again.
    Ended(Option<io::Error>),
}

impl<C: Chunks> Gunzip<C> {
    pub fn new(chunks: C) -> Self {
        Self {
            chunks,
            state: State::Unknown,
            input: Vec::new(),
            used: 0,
        }
    }

    async fn read_start(&mut self) -> io::Result<()> {
        while self.input.len() < MAGIC.len() && MAGIC.starts_with(&self.input) {
            let chunk = self.chunks.next().await?;
            if chunk.is_empty() {
                self.state = State::Ended(None);
                return Ok(());
            }
            self.input.extend_from_slice(chunk);
        }
        self.state = match self.input.starts_with(&MAGIC) {
            true => State::Packed(Box::new(MultiGzDecoder::new(Vec::new()))),
            false => State::Plain,
        };
        Ok(())
    }

    /// What came before any damage is given out first.
    async fn unpack(&mut self) -> io::Result<&[u8]> {
        let State::Packed(mut decoder) = std::mem::replace(&mut self.state, State::Ended(None))
        else {
            unreachable!("it is called for a packed stream");
        };
        decoder.get_mut().clear();
        let mut ending = None;
        while ending.is_none() && decoder.get_ref().len() < CHUNK_BYTES {
            if self.used == self.input.len() {
                if !decoder.get_ref().is_empty() {
                    break;
                }
                (self.input, self.used) = (self.chunks.next().await?.to_vec(), 0);
            }
            let step = &self.input[self.used..self.input.len().min(self.used + STEP_BYTES)];
            self.used += step.len();
            ending = match step {
                [] => Some(decoder.try_finish()),
                _ => decoder
                    .write_all(step)
                    .and_then(|()| decoder.flush())
                    .err()
                    .map(Err),
            };
        }
        let Some(ending) = ending else {
            self.state = State::Packed(decoder);
            let State::Packed(decoder) = &self.state else {
                unreachable!("it has just been put back")
            };
            return Ok(decoder.get_ref());
        };
        let damage = ending
            .err()
            .map(|_| io::Error::other("its gzip data is damaged or cut short"));
        self.input = std::mem::take(decoder.get_mut());
        match damage {
            Some(damage) if self.input.is_empty() => return Err(damage),
            damage => self.state = State::Ended(damage),
        }
        Ok(&self.input)
    }
}

impl<C: Chunks> Chunks for Gunzip<C> {
    async fn next(&mut self) -> io::Result<&[u8]> {
        if let State::Unknown = self.state {
            self.read_start().await?;
            if !matches!(self.state, State::Packed(_)) {
                return Ok(&self.input);
            }
        }
        match &mut self.state {
            State::Packed(_) => self.unpack().await,
            State::Ended(damage) => damage.take().map_or(Ok(&[]), Err),
            State::Unknown | State::Plain => self.chunks.next().await,
        }
    }

    async fn append_to(&mut self, bytes: &mut Vec<u8>) -> io::Result<()> {
        match self.state {
            State::Plain => self.chunks.append_to(bytes).await,
            _ => (self.next().await).map(|chunk| bytes.extend_from_slice(chunk)),
        }
    }

    fn skip(&mut self, most: u64) -> io::Result<u64> {
        match self.state {
            State::Plain => self.chunks.skip(most),
            _ => Ok(0),
        }
    }
}
