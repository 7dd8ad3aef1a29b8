//! Obstacles that stand, move, deform, float and collide.

mod animation;
mod contacts;
mod falling;
mod floating;
mod forces;
mod motion;
mod placement;
mod scenes;
mod strangers;
mod thin;
