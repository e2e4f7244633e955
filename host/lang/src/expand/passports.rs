//! What expansion does for passports: it notes the borders of nets, and tries each declaration.

use std::sync::Arc;

use super::instance::NetInstance;
use super::{Context, Expansion, Purpose, Stream};
use crate::diagnostic::Report;
use crate::network::borders::{Border, NetUse, Side, UseId};
use crate::passports;
use crate::resolve::template::Declaration;
use crate::syntax::tree::Inside;
use crate::written_passport::WrittenPassport;

impl Expansion<'_> {
    pub(super) fn add_use(
        &mut self,
        instance: &NetInstance,
        passport: Option<&Arc<WrittenPassport>>,
    ) -> UseId {
        let net = &self.context.program.nets[instance.environment.net];
        let uses = &mut self.network.borders.uses;
        uses.push(NetUse {
            name: net.name.text.clone(),
            span: instance.used_at.unwrap_or(&net.name).span,
            passport: passport.cloned(),
            is_pure: net.purity.is_some(),
        });
        uses.len() - 1
    }

    /// Takes the streams of one side of a net through its header.
    pub(super) fn cross<'s>(
        &mut self,
        (net, instance): (UseId, &NetInstance),
        side: Side,
        streams: impl IntoIterator<Item = &'s mut Stream>,
    ) {
        let header = &self.context.program.nets[instance.environment.net].header;
        let channels = header.iter().flat_map(|header| match side {
            Side::Input => &header.inputs,
            Side::Output => &header.outputs,
        });
        for (index, (channel, stream)) in channels.zip(streams).enumerate() {
            let border = Border {
                net,
                side,
                index,
                name: channel.name.span,
            };
            stream.crossing = Some(self.network.borders.cross(stream.crossing, Some(border)));
        }
    }
}

/// Checks that each declared passport can hold, and that a net's inside keeps it, whether or not
/// the net is used. `checked` is the started net's passport, if it has been solved as it stands.
pub(super) fn try_declarations(
    context: Context,
    checked: Option<&Arc<WrittenPassport>>,
    reached: &mut [bool],
    report: &mut Report,
) {
    let mut parts = 0;
    for (template, written) in context.templates.iter().zip(&context.program.nets) {
        let (Some(Declaration { net, passport }), Inside::Passport(written)) =
            (&template.declaration, &written.inside)
        else {
            continue;
        };
        let Some(net) = *net else {
            passports::check_alone(&written.name, passport, report);
            continue;
        };
        let cases = passports::hardest_cases(passport);
        let is_checked = cases.is_none() && checked.is_some_and(|it| Arc::ptr_eq(it, passport));
        for case in cases.unwrap_or_else(|| vec![passport.clone()]) {
            if is_checked || parts >= super::PARTS_FOR_UNUSED_NETS {
                break;
            }
            // The net's other errors have been reported already.
            let mut others = Report::default();
            let mut expansion = Expansion::new(context, reached, &mut others);
            let arguments = context.unknown_arguments(net);
            let outcome = expansion.start(net, arguments, Some(&case), Purpose::Trial);
            parts += expansion.budget.spent_in_parts();
            let network = expansion.network;
            if outcome.is_ok() && !others.has_errors() {
                passports::check_trial(&network, report);
            }
        }
    }
}
