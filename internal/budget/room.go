package budget

import (
	"runtime"
	"runtime/metrics"
)

// makeRoom collects garbage before a large allocation that would take the process past the runtime's soft limit. The
// collector would start only afterwards, and until it ended the new memory would be resident beside the garbage.
func makeRoom(bytes int64) {
	samples := []metrics.Sample{
		{Name: "/gc/gomemlimit:bytes"}, {Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/released:bytes"}, {Name: "/memory/classes/heap/free:bytes"},
	}
	metrics.Read(samples)
	value := func(i int) uint64 { return samples[i].Value.Uint64() }
	if inUse := value(1) - value(2) - value(3); inUse+uint64(bytes) > value(0) {
		runtime.GC()
	}
}
