//! A set of particles, as one array for each attribute.

use std::array::from_fn;

use crate::grid::parallel::{Total, join, split_all};

/// Particles that one task takes at a time: a whole number of vectors.
const BLOCK: usize = 1 << 11;

/// The numbers that every particle carries, each with the first checkpoint version that holds it.
///
/// An attribute that is listed here is sorted, saved, counted in the memory estimate and written to
/// the output. Its value is 0 at birth, and in a checkpoint of an earlier version.
///
/// `age` must come first. The age is in seconds, and is negative for a particle that is born during
/// the coming step.
pub(crate) const ATTRIBUTES: &[(&str, u32)] = &[("age", 1)];

/// A named number for each particle of a set.
#[derive(Clone, Debug)]
pub(crate) struct Attribute {
    pub name: &'static str,
    /// The first checkpoint version that holds the attribute.
    pub since_version: u32,
    pub values: Vec<f32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::NoUninit, bytemuck::CheckedBitPattern)]
#[repr(u8)]
pub(crate) enum State {
    Moving = 0,
    /// Halted by an obstacle.
    Frozen = 1,
    /// Halted where it left the domain.
    Parked = 2,
    /// Removed. The particle stays in the arrays until the next sort.
    Gone = 3,
    /// A drop of spray, which falls under gravity and ignores the flow.
    Spray = 4,
}

impl State {
    #[inline(always)]
    pub fn moves(self) -> bool {
        matches!(self, State::Moving | State::Spray)
    }
}

/// A struct of arrays. Every array has one entry for each particle.
#[derive(Clone, Debug)]
pub(crate) struct Particles<const D: usize> {
    /// In cells.
    pub position: [Vec<f32>; D],
    /// The [`ATTRIBUTES`] in order, followed by those from [`Self::with_attribute`].
    pub attributes: Vec<Attribute>,
    pub id: Vec<u32>,
    pub state: Vec<State>,
    /// For FLIP, each component of the velocity in m/s. APIC appends each component's gradient, in
    /// m/s per cell.
    pub velocity: Vec<Vec<f32>>,
    /// The number of particles ever added, which is the next id.
    pub born: u64,
    /// Counted since time 0.
    pub events: Events,
}

/// How often particles have done something other than follow the flow.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Events {
    /// Pushes and freezes by obstacles.
    pub collisions: u64,
    /// Particles that left the domain.
    pub exited: u64,
    /// Steps that met a solid and were redone in parts.
    pub retried: u64,
    /// Changes of position that did not come from the velocity or from the volume correction.
    pub shifted: u64,
}

impl Total for Events {
    fn merge(self, other: Self) -> Self {
        Self {
            collisions: self.collisions + other.collisions,
            exited: self.exited + other.exited,
            retried: self.retried + other.retried,
            shifted: self.shifted + other.shifted,
        }
    }
}

/// Consecutive particles of a set.
pub(crate) struct Block<'a, const D: usize> {
    /// The index in the set of the block's first particle.
    pub start: usize,
    pub position: [&'a mut [f32]; D],
    pub age: &'a mut [f32],
    pub state: &'a mut [State],
}

/// One block's part of `N` arrays.
type Columns<'a, const N: usize> = [&'a mut [f32]; N];

impl<const D: usize> Particles<D> {
    /// An empty set with this many arrays in [`Self::velocity`].
    pub fn new(velocity_arrays: usize) -> Self {
        let empty = |&(name, since_version)| Attribute { name, since_version, values: Vec::new() };
        Self {
            position: from_fn(|_| Vec::new()),
            attributes: ATTRIBUTES.iter().map(empty).collect(),
            id: Vec::new(),
            state: Vec::new(),
            velocity: vec![Vec::new(); velocity_arrays],
            born: 0,
            events: Events::default(),
        }
    }

    /// Gives this set an attribute beyond [`ATTRIBUTES`]. Its value is 0 at birth.
    pub fn with_attribute(mut self, name: &'static str, since_version: u32) -> Self {
        self.add_attribute(name, since_version);
        self
    }

    /// The same as [`Self::with_attribute`], in place.
    pub fn add_attribute(&mut self, name: &'static str, since_version: u32) {
        let values = vec![0.0; self.len()];
        self.attributes.push(Attribute { name, since_version, values });
    }

    /// The values of an attribute that the set has.
    pub fn attribute(&self, name: &str) -> &[f32] {
        &self.attributes[self.attribute_index(name)].values
    }

    /// The values of an attribute that the set has, for writing.
    pub fn attribute_mut(&mut self, name: &str) -> &mut [f32] {
        let index = self.attribute_index(name);
        &mut self.attributes[index].values
    }

