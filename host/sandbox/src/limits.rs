//! What a box may use. Flags, settings files and the trust rule all go by this one list.

use std::time::Duration;

use ak_message::Bounds;

/// Declares [`Limits`] and [`Limit::ALL`]. The first line of each comment is the flag's help.
macro_rules! limits {
    ($(
        #[doc = $help:literal]
        $(#[doc = $reason:literal])*
        $key:literal => $field:ident: $type:ty = $default:expr, $unit:ident, at most $most:expr;
    )*) => {
        /// What a box may use. [`Limit::ALL`] lists the fields as settings.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct Limits {
            $(#[doc = $help] $(#[doc = $reason])* pub $field: $type,)*
        }

        impl Default for Limits {
            fn default() -> Self {
                Self { $($field: $default,)* }
            }
        }

        impl Limit {
            /// Every limit, in the order of the fields of [`Limits`].
            pub const ALL: &[Self] = &[$(Self {
                key: $key,
                help: $help.trim_ascii(),
                unit: Unit::$unit,
                most: $most as u64,
                get: |limits| limits.$field.amount(),
                set: |limits, amount| limits.$field = Amount::of(amount),
            },)*];
        }
    };
}

limits! {
    /// The memories and tables of one instance of a box.
    ///
    /// 256 MiB has room for an interpreter and its data.
    "memory" => memory: usize = 256 << 20, Bytes, at most usize::MAX;

    /// The time for one step of a box.
    ///
    /// 10 s is far more than a step of a stream takes. It counts processor time and real
    /// sleeps, and not waiting for a busy machine.
    "timeout" => timeout: Duration = Duration::from_secs(10), Nanoseconds, at most u64::MAX;

    /// The call stack of a box.
    ///
    /// 1 MiB holds some ten thousand frames, and fits on a worker's own stack. It leaves out
    /// the stack that a language keeps in the box's memory.
    "stack" => stack: usize = 1 << 20, Bytes, at most 256 << 20;

    /// The size of one message, or line of input.
    ///
    /// With 64 MiB, a box can hold a message and its result within the default memory.
    "message-size" => message_size: usize = Bounds::default().bytes,
        Bytes, at most Bounds::WIDEST.bytes;

    /// How deep lists and records may lie in one message.
    ///
    /// 100 levels is within what the JSON libraries of guest languages take.
    "nesting" => nesting: usize = Bounds::default().nesting,
        Count, at most Bounds::WIDEST.nesting;

    /// What a box may send in one call.
    ///
    /// 128 MiB is two of the largest messages. The most keeps a batch within 32-bit offsets.
    "output-size" => output_size: usize = 128 << 20, Bytes, at most 1 << 30;

    /// What one use of a box may print in a run; the rest is dropped.
    ///
    /// 1 MiB is over ten thousand short lines, and fills no disk.
    "log-size" => log_size: usize = 1 << 20, Bytes, at most usize::MAX;

    /// The streams, files and other resources that one instance may hold.
    ///
    /// An interpreter needs a few dozen, and 10,000 cost the host about a megabyte.
    "handles" => handles: usize = 10_000, Count, at most 100_000_000;

    /// The size of a component's file.
    ///
    /// 256 MiB has room for an interpreter with native libraries. Nothing else bounds the
    /// time and memory that compiling takes.
    "component-size" => component_size: usize = 256 << 20, Bytes, at most 4_u64 << 30;
}

impl Limits {
    /// The limits on one message.
    pub fn message(&self) -> Bounds {
        Bounds {
            bytes: self.message_size,
            nesting: self.nesting,
        }
    }
}

/// One field of [`Limits`], as a setting.
#[derive(Debug)]
pub struct Limit {
    /// The limit's flag, and its key in a settings file.
    pub key: &'static str,
    /// One line that says what is limited.
    pub help: &'static str,
    /// What an amount of this limit counts.
    pub unit: Unit,
    /// The greatest amount, which no setting can raise.
    pub most: u64,
    get: fn(&Limits) -> u64,
    set: fn(&mut Limits, u64),
}

/// What the amount of a [`Limit`] counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// A size.
    Bytes,
    /// A time.
    Nanoseconds,
    /// A number of things, such as handles.
    Count,
}

impl Limit {
    /// The amount that holds unless the limit is set.
    pub fn default_amount(&self) -> u64 {
        (self.get)(&Limits::default())
    }

    /// Sets this limit in `limits`. An amount above [`Self::most`] is lowered to that.
    pub fn set(&self, limits: &mut Limits, amount: u64) {
        (self.set)(limits, amount.min(self.most));
    }

    /// An amount as a user would write it.
    pub fn show(&self, amount: u64) -> String {
        match self.unit {
            Unit::Bytes => size(Amount::of(amount)).to_string().replace(".0 ", ""),
            Unit::Nanoseconds => humantime::format_duration(Amount::of(amount)).to_string(),
            Unit::Count => amount.to_string(),
        }
    }
}

pub(crate) fn size(bytes: usize) -> bytesize::ByteSize {
    bytesize::ByteSize(bytes as u64)
}

/// A value that is a whole number of its unit.
trait Amount {
    fn of(amount: u64) -> Self;
    fn amount(self) -> u64;
}

impl Amount for usize {
    fn of(amount: u64) -> Self {
        amount.try_into().unwrap_or(Self::MAX)
    }

    fn amount(self) -> u64 {
        self as u64
    }
}

impl Amount for Duration {
    fn of(amount: u64) -> Self {
        Self::from_nanos(amount)
    }

    fn amount(self) -> u64 {
        self.as_nanos().try_into().unwrap_or(u64::MAX)
    }
}
