//! `wit/box.wit` as wasmtime types, joined to the engine's view of it.
//!
//! wasmtime's generator cannot spell a package called `box`, so these are written out.
//! wasmtime still checks them against each component.

use ak_engine::{ListRun, Reply, Request, Trap, TrapKind, clip_reason};
use ak_message::Packed;
use wasmtime::component::{
    ComponentNamedList, ComponentType, Instance, Lift, Linker, Lower, TypedFunc, WasmStr,
};
use wasmtime::error::Context;
use wasmtime::{Result, Store, StoreContextMut};

use crate::instance::Guest;

pub const API_PACKAGE: &str = "astrakahn:box/";
pub const API_VERSION: &str = "1.0.0";
/// The interface that a component of boxes exports, less its version.
pub const BOXES_INTERFACE: &str = "astrakahn:box/boxes";

#[derive(ComponentType, Lift, Lower)]
#[component(record)]
struct Batch {
    bytes: Vec<u8>,
    ends: Vec<u32>,
}

#[derive(ComponentType, Lift)]
#[component(record)]
struct Output {
    messages: Batch,
    causes: Vec<u32>,
}

#[derive(ComponentType, Lift)]
#[component(record)]
struct Refusal {
    cause: u32,
    reason: String,
}

#[derive(ComponentType, Lower)]
#[component(record)]
struct Run {
    messages: Batch,
    starts: Vec<u32>,
}

#[derive(Clone, Copy, ComponentType, Lift)]
#[component(enum)]
#[repr(u8)]
#[expect(dead_code, reason = "wasmtime makes these from their discriminants")]
enum Operand {
    #[component(name = "a")]
    A,
    #[component(name = "b")]
    B,
}

#[derive(ComponentType, Lift)]
#[component(record)]
struct FailedStep {
    at: u32,
    blame: Operand,
    reason: String,
}

/// Provides the `host` interface.
pub fn link(linker: &mut Linker<Guest>) -> Result<()> {
    type Context<'a> = StoreContextMut<'a, Guest>;
    let mut host = linker.instance(&format!("{API_PACKAGE}host@{API_VERSION}"))?;
    host.func_wrap(
        "emit",
        |mut store: Context<'_>, (outputs, refusals, done): (Vec<Output>, Vec<Refusal>, u32)| {
            Ok((store
                .data_mut()
                .call
                .emit(convert(outputs), convert(refusals), done)?,))
        },
    )?;
    host.func_wrap(
        "next-b",
        |mut store: Context<'_>, (outputs, refusals): (Vec<Output>, Vec<Refusal>)| {
            Ok((store
                .data_mut()
                .call
                .next_b(convert(outputs), convert(refusals))?
                .map(Run::from),))
        },
    )?;
    host.func_wrap(
        "abort",
        |store: Context<'_>, (reason,): (WasmStr,)| -> Result<()> {
            Err(Trap::new(TrapKind::Crash, clip_reason(&reason.to_str(&store)?)).into())
        },
    )
}

type SetUp = (String, Vec<u8>, Vec<(String, String)>);
type Induce = (Batch, bool, u32);
type Returns<T> = (T,);

/// The `boxes` interface of one instance.
pub struct Exports {
    describe: TypedFunc<(), Returns<String>>,
    set_up: TypedFunc<SetUp, Returns<Result<(), String>>>,
    transduce: TypedFunc<(Batch,), ()>,
    induce: TypedFunc<Induce, Returns<Option<Vec<u8>>>>,
    reduce: TypedFunc<(Run,), Returns<Result<Vec<u8>, FailedStep>>>,
}

impl Exports {
    pub fn find(instance: Instance, store: &mut Store<Guest>) -> Result<Self> {
        Ok(Self {
            describe: function(instance, store, "describe")?,
            set_up: function(instance, store, "set-up")?,
            transduce: function(instance, store, "transduce")?,
            induce: function(instance, store, "induce")?,
            reduce: function(instance, store, "reduce")?,
        })
    }

    pub fn describe(&self, store: &mut Store<Guest>) -> Result<String> {
        Ok(self.describe.call(store, ())?.0)
    }

    pub fn set_up(
        &self,
        store: &mut Store<Guest>,
        name: &str,
        parameters: &[u8],
        variables: &[(String, String)],
    ) -> Result<Result<(), String>> {
        let arguments = (name.to_owned(), parameters.to_owned(), variables.to_owned());
        let (answer,) = self.set_up.call(store, arguments)?;
        Ok(answer.map_err(|reason| clip_reason(&reason)))
    }

    pub fn call(&self, store: &mut Store<Guest>, request: Request) -> Result<Reply> {
        Ok(match request {
            Request::Transduce(inputs) => {
                self.transduce.call(store, (inputs.into(),))?;
                Reply::Done
            }
            Request::Induce {
                inputs,
                continued,
                credit,
            } => {
                let (rest,) = self
                    .induce
                    .call(store, (inputs.into(), continued, credit))?;
                rest.map_or(Reply::Done, Reply::Continuation)
            }
            Request::Reduce(run) => {
                let (result,) = self.reduce.call(store, (run.into(),))?;
                result.map_or_else(|failed| Reply::Failed(failed.into()), Reply::Result)
            }
        })
    }
}

fn function<P, R>(
    instance: Instance,
    store: &mut Store<Guest>,
    name: &str,
) -> Result<TypedFunc<P, R>>
where
    P: ComponentNamedList + Lower,
    R: ComponentNamedList + Lift,
{
    let boxes = instance.get_export_index(
        &mut *store,
        None,
        &format!("{BOXES_INTERFACE}@{API_VERSION}"),
    );
    let index = boxes.and_then(|boxes| instance.get_export_index(&mut *store, Some(&boxes), name));
    let typed = instance.get_typed_func(
        store,
        index.with_context(|| format!("it does not export `{name}`"))?,
    );
    typed.with_context(|| format!("`{name}` has the wrong type"))
}

fn convert<A: Into<B>, B>(items: Vec<A>) -> Vec<B> {
    items.into_iter().map(A::into).collect()
}

impl From<Packed> for Batch {
    fn from(Packed { bytes, ends }: Packed) -> Self {
        Self { bytes, ends }
    }
}

impl From<ListRun> for Run {
    fn from(run: ListRun) -> Self {
        Self {
            messages: run.messages.into(),
            starts: run.starts,
        }
    }
}

impl From<Output> for ak_engine::Output {
    fn from(
        Output {
            messages: Batch { bytes, ends },
            causes,
        }: Output,
    ) -> Self {
        Self {
            messages: Packed { bytes, ends },
            causes,
        }
    }
}

impl From<Refusal> for ak_engine::Refusal {
    fn from(Refusal { cause, reason }: Refusal) -> Self {
        Self { cause, reason }
    }
}

impl From<FailedStep> for ak_engine::FailedStep {
    fn from(FailedStep { at, blame, reason }: FailedStep) -> Self {
        let blame = match blame {
            Operand::A => ak_engine::Operand::A,
            Operand::B => ak_engine::Operand::B,
        };
        let reason = clip_reason(&reason);
        Self { at, blame, reason }
    }
}
