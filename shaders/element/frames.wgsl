// One thread finds the frame of each element of a tile for the whole of its team, and leaves it before the boards.

#import element/corotation
#import tile/team

fn frame_place() -> u32 {
    return WORKSPACE - 2u * BOARD - FRAME_VECTORS * (element + 1u);
}

fn find_frames(lane: u32) {
    element = lane;
    if element < tile.elements {
        find_frame();
        keep(frame_place(), Vector(Real(frame.is_turned), frame.grain, 0.0));
        for (var i = 0u; i < 3u; i++) {
            keep(frame_place() + 1u + i, frame.affine[i]);
            keep(frame_place() + 4u + i, frame.rotation[i]);
            keep(frame_place() + 7u + i, frame.stretch[i]);
        }
    }
    workgroupBarrier();
}

fn recall_frame() {
    frame.is_turned = kept(frame_place()).x != 0.0;
    frame.grain = kept(frame_place()).y;
    for (var i = 0u; i < 3u; i++) {
        frame.affine[i] = kept(frame_place() + 1u + i);
        frame.rotation[i] = kept(frame_place() + 4u + i);
        frame.stretch[i] = kept(frame_place() + 7u + i);
    }
}
