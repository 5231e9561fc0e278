#include "air.hpp"

#include <fcntl.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <stdexcept>
#include <system_error>
#include <tuple>

namespace {

constexpr int SEATS = 64;
constexpr int BUFFERS = 4096;
constexpr double CATCH_UP = 0.25;  // seconds that the air may make up after it was held

[[noreturn]] void fail(const std::string& path) {
    throw std::system_error(errno, std::generic_category(), path);
}

void lock_file(int file) {
    while (flock(file, LOCK_EX) != 0 && errno == EINTR) {
    }
}

}  // namespace

double wall_clock() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

struct Air::Shared {
    struct Seat {
        pid_t process;  // 0 if the seat is free
        uint64_t identity;
        double limit, heard;
    };

    double now, paced, wall, speed;
    int expected, arrived;
    Seat seats[SEATS];
    int used;                 // the first `used` packets are on the air
    Packet packets[BUFFERS];  // the others only keep the number of a free buffer
    Sample buffers[BUFFERS][PACKET_SAMPLES];
};

Air::Air(const Settings& settings) : identity(settings.identity) {
    const char* folder = std::getenv("TMPDIR");
    path = std::string(folder && *folder ? folder : "/tmp") + "/urasim2-" +
           std::to_string(getuid()) + "-" + settings.air;
    try {
        open_locked();
        join(settings);
    } catch (...) {
        release();
        throw;
    }
    flock(file, LOCK_UN);
}

Air::~Air() {
    lock_file(file);
    shared->seats[seat].process = 0;
    if (living() == 0) unlink(path.c_str());
    release();
}

void Air::open_locked() {
    struct stat status;
    do {  // again if the last radio to leave removed the file while this one waited for the lock
        release();
        file = open(path.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
        if (file < 0 || fstat(file, &status) != 0) fail(path);
        if (status.st_uid != getuid()) throw std::runtime_error(path + " is another user's");
        lock_file(file);
        if (fstat(file, &status) != 0) fail(path);
    } while (status.st_nlink == 0);
    if (status.st_size != 0 && status.st_size != sizeof(Shared))
        throw std::runtime_error(path + " is not a simulated air: choose another with air=NAME");
    if (status.st_size == 0 && ftruncate(file, sizeof(Shared)) != 0) fail(path);
    void* memory = mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (memory == MAP_FAILED) fail(path);
    shared = static_cast<Shared*>(memory);
}

void Air::join(const Settings& settings) {
    if (living() == 0) {
        shared->now = shared->paced = 0;
        shared->wall = wall_clock();
        shared->speed = settings.speed;
        shared->expected = shared->arrived = shared->used = 0;
        for (int i = 0; i < BUFFERS; i++) shared->packets[i].buffer = i;
    }
    for (int i = 0; i < SEATS; i++) {
        if (shared->seats[i].process == 0)
            seat = i;
        else if (shared->seats[i].identity == identity)
            throw std::runtime_error("a radio named '" + settings.name +
                                     "' is on this air already: give each its own name=NAME");
    }
    if (seat < 0) throw std::runtime_error("the air is full: it holds 64 radios");
    shared->seats[seat] = {getpid(), identity, FOREVER, FOREVER};
    shared->expected = std::max(shared->expected, settings.radios);
}

// Frees the seats of processes that died, and counts the others.
int Air::living() {
    int count = 0;
    for (auto& other : shared->seats) {
        if (other.process != 0 && kill(other.process, 0) != 0) other.process = 0;
        count += other.process != 0;
    }
    return count;
}

void Air::release() {
    if (shared) munmap(shared, sizeof(Shared));
    if (file >= 0) close(file);
    shared = nullptr;
    file = -1;
}

void Air::lock() {
    threads.lock();
    lock_file(file);
}

void Air::unlock() {
    flock(file, LOCK_UN);
    threads.unlock();
}

double Air::now() {
    const double wall = wall_clock(), elapsed = wall - shared->wall;
    shared->wall = wall;
    if (shared->arrived < shared->expected) return shared->now;

    living();
    double limit = FOREVER;
    for (const auto& other : shared->seats)
        if (other.process != 0) limit = std::min(limit, other.limit);
    shared->paced += elapsed * shared->speed;
    shared->now = std::max(shared->now, std::min(shared->paced, limit));
    shared->paced = std::min(shared->paced, shared->now + CATCH_UP);
    return shared->now;
}

void Air::hold(double limit, double heard) {
    shared->seats[seat].limit = limit;
    shared->seats[seat].heard = heard;
}

void Air::arrive() { shared->arrived++; }

bool Air::has_room(size_t packets) {
    double heard = shared->now;
    for (const auto& other : shared->seats)
        if (other.process != 0) heard = std::min(heard, other.heard);
    const auto wanted = [&](const Packet& packet) { return packet.end() >= heard; };
    shared->used = int(std::partition(shared->packets, shared->packets + shared->used, wanted) -
                       shared->packets);
    return shared->used + packets <= BUFFERS;
}

void Air::send(Packet packet, const Sample* samples) {
    packet.buffer = shared->packets[shared->used].buffer;
    std::copy_n(samples, packet.count, shared->buffers[packet.buffer]);
    shared->packets[shared->used++] = packet;
}

void Air::cancel(double from) {
    const auto stays = [&](const Packet& packet) {
        return packet.sender != identity || packet.start <= shared->now ||
               (!packet.timed && packet.start <= from);
    };
    shared->used = int(std::partition(shared->packets, shared->packets + shared->used, stays) -
                       shared->packets);
}

std::vector<Packet> Air::during(double from, double to) const {
    std::vector<Packet> found;
    std::copy_if(shared->packets, shared->packets + shared->used, std::back_inserter(found),
                 [&](const Packet& packet) { return packet.end() >= from && packet.start <= to; });
    std::sort(found.begin(), found.end(), [](const Packet& a, const Packet& b) {
        return std::tie(a.sender, a.channel, a.start) < std::tie(b.sender, b.channel, b.start);
    });
    return found;
}

const Sample* Air::samples(const Packet& packet) const { return shared->buffers[packet.buffer]; }
