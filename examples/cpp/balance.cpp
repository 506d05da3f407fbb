// Evens out cells that all begin on rank 0.
//   mpicxx -std=c++17 balance.cpp $(pkg-config --cflags --libs dlb-mpi) && mpirun -n 3 ./a.out
#include <dlb_mpi.hpp>

#include <cstdio>

struct Cell { int id; double cost; };

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    std::vector<Cell> cells;
    for (int id = 0; rank == 0 && id < 600; id++) cells.push_back({id, 1.0 + id % 8});

    dlb::Balancer balancer(MPI_COMM_WORLD, {{"tolerance", "0.02"}});
    dlb::Plan plan = balancer.balance(cells, [](const Cell &cell) { return cell.cost; });
    if (rank == 0) std::printf("ok: C++, %zu cells stay, max/mean %.4f\n", cells.size(), plan.report("final.imbalance"));
    return MPI_Finalize();
}
