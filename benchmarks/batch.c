/* Time hublab_distances: batch LABELS PAIRS COUNT ANSWERS. PAIRS holds the sources, then the targets. */
#include <hublab.h>
#include <time.h>

int main(int argc, char **argv) {
    hublab_labels labels;
    if (argc != 5 || hublab_open(&labels, argv[1]) != HUBLAB_OK) return 1;
    size_t count = strtoul(argv[3], NULL, 10);
    int32_t *pairs = malloc(2 * count * sizeof *pairs);
    double *answers = malloc(count * sizeof *answers), best = INFINITY;
    FILE *in = fopen(argv[2], "rb"), *out = fopen(argv[4], "wb");
    if (!pairs || !answers || !in || !out || fread(pairs, sizeof *pairs, 2 * count, in) != 2 * count) return 1;
    for (int run = 0; run < 9; run++) {
        struct timespec start, end;
        clock_gettime(CLOCK_MONOTONIC, &start);
        hublab_distances(&labels, pairs, pairs + count, count, answers);
        clock_gettime(CLOCK_MONOTONIC, &end);
        double seconds = (double)(end.tv_sec - start.tv_sec) + (double)(end.tv_nsec - start.tv_nsec) / 1e9;
        best = seconds < best ? seconds : best;
    }
    printf("%f\n", best);
    return fwrite(answers, sizeof *answers, count, out) != count || fclose(out);
}
