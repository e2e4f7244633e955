//! Unpacks a stream that starts as gzip or zstd does, and passes any other on as it is.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use flate2::{Decompress, FlushDecompress, Status};
use zstd::stream::raw::{Decoder, Operation};

use super::Chunks;

const GZIP: &[u8] = b"\x1F\x8B";
const ZSTD: &[u8] = b"\x28\xB5\x2F\xFD";
/// `pzstd` begins with a frame that has no data.
const ZSTD_SKIPPABLE: &[u8] = b"\x50\x2A\x4D\x18";
/// However well the input packs, no more than this is unpacked at a time.
const CHUNK_BYTES: usize = 256 << 10;

pub struct Unpack<C> {
    chunks: C,
    state: State,
    /// What has been read, of which `used` bytes have been dealt with.
    input: Vec<u8>,
    used: usize,
    output: Vec<u8>,
}

enum State {
    Unknown,
    Plain,
    Packed(Inflater),
    /// The stream's end has been read, and must not be asked for again.
    Ended(Option<io::Error>),
}

enum Inflater {
    /// `None` between members.
    Gzip(Option<Box<Decompress>>),
    Zstd {
        decoder: Decoder<'static>,
        is_between_frames: bool,
    },
}

pub(crate) fn is_packed(start: &[u8]) -> bool {
    ([GZIP, ZSTD, ZSTD_SKIPPABLE].iter()).any(|magic| start.starts_with(magic))
}

impl Inflater {
    /// Returns how many bytes it has read and written.
    fn step(&mut self, input: &[u8], output: &mut [u8]) -> io::Result<(usize, usize)> {
        match self {
            // Tapes and block devices pad a file with zeros.
            Self::Gzip(None) if matches!(input, [] | [0, ..]) => {
                Ok((input.iter().take_while(|it| **it == 0).count(), 0))
            }
            Self::Gzip(member) => {
                let inflate = member.get_or_insert_with(|| Decompress::new_gzip(15).into());
                let before = (inflate.total_in(), inflate.total_out());
                let status = inflate.decompress(input, output, FlushDecompress::None);
                let read = (inflate.total_in() - before.0) as usize;
                let written = (inflate.total_out() - before.1) as usize;
                match status {
                    Ok(Status::StreamEnd) => *member = None,
                    // The next step meets the damage again.
                    Err(_) if written == 0 => return Err(self.damage()),
                    _ => {}
                }
                Ok((read, written))
            }
            Self::Zstd {
                decoder,
                is_between_frames,
            } => match decoder.run_on_buffers(input, output) {
                Ok(step) => {
                    if step.bytes_read + step.bytes_written > 0 {
                        *is_between_frames = step.remaining == 0;
                    }
                    Ok((step.bytes_read, step.bytes_written))
                }
                Err(error) if error.to_string().contains("too much memory") => {
                    Err(io::Error::other(
                        "its zstd window is above 128 MiB, which is the most that an input may have; unpack it into a pipe",
                    ))
                }
                Err(_) => Err(self.damage()),
            },
        }
    }

    fn may_end(&self) -> bool {
        match self {
            Self::Gzip(member) => member.is_none(),
            Self::Zstd {
                is_between_frames, ..
            } => *is_between_frames,
        }
    }

    fn damage(&self) -> io::Error {
        io::Error::other(match self {
            Self::Gzip(_) => "its gzip data is damaged or cut short",
            Self::Zstd { .. } => "its zstd data is damaged or cut short",
        })
    }
}

impl<C: Chunks> Unpack<C> {
    pub fn new(chunks: C) -> Self {
        Self {
            chunks,
            state: State::Unknown,
            input: Vec::new(),
            used: 0,
            output: Vec::new(),
        }
    }

    async fn read_start(&mut self) -> io::Result<()> {
        let is_cut = |start: &[u8]| {
            let is_begun = |magic: &&[u8]| start.len() < magic.len() && magic.starts_with(start);
            [GZIP, ZSTD, ZSTD_SKIPPABLE].iter().any(is_begun)
        };
        while is_cut(&self.input) {
            let before = self.input.len();
            self.chunks.append_to(&mut self.input).await?;
            if self.input.len() == before {
                self.state = State::Ended(None);
                return Ok(());
            }
        }
        self.state = match is_packed(&self.input) {
            false => State::Plain,
            true if self.input.starts_with(GZIP) => State::Packed(Inflater::Gzip(None)),
            true => State::Packed(Inflater::Zstd {
                decoder: Decoder::new()?,
                is_between_frames: false,
            }),
        };
        Ok(())
    }

    /// What came before any damage is given out first.
    async fn unpack(&mut self) -> io::Result<&[u8]> {
        self.output.resize(CHUNK_BYTES, 0);
        let mut filled = 0;
        while filled < CHUNK_BYTES
            && let State::Packed(inflater) = &mut self.state
        {
            match inflater.step(&self.input[self.used..], &mut self.output[filled..]) {
                Err(damage) => self.state = State::Ended(Some(damage)),
                Ok((0, 0)) if self.used < self.input.len() => {
                    self.state = State::Ended(Some(inflater.damage()));
                }
                Ok((0, 0)) if filled > 0 => break,
                Ok((0, 0)) => {
                    self.input.clear();
                    self.used = 0;
                    self.chunks.append_to(&mut self.input).await?;
                    if self.input.is_empty() {
                        self.state = State::Ended((!inflater.may_end()).then(|| inflater.damage()));
                    }
                }
                Ok((read, written)) => (self.used, filled) = (self.used + read, filled + written),
            }
        }
        match &mut self.state {
            State::Ended(damage) if filled == 0 => damage.take().map_or(Ok(&[]), Err),
            _ => Ok(&self.output[..filled]),
        }
    }
}

impl<C: Chunks> Chunks for Unpack<C> {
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
            State::Unknown if bytes.is_empty() => {
                self.read_start().await?;
                match self.state {
                    State::Packed(_) => bytes.extend_from_slice(self.unpack().await?),
                    _ => *bytes = std::mem::take(&mut self.input),
                }
                Ok(())
            }
            _ => (self.next().await).map(|chunk| bytes.extend_from_slice(chunk)),
        }
    }

    fn skip(&mut self, most: u64) -> io::Result<u64> {
        match self.state {
            State::Plain => self.chunks.skip(most),
            _ => Ok(0),
        }
    }

    fn file(&self) -> Option<Arc<File>> {
        let (file, mut start) = (self.chunks.file()?, [0; 4]);
        let length = file.read_at(&mut start, 0).ok()?;
        (!is_packed(&start[..length])).then_some(file)
    }
}
