//! A time step, and the limits on its length.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::state::Archive;

/// A gap beside a liquid may close by this fraction of the CFL number in a step. The pressure does not
/// act until the gap has closed, so with longer steps a splash depends on the step.
const IMPACT_CFL_FRACTION: f64 = 0.6;

/// A fire asks for at most this many steps in a frame. One that is faster still is as good as instant.
const MAX_STEPS_FOR_FIRE: f64 = 16.0;

/// One step of a run.
pub(crate) struct Step {
    /// In seconds.
    pub span: Range<f64>,
    /// Counted from time 0.
    pub number: u64,
    /// The steps up to the next frame or keyframe, this one included, if the flow keeps its speed.
    pub remaining: usize,
}

impl Step {
    pub fn dt(&self) -> f64 {
        self.span.end - self.span.start
    }

    pub fn first_half(&self) -> Range<f64> {
        self.span.start..self.span.start.midpoint(self.span.end)
    }

    pub fn second_half(&self) -> Range<f64> {
        self.span.start.midpoint(self.span.end)..self.span.end
    }
}

/// The limits on a step that stay the same during a run. Units are SI.
#[derive(Clone, Copy)]
pub(crate) struct StepSettings {
    pub fps: f64,
    /// The cells that the fastest fluid may cross in a step.
    pub cfl: f64,
    /// A fixed number of steps in a frame, which overrides every other limit.
    pub steps_per_frame: Option<usize>,
    pub min_steps_per_frame: f64,
    pub cell_size: f64,
    /// The largest acceleration from buoyancy, and of free bodies that fall through a gas.
    pub buoyancy: f32,
    /// `σ / ρ h²`: the acceleration that surface tension gives the shortest ripples.
    pub capillarity: f64,
    /// Whether there is a free surface, whose waves a step must resolve.
    pub has_waves: bool,
}

/// Chooses the length of a step.
pub(crate) struct StepLimits {
    settings: StepSettings,
    /// The highest speed that any side has set so far.
    side_speed: f32,
    /// The largest acceleration so far, from the forces and buoyancy together.
    acceleration: f32,
    /// The highest speed that the sources set during the coming steps.
    source_speed: f32,
    /// The highest speed at which a liquid's surface is nearing another surface.
    closing_speed: f32,
    /// In seconds.
    longest_for_fire: f64,
    /// The fluid's top speed in frame 0, or the highest speed that a scripted obstacle or a
    /// source has had since. It does not limit the step, but says how fast the flow should be.
    given_speed: f32,
}

impl StepLimits {
    /// `forces` is the sum of the forces' magnitudes.
    pub fn new(settings: StepSettings, side_speed: f32, forces: f32) -> Self {
        let acceleration = settings.buoyancy + forces;
        Self {
            settings,
            side_speed,
            acceleration,
            source_speed: 0.0,
            closing_speed: 0.0,
            longest_for_fire: f64::INFINITY,
            given_speed: 0.0,
        }
    }

    pub fn settings(&self) -> &StepSettings {
        &self.settings
    }

    /// The highest speed that the sides and the sources set.
    pub fn source_speed(&self) -> f32 {
        self.side_speed.max(self.source_speed)
    }

    /// The highest speed that the scene itself has given to anything so far.
    pub fn max_given_speed(&self) -> f32 {
        self.given_speed.max(self.side_speed)
    }

    pub fn raise_given_speed(&mut self, speed: f32) {
        self.given_speed = self.given_speed.max(speed);
    }

    /// The largest acceleration so far.
    pub fn acceleration(&self) -> f32 {
        self.acceleration
    }

    pub fn frame_time(&self, frame: usize) -> f64 {
        frame as f64 / self.settings.fps
    }

    /// Takes in the inflows' present speed and the forces' magnitude, which formulas may have raised.
    pub(super) fn allow_for(&mut self, inflow_speed: f32, forces: f32) {
        self.side_speed = self.side_speed.max(inflow_speed);
        self.acceleration = self.acceleration.max(self.settings.buoyancy + forces);
    }

    pub fn set_closing_speed(&mut self, speed: f32) {
        self.closing_speed = speed;
    }

    /// Takes the sources' top speed during the coming steps, and the longest step that any fire allows.
    pub fn look_ahead(&mut self, source_speed: f32, longest_for_fire: f64) {
        self.source_speed = source_speed;
        self.longest_for_fire =
            longest_for_fire.max((self.settings.fps * MAX_STEPS_FOR_FIRE).recip());
    }

    /// The `Δt` for which `u Δt + a Δt² / 2 = cfl · h`. It is shorter if a solid would cross more
    /// than a cell, or if a liquid's impacts or its shortest waves need that.
    pub(super) fn longest_step(&self, fluid_speed: f32, solid_speed: f32) -> f64 {
        let StepSettings { fps, cfl, cell_size: h, .. } = self.settings;
        if let Some(steps) = self.settings.steps_per_frame {
            return (fps * steps as f64).recip();
        }
        let u = f64::from(fluid_speed.max(self.side_speed).max(self.source_speed));
        let a = f64::from(self.acceleration);
        let for_fluid = 2.0 * cfl * h / (u + (u * u + 2.0 * a * cfl * h).sqrt());
        let for_solids = cfl.min(1.0) * h / f64::from(solid_speed);
        let for_impacts = IMPACT_CFL_FRACTION * cfl * h / f64::from(self.closing_speed);
        let for_waves = if self.settings.has_waves { self.wave_time() } else { f64::INFINITY };
        let for_frame = (fps * self.settings.min_steps_per_frame).recip();
        for_fluid
            .min(for_impacts)
            .min(for_solids)
            .min(for_waves)
            .min(self.longest_for_fire)
            .min(for_frame)
    }

    /// The time scale of the shortest waves: `√(h / g)` for gravity waves, and `√(ρ h³ / 2π σ)` for
    /// ripples (Brackbill et al. 1992).
    pub fn wave_time(&self) -> f64 {
        let restoring = f64::from(self.acceleration) + TAU * self.settings.capillarity;
        (self.settings.cell_size / restoring).sqrt()
    }

    /// About the speed of the shortest ripples.
    pub fn ripple_speed(&self) -> f64 {
        (self.settings.capillarity * self.settings.cell_size).sqrt()
    }

    pub(super) fn archive(&mut self, archive: &mut Archive) {
        if archive.version() >= 2 {
            archive.value("given_speed", &mut self.given_speed);
        }
        if archive.version() >= 3 {
            let mut limits = [self.side_speed, self.acceleration];
            archive.value("limits", &mut limits);
            self.side_speed = limits[0];
            self.acceleration = limits[1];
        }
        if archive.has("closing_speed") {
            archive.value("closing_speed", &mut self.closing_speed);
        }
    }

    pub(super) fn take_over(&mut self, old: &Self) {
        self.side_speed = old.side_speed;
        self.acceleration = old.acceleration;
        self.given_speed = old.given_speed;
    }
}
