// Each element's consistent mass times the vector `operand()`, at its corners.

#import element/gather
#import node/solver

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= part.elements || (ITERATING && is_idle()) {
        return;
    }
    enter(id.x);
    let field = gather(operand());
    var integrals: Field;
    for (var q = 0u; q < POINTS; q++) {
        let share = value_at(q, field) * scalars[slot(part.start.point_masses, q)];
        for (var a = 0u; a < NODES; a++) {
            integrals[a] += share * basis(q, a).w;
        }
    }
    scatter(at_nodes(integrals));
}
