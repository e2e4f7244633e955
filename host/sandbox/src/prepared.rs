//! One box, readied for one place in a program.

use std::sync::Arc;

use ak_engine::{BoxFactory, BoxInstance, Rules, Trap, TrapKind};
use ak_expression::{Expression, ExpressionUse, Warnings};
use ak_message::Encoding;
use parking_lot::Mutex;

use crate::instance::Instance;
use crate::log::PlaceLog;
use crate::memory::is_crowded;
use crate::{Component, FoundBox, Log, Policy, SetUpError};

pub struct PreparedBox {
    recipe: Arc<Recipe>,
    /// The factory for the first run, with the instance that proved the parameters good.
    first: Mutex<Option<Factory>>,
}

struct Recipe {
    component: Component,
    name: String,
    expression: Option<Arc<Expression>>,
    encoding: Encoding,
    parameters: Vec<u8>,
    /// The solutions of the box's passport variables.
    variables: Vec<(String, String)>,
    policy: Policy,
    log: Log,
}

impl PreparedBox {
    /// Sets up a first instance at once, so that bad parameters are found before any data
    /// flows, unless the box is deferred. Only that instance logs what it prints meanwhile.
    pub fn new(
        FoundBox {
            description,
            component,
            expression,
            is_deferred,
        }: FoundBox<'_>,
        parameters: &serde_json::Value,
        variables: &[(String, String)],
        policy: Policy,
        log: Log,
    ) -> Result<Self, SetUpError> {
        let recipe = Arc::new(Recipe {
            component,
            expression: expression.map(Arc::new),
            name: description.name.clone(),
            encoding: description.encoding,
            parameters: description.encoding.encode(parameters)?,
            variables: variables.to_owned(),
            policy,
            log,
        });
        let factory = Factory::new(&recipe, recipe.log.clone());
        if !is_deferred {
            *factory.spare.lock() = Some(factory.set_up(false)?).filter(|_| !is_crowded());
        }
        Ok(Self {
            recipe,
            first: Mutex::new(Some(factory)),
        })
    }

    /// A factory for one run. Each run has its own, since each has its own limit on logging.
    pub fn factory(&self) -> Arc<dyn BoxFactory> {
        let first = self.first.lock().take();
        Arc::new(first.unwrap_or_else(|| Factory::new(&self.recipe, self.recipe.log.clone())))
    }

    /// The expression of the standard `filter` or `map`.
    pub fn expression(&self) -> Option<Arc<Expression>> {
        self.recipe.expression.clone()
    }

    /// A factory for a run with a log of its own.
    pub fn factory_with(&self, log: Log) -> Arc<dyn BoxFactory> {
        drop(self.first.lock().take());
        Arc::new(Factory::new(&self.recipe, log))
    }

    /// Like [`Self::factory_with`], with the first instance made now, if it can be.
    pub fn primed_factory_with(&self, log: Log) -> Arc<dyn BoxFactory> {
        drop(self.first.lock().take());
        let factory = Factory::new(&self.recipe, log);
        *factory.spare.lock() = factory.set_up(true).ok().filter(|_| !is_crowded());
        Arc::new(factory)
    }
}

struct Factory {
    recipe: Arc<Recipe>,
    log: Arc<PlaceLog>,
    spare: Mutex<Option<Instance>>,
}

impl Factory {
    fn new(recipe: &Arc<Recipe>, log: Log) -> Self {
        let limit = recipe.policy.limits.log_size;
        let expression = recipe.expression.clone().map(|expression| {
            let warnings = Warnings::default();
            Arc::new(ExpressionUse {
                expression,
                warnings,
            })
        });
        Self {
            recipe: recipe.clone(),
            log: PlaceLog::new(&recipe.name, log, limit, expression),
            spare: Mutex::default(),
        }
    }

    fn set_up(&self, is_quiet: bool) -> Result<Instance, SetUpError> {
        let recipe = &*self.recipe;
        let mut instance = (recipe.component).instantiate(&recipe.policy, &self.log, is_quiet)?;
        instance
            .set_up(&recipe.name, &recipe.parameters, &recipe.variables)?
            .map_err(SetUpError::Refused)?;
        Ok(instance)
    }
}

impl BoxFactory for Factory {
    fn encoding(&self) -> Encoding {
        self.recipe.encoding
    }

    fn rules(&self) -> Rules {
        self.recipe.policy.rules()
    }

    fn expression(&self) -> Option<Arc<ExpressionUse>> {
        self.log.expression.clone()
    }

    fn instantiate(&self) -> Result<Box<dyn BoxInstance>, Trap> {
        let spare = self.spare.lock().take();
        match spare.map_or_else(|| self.set_up(true), Ok) {
            Ok(instance) => Ok(Box::new(instance)),
            Err(error) => Err(Trap::new(TrapKind::Fatal, error.to_string())),
        }
    }
}
