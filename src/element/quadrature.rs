//! Quadrature rules. All their weights are positive.

/// Parent coordinates and weight.
pub type Point = ([f64; 3], f64);

/// Gauss-Legendre with `count` points, 2 or 3, along each of `dimension` axes from −1 to 1.
pub fn gauss(dimension: usize, count: usize) -> Vec<Point> {
    (0..dimension).fold(vec![([0.0; 3], 1.0)], |points, axis| extruded(&points, axis, count))
}

/// The product of a rule with Gauss-Legendre along one more axis.
pub fn extruded(points: &[Point], axis: usize, count: usize) -> Vec<Point> {
    let line = match count {
        2 => vec![(-3f64.sqrt().recip(), 1.0), (3f64.sqrt().recip(), 1.0)],
        _ => vec![(-0.6f64.sqrt(), 5.0 / 9.0), (0.0, 8.0 / 9.0), (0.6f64.sqrt(), 5.0 / 9.0)],
    };
    let layer = |(x, factor): (f64, f64)| {
        points.iter().map(move |&(mut xi, weight)| {
            xi[axis] = x;
            (xi, weight * factor)
        })
    };
    line.into_iter().flat_map(layer).collect()
}

/// A rule on the unit triangle that is exact to `degree`: 1, 2 or 5.
pub fn triangle(degree: usize) -> Vec<Point> {
    let orbit = |a: f64, weight: f64| {
        [[a, a], [1.0 - 2.0 * a, a], [a, 1.0 - 2.0 * a]].map(|[x, y]| ([x, y, 0.0], weight / 2.0))
    };
    let (centre, root) = ([1.0 / 3.0, 1.0 / 3.0, 0.0], 15f64.sqrt());
    match degree {
        1 => vec![(centre, 0.5)],
        2 => orbit(1.0 / 6.0, 1.0 / 3.0).to_vec(),
        _ => [-root, root]
            .into_iter()
            .flat_map(|root| orbit((6.0 + root) / 21.0, (155.0 + root) / 1200.0))
            .chain([(centre, 9.0 / 80.0)])
            .collect(),
    }
}

/// A rule on the unit tetrahedron that is exact to `degree`: 1, 2 or 5.
pub fn tetrahedron(degree: usize) -> Vec<Point> {
    let corners = |a: f64, weight: f64| {
        let b = 1.0 - 3.0 * a;
        vec![([a, a, a], weight), ([b, a, a], weight), ([a, b, a], weight), ([a, a, b], weight)]
    };
    let edges = |a: f64, weight: f64| {
        let b = 0.5 - a;
        [[a, a, b], [a, b, a], [b, a, a], [b, b, a], [b, a, b], [a, b, b]].map(|xi| (xi, weight)).to_vec()
    };
    match degree {
        1 => vec![([0.25; 3], 1.0 / 6.0)],
        2 => corners((5.0 - 5f64.sqrt()) / 20.0, 1.0 / 24.0),
        _ => [
            corners(0.092_735_250_310_891_23, 0.012_248_840_519_393_66),
            corners(0.310_885_919_263_300_6, 0.018_781_320_953_002_64),
            edges(0.045_503_704_125_649_65, 0.007_091_003_462_846_911),
        ]
        .concat(),
    }
}

/// Gives each point the number of the node that it lies nearest to, if that numbers them all.
pub fn by_nearest_node(points: Vec<Point>, nodes: &[[f64; 3]]) -> Vec<Point> {
    let nearest = |node: &[f64; 3]| {
        let distance = |point: usize| (0..3).map(|i| (points[point].0[i] - node[i]).powi(2)).sum::<f64>();
        (0..points.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
    };
    let order: Vec<usize> = nodes.iter().take(points.len()).filter_map(nearest).collect();
    if (0..points.len()).all(|point| order.contains(&point)) {
        order.into_iter().map(|point| points[point]).collect()
    } else {
        points
    }
}
