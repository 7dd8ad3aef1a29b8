//! Summaries of lists of numbers and of points.

use glam::DVec3;

/// The maximum norm. A NaN counts as infinite, so that it fails any limit.
pub fn max_abs(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut max: f64 = 0.0;
    for value in values {
        max = if value.is_nan() { f64::INFINITY } else { max.max(value.abs()) };
    }
    max
}

/// The lowest value, with its sign.
pub fn minimum(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::MAX, f64::min)
}

/// The most by which a value exceeds an earlier one.
pub fn max_rise(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut lowest = f64::MAX;
    max_abs(values.into_iter().map(|value| {
        lowest = lowest.min(value);
        value - lowest
    }))
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = 0.0;
    let mut count = 0.0;
    for value in values {
        sum += value;
        count += 1.0;
    }
    sum / count
}

pub fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(|value| value * value)).sqrt()
}

pub fn centroid(points: &[DVec3]) -> DVec3 {
    points.iter().sum::<DVec3>() / points.len() as f64
}

/// Whether a value's magnitude rounds to a figure that the docs give, or to a smaller one.
/// The figure is text because its digits set the precision: `"0.40"` allows up to 0.405.
pub fn rounds_within(value: f64, figure: &str) -> bool {
    let (digits, exponent) = figure.split_once('e').unwrap_or((figure, "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
    let last_place = 10f64.powi(exponent.parse::<i32>().unwrap() - decimals);
    value.abs() < figure.parse::<f64>().unwrap() + 0.5 * last_place
}

/// Counts the points in each bin of a grid between two corners. The x index varies fastest.
pub fn histogram(points: &[DVec3], low: DVec3, high: DVec3, bins: [usize; 3]) -> Vec<f64> {
    let extent = (high - low).max(DVec3::splat(1e-9));
    let mut counts = vec![0.0; bins.iter().product()];
    for x in points {
        let fractions = ((x - low) / extent).to_array();
        if fractions.iter().all(|fraction| (0.0..1.0).contains(fraction)) {
            let [i, j, k] = [0, 1, 2].map(|axis| (fractions[axis] * bins[axis] as f64) as usize);
            counts[i + bins[0] * (j + bins[1] * k)] += 1.0;
        }
    }
    counts
}

/// The counts' variance over their mean: 1 for a random scatter, and less for an even one.
pub fn dispersion_index(counts: &[f64]) -> f64 {
    let average = mean(counts.iter().copied());
    mean(counts.iter().map(|count| (count - average).powi(2))) / average
}

/// The mean number of samples between a signal's upward crossings of its mean.
pub fn mean_period(signal: &[f64]) -> f64 {
    let average = mean(signal.iter().copied());
    let mut crossings = Vec::new();
    for (sample, &[before, after]) in signal.array_windows().enumerate() {
        if before < average && after >= average {
            crossings.push(sample as f64 + (average - before) / (after - before));
        }
    }
    mean(crossings.array_windows().map(|[earlier, later]| later - earlier))
}
