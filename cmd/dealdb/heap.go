package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// tuneHeap fits the garbage collector to a memory limit, unless GOGC and GOMEMLIMIT overrule it. It returns how much of
// the limit statements must leave alone for the process to stay within one and a half times it.
func tuneHeap(limit int64) (setAside int64) {
	// The heap may take a fifth more, for garbage and for what the budget does not count. The program's own code comes on
	// top, and so does what is allocated while a collection runs. A small limit has to make room for those.
	const leastGoal, onTop = 40 << 20, 72 << 20
	slack := min(limit/5, limit/2-onTop)
	setAside = min(max(limit/16-slack, 0), limit/3)
	if goal := limit + max(slack, limit/16-setAside); os.Getenv("GOMEMLIMIT") == "" && goal > 0 { // unless it overflows
		debug.SetMemoryLimit(max(goal, leastGoal))
	}
	if os.Getenv("GOGC") == "" {
		paceCollections(struct{}{})
	}
	return setAside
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
	room := max(leastRoom, live/8, min(withPointers, live))
	return int(100 * room / max(live, leastHeap))
}
