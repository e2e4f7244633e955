//! HTTPS from certificate files.

use std::fs;
use std::process::Command;

use ak_tests::hosting::Server;
use ak_tests::paths;
use rustix::process::Signal;

use crate::outcome;

const FLAGS: &str = "--tls-cert cert.pem --tls-key key.pem";

fn certify(server: &Server) {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    fs::write(server.path("cert.pem"), made.cert.pem()).unwrap();
    fs::write(server.path("key.pem"), made.signing_key.serialize_pem()).unwrap();
}

#[test]
fn deploy_and_curl_work_over_tls_and_sighup_renews_the_certificate() {
    let mut server = Server::stopped(FLAGS);
    certify(&server);
    server.restart();
    let token = server.tenant("alice", "").token.unwrap();
    let deploy = |trusted: &str| {
        let mut command = server.command(&format!("deploy --name app --server {}", server.url));
        command.arg(paths::source("sample-boxes/arith/app.ak"));
        command.arg("--boxes").arg(paths::sample_boxes("arith"));
        command
            .env("SSL_CERT_FILE", trusted)
            .env_remove("SSL_CERT_DIR");
        outcome(command.env("AK_TOKEN", &token))
    };
    let curl = |input: &str| {
        let mut curl = Command::new("curl");
        curl.args([
            "-sS",
            "--noproxy",
            "*",
            "--oauth2-bearer",
            &token,
            "--data-binary",
            input,
        ]);
        curl.arg("--cacert").arg(server.path("cert.pem"));
        outcome(curl.arg(format!("{}/v1/apps/app/run", server.url)))
    };
    assert_eq!(deploy("cert.pem").0, 0);
    assert_eq!(curl("{\"n\":4}"), (0, "{\"n\":14}\n".to_owned()));
    let (code, printed) = curl("{\"n\":4}\n{\"n\":1}\nnot JSON");
    assert!(code != 0 && printed.contains("{\"error\":"), "{printed}");

    fs::copy(server.path("cert.pem"), server.path("old.pem")).unwrap();
    certify(&server);
    server.signal(Signal::HUP);
    ak_tests::eventually("it has the new certificate", || {
        (curl("").0 == 0).then_some(())
    });
    let (code, printed) = deploy("old.pem");
    assert!(code == 1 && printed.contains("certificate"), "{printed}");
}

#[test]
fn files_that_do_not_make_a_certificate_are_refused_by_name() {
    let server = Server::stopped("");
    certify(&server);
    fs::rename(server.path("key.pem"), server.path("other.pem")).unwrap();
    certify(&server);
    for (flags, words) in [
        ("--tls-cert none.pem --tls-key key.pem", "none.pem"),
        ("--tls-cert key.pem --tls-key key.pem", "key.pem"),
        ("--tls-cert cert.pem --tls-key cert.pem", "cert.pem"),
        ("--tls-cert cert.pem --tls-key other.pem", "other.pem"),
    ] {
        let (code, printed) = outcome(
            &mut server.command(&format!("serve --data data --listen 127.0.0.1:0 {flags}")),
        );
        assert!(code == 2 && printed.contains(words), "{flags}: {printed}");
    }
}
