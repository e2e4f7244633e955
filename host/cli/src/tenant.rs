//! `ak-host tenant`.

use std::io::{self, Write};
use std::path::PathBuf;

use ak_runtime::{Refused, io_reason};
use ak_server::{Quota, Store, StoreError, TenantRow};
use clap::{Arg, ArgMatches, Args, FromArgMatches, Subcommand};

use crate::{Exit, terminal};

#[derive(Subcommand)]
pub enum TenantCommand {
    /// Add a tenant, and print its token, which is not shown again
    #[command(
        after_help = "Example: ak-host tenant add alice --data /var/lib/ak-host --memory 2GiB"
    )]
    Add(WithQuotas),
    /// Print the tenants and their quotas
    List(Data),
    /// Change a tenant's quotas, and print them
    Limit(WithQuotas),
    /// Print a new token for a tenant; the old one stops working
    Rotate(Named),
    /// Remove a tenant with all its apps, and stop its runs
    Remove(Named),
    /// Print a new token for /metrics; the old one stops working
    MetricsToken(Data),
}

#[derive(Args)]
pub struct Data {
    /// The server's data folder
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
}

#[derive(Args)]
pub struct Named {
    /// The tenant
    name: String,
    #[command(flatten)]
    folder: Data,
}

#[derive(Args)]
pub struct WithQuotas {
    #[command(flatten)]
    tenant: Named,
    #[command(flatten)]
    quotas: QuotaFlags,
}

pub fn tenant(command: TenantCommand) -> Result<Exit, Refused> {
    let printed = carry_out(command).map_err(Refused::because)?;
    match io::stdout().write_all(printed.as_bytes()) {
        Ok(()) => Ok(Exit::Finished),
        Err(error) => {
            terminal::error(format_args!(
                "it is done, but cannot be printed: {}",
                io_reason(&error)
            ));
            Ok(Exit::Failed)
        }
    }
}

fn carry_out(command: TenantCommand) -> Result<String, StoreError> {
    Ok(match command {
        TenantCommand::Add(WithQuotas { tenant, quotas }) => {
            Store::create(&tenant.folder.data)?.add_tenant(&tenant.name, &quotas.0)? + "\n"
        }
        TenantCommand::List(Data { data }) => table(&Store::open(&data)?.tenants()?),
        TenantCommand::Limit(WithQuotas { tenant, quotas }) => {
            table(&[Store::open(&tenant.folder.data)?.set_quotas(&tenant.name, &quotas.0)?])
        }
        TenantCommand::Rotate(Named { name, folder }) => {
            Store::open(&folder.data)?.rotate_token(&name)? + "\n"
        }
        TenantCommand::Remove(Named { name, folder }) => {
            Store::open(&folder.data)?.remove_tenant(&name)?;
            terminal::say(format_args!("removed {name}"));
            String::new()
        }
        TenantCommand::MetricsToken(Data { data }) => {
            Store::open(&data)?.rotate_metrics_token()? + "\n"
        }
    })
}

fn table(tenants: &[TenantRow]) -> String {
    let width = tenants
        .iter()
        .map(|tenant| tenant.name.len())
        .fold("NAME".len(), usize::max);
    let line = |name: &str, cells: [String; Quota::ALL.len()]| {
        format!(
            "{name:<width$}{}\n",
            cells.map(|cell| format!("  {cell:>8}")).concat()
        )
    };
    let rows = tenants.iter().map(|tenant| {
        line(
            &tenant.name,
            Quota::ALL.map(|quota| quota.show(tenant.quotas.get(quota))),
        )
    });
    line("NAME", Quota::ALL.map(|quota| quota.name().to_uppercase())) + &rows.collect::<String>()
}

/// A flag for each quota.
struct QuotaFlags(Vec<(Quota, u64)>);

impl Args for QuotaFlags {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(Quota::ALL.map(|quota| {
            Arg::new(quota.name())
                .long(quota.name())
                .value_name(quota.placeholder())
                .value_parser(move |text: &str| quota.parse(text))
                .help(format!(
                    "{} [at first: {}]",
                    quota.help(),
                    quota.show(quota.default_amount())
                ))
                .help_heading("Quotas")
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for QuotaFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = Quota::ALL
            .into_iter()
            .filter_map(|quota| Some((quota, *matches.get_one(quota.name())?)));
        Ok(Self(given.collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.extend(Self::from_arg_matches(matches)?.0);
        Ok(())
    }
}
