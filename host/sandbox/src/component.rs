//! A compiled component, and the boxes that can be made from it.

use std::sync::Arc;

use ak_engine::{BoxFactory, BoxInstance, Trap, TrapKind};
use ak_message::{Encoding, Malformed};
use parking_lot::Mutex;
use wasmtime::component::InstancePre;

use crate::instance::{Guest, Instance};
use crate::sandbox::Core;
use crate::{BoxDescription, Description, Limits, Log, Unusable};

#[derive(Clone)]
pub struct Component {
    core: Arc<Core>,
    linked: InstancePre<Guest>,
}

#[derive(Debug, thiserror::Error)]
pub enum SetUpError {
    #[error("its parameters are no message, since {0}")]
    Parameters(#[from] Malformed),
    #[error("{0}")]
    Refused(String),
    #[error("its component {0}")]
    Unusable(#[from] Unusable),
    #[error(transparent)]
    Trapped(#[from] Trap),
}

impl Component {
    pub(crate) fn new(core: Arc<Core>, linked: InstancePre<Guest>) -> Self {
        Self { core, linked }
    }

    /// Asks the component what boxes it holds, under the default limits.
    pub fn describe(&self) -> Result<Description, Unusable> {
        let silent: Log = Arc::new(|_, _| {});
        let text = self
            .instantiate("", Limits::default(), &silent)
            .and_then(|mut instance| Ok(instance.describe()?));
        match text {
            Ok(text) => Description::parse(text.as_bytes()),
            Err(SetUpError::Unusable(why)) => Err(why),
            Err(other) => Err(Unusable::Description(other.to_string())),
        }
    }

    /// Readies one of its boxes for one place in a program. It sets up a first instance at
    /// once, so that bad parameters are found before any data flows.
    pub fn prepare(
        &self,
        description: &BoxDescription,
        parameters: &serde_json::Value,
        limits: Limits,
        log: Log,
    ) -> Result<Arc<dyn BoxFactory>, SetUpError> {
        let factory = Factory {
            component: self.clone(),
            name: description.name.clone(),
            encoding: description.encoding,
            parameters: description.encoding.encode(parameters)?,
            limits,
            log,
            first: Mutex::default(),
        };
        *factory.first.lock() = Some(factory.set_up()?);
        Ok(Arc::new(factory))
    }

    fn instantiate(&self, name: &str, limits: Limits, log: &Log) -> Result<Instance, SetUpError> {
        Instance::new(self.core.clone(), &self.linked, name, limits, log)
    }
}

struct Factory {
    component: Component,
    name: String,
    encoding: Encoding,
    parameters: Vec<u8>,
    limits: Limits,
    log: Log,
    first: Mutex<Option<Instance>>,
}

impl Factory {
    fn set_up(&self) -> Result<Instance, SetUpError> {
        let mut instance = self
            .component
            .instantiate(&self.name, self.limits, &self.log)?;
        instance
            .set_up(&self.name, &self.parameters)?
            .map_err(SetUpError::Refused)?;
        Ok(instance)
    }
}

impl BoxFactory for Factory {
    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn instantiate(&self) -> Result<Box<dyn BoxInstance>, Trap> {
        let first = self.first.lock().take();
        match first.map_or_else(|| self.set_up(), Ok) {
            Ok(instance) => Ok(Box::new(instance)),
            Err(error) => Err(Trap::new(TrapKind::Fatal, error.to_string())),
        }
    }
}
