//! A component, which compiles itself for each profile that it is asked to run in.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use ak_engine::Trap;
use ak_message::Malformed;
use parking_lot::Mutex;

use crate::instance::Instance;
use crate::log::PlaceLog;
use crate::profile::{Allocator, Profile};
use crate::sandbox::Linked;
use crate::{Description, Log, Policy, Sandbox, Unusable};

#[derive(Clone)]
pub struct Component(Arc<Shared>);

struct Shared {
    sandbox: Sandbox,
    name: String,
    wasm: Vec<u8>,
    linked: Mutex<HashMap<Profile, Result<Linked, Unusable>>>,
}

#[derive(Debug, thiserror::Error)]
pub enum SetUpError {
    #[error("its parameters are no message, since {0}")]
    Parameters(#[from] Malformed),
    #[error("{0}")]
    Refused(String),
    #[error("its component {0}")]
    Unusable(#[from] Unusable),
    #[error("its granted folder {} cannot be opened ({why})", path.display())]
    Folder { path: PathBuf, why: String },
    #[error("the system has no memory for it; see `ulimit -v`, or use fewer --workers")]
    NoRoom,
    #[error(transparent)]
    Trapped(#[from] Trap),
}

impl Component {
    pub(crate) fn new(sandbox: Sandbox, name: &str, wasm: Vec<u8>) -> Self {
        Self(Arc::new(Shared {
            sandbox,
            name: name.to_owned(),
            wasm,
            linked: Mutex::default(),
        }))
    }

    /// Asks the component what boxes it holds, under the default limits.
    pub fn describe(&self) -> Result<Description, Unusable> {
        self.describe_aloud(Arc::new(|_, _| {}))
    }

    /// Like [`Self::describe`], but `log` gets what the component prints, which may be why it
    /// cannot start.
    pub fn describe_aloud(&self, log: Log) -> Result<Description, Unusable> {
        let policy = Policy::default();
        let log = PlaceLog::new(&self.0.name, log, policy.limits.log_size, None);
        let text = self
            .instantiate(&policy, &log, false)
            .and_then(|mut instance| Ok(instance.describe()?));
        match text {
            Ok(text) => Description::parse(text.as_bytes()),
            Err(SetUpError::Unusable(why)) => Err(why),
            Err(other) => Err(Unusable::Description(other.to_string())),
        }
    }

    pub(crate) fn compile_for(&self, policy: &Policy) -> Result<(), Unusable> {
        self.linked(Profile::best_for(policy)).map(drop)
    }

    /// A quiet instance logs nothing until its first call.
    pub(crate) fn instantiate(
        &self,
        policy: &Policy,
        log: &Arc<PlaceLog>,
        is_quiet: bool,
    ) -> Result<Instance, SetUpError> {
        let mut linked = self.linked(Profile::best_for(policy))?;
        loop {
            let instance = Instance::new(&linked, policy, log, is_quiet);
            match (instance, linked.profile.fallback()) {
                (Err(SetUpError::NoRoom), Some(fallback)) => linked = self.linked(fallback)?,
                (instance, _) => return instance,
            }
        }
    }

    fn linked(&self, profile: Profile) -> Result<Linked, Unusable> {
        let link = || self.0.sandbox.link(&self.0.name, &self.0.wasm, profile);
        let linked = (self.0.linked.lock().entry(profile))
            .or_insert_with(link)
            .clone();
        match (linked, profile.allocator, profile.fallback()) {
            // The pool could not be reserved, or the component does not fit its slots.
            (Err(_), Allocator::Pooled, Some(fallback)) => self.linked(fallback),
            (linked, ..) => linked,
        }
    }
}
