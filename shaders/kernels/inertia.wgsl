// A tile's consistent mass times the vector `operand()`.

#import element/gather
#import node/solver
#import tile/assembly

fn has_nothing_to_do() -> bool {
    return select(is_halted(), is_idle(), ITERATING);
}

fn run(thread: Thread) {
    if enter_tile(thread) {
        assemble(thread.lane);
    }
}

fn evaluate() -> Nodal {
    let field = Relative(field_at(0u).high, coefficients(differences()));
    var integrals: Field;
    for (var q = 0u; q < POINTS; q++) {
        let share = value_at(q, field) * scalars[of_element(tile.point_masses, held_point(q))];
        for (var a = 0u; a < TERMS; a++) {
            integrals[a] += share * basis(q, a).w;
        }
    }
    return at_nodes(integrals);
}