    fn attribute_index(&self, name: &str) -> usize {
        let index = self.attributes.iter().position(|attribute| attribute.name == name);
        index.expect("the set has the attribute")
    }

    /// The number of particles, including those that are [`State::Gone`].
    pub fn len(&self) -> usize {
        self.id.len()
    }

    /// Adds a particle and returns its index. A short `velocity` is padded with zeros.
    pub fn spawn(&mut self, x: [f32; D], age: f32, velocity: &[f32], state: State) -> usize {
        let index = self.len();
        for axis in 0..D {
            self.position[axis].push(x[axis]);
        }
        self.attributes[0].values.push(age);
        for attribute in &mut self.attributes[1..] {
            attribute.values.push(0.0);
        }
        self.id.push(self.born as u32);
        self.state.push(state);
        for (n, column) in self.velocity.iter_mut().enumerate() {
            column.push(velocity.get(n).copied().unwrap_or(0.0));
        }
        self.born += 1;
        index
    }

    /// A particle's position, in cells.
    #[inline]
    pub fn at(&self, particle: usize) -> [f32; D] {
        from_fn(|axis| self.position[axis][particle])
    }

    pub fn count(&self, state: State) -> usize {
        // Counting in bytes lets the compiler compare a whole vector at once.
        let count = |states: &[State]| {
            states.iter().fold(0u8, |count, &found| count + u8::from(found == state))
        };
        self.state.chunks(128).map(|states| usize::from(count(states))).sum()
    }

    /// Runs `body` in parallel on each block of the set, and on the block's part of the first `N`
    /// velocity arrays.
    pub fn blocks<const N: usize, T: Total>(
        &mut self,
        body: impl Fn(Block<D>, Columns<N>) -> T + Sync,
    ) -> T {
        self.blocks_with_attributes([], |block, velocity, []| body(block, velocity))
    }

    /// Like [`Self::blocks`], but `body` also gets the block's part of the named attributes. The
    /// names must differ, and must not include `age`, which is in the block.
    pub fn blocks_with_attributes<const N: usize, const A: usize, T: Total>(
        &mut self,
        names: [&str; A],
        body: impl Fn(Block<D>, Columns<N>, Columns<A>) -> T + Sync,
    ) -> T {
        let indices = names.map(|name| self.attribute_index(name));
        let (age, others) = self.attributes.split_first_mut().expect("every set has an age");
        let attributes = others
            .get_disjoint_mut(indices.map(|index| index - 1))
            .expect("the names differ")
            .map(|attribute| attribute.values.as_mut_slice());
        let mut arrays = self.velocity.iter_mut();
        let velocity =
            from_fn(|_| arrays.next().expect("the set has N velocity arrays").as_mut_slice());
        let whole = Block {
            start: 0,
            position: self.position.each_mut().map(Vec::as_mut_slice),
            age: &mut age.values,
            state: &mut self.state,
        };
        whole.divide(velocity, attributes, &body)
    }
}

impl<const D: usize> Block<'_, D> {
    /// Halves the block until its parts have at most [`BLOCK`] particles, and runs `body` on each.
    fn divide<const N: usize, const A: usize, T: Total>(
        self,
        velocity: Columns<N>,
        attributes: Columns<A>,
        body: &(dyn Fn(Block<D>, Columns<N>, Columns<A>) -> T + Sync),
    ) -> T {
        if self.age.len() <= BLOCK {
            return body(self, velocity, attributes);
        }
        let middle = (self.age.len() / 2).next_multiple_of(BLOCK);
        let (lower, upper) = self.split_at(middle);
        let (lower_velocity, upper_velocity) = split_all(velocity, middle);
        let (lower_attributes, upper_attributes) = split_all(attributes, middle);
        let (lower_total, upper_total) = join(
            || lower.divide(lower_velocity, lower_attributes, body),
            || upper.divide(upper_velocity, upper_attributes, body),
        );
        lower_total.merge(upper_total)
    }

    fn split_at(self, middle: usize) -> (Self, Self) {
        let (lower_position, upper_position) = split_all(self.position, middle);
        let (lower_age, upper_age) = self.age.split_at_mut(middle);
        let (lower_state, upper_state) = self.state.split_at_mut(middle);
        let start = self.start;
        let lower = Block { start, position: lower_position, age: lower_age, state: lower_state };
        let start = start + middle;
        let upper = Block { start, position: upper_position, age: upper_age, state: upper_state };
        (lower, upper)
    }
}
