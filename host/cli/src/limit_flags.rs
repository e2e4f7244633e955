//! A flag for each limit.

use ak_runtime::{ChosenLimits, Limit, Unit, parse_limit};
use clap::{Arg, ArgMatches, Args, Command, Error, FromArgMatches};

#[derive(Default)]
pub struct LimitFlags(pub ChosenLimits);

impl Args for LimitFlags {
    fn augment_args(command: Command) -> Command {
        command.args(Limit::ALL.iter().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

fn flag(limit: &'static Limit) -> Arg {
    let help = limit.help.trim_end_matches('.');
    let default = limit.show(limit.default_amount());
    Arg::new(limit.key)
        .long(limit.key)
        .value_name(match limit.unit {
            Unit::Bytes => "SIZE",
            Unit::Nanoseconds => "DURATION",
            Unit::Count => "N",
        })
        .value_parser(move |text: &str| parse_limit(limit, text))
        .help(format!("{help} [default: {default}]"))
        .help_heading("Limits")
}

impl FromArgMatches for LimitFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let mut flags = Self::default();
        flags.update_from_arg_matches(matches)?;
        Ok(flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        for limit in Limit::ALL {
            if let Some(amount) = matches.get_one(limit.key) {
                self.0.choose(limit, *amount);
            }
        }
        Ok(())
    }
}
