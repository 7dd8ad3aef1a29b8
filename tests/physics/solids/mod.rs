//! Obstacles that stand, move, deform, float and collide.

mod animation;
mod contacts;
mod floating;
mod forces;
mod motion;
mod placement;
mod scenes;
mod thin;
