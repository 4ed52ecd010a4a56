package main

import "testing"

func TestGrowthPercent(t *testing.T) {
	for _, c := range []struct {
		liveMB, pointersMB uint64
		want               int
	}{{0, 0, 800}, {32, 1, 100}, {1000, 10, 12}, {1000, 600, 60}, {1000, 1500, 100}} {
		if got := growthPercent(c.liveMB<<20, c.pointersMB<<20); got != c.want {
			t.Errorf("%d MB, %d with pointers: got %d, want %d", c.liveMB, c.pointersMB, got, c.want)
		}
	}
}
