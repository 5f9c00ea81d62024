// Answer the pairs of node ids on standard input as two batches on two threads, from labels held in a buffer.
//
//     c++ -std=c++11 -O2 -pthread -I"$(python -c 'import hublab; print(hublab.get_include())')" batch.cpp -o batch
#include <hublab.h>

#include <fstream>
#include <iostream>
#include <thread>
#include <vector>

int main(int argc, char **argv) {
    std::ifstream file(argc == 2 ? argv[1] : "", std::ios::binary | std::ios::ate);
    if (!file) {
        std::cerr << "usage: " << argv[0] << " FILE.hub < PAIRS\n";
        return 2;
    }
    const size_t size = static_cast<size_t>(file.tellg());
    std::vector<uint64_t> buffer(size / 8 + 1);
    file.seekg(0).read(reinterpret_cast<char *>(buffer.data()), static_cast<std::streamsize>(size));

    hublab_labels labels;
    if (const int status = hublab_open_buffer(&labels, buffer.data(), size)) {
        std::cerr << argv[1] << ": " << hublab_message(status) << '\n';
        return 1;
    }
    std::vector<int32_t> sources, targets;
    for (int64_t source, target; std::cin >> source >> target;) {
        sources.push_back(hublab_find(&labels, source));
        targets.push_back(hublab_find(&labels, target));
    }
    std::vector<double> distances(sources.size());
    const auto answer = [&](size_t begin, size_t end) {
        hublab_distances(&labels, sources.data() + begin, targets.data() + begin, end - begin, distances.data() + begin);
    };
    std::thread other(answer, 0, sources.size() / 2);
    answer(sources.size() / 2, sources.size());
    other.join();

    std::cout.precision(17);
    for (const double distance : distances) std::cout << distance << '\n';
    hublab_close(&labels);
}
