//! The cubic spline through a table, with not-a-knot ends.

/// The spline's second derivative at each `[time, value]`. Two points give a line, and three a parabola.
pub fn curvatures(knots: &[[f64; 2]]) -> Vec<f64> {
    let count = knots.len();
    let widths = Vec::from_iter(knots.windows(2).map(|pair| pair[1][0] - pair[0][0]));
    let slope = |i: usize| (knots[i + 1][1] - knots[i][1]) / widths[i];
    match count {
        0..=2 => return vec![0.0; count],
        3 => return vec![2.0 * (slope(1) - slope(0)) / (widths[0] + widths[1]); 3],
        _ => {}
    }

    // A row of the tridiagonal system for each inner knot: below, on and above the diagonal, and the right-hand side.
    let row = |i: usize| [widths[i], 2.0 * (widths[i] + widths[i + 1]), widths[i + 1], 6.0 * (slope(i + 1) - slope(i))];
    let mut rows = Vec::from_iter((0..count - 2).map(row));
    // The curvature is linear over the two intervals at each end, which eliminates the end's own.
    let (first, last) = (widths[0] / widths[1], widths[count - 2] / widths[count - 3]);
    rows[0][1] += widths[0] * (1.0 + first);
    rows[0][2] -= widths[0] * first;
    rows[count - 3][1] += widths[count - 2] * (1.0 + last);
    rows[count - 3][0] -= widths[count - 2] * last;

    // The Thomas algorithm.
    for i in 1..rows.len() {
        let factor = rows[i][0] / rows[i - 1][1];
        rows[i][1] -= factor * rows[i - 1][2];
        rows[i][3] -= factor * rows[i - 1][3];
    }
    let mut curvatures = vec![0.0; count];
    for (i, [_, diagonal, above, rhs]) in rows.into_iter().enumerate().rev() {
        curvatures[i + 1] = (rhs - above * curvatures[i + 2]) / diagonal;
    }
    curvatures[0] = curvatures[1] + first * (curvatures[1] - curvatures[2]);
    curvatures[count - 1] = curvatures[count - 2] + last * (curvatures[count - 2] - curvatures[count - 3]);
    curvatures
}
