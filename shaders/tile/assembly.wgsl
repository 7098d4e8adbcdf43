// Evaluates the tile's elements, and sums their corners at its nodes.

#import node/lumped if MOVES_INTERIOR
#import tile/solo if !TEAMED
#import tile/team if TEAMED

fn assemble(lane: u32) {
    visit_elements(lane);
    workgroupBarrier();
    var node = lane;
    for (; node < tile.interior; node += WORKGROUP) {
        if MOVES_INTERIOR {
            advance(tile.first_interior + node, corner_sum(node));
        } else {
            store(part.start.tile_sums + tile.first_interior + node, corner_sum(node));
        }
    }
    for (; node < tile.interior + tile.rim; node += WORKGROUP) {
        store(part.start.tile_sums + part.interior_nodes + tile.first_rim + node - tile.interior, corner_sum(node));
    }
}

fn corner_sum(node: u32) -> Vector {
    var sum: Vector;
    let end = first_slot(node + 1u);
    for (var slot = first_slot(node); slot < end; slot++) {
        sum += kept(slot);
    }
    return sum;
}
