package budget

import (
	"runtime"
	"runtime/metrics"
)

// noteGrowth makes room for each thirty-second of the pool that is charged, at once or bit by bit.
func (p *Pool) noteGrowth(bytes int64) {
	if step := max(1<<20, p.limit/32); p.unchecked.Add(bytes) >= step && p.unchecked.Swap(0) >= step {
		makeRoom(bytes)
	}
}

// makeRoom collects garbage before an allocation that would take the process past the runtime's soft limit. The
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
