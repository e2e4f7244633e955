//! The commands of `docs/scaling.md`.

use ak_tests::nats::Nats;
use ak_tests::{Transcript, blocks_of, paths};

#[test]
fn the_examples_give_what_the_manual_shows() {
    let nats = Nats::start();
    std::os::unix::fs::symlink(paths::sample_boxes("arith"), nats.path("boxes")).unwrap();
    std::fs::write(
        nats.path("app.ak"),
        blocks_of("docs/scaling.md", "ak").concat(),
    )
    .unwrap();
    let transcript =
        Transcript::of("docs/scaling.md").replacing("nats://127.0.0.1:4222/", &nats.url(""));
    transcript.check_in(&nats.path(""));
}
