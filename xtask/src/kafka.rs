//! Runs a real Apache Kafka on loopback: one node, which is its own controller.

use std::fs;
use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::tools::{TaskResult, in_root, require_program, root, run, say};

const POM: &str = "tests/kafka/pom.xml";
const CLUSTER_ID: &str = "YWstaG9zdC10ZXN0aW5nMA";

/// Becomes the broker, so that a signal to this process reaches it. Without `--data` it starts empty.
pub fn serve(options: &[&str]) -> TaskResult {
    let (port, kept) = match options {
        ["--port", port] => (port, None),
        ["--port", port, "--data", data] | ["--data", data, "--port", port] => (port, Some(data)),
        _ => return Err("it is `cargo xtask kafka --port N [--data DIR]`".to_owned()),
    };
    let port: u16 = (port.parse().ok().filter(|port| *port > 0))
        .ok_or_else(|| format!("--port takes a number from 1 to 65535, not `{port}`"))?;
    // Holding the port keeps a second broker from emptying the folder of the first.
    let held = listen(port)?;
    let controller = listen(0)?.local_addr().map_err(|it| it.to_string())?.port();
    require_jars()?;
    let folder = match kept {
        Some(data) => std::path::absolute(data).map_err(|it| format!("--data: {it}"))?,
        None => emptied(root().join(format!("target/kafka/{port}")))?,
    };
    let file = folder.join("server.properties");
    fs::create_dir_all(&folder)
        .and_then(|()| fs::write(&file, settings(port, controller)))
        .map_err(|error| format!("cannot write {}: {error}", file.display()))?;
    run(java("kafka.tools.StorageTool", &folder)
        .args(["format", "--ignore-formatted", "--cluster-id", CLUSTER_ID])
        .arg("--config")
        .arg(&file)
        .stdout(Stdio::null()))?;
    say(&format!("starting Kafka on 127.0.0.1:{port}"));
    drop(held);
    let error = java("kafka.Kafka", &folder).arg(file).exec();
    Err(format!("cannot start `java`: {error}"))
}

fn listen(port: u16) -> Result<TcpListener, String> {
    TcpListener::bind(("127.0.0.1", port))
        .map_err(|error| format!("cannot listen on 127.0.0.1:{port}: {error}"))
}

/// Kafka's own topics would otherwise want three replicas, and take long to make.
fn settings(port: u16, controller: u16) -> String {
    format!(
        "\
process.roles=broker,controller
node.id=1
listeners=PLAINTEXT://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controller}
controller.listener.names=CONTROLLER
controller.quorum.voters=1@127.0.0.1:{controller}
log.dirs=topics
group.initial.rebalance.delay.ms=0
offsets.topic.num.partitions=1
offsets.topic.replication.factor=1
transaction.state.log.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
"
    )
}

fn jars() -> PathBuf {
    root().join("target/tools/kafka")
}

/// Fetches them from Maven Central, unless those of this `pom.xml` are there.
fn require_jars() -> TaskResult {
    require_program("java", "default-jre-headless")?;
    let (pom, stamp) = (root().join(POM), jars().join("pom.xml"));
    if fs::read(&stamp).is_ok_and(|had| fs::read(&pom).is_ok_and(|it| it == had)) {
        return Ok(());
    }
    require_program("mvn", "maven")?;
    let folder = emptied(jars())?;
    run(in_root("mvn")
        .args(["--batch-mode", "--quiet", "--file", POM])
        .arg("dependency:copy-dependencies")
        .arg(format!("-DoutputDirectory={}", folder.display())))?;
    fs::copy(pom, stamp).map(drop).map_err(|it| it.to_string())
}

fn emptied(folder: PathBuf) -> Result<PathBuf, String> {
    match fs::remove_dir_all(&folder) {
        Err(error) if folder.exists() => Err(format!("cannot empty {}: {error}", folder.display())),
        _ => Ok(folder),
    }
}

fn java(class: &str, folder: &Path) -> Command {
    let mut java = Command::new("java");
    java.current_dir(folder)
        .args(["-Xmx1g", "-Dlog4j2.level=WARN", "-classpath"]);
    java.arg(jars().join("*")).arg(class);
    java
}
