//! Which instruction set runs the kernels, and how wide their vectors are.

use std::sync::LazyLock;

use fearless_simd::{
    Level, Select, SimdBase, SimdCvtTruncate, SimdFloat, SimdInt, SimdMask, f32x16, i32x16,
    mask32x16,
};

/// The number of `f32` in the widest vector, which fills one cache line.
pub(crate) const LANES: usize = 16;

/// An instruction set and a vector width. A value of such a type proves that the processor has the
/// instruction set.
pub(crate) trait Simd: Copy {
    type Target: fearless_simd::Simd;
    type Floats: SimdFloat<Self::Target, Element = f32, Mask = Self::Flags>;
    type Ints: SimdInt<Self::Target, Element = i32, Mask = Self::Flags>
        + SimdCvtTruncate<Self::Floats>;
    type Flags: SimdMask<Self::Target, Element = i32, Ints = Self::Ints> + Select<Self::Floats>;
    /// This instruction set, with vectors of one register.
    type Native: Simd<Target = Self::Target>;

    const LANES: usize = <Self::Floats as SimdBase<Self::Target>>::LEN;

    fn of(target: Self::Target) -> Self;
    fn target(self) -> Self::Target;
}

/// Vectors of a cache line, for loops over the grid: they spread a loop's overhead over 16 samples.
#[derive(Clone, Copy)]
pub(crate) struct Wide<T>(pub T);

/// Vectors of one register, for kernels that hold many values at once, such as a spline's weights.
#[derive(Clone, Copy)]
pub(crate) struct Native<T>(pub T);

impl<T> Wide<T> {
    #[inline(always)]
    pub fn native(self) -> Native<T> {
        Native(self.0)
    }
}

macro_rules! width {
    ($name:ident, $floats:ty, $ints:ty, $flags:ty) => {
        impl<T: fearless_simd::Simd> Simd for $name<T> {
            type Target = T;
            type Floats = $floats;
            type Ints = $ints;
            type Flags = $flags;
            type Native = Native<T>;

            #[inline(always)]
            fn of(target: T) -> Self {
                Self(target)
            }

            #[inline(always)]
            fn target(self) -> T {
                self.0
            }
        }
    };
}

width!(Wide, f32x16<T>, i32x16<T>, mask32x16<T>);
width!(Native, T::f32s, T::i32s, T::mask32s);

/// The environment variable that caps the instruction set.
const VARIABLE: &str = "CURLFLOW_SIMD";

/// The values that the variable may have, from the widest instruction set to the narrowest.
#[cfg(target_arch = "x86_64")]
const CAPS: [&str; 3] = ["avx512", "avx2", "sse4"];

/// There is only one instruction set here, so a cap that was meant for x86 does no harm.
#[cfg(not(target_arch = "x86_64"))]
const CAPS: [&str; 4] = ["neon", "avx512", "avx2", "sse4"];

/// The caps as a message offers them.
const CHOICES: &str = if cfg!(target_arch = "x86_64") { "avx512, avx2 or sse4" } else { "neon" };

/// The instruction set that this process uses, or a message that says why there is none.
static CHOSEN: LazyLock<Result<Level, String>> = LazyLock::new(|| {
    let cap = std::env::var_os(VARIABLE).unwrap_or_default();
    let level = choose(Level::new(), &cap.to_string_lossy())?;
    #[cfg(all(target_arch = "x86_64", feature = "avx2-only"))]
    let level = level.as_avx2().map(Level::Avx2).ok_or(LACKS_AVX2)?;
    Ok(level)
});

#[cfg(all(target_arch = "x86_64", feature = "avx2-only"))]
const LACKS_AVX2: &str = "this build has AVX2 kernels only, and the processor or CURLFLOW_SIMD \
                          rules them out; build without the feature avx2-only";

