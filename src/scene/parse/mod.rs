//! Turns a file's text into a scene.

mod backslashes;
mod conform;
mod defaults;
pub(super) mod document;
mod file_paths;
mod load;
mod origins;
mod overrides;
mod schema;
mod source;
mod suggest;
mod switches;

pub(crate) use load::load_tracers;
pub(crate) use origins::ORIGINS;
pub use overrides::Override;
pub(crate) use schema::schema;
