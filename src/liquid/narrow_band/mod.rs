//! Keeps particles only near the surface, after Ferstl et al. (2016).
//!
//! The particles' jobs pass to the grid in the rest of the liquid, which is called the *core*:
//!
//! - **Velocity.** The grid's is advected as a gas's is. Particles replace it near the surface. The
//!   switch is sharp, because blending the two by the particles' weight pumps energy into a pool.
//! - **Volume.** Each connected body keeps an account of its [core's volume](cores). A particle that
//!   sinks into the core pays its volume in, and one that is [seeded](reseed) is paid for from it.
//!   So the body's volume is still known exactly.
//!
//! Particles also stay where liquid comes or goes, and where a new surface may open: round sources,
//! along open sides and inflows, and under ceilings. Those places and the surface define the [zones].

mod cores;
mod reseed;
mod state;
mod zones;

pub(super) use state::NarrowBand;
pub(super) use zones::SURFACE_DEPTH;
