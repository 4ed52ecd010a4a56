// Package property tests the passes and the engine with seeded random DeAL programs on random data. Whatever the
// threads and the optimisations, the answers must be those of package reference.
//
// A failure is shrunk, and printed with its seed. To repeat it, or to search for longer:
//
//	go test ./testsuite/property -seed 1234 -programs 1
//	go test ./testsuite/property -programs 100000 -timeout 1h
package property
