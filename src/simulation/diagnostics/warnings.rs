//! The warnings of a run. Each topic is warned of once.

use crate::scene::Scene;

/// What a warning is about. Numbers are places in the scene's lists, and texts name a scene's keys.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Topic {
    /// One of the warnings that the scene gives by itself.
    Scene(usize),
    ThinObstacle(usize),
    /// An open mesh that looks like a vessel was made solid.
    FilledVessel(usize),
    /// An obstacle lies inside another.
    BuriedObstacle(usize),
    /// An obstacle lies outside the domain, or fills it.
    MisplacedObstacle(usize),
    /// A source, a volume or a force lies outside the domain.
    RegionOutside(String),
    /// Such a region is inside an obstacle, or is too small for the grid.
    RegionEmpty(String),
    /// A source of smoke cannot blow.
    BlockedSource(usize),
    /// A source of liquid has filled its chamber.
    ChokedSource(usize),
    /// A mesh will not move as it was meant to. The text is the warning's own.
    Animation(String),
    FastFlow,
    LargeCfl,
    UnresolvedWaves,
    CompressedGas,
    CompressedPocket,
    BodyOverlap,
    NarrowGap,
}

impl Topic {
    /// Whether the warning compares a shape with the domain's bounds.
    pub fn depends_on_domain(&self) -> bool {
        matches!(self, Self::MisplacedObstacle(_) | Self::RegionOutside(_))
    }

    /// Whether the warning is about an obstacle itself, wherever the domain is.
    pub fn is_about_obstacle_shape(&self) -> bool {
        matches!(self, Self::ThinObstacle(_) | Self::FilledVessel(_) | Self::BuriedObstacle(_))
    }
}

#[derive(Default)]
pub(crate) struct Warnings {
    /// Every warning so far, in order.
    all: Vec<(Topic, String)>,
    /// How many of those have been handed out.
    taken: usize,
}

impl Warnings {
    /// The warnings that a scene gives before anything is built.
    pub fn of_scene(scene: &Scene) -> Self {
        let texts = scene.warnings().into_iter().enumerate();
        Self { all: texts.map(|(number, text)| (Topic::Scene(number), text)).collect(), taken: 0 }
    }

    /// Adds a warning, unless its topic has had one.
    pub fn add(&mut self, topic: Topic, text: impl FnOnce() -> String) {
        if !self.all.iter().any(|(given, _)| *given == topic) {
            self.all.push((topic, text()));
        }
    }

    /// Adds those of some other warnings whose topic is wanted.
    pub fn adopt(&mut self, others: Self, is_wanted: impl Fn(&Topic) -> bool) {
        for (topic, text) in others.all {
            if is_wanted(&topic) {
                self.add(topic, || text);
            }
        }
    }

    /// The texts of the warnings since the last call.
    pub fn take_new(&mut self) -> Vec<String> {
        let texts = self.all[self.taken..].iter().map(|(_, text)| text.clone()).collect();
        self.taken = self.all.len();
        texts
    }
}
