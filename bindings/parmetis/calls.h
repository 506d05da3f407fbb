/* The calls, each with its Fortran names and the number of its arguments before `comm`. All arguments are
 * pointers, so nothing else matters to one that only passes them on. */
#ifndef CALLS_H
#define CALLS_H

#define EACH_PARTITIONING(apply) \
    apply(ParMETIS_V3_PartKway, parmetis_v3_partkway, PARMETIS_V3_PARTKWAY, 14) \
    apply(ParMETIS_V3_PartGeomKway, parmetis_v3_partgeomkway, PARMETIS_V3_PARTGEOMKWAY, 16) \
    apply(ParMETIS_V3_AdaptiveRepart, parmetis_v3_adaptiverepart, PARMETIS_V3_ADAPTIVEREPART, 16) \
    apply(ParMETIS_V3_RefineKway, parmetis_v3_refinekway, PARMETIS_V3_REFINEKWAY, 14) \
    apply(ParMETIS_V3_Mesh2Dual, parmetis_v3_mesh2dual, PARMETIS_V3_MESH2DUAL, 7) \
    apply(ParMETIS_V3_PartMeshKway, parmetis_v3_partmeshkway, PARMETIS_V3_PARTMESHKWAY, 14) \
    apply(ParMETIS_V3_PartGeom, parmetis_v3_partgeom, PARMETIS_V3_PARTGEOM, 4)

#define EACH_ORDERING(apply) \
    apply(ParMETIS_V3_NodeND, parmetis_v3_nodend, PARMETIS_V3_NODEND, 7) \
    apply(ParMETIS_SerialNodeND, parmetis_serialnodend, PARMETIS_SERIALNODEND, 7) \
    apply(ParMETIS_V32_NodeND, parmetis_v32_nodend, PARMETIS_V32_NODEND, 14)

#define TAKE_4 void *a, void *b, void *c, void *d
#define PASS_4 a, b, c, d
#define TAKE_7 TAKE_4, void *e, void *f, void *g
#define PASS_7 PASS_4, e, f, g
#define TAKE_14 TAKE_7, void *h, void *i, void *j, void *k, void *l, void *m, void *n
#define PASS_14 PASS_7, h, i, j, k, l, m, n
#define TAKE_16 TAKE_14, void *o, void *p
#define PASS_16 PASS_14, o, p

/* The other three names that Fortran compilers look for. */
#define ALIASES(lower, upper) \
    __typeof__(lower) lower##_ __attribute__((alias(#lower))), lower##__ __attribute__((alias(#lower))), upper __attribute__((alias(#lower)));

/* Defines a call for Fortran, which has its own handle of the communicator. */
#define FOR_FORTRAN(function, lower, upper, count) \
    int lower(TAKE_##count, const MPI_Fint *handle) { \
        MPI_Comm comm = MPI_Comm_f2c(*handle); \
        return function(PASS_##count, &comm); \
    } \
    ALIASES(lower, upper)

#endif
