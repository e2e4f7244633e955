//! Makes a message of CBOR that has tags, or keys that are no text.

use minicbor::data::Type;
use minicbor::{Decoder, Encoder};

/// Why an item is no message.
pub(super) enum Unfit {
    /// It is valid CBOR. This names what it has.
    Unsupported(String),
    /// The check of a message has the words for it.
    Other,
}

impl From<minicbor::decode::Error> for Unfit {
    fn from(_: minicbor::decode::Error) -> Self {
        Self::Other
    }
}

impl<E> From<minicbor::encode::Error<E>> for Unfit {
    fn from(_: minicbor::encode::Error<E>) -> Self {
        Self::Other
    }
}

/// Appends `item` without its tags, and with each integer key as text. It may nest `nesting` deep.
pub(super) fn simplify(item: &[u8], nesting: usize, out: &mut Vec<u8>) -> Result<(), Unfit> {
    value(&mut Decoder::new(item), nesting, &mut Encoder::new(out))
}

fn value(
    from: &mut Decoder<'_>,
    nesting: usize,
    out: &mut Encoder<&mut Vec<u8>>,
) -> Result<(), Unfit> {
    let inner = || nesting.checked_sub(1).ok_or(Unfit::Other);
    let start = from.position();
    match from.datatype()? {
        Type::Tag => return tagged(from, inner()?, out),
        Type::Undefined => _ = (from.undefined()?, out.null()?),
        Type::Simple => {
            return Err(Unfit::Unsupported(format!(
                "the simple value {}",
                from.simple()?
            )));
        }
        kind @ (Type::Array | Type::ArrayIndef | Type::Map | Type::MapIndef) => {
            let is_map = matches!(kind, Type::Map | Type::MapIndef);
            let length = if is_map { from.map()? } else { from.array()? };
            out.writer_mut()
                .extend(&from.input()[start..from.position()]);
            for _ in 0..length.unwrap_or(u64::MAX) {
                if length.is_none() && from.datatype()? == Type::Break {
                    from.set_position(from.position() + 1);
                    out.end()?;
                    break;
                }
                if is_map {
                    key(from, out)?;
                }
                value(from, inner()?, out)?;
            }
        }
        _ => {
            from.skip()?;
            out.writer_mut()
                .extend(&from.input()[start..from.position()]);
        }
    }
    Ok(())
}

fn key(from: &mut Decoder<'_>, out: &mut Encoder<&mut Vec<u8>>) -> Result<(), Unfit> {
    match (from.datatype()?, from.probe().int()) {
        (Type::String | Type::StringIndef, _) => value(from, 0, out),
        (_, Ok(_)) => Ok(_ = out.str(&from.int()?.to_string())?),
        _ => Err(Unfit::Unsupported(
            "a key that is neither text nor an integer".to_owned(),
        )),
    }
}

fn tagged(
    from: &mut Decoder<'_>,
    nesting: usize,
    out: &mut Encoder<&mut Vec<u8>>,
) -> Result<(), Unfit> {
    let tag = from.tag()?.as_u64();
    match tag {
        // Times, dates, hints at an encoding, URIs, sets and maps: each is what it holds.
        0 | 1 | 21..=24 | 32..=36 | 100 | 258 | 259 | 1004 | 55799 => {
            return value(from, nesting, out);
        }
        2 | 3 => match big_integer(tag, from)? {
            number if (i64::MIN.into()..=u64::MAX.into()).contains(&number) => {
                out.int(number.try_into().map_err(|_| Unfit::Other)?)?
            }
            _ => return Err(too_large()),
        },
        4 => {
            let (_, power) = (
                from.array()?.filter(|it| *it == 2).ok_or(Unfit::Other)?,
                from.i64()?,
            );
            let digits = match from.datatype()? {
                Type::Tag => big_integer(from.tag()?.as_u64(), from)?,
                _ => from.int()?.into(),
            };
            out.f64(
                format!("{digits}e{power}")
                    .parse()
                    .map_err(|_| Unfit::Other)?,
            )?
        }
        37 => {
            let uuid = u128::from_be_bytes(from.bytes()?.try_into().map_err(|_| Unfit::Other)?);
            let hex = format!("{uuid:032x}");
            out.str(
                &[0..8, 8..12, 12..16, 16..20, 20..32]
                    .map(|it| &hex[it])
                    .join("-"),
            )?
        }
        _ => return Err(Unfit::Unsupported(format!("the tag {tag}"))),
    };
    Ok(())
}

fn big_integer(tag: u64, from: &mut Decoder<'_>) -> Result<i128, Unfit> {
    let add = |sum: i128, byte: &u8| Some(sum.checked_mul(256)? + i128::from(*byte));
    let size = from
        .bytes()?
        .iter()
        .try_fold(0, add)
        .ok_or_else(too_large)?;
    match tag {
        2 => Ok(size),
        3 => Ok(-1 - size),
        _ => Err(Unfit::Other),
    }
}

fn too_large() -> Unfit {
    Unfit::Unsupported("an integer beyond 64 bits".to_owned())
}
