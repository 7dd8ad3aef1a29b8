//! Smoke, fire and the vortices of a gas.

mod adaptive;
mod fire;
mod leapfrog;
mod smoke;
mod transport;
mod vortices;
