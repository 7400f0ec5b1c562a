//! Summaries of repeated measurements. They work on ranks, so one disturbed run moves none.

/// With fewer runs, even two sets that do not overlap could well be chance.
pub const RUNS_TO_TELL_APART: u32 = 5;

/// Standard deviations of the rank statistic; chance gets this far about one time in a hundred.
const SIGNIFICANT: f64 = 2.5;
/// Two builds of the same source can differ by this factor through code layout alone.
const SMALLEST_DIFFERENCE: f64 = 1.03;

fn quantile(values: &[f64], fraction: f64) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let position = sorted.len().checked_sub(1)? as f64 * fraction;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    Some(below + (above - below) * position.fract())
}

pub fn median(values: &[f64]) -> Option<f64> {
    quantile(values, 0.5)
}

/// Half the interquartile range, as a fraction of the median. One value has no spread.
pub fn spread(values: &[f64]) -> Option<f64> {
    let half_range = (quantile(values, 0.75)? - quantile(values, 0.25)?) / 2.0;
    Some(half_range / median(values)?).filter(|spread| values.len() > 1 && spread.is_finite())
}

pub fn geometric_mean(values: &[f64]) -> Option<f64> {
    let logarithms: f64 = values.iter().map(|value| value.ln()).sum();
    (!values.is_empty()).then(|| (logarithms / values.len() as f64).exp())
}

/// Whether two sets differ beyond the noise: by the Mann-Whitney test, and by enough to matter.
pub fn differ(a: &[f64], b: &[f64]) -> bool {
    let (Some(first), Some(second)) = (median(a), median(b)) else { return false };
    let pairs = a.iter().flat_map(|x| b.iter().map(move |y| x.total_cmp(y)));
    let lead: f64 = pairs.map(|order| f64::from(order as i8) / 2.0).sum();
    let (m, n) = (a.len() as f64, b.len() as f64);
    let deviation = (m * n * (m + n + 1.0) / 12.0).sqrt();
    lead.abs() > SIGNIFICANT * deviation
        && first.max(second) > SMALLEST_DIFFERENCE * first.min(second)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outlier_moves_neither_median_nor_spread() {
        let values = [11.0, 500.0, 9.0, 10.0, 8.0];
        assert_eq!((median(&values), spread(&values)), (Some(10.0), Some(0.1)));
        assert_eq!(median(&[1.0, 2.0]), Some(1.5));
        assert_eq!((median(&[]), spread(&[1.0])), (None, None));
    }

    #[test]
    fn only_clear_differences_count() {
        let base = [100.0, 100.1, 100.2, 100.3, 100.4];
        assert!(differ(&base, &base.map(|value| value * 1.1)));
        assert!(differ(&base, &base.map(|value| value * 0.9)));
        assert!(!differ(&base, &base.map(|value| value * 1.02)), "too small");
        assert!(!differ(&base, &[90.0, 110.0, 111.0, 112.0, 113.0]), "too noisy");
        assert!(!differ(&base[..3], &[200.0, 201.0, 202.0]), "too few runs");
    }
}
