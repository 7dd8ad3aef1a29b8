//! Fire and whitewater, which a scene turns on with `true` or with an object of settings.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::error::{Checked, Fault};
use super::schema::without_default;
use super::validate::{conflict, not_steady};
use super::{Scene, limits};

/// The name of the whitewater's set of particles.
pub(crate) const WHITEWATER: &str = "whitewater";

/// The keys that take `true` and `false` too.
pub(super) const SWITCHES: [[&str; 2]; 2] = [["smoke", "fire"], ["liquid", "whitewater"]];

/// How fuel burns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Fire {
    /// The temperature above which fuel burns.
    pub ignition: f64,
    /// The rate at which burning fuel is used up, per second.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub burn_rate: f64,
    /// What a unit of fuel adds to the temperature.
    #[schemars(range(min = 0))]
    pub heat: f64,
    /// What it adds to the smoke's density.
    #[schemars(range(min = 0))]
    pub soot: f64,
    /// The volumes of gas that it gives. By default 1 if a side is open, and else 0.
    #[schemars(range(min = 0), transform = without_default)]
    pub expansion: Option<f64>,
}

impl Default for Fire {
    fn default() -> Self {
        Self { ignition: 0.5, burn_rate: 4.0, heat: 2.0, soot: 1.0, expansion: None }
    }
}

/// Spray, foam and bubbles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Whitewater {
    /// The particles that a cell of the surface makes in a second, where it is most violent.
    #[schemars(range(min = 0))]
    pub rate: f64,
    /// The least speed at which the liquid makes any, in m/s.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub speed: f64,
    /// The mean time for which foam and spray last, in seconds.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub lifetime: f64,
    /// Births slow down as the count nears this.
    #[schemars(range(min = 1, max = limits::PARTICLES))]
    pub limit: usize,
}

impl Default for Whitewater {
    fn default() -> Self {
        Self { rate: 75.0, speed: 1.0, lifetime: 1.5, limit: 1_000_000 }
    }
}

/// Turns `true` into the default settings, and `false` into none. Fuel turns fire on.
pub(super) fn expand_switches(document: &mut Value) {
    let sources = document["smoke"]["sources"].as_array().into_iter().flatten();
    let has_fuel = sources.filter_map(|source| source["fuel"].as_f64()).any(|fuel| fuel > 0.0);
    if let Some(smoke) =
        document.get_mut("smoke").and_then(Value::as_object_mut).filter(|_| has_fuel)
    {
        smoke.entry("fire").or_insert(true.into());
    }
    for [section, key] in SWITCHES {
        if let Some(value) = document.get_mut(section).and_then(|section| section.get_mut(key))
            && let Some(is_on) = value.as_bool()
        {
            *value = if is_on { json!({}) } else { Value::Null };
        }
    }
}

impl Scene {
    pub(crate) fn fire(&self) -> Option<&Fire> {
        self.smoke.as_ref()?.fire.as_ref()
    }

    pub(crate) fn whitewater(&self) -> Option<&Whitewater> {
        self.liquid.as_ref()?.whitewater.as_ref()
    }

    /// `σ / ρ h²`, in m/s².
    pub(crate) fn capillarity(&self) -> f64 {
        self.liquid.as_ref().map_or(0.0, |liquid| {
            liquid.surface_tension / self.density() / self.lattice().cell_size.powi(2)
        })
    }

    /// The speed at which gas would leave if the whole domain expanded as fast as any part can, in m/s.
    pub(crate) fn expansion_speed(&self) -> f64 {
        let of_fuel =
            self.fire().map_or(0.0, |fire| fire.burn_rate * fire.expansion.unwrap_or(0.0));
        let rates = self
            .smoke
            .iter()
            .flat_map(|smoke| &smoke.sources)
            .map(|source| source.fuel * of_fuel + source.expansion.unwrap_or(0.0));
        rates.fold(0.0, f64::max) * self.lattice().size().max_element()
            / (2 * self.dimension()) as f64
    }
}

pub(super) fn validate(scene: &Scene) -> Checked {
    let sources = scene.smoke_sources().into_iter().map(|(path, source)| (path, source.expansion));
    for (path, expansion) in
        sources.chain(scene.fire().map(|fire| ("smoke.fire".to_owned(), fire.expansion)))
    {
        let (path, expands) = (path + ".expansion", expansion > Some(0.0));
        conflict(expands && scene.flow.steady, &path, "flow.steady", &not_steady("an expansion"))?;
        conflict(
            expands && !scene.has_open_side(),
            &path,
            "domain.sides",
            "the gas that it adds has no way out; make a side \"open\", or set this to 0",
        )?;
    }
    match scene.tracers.iter().position(|set| set.name.to_lowercase() == WHITEWATER) {
        Some(index) if scene.whitewater().is_some() => Err(Fault::new(
            format!("tracers.{index}.name"),
            "is the name of the liquid's own whitewater; choose another",
        )
        .given("liquid.whitewater")),
        _ => Ok(()),
    }
}
