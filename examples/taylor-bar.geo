// A quarter of a cylinder along y, in hexahedra: gmsh -3 taylor-bar.geo
radius = 0.0032;
length = 0.0324;

Point(1) = {0, 0, 0};
Point(2) = {radius / 2, 0, 0};
Point(3) = {0.42 * radius, 0, 0.42 * radius};
Point(4) = {0, 0, radius / 2};
Point(5) = {radius, 0, 0};
Point(6) = {radius / Sqrt(2), 0, radius / Sqrt(2)};
Point(7) = {0, 0, radius};

Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Line(5) = {2, 5}; Line(6) = {3, 6}; Line(7) = {4, 7};
Circle(8) = {5, 1, 6}; Circle(9) = {6, 1, 7};

Curve Loop(1) = {1, 2, 3, 4};    Plane Surface(1) = {1};
Curve Loop(2) = {5, 8, -6, -2};  Plane Surface(2) = {2};
Curve Loop(3) = {6, 9, -7, -3};  Plane Surface(3) = {3};

Transfinite Curve {1:9} = 4;
Transfinite Surface {1:3};
Recombine Surface {1:3};
Extrude {0, length, 0} { Surface{1:3}; Layers{60}; Recombine; }

Physical Volume("bar") = {1:3};
