/* Catches what a call prints on standard error. It follows grid.h. */
#include <unistd.h>

static FILE *captured;
static int real_stderr;

static inline void capture(void) {
    REQUIRE((captured = tmpfile()) && (real_stderr = dup(STDERR_FILENO)) >= 0);
    dup2(fileno(captured), STDERR_FILENO);
}

/* Some rank must have printed the `words`. */
static inline void require_outcome(int status, int expected, const char *words) {
    char text[1024] = "";
    dup2(real_stderr, STDERR_FILENO), close(real_stderr), rewind(captured);
    int is_said = fread(text, 1, sizeof text - 1, captured) > 0 && strstr(text, words);
    fclose(captured);
    MPI_Allreduce(MPI_IN_PLACE, &is_said, 1, MPI_INT, MPI_LOR, MPI_COMM_WORLD);
    if (status != expected || !is_said) fprintf(stderr, "expected \"%s\", and got status %d with \"%s\"\n", words, status, text), exit(1);
}
