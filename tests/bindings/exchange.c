/* Each rank sends rank 0 its number, and then an empty message. Run on three ranks. */
#include "require.h"

int main(int argc, char **argv) {
    dlb_balancer *balancer;
    const dlb_message *incoming;
    int64_t count;
    int rank;

    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    REQUIRE(dlb_create(MPI_COMM_WORLD, &balancer) == DLB_OK);
    dlb_message outgoing[] = {{&rank, sizeof rank, 0}, {NULL, 0, 0}};
    REQUIRE(dlb_exchange(balancer, 2, outgoing, &count, &incoming) == DLB_OK && count == (rank == 0 ? 6 : 0));
    for (int at = 0; at < count; at++) {
        const int sender = at / 2;
        REQUIRE(incoming[at].rank == sender && incoming[at].bytes == outgoing[at % 2].bytes);
        REQUIRE(memcmp(incoming[at].data, &sender, incoming[at].bytes) == 0);
    }
    /* What came in can go out again. */
    REQUIRE(dlb_exchange(balancer, count, incoming, &count, &incoming) == DLB_OK && count == 2);
    REQUIRE(memcmp(incoming[0].data, &rank, sizeof rank) == 0);

    outgoing[1].rank = rank == 1 ? 3 : 0;
    FAILS(dlb_exchange(balancer, 2, outgoing, &count, &incoming), DLB_ERROR_ARGUMENT, "rank 3");
    outgoing[1].bytes = rank == 2;
    FAILS(dlb_exchange(balancer, 2, outgoing, &count, &incoming), DLB_ERROR_ARGUMENT, "is null");
    if (rank == 0) puts("ok: C exchanges messages");
    dlb_free(balancer);
    return MPI_Finalize();
}
