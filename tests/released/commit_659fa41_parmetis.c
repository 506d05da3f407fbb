/* A client of the libraries with ParMETIS's calls as of commit 659fa41, on three ranks. If it stops
 * compiling or passing, so does some user's program: mend the library, and only add to this file. */
#include <parmetis.h>
#include <stdio.h>
#include <stdlib.h>

#define REQUIRE(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d failed\n", __LINE__), abort()))

#if PARMETIS_MAJOR_VERSION != 4 || PARMETIS_MINOR_VERSION != 0 || PARMETIS_SUBMINOR_VERSION != 3 ||       \
    PARMETIS_PSR_COUPLED != 1 || PARMETIS_PSR_UNCOUPLED != 2 || PARMETIS_DBGLVL_TIME != 1 ||              \
    PARMETIS_DBGLVL_INFO != 2 || PARMETIS_DBGLVL_PROGRESS != 4 || PARMETIS_DBGLVL_REFINEINFO != 8 ||      \
    PARMETIS_DBGLVL_MATCHINFO != 16 || PARMETIS_DBGLVL_RMOVEINFO != 32 || PARMETIS_DBGLVL_REMAP != 64 ||  \
    PARMETIS_MTYPE_LOCAL != 1 || PARMETIS_MTYPE_GLOBAL != 2 || PARMETIS_SRTYPE_GREEDY != 1 ||             \
    PARMETIS_SRTYPE_2PHASE != 2
#error "a constant has changed"
#endif

/* Each of these is an error unless the header has the name, with this type. */
typedef int ordering(idx_t *, idx_t *, idx_t *, idx_t *, idx_t *, idx_t *, idx_t *, MPI_Comm *);
ordering *const node_nd = ParMETIS_V3_NodeND, *const serial_node_nd = ParMETIS_SerialNodeND;
int (*const v32_node_nd)(idx_t *, idx_t *, idx_t *, idx_t *, idx_t *, idx_t *, idx_t *, idx_t *, idx_t *, real_t *,
                         idx_t *, idx_t *, idx_t *, idx_t *, MPI_Comm *) = ParMETIS_V32_NodeND;

enum { OWN = 4, RANKS = 3 };

static idx_t part[OWN], cut;

/* The chain must be in three equal runs. This spoils the result, so that the next call must write its own. */
static void require_thirds(int status) {
    int held[RANKS] = {0};
    REQUIRE(status == METIS_OK && cut == 2);
    for (int vertex = 0; vertex < OWN; vertex++) {
        REQUIRE(part[vertex] == part[0] && 0 <= part[0] && part[0] < RANKS);
        held[part[vertex]]++;
    }
    MPI_Allreduce(MPI_IN_PLACE, held, RANKS, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    REQUIRE(held[0] == OWN && held[1] == OWN);
    part[0] = cut = -1;
}

int main(int argc, char **argv) {
    MPI_Comm comm = MPI_COMM_WORLD;
    idx_t dist[] = {0, 4, 8, 12}, eptr[] = {0, 2, 4, 6, 8}, eind[2 * OWN], *xadj, *adjncy;
    idx_t zero = 0, one = 1, parts = RANKS, options[] = {1, 0, 7, PARMETIS_PSR_COUPLED};
    real_t xyz[OWN], shares[] = {1.0 / 3, 1.0 / 3, 1.0 / 3}, ubvec = 1.05, itr = 1000;
    int rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(comm, &rank);
    REQUIRE(8 * sizeof(idx_t) == DLB_PARMETIS_IDX_BITS && 8 * sizeof(real_t) == DLB_PARMETIS_REAL_BITS);

    /* Twelve segments lie end to end, so their dual graph is a chain. */
    for (int element = 0; element < OWN; element++) {
        xyz[element] = eind[2 * element] = OWN * rank + element;
        eind[2 * element + 1] = eind[2 * element] + 1;
    }
    REQUIRE(ParMETIS_V3_Mesh2Dual(dist, eptr, eind, &zero, &one, &xadj, &adjncy, &comm) == METIS_OK);
    REQUIRE(xadj[OWN] == (rank == 1 ? 8 : 7));
    require_thirds(ParMETIS_V3_PartMeshKway(dist, eptr, eind, NULL, &zero, &zero, &one, &one, &parts, shares, &ubvec,
                                            options, &cut, part, &comm));
    require_thirds(ParMETIS_V3_PartKway(dist, xadj, adjncy, NULL, NULL, &zero, &zero, &one, &parts, shares, &ubvec,
                                        options, &cut, part, &comm));
    require_thirds(ParMETIS_V3_PartGeomKway(dist, xadj, adjncy, NULL, NULL, &zero, &zero, &one, xyz, &one, &parts, NULL,
                                            NULL, NULL, &cut, part, &comm));
    require_thirds(ParMETIS_V3_AdaptiveRepart(dist, xadj, adjncy, NULL, NULL, NULL, &zero, &zero, &one, &parts, shares,
                                              &ubvec, &itr, options, &cut, part, &comm));
    require_thirds(ParMETIS_V3_RefineKway(dist, xadj, adjncy, NULL, NULL, &zero, &zero, &one, &parts, shares, &ubvec,
                                          options, &cut, part, &comm));
    /* This call reports no cut. */
    cut = 2;
    require_thirds(ParMETIS_V3_PartGeom(dist, &one, xyz, part, &comm));
    METIS_Free(xadj);
    METIS_Free(adjncy);
    if (rank == 0) puts("ok: the ParMETIS client of 659fa41");
    return MPI_Finalize();
}
