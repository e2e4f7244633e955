//! The archive that is handed out: the binary, the manual and what goes with them.

use std::env::consts::{ARCH, OS};
use std::path::PathBuf;

use crate::tools::{root, say, script};

const PACK: &str = r#"
folder=target/dist/$1
rm -rf "$folder"
mkdir -p "$folder/completions" "$folder/sample-boxes"
install -s target/release/ak-host "$folder"
cp -r README.md LICENSE-APACHE LICENSE-MIT docs editors "$folder"
cp -r sample-boxes/access-log "$folder/sample-boxes"
"$folder/ak-host" completions bash > "$folder/completions/ak-host.bash"
"$folder/ak-host" completions zsh > "$folder/completions/_ak-host"
"$folder/ak-host" completions fish > "$folder/completions/ak-host.fish"
cd target/dist
tar --create --gzip --sort=name --owner=0 --group=0 --numeric-owner --file "$1.tar.gz" "$1"
rm -r "$1"
sha256sum "$1.tar.gz" > "$1.tar.gz.sha256"
"#;

/// Returns the path of the archive.
pub fn pack() -> Result<PathBuf, String> {
    let name = format!("ak-host-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION"));
    script("packing the archive", PACK, &[name.as_ref()])?;
    let path = format!("target/dist/{name}.tar.gz");
    say(&format!("wrote {path}"));
    Ok(root().join(path))
}
