//go:build !linux && !darwin

package budget

func physicalMemory() int64 { return 0 }
