//! A set of particles, as one array for each attribute.

use std::array::from_fn;

use crate::grid::parallel::{Total, split_all};

/// Particles that one task takes at a time: a whole number of vectors.
const BLOCK: usize = 1 << 11;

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
    Flying = 4,
}

impl State {
    #[inline(always)]
    pub fn moves(self) -> bool {
        matches!(self, State::Moving | State::Flying)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Particles<const D: usize> {
    /// In cells.
    pub position: [Vec<f32>; D],
    /// In seconds. Negative for a particle that is born during the coming step.
    pub age: Vec<f32>,
    pub id: Vec<u32>,
    pub state: Vec<State>,
    /// Whatever else the particles carry.
    pub cargo: Vec<Vec<f32>>,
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
    /// An empty set whose particles will carry `cargo` more numbers each.
    pub fn new(cargo: usize) -> Self {
        Self {
            position: from_fn(|_| Vec::new()),
            age: Vec::new(),
            id: Vec::new(),
            state: Vec::new(),
            cargo: vec![Vec::new(); cargo],
            born: 0,
            events: Events::default(),
        }
    }

    /// The places in use, those of [`State::Gone`] particles included.
    pub fn len(&self) -> usize {
        self.id.len()
    }

    /// Adds a particle. Cargo that is not given is zero.
    pub fn push(&mut self, x: [f32; D], age: f32, cargo: &[f32]) {
        self.position.iter_mut().zip(x).for_each(|(column, x)| column.push(x));
        self.age.push(age);
        self.id.push(self.born as u32);
        self.state.push(State::Moving);
        for (n, column) in self.cargo.iter_mut().enumerate() {
            column.push(cargo.get(n).copied().unwrap_or(0.0));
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

    /// Runs `body` on blocks of the set in parallel, with the same block of the first `N` cargo arrays.
    pub fn blocks<const N: usize, T: Total>(
        &mut self,
        body: impl Fn(Block<D>, [&mut [f32]; N]) -> T + Sync,
    ) -> T {
        let position = self.position.each_mut().map(Vec::as_mut_slice);
        let mut cargo = self.cargo.iter_mut();
        let cargo = from_fn(|_| cargo.next().expect("the set carries that much").as_mut_slice());
        Block { start: 0, position, age: &mut self.age, state: &mut self.state }
            .divide(cargo, &body)
    }
}

impl<const D: usize> Block<'_, D> {
    fn divide<const N: usize, T: Total>(
        self,
        cargo: [&mut [f32]; N],
        body: &(dyn Fn(Block<D>, [&mut [f32]; N]) -> T + Sync),
    ) -> T {
        if self.age.len() <= BLOCK {
            return body(self, cargo);
        }
        let middle = (self.age.len() / 2).next_multiple_of(BLOCK);
        let (position, cargo) = (split_all(self.position, middle), split_all(cargo, middle));
        let (age, state) = (self.age.split_at_mut(middle), self.state.split_at_mut(middle));
        let lower = Block { start: self.start, position: position.0, age: age.0, state: state.0 };
        let upper =
            Block { start: self.start + middle, position: position.1, age: age.1, state: state.1 };
        let (lower, upper) =
            rayon::join(|| lower.divide(cargo.0, body), || upper.divide(cargo.1, body));
        lower.merge(upper)
    }
}
