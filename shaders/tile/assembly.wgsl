// Evaluates the tile's elements, and sums their corners at its nodes.

#import node/lumped if MOVES_INTERIOR
#import tile/solo if !TEAMED
#import tile/team if TEAMED

fn assemble(lane: u32) {
    visit_elements(lane);
    workgroupBarrier();
    for (var node = lane; node < tile.interior + tile.rim; node += WORKGROUP) {
        var sum: Vector;
        let end = first_slot(node + 1u);
        for (var slot = first_slot(node); slot < end; slot++) {
            sum += kept(slot);
        }
        if node >= tile.interior {
            store(part.start.tile_sums + part.interior_nodes + tile.first_rim + node - tile.interior, sum);
        } else {
            take_interior_sum(tile.first_interior + node, sum);
        }
    }
}

fn take_interior_sum(node: u32, sum: Vector) {
    if MOVES_INTERIOR {
        advance(node, sum);
    } else {
        store(part.start.tile_sums + node, sum);
    }
}
