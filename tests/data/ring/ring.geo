// A quarter of a ring with radii 1 and 2 and height 1, in quadratic elements. The files beside this one are from:
//   gmsh ring.geo -3 -format msh41 -o tet10-4.1.msh
//   gmsh ring.geo -3 -format msh41 -bin -save_parametric -part 3 -part_ghosts -o tet10-4.1-binary-partitioned.msh
//   gmsh ring.geo -3 -format msh22 -save_parametric -o tet10-2.2.msh
//   gmsh ring.geo -3 -format msh22 -bin -o tet10-2.2-binary.msh
//   gmsh ring.geo -3 -o tet10.inp
//   gmsh ring.geo -3 -setnumber nodes 20 -o hex20.msh
//   gmsh ring.geo -3 -setnumber nodes 20 -o hex20.inp
//   gmsh ring.geo -3 -setnumber nodes 27 -o hex27.msh
//   gmsh ring.geo -3 -setnumber nodes 27 -o hex27.inp

DefineConstant[nodes = 10];

Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0};
Point(3) = {2, 0, 0};
Point(4) = {0, 2, 0};
Point(5) = {0, 1, 0};
Line(1) = {2, 3};
Circle(2) = {3, 1, 4};
Line(3) = {4, 5};
Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 2;
Transfinite Curve{2, 4} = 4;
Transfinite Surface{1};
If (nodes == 10)
  ring[] = Extrude {0, 0, 1} { Surface{1}; Layers{1}; };
Else
  Recombine Surface{1};
  ring[] = Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; };
EndIf

Physical Surface("outer", 1) = {ring[3]};
Physical Volume("body", 1) = {ring[1]};
Physical Volume("steel", 2) = {ring[1]};

Mesh.ElementOrder = 2;
Mesh.SecondOrderIncomplete = nodes == 20;
