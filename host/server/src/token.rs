//! Bearer tokens. They have 256 random bits, so a fast hash keeps them as safe as a slow one.

use std::io;

pub(crate) type TokenHash = [u8; blake3::OUT_LEN];

/// Makes a token. Its prefix lets scanners for leaked secrets recognise it.
pub(crate) fn generate() -> io::Result<String> {
    Ok(format!("ak_{}", random_hex::<32>()?))
}

pub(crate) fn hash(token: &str) -> TokenHash {
    blake3::hash(token.as_bytes()).into()
}

pub(crate) fn random_hex<const BYTES: usize>() -> io::Result<String> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(bytes.iter().map(|byte| format!("{byte:02x}")).collect())
}