/// The widest instruction set that the processor has and that `cap` allows. `best` is the
/// processor's widest. An empty `cap` allows any.
fn choose(best: Level, cap: &str) -> Result<Level, String> {
    let widest_allowed = if cap.is_empty() {
        Some(0)
    } else {
        CAPS.iter().position(|name| cap.eq_ignore_ascii_case(name))
    };
    let Some(widest_allowed) = widest_allowed else {
        return Err(format!("{VARIABLE} is {cap:?}; set it to {CHOICES}, or unset it"));
    };
    // The level for each of `CAPS`, if the processor has it.
    #[cfg(target_arch = "x86_64")]
    let levels = [
        best.as_avx512().map(Level::Avx512),
        best.as_avx2().map(Level::Avx2),
        best.as_sse4_2().map(Level::Sse4_2),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let levels = [Some(best); CAPS.len()];
    let chosen = levels[widest_allowed..].iter().find_map(|&level| level);
    chosen.ok_or_else(|| {
        "this processor lacks SSE4.2; in a virtual machine, pass the host's processor type through"
            .to_owned()
    })
}

/// The name of the instruction set in use, or why there is none.
pub(crate) fn instruction_set() -> Result<&'static str, String> {
    CHOSEN.clone().map(name)
}

fn name(level: Level) -> &'static str {
    match level {
        #[cfg(target_arch = "x86_64")]
        Level::Avx512(_) => "avx512",
        #[cfg(target_arch = "x86_64")]
        Level::Avx2(_) => "avx2",
        #[cfg(target_arch = "x86_64")]
        Level::Sse4_2(_) => "sse4",
        #[cfg(target_arch = "aarch64")]
        Level::Neon(_) => "neon",
        _ => "the baseline",
    }
}

/// The instruction set in use. The library's entry points refuse to start without one.
pub(crate) fn level() -> Level {
    CHOSEN.clone().unwrap_or_else(|_| Level::new())
}

/// `vectorize!(|simd| body)` compiles `body` once for each instruction set, and runs the copy for
/// the one in use. `simd` is [`Wide`]. On x86-64 the instruction sets are AVX-512, AVX2 and SSE4.2.
/// On other processors they are whichever `fearless_simd` supports.
///
/// The cargo feature `avx2-only` is a switch for developers. On x86-64 it compiles `body` for AVX2
/// alone, which shortens the build. Such a build never uses AVX-512, and refuses to start if the
/// processor or `CURLFLOW_SIMD` rules out AVX2. On other processors the feature has no effect.
///
/// The macro's second form is internal, and compiles `body` for one given instruction set.
macro_rules! vectorize {
    (|$simd:ident| $body:expr) => {{
        let level = $crate::grid::simd::level();
        #[cfg(all(target_arch = "x86_64", feature = "avx2-only"))]
        let result = {
            let target = level.as_avx2().expect("the processor was checked at the start");
            $crate::grid::simd::vectorize!(target, |$simd| $body)
        };
        #[cfg(all(target_arch = "x86_64", not(feature = "avx2-only")))]
        let result = if let Some(target) = level.as_avx512() {
            $crate::grid::simd::vectorize!(target, |$simd| $body)
        } else if let Some(target) = level.as_avx2() {
            $crate::grid::simd::vectorize!(target, |$simd| $body)
        } else {
            let target = level.as_sse4_2().expect("the processor was checked at the start");
            $crate::grid::simd::vectorize!(target, |$simd| $body)
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!(level, target => {
            let $simd = $crate::grid::simd::Wide(target);
            $body
        });
        result
    }};
    ($target:ident, |$simd:ident| $body:expr) => {{
        let $simd = $crate::grid::simd::Wide($target);
        fearless_simd::Simd::vectorize($target, #[inline(always)] || $body)
    }};
}

pub(crate) use vectorize;

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[test]
    fn the_variable_caps_the_level_and_never_raises_it() {
        let named = |best, cap| choose(best, cap).map(name);
        let narrowest = Level::Sse4_2(Level::new().as_sse4_2().unwrap());
        assert_eq!(named(Level::new(), "SSE4"), Ok("sse4"));
        assert_eq!(named(narrowest, "avx512"), Ok("sse4"));
        assert_eq!(named(Level::new(), ""), Ok(name(Level::new())));
        assert!(named(Level::new(), "neon").unwrap_err().contains("avx512, avx2 or sse4"));
        let ancient = Level::Sse2(Level::new().as_sse2().unwrap());
        assert!(named(ancient, "").unwrap_err().contains("lacks SSE4.2"));
    }
}
