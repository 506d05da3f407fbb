/* Loads a program as Python loads a module, with RTLD_LOCAL, and runs its `main`. It has no MPI of its own. */
#include <dlfcn.h>
#include <stdio.h>

int main(int count, char **arguments) {
    void *module = count == 2 ? dlopen(arguments[1], RTLD_NOW | RTLD_LOCAL) : NULL;
    if (!module) return fprintf(stderr, "%s\n", dlerror()), 1;
    return ((int (*)(void))dlsym(module, "main"))();
}
