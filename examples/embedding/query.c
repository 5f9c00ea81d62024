/* Print the distance of each pair of node ids on standard input.
 *
 *     cc -std=c99 -O2 -I"$(python -c 'import hublab; print(hublab.get_include())')" query.c -o query
 *     echo 1 700 | ./query city.hub
 */
#include <hublab.h>
#include <stdio.h>

int main(int argc, char **argv) {
    hublab_labels labels;
    long long source, target;
    int status;
    if (argc != 2) {
        fprintf(stderr, "usage: %s FILE.hub < PAIRS\n", argv[0]);
        return 2;
    }
    status = hublab_open(&labels, argv[1]);
    if (status != HUBLAB_OK) {
        fprintf(stderr, "%s: %s\n", argv[1], hublab_message(status));
        return 1;
    }
    while (scanf("%lld %lld", &source, &target) == 2)
        printf("%.17g\n", hublab_distance(&labels, hublab_find(&labels, source), hublab_find(&labels, target)));
    hublab_close(&labels);
    return 0;
}
