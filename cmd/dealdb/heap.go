package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// tuneHeap fits the garbage collector to a memory limit. GOGC and GOMEMLIMIT overrule it.
func tuneHeap(limit int64) {
	// Up to a fifth is for garbage and for what the budget does not count. The program's own code comes on top, and so
	// does what is allocated while a collection runs. A small limit leaves less room for those.
	const least, onTop = 48 << 20, 56 << 20
	if goal := limit + min(limit/5, max(limit/2-onTop, limit/16)); os.Getenv("GOMEMLIMIT") == "" && goal > 0 { // unless it overflows
		debug.SetMemoryLimit(max(goal, least))
	}
	if os.Getenv("GOGC") == "" {
		paceCollections(struct{}{})
	}
}

// paceCollections sets when the next collection starts, and runs again after it.
func paceCollections(struct{}) {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(samples)
	debug.SetGCPercent(growthPercent(samples[0].Value.Uint64(), samples[1].Value.Uint64()))
	runtime.AddCleanup(new(*byte), paceCollections, struct{}{})
}

// growthPercent returns how far a heap may grow before it is collected.
//
// A collection costs in proportion to the bytes that hold pointers, and only those earn the default of doubling. Most
// of a large heap is slices without pointers, where that would only raise the peak. A small heap gets fixed room, so
// that it is not collected all the time.
func growthPercent(live, withPointers uint64) int {
	const leastRoom, leastHeap = 32 << 20, 4 << 20
	room := max(leastRoom, live/4, min(withPointers, live))
	return int(100 * room / max(live, leastHeap))
}
