package main

import (
	"os"
	"runtime/debug"
)

// The heap is mostly large slices without pointers, so a collection costs little however large the heap is, and the
// default of letting it double first would only waste memory. It may grow by a quarter instead. That alone would
// collect a small heap all the time, so a ballast, which is never touched and so never resident, adds a fixed 32 MB
// to the room between collections.
const (
	heapGrowthPercent = 25
	ballastBytes      = 128 << 20
)

var ballast []byte

// tuneHeap fits the garbage collector to a memory limit. GOGC and GOMEMLIMIT overrule it.
func tuneHeap(limit int64) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(-1) // or the ballast itself would start a collection
		ballast = make([]byte, ballastBytes)
		debug.SetGCPercent(heapGrowthPercent)
	}
	// A fifth is for garbage and for what the budget does not count. The program's own code comes on top.
	const least = 48 << 20
	if goal := max(limit+limit/5, least) + int64(len(ballast)); goal > limit { // unless it overflows
		debug.SetMemoryLimit(goal)
	}
}
