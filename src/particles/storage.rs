//! A set of particles, as one array for each attribute.

use std::array::from_fn;

use crate::grid::parallel::{Total, join, split_all};

/// Particles that one task takes at a time: a whole number of vectors.
const BLOCK: usize = 1 << 11;

/// The numbers that every particle carries, each with the first version of the checkpoint to hold it.
/// A line here makes one sorted, saved, estimated and written. It is 0 at birth, and in older runs.
///
/// `age` comes first. It is in seconds, and negative for a particle born during the coming step.
pub(crate) const ATTRIBUTES: &[(&str, u32)] = &[("age", 1)];

#[derive(Clone, Debug)]
pub(crate) struct Attribute {
    pub name: &'static str,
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
    /// Removed, though it holds its place until the next sort.
    Gone = 3,
    /// A drop of spray, which gravity moves and not the flow.
    Spray = 4,
}

impl State {
    #[inline(always)]
    pub fn moves(self) -> bool {
        matches!(self, State::Moving | State::Spray)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Particles<const D: usize> {
    /// In cells.
    pub position: [Vec<f32>; D],
    /// As [`ATTRIBUTES`] lists them.
    pub attributes: Vec<Attribute>,
    pub id: Vec<u32>,
    pub state: Vec<State>,
    /// For FLIP, each component of the velocity in m/s. For APIC, then each one's gradient per cell.
    pub velocity: Vec<Vec<f32>>,
    /// How many there have ever been, which is the next id.
    pub born: u64,
    /// Since time 0.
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
    /// Moves that the velocity did not make, apart from the volume correction.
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
    /// The first one's place in the set.
    pub start: usize,
    pub position: [&'a mut [f32]; D],
    pub age: &'a mut [f32],
    pub state: &'a mut [State],
}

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

    /// The places in use, those of [`State::Gone`] particles included.
    pub fn len(&self) -> usize {
        self.id.len()
    }

    /// Adds a particle. What is not given of its velocity is zero.
    pub fn push(&mut self, x: [f32; D], age: f32, velocity: &[f32]) {
        self.position.iter_mut().zip(x).for_each(|(column, x)| column.push(x));
        for (n, attribute) in self.attributes.iter_mut().enumerate() {
            attribute.values.push(if n == 0 { age } else { 0.0 });
        }
        self.id.push(self.born as u32);
        self.state.push(State::Moving);
        for (n, column) in self.velocity.iter_mut().enumerate() {
            column.push(velocity.get(n).copied().unwrap_or(0.0));
        }
        self.born += 1;
    }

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

    /// Runs `body` on blocks of the set in parallel, with the same block of the first `N` velocity arrays.
    pub fn blocks<const N: usize, T: Total>(
        &mut self,
        body: impl Fn(Block<D>, [&mut [f32]; N]) -> T + Sync,
    ) -> T {
        let position = self.position.each_mut().map(Vec::as_mut_slice);
        let mut velocity = self.velocity.iter_mut();
        let velocity =
            from_fn(|_| velocity.next().expect("the set carries that much").as_mut_slice());
        Block { start: 0, position, age: &mut self.attributes[0].values, state: &mut self.state }
            .divide(velocity, &body)
    }
}

impl<const D: usize> Block<'_, D> {
    fn divide<const N: usize, T: Total>(
        self,
        velocity: [&mut [f32]; N],
        body: &(dyn Fn(Block<D>, [&mut [f32]; N]) -> T + Sync),
    ) -> T {
        if self.age.len() <= BLOCK {
            return body(self, velocity);
        }
        let middle = (self.age.len() / 2).next_multiple_of(BLOCK);
        let (position, velocity) = (split_all(self.position, middle), split_all(velocity, middle));
        let (age, state) = (self.age.split_at_mut(middle), self.state.split_at_mut(middle));
        let lower = Block { start: self.start, position: position.0, age: age.0, state: state.0 };
        let upper =
            Block { start: self.start + middle, position: position.1, age: age.1, state: state.1 };
        let (lower, upper) =
            join(|| lower.divide(velocity.0, body), || upper.divide(velocity.1, body));
        lower.merge(upper)
    }
}
