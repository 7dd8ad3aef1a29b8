//! Chooses among a glTF's animations, and says what the choice leaves out.

use std::collections::{HashMap, HashSet};

use super::document::Document;
use super::hierarchy::Hierarchy;
use crate::geometry::animation::{Channel, Clip, Part};
use crate::geometry::read::error::Problem;
use crate::text::{composed, figures};

/// A message lists at most this many of a file's animations.
const MAX_LISTED_ANIMATIONS: usize = 50;

/// The name that chooses every animation, unless one has this name itself.
const ALL: &str = "all";

pub(super) struct Choice<'a> {
    document: &'a Document,
    indices: Vec<usize>,
}

impl<'a> Choice<'a> {
    pub fn new(document: &'a Document, clip: Option<&Clip>) -> Result<Self, Problem> {
        let mut choice = Self { document, indices: Vec::new() };
        if let Some(clip) = clip {
            choice.add(clip)?;
        }
        let mut seen = HashSet::new();
        choice.indices.retain(|&index| seen.insert(index));
        Ok(choice)
    }

    /// The places in the document of the chosen animations.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    fn add(&mut self, clip: &Clip) -> Result<(), Problem> {
        let animations = &self.document.animations;
        let found = match clip {
            Clip::List(clips) => return clips.iter().try_for_each(|clip| self.add(clip)),
            Clip::Index(index) => (*index < animations.len()).then_some(*index),
            Clip::Name(wanted) => animations.iter().position(|animation| {
                animation.name.as_deref().is_some_and(|name| composed(name) == composed(wanted))
            }),
        };
        match found {
            Some(index) => self.indices.push(index),
            None if *clip == Clip::Name(ALL.into()) && !animations.is_empty() => {
                self.indices.extend(0..animations.len());
            }
            None => return Err(Problem::NoSuchAnimation(self.labels(0..animations.len()))),
        }
        Ok(())
    }

    fn labels(&self, indices: impl IntoIterator<Item = usize>) -> Vec<String> {
        let listed = indices.into_iter().take(MAX_LISTED_ANIMATIONS);
        listed.map(|index| label(self.document, index)).collect()
    }

    pub fn remarks(&self, hierarchy: &Hierarchy, parts: &[Part]) -> Vec<String> {
        let mut remarks = Vec::new();
        let left_out = self.labels(self.left_out(hierarchy, parts)).join(", ");
        if !left_out.is_empty() {
            let remedy = if self.indices.is_empty() {
                "choose with \"animation\", or set that to [] to keep the mesh still"
            } else {
                "set \"animation\" to \"all\", or to a list"
            };
            remarks.push(format!(
                "objects stand still because their animations are not played: {left_out}; {remedy}"
            ));
        }
        if let Some([earlier, later]) = self.clash() {
            remarks.push(format!(
                "animation {} overrides {}, as they move the same thing; list only one of them in \
                 \"animation\"",
                label(self.document, later),
                label(self.document, earlier)
            ));
        }
        remarks
    }

    /// The document's nodes that an animation moves.
    fn targets(&self, index: usize) -> impl Iterator<Item = usize> {
        self.document.animations[index].channels.iter().filter_map(|channel| channel.target.node)
    }

    /// The animations that would move some part, and are not played. One that shares a node with a
    /// chosen animation is an alternative to it, as a run is to a walk, and does not count.
    fn left_out(&self, hierarchy: &Hierarchy, parts: &[Part]) -> Vec<usize> {
        let played: HashSet<usize> =
            self.indices.iter().flat_map(|&index| self.targets(index)).collect();
        let carriers = hierarchy.carriers(parts);
        let carries = |node| hierarchy.rig_index(node).is_ok_and(|node| carriers[node]);
        let is_left_out = |&index: &usize| {
            self.targets(index).any(carries)
                && !self.targets(index).any(|node| played.contains(&node))
        };
        (0..self.document.animations.len()).filter(is_left_out).collect()
    }

    /// Two chosen animations that set the same property of a node.
    fn clash(&self) -> Option<[usize; 2]> {
        let mut setters = HashMap::new();
        for &index in &self.indices {
            for channel in &self.document.animations[index].channels {
                let Some(node) = channel.target.node else { continue };
                match setters.insert((node, channel.target.path.as_str()), index) {
                    Some(earlier) if earlier != index => return Some([earlier, index]),
                    _ => {}
                }
            }
        }
        None
    }
}

/// What a scene may call an animation.
fn label(document: &Document, index: usize) -> String {
    match &document.animations[index].name {
        Some(name) => format!("{index} or {name:?}"),
        None => index.to_string(),
    }
}

/// An animation's label, and the times of its first and last keys.
pub(super) fn describe(document: &Document, index: usize, channels: &[Channel]) -> String {
    let times = || channels.iter().flat_map(|channel| channel.times.iter().copied());
    let label = label(document, index);
    match times().reduce(f64::min).zip(times().reduce(f64::max)) {
        Some((first, last)) => {
            format!("{label}, from {} to {} s", figures(first, 6), figures(last, 6))
        }
        None => format!("{label}, which moves nothing"),
    }
}
