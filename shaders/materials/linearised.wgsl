// The stiffness of any material at rest: σ = 2μ ε + Σ cᵢⱼ (Aⱼ : ε) Aᵢ, where A₀ is the identity and the others are
// a ⊗ a for the material's directions. Rayleigh damping is built on it.

fn stress_at_rest(strain: Tensor, directions: Directions) -> Tensor {
    var structure: array<Tensor, STRUCTURES>;
    structure[0] = diagonal(1.0);
    for (var i = 0u; i < DIRECTIONS; i++) {
        structure[1u + i] = outer(directions[i], directions[i]);
    }
    var stress = strain * (2.0 * MU_AT_REST);
    for (var i = 0u; i < STRUCTURES; i++) {
        var share: Real;
        for (var j = 0u; j < STRUCTURES; j++) {
            share += COUPLING[i * STRUCTURES + j] * contract(structure[j], strain);
        }
        stress += structure[i] * share;
    }
    return stress;
}
