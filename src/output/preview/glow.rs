//! The light of a flame, as that of a black body.

use super::picture::Colour;

/// The temperatures of the faintest flame, and of one of 1, in kelvin. Stronger ones are hotter still.
const KELVIN: [f32; 2] = [1300.0, 2700.0];
const STRONGEST: f32 = 1.5;

/// Wavelengths that stand for red, green and blue, in micrometres.
const WAVELENGTHS: Colour = Colour::new(0.61, 0.55, 0.46);

/// Planck's second constant in µm K, and the temperature that looks white.
const PLANCK: f32 = 14388.0;
const WHITE: f32 = 5000.0;

/// The displayed colour of a flame, by Wien's law, with red at 1.
pub(super) fn colour(flame: f32) -> Colour {
    // Less than a display's 2.2, since three wavelengths give paler colours than the eye sees.
    const GAMMA: f32 = 1.5;
    let kelvin = KELVIN[0] + (KELVIN[1] - KELVIN[0]) * flame.min(STRONGEST);
    let logarithm = PLANCK * (WHITE.recip() - kelvin.recip()) / WAVELENGTHS;
    ((logarithm - logarithm.x) / GAMMA).exp()
}
