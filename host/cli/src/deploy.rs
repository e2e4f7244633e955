//! `ak-host deploy`.

use std::path::PathBuf;

use ak_runtime::Refused;
use ak_server::{Deployment, NotDeployed};
use clap::Args;

use crate::{Exit, terminal};

#[derive(Args)]
pub struct DeployArguments {
    /// The program; its imports and the ak.yaml beside it go too
    #[arg(value_name = "APP.ak")]
    program: PathBuf,
    /// A folder of components; may be repeated [default: boxes, beside the program]
    #[arg(long, value_name = "DIR")]
    boxes: Vec<PathBuf>,
    /// What the app is called on the server; an app of that name is replaced
    #[arg(long, value_name = "NAME")]
    name: String,
    /// The server, such as http://127.0.0.1:7878
    #[arg(long, value_name = "URL")]
    server: String,
    /// The net to start [default: main, or the only one]
    #[arg(long, value_name = "NAME")]
    net: Option<String>,
    /// Give a parameter of that net a value: JSON, or else a string
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
}

pub fn deploy(arguments: DeployArguments) -> Result<Exit, Refused> {
    let DeployArguments {
        program,
        boxes,
        name,
        server,
        net,
        set,
    } = arguments;
    // A flag would show the token to every user of the machine.
    let token = std::env::var("AK_TOKEN")
        .ok()
        .filter(|token| !token.trim().is_empty());
    let token = token.ok_or_else(|| {
        Refused::because("set AK_TOKEN to the token that `ak-host tenant add` printed")
    })?;
    let deployment = Deployment {
        program,
        boxes,
        net,
        set,
        name,
        server,
        token,
    };
    let busy = terminal::begin(&format!("deploying {}", deployment.name));
    let sent = deployment.send();
    drop(busy);
    let (text, exit) = match sent {
        Ok(deployed) => {
            if !deployed.warnings.is_empty() {
                terminal::say(deployed.warnings);
            }
            let (name, version, url) = (deployment.name, deployed.version, deployed.run_url);
            (
                format!("deployed {name} as version {version}; POST its input to {url}"),
                Exit::Finished,
            )
        }
        Err(NotDeployed::Refused(text)) => (text, Exit::Refused),
        Err(NotDeployed::Failed(text)) => (text, Exit::Failed),
    };
    terminal::say(text);
    Ok(exit)
}
