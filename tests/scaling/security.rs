//! Credentials and TLS.

use std::fs;

use ak_tests::nats::Nats;

use crate::copier;

#[test]
fn credentials_come_from_the_address_or_the_environment_and_are_never_shown() {
    let nats = Nats::with_config(
        "jetstream { store_dir: store }, authorization { user: ann, password: \"se/s@me\" }",
    );
    let with = |credentials: &str, rest: &str| {
        nats.url(rest).replace("://", &format!("://{credentials}@"))
    };
    copier()
        .feed("1")
        .flags(&format!("--out {}", with("ann:se%2Fs%40me", "x")))
        .run()
        .succeeded();
    let case = copier().flags(&format!("--in {}", nats.url("x")));
    case.run().was_refused().said("authorization");
    let ran = case
        .variable("NATS_USER", "ann")
        .variable("NATS_PASSWORD", "se/s@me")
        .run();
    assert_eq!(ran.succeeded().output(), "1");

    let right = with("ann:se/s@me", "letters");
    let ran = copier()
        .stdin("oops")
        .flags(&format!("--dead-letter {right}"))
        .run();
    ran.succeeded()
        .said("set aside in nats://127")
        .never_said("s@me");
    for flags in [
        format!("--in {}", with("ann:s@me", "x")),
        format!("--in {right}..x"),
        format!("--in {right} --out {right}"),
        format!("--in z={right}"),
    ] {
        copier()
            .flags(&flags)
            .run()
            .was_refused()
            .never_said("s@me");
    }
    copier()
        .file("ak.yaml", format!("in: {right}"))
        .run()
        .was_refused()
        .never_said("s@me");
}

#[test]
fn tls_needs_a_trusted_certificate() {
    let mut nats = Nats::stopped(
        "jetstream { store_dir: store }, authorization { token: sesame }, tls { cert_file: cert.pem, key_file: key.pem }",
    );
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    fs::write(nats.path("cert.pem"), made.cert.pem()).unwrap();
    fs::write(nats.path("key.pem"), made.signing_key.serialize_pem()).unwrap();
    nats.restart();
    let url = nats.url("x").replace("nats://", "tls://sesame@");
    let writer = copier().feed("1 2").flags(&format!("--out {url}"));
    writer
        .run()
        .was_refused()
        .said("certificate")
        .never_said("sesame");
    let authority = nats.path("cert.pem").display().to_string();
    writer.variable("NATS_CA", &authority).run().succeeded();
    let reader = copier()
        .flags(&format!("--in {url}"))
        .variable("NATS_CA", &authority);
    assert_eq!(reader.run().succeeded().output(), "1 2");

    let plain = Nats::start();
    copier()
        .flags(&format!(
            "--in {}",
            plain.url("x").replace("nats://", "tls://")
        ))
        .run()
        .was_refused();
}
